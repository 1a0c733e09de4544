import io
from pathlib import Path

import pytest

from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.jobs import shared_scheduler
from engine.storage.workspace_file import open_workspace, workspace_bytes
from engine.symmetry.laligan import load_symmetry

ROTATION_FILE = Path(__file__).parents[1] / "symmetry" / "laligan" / "format-1.json"


def workspace_on(system, learned=True, **choices):
    space = Workspace(Setup.for_system(system, **choices))
    space.setup.panel("views", symmetry_way="Learn it", discover_view="The four losses")
    if learned:
        space.use_learned(load_symmetry(ROTATION_FILE))
    return space


def texts(elements):
    return " ".join(element.value for element in elements)


@pytest.mark.parametrize(
    ("system", "kind", "said"),
    [
        ("oscillator", "success", "nearly have the learned symmetry"),
        ("duffing", "error", "contradicts the learned symmetry"),
        ("lorenz", "info", "Learn one for this data"),
    ],
)
def test_a_symmetry_from_elsewhere_is_judged_on_the_data_in_use(open_app, system, kind, said):
    assert said in texts(getattr(open_app("symmetry", workspace_on(system)), kind))


def test_a_damaged_file_is_explained_and_the_symmetry_in_use_stays(open_app):
    space = workspace_on("oscillator")
    before, app = space.learned, open_app("symmetry", space)
    app.file_uploader(key="symmetry_file").set_value(("s.json", b"{", "application/json")).run()
    assert "not JSON" in texts(app.error)
    assert space.learned is before and space.setup.use_learned


def test_a_bad_setting_starts_no_job(open_app):
    app = open_app("symmetry", workspace_on("oscillator", learned=False))
    app.number_input(key="laligan.generators").set_value(0).run()
    app.button(key="learn").click().run()
    assert "number of generators" in texts(app.error)
    assert shared_scheduler().jobs(app.session_state["owner"]) == []


def test_the_four_losses_stand_beside_the_fits_without_symmetry_and_are_saved(open_app):
    app = open_app("discover", workspace_on("oscillator", runs=10, methods=["sindy"]))
    app.button(key="losses").click().run()
    for job in shared_scheduler().jobs(app.session_state["owner"]):
        job.wait(300)
    saved = workspace_bytes(app.run().session_state["workspace"])
    app = open_app("discover", open_workspace(io.BytesIO(saved)))
    for label in ("IGFE", "FGFE", "FGIE", "IGIE", "Weight 0", "SINDy"):
        assert f"**{label}** &nbsp;:green-badge" in texts(app.markdown)
    assert "changes no term" in texts(app.info)
    app.session_state["workspace"].setup.seed += 1
    assert "IGFE" not in texts(app.run().markdown)
