"""Discover's replays, verdicts and remedies, and what follows from a law that Auto chose."""

import io
import runpy
from urllib.parse import parse_qsl

import numpy as np
import pytest

from benchmarks.stages import words
from engine import Trajectories
from engine.explore.material import simulated_material
from engine.explore.remedies import changes_for
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.exports.report import model_html
from engine.exports.spreadsheets import trajectories_csv
from engine.jobs import shared_scheduler
from engine.storage.links import linked_setup, setup_query
from engine.storage.workspace_file import open_workspace, workspace_bytes
from engine.verdict.trust import Remedy

NOISE = np.random.default_rng(0).normal(size=400)


def uploaded(t, x, methods=("auto",)):
    space = Workspace()
    space.use_upload(Trajectories(t, x, ["x"]), "mine.csv")
    space.setup.methods = list(methods)
    return space


def spring(**options):
    t = np.linspace(0, 12, 400)
    return uploaded(t, np.exp(-0.1 * t) * np.cos(3 * t) + 0.005 * NOISE, **options)


def test_a_replay_lies_on_the_data_and_leaves_it_without_a_term(open_app, stage):
    shown = stage(open_app("discover", methods=["auto"], noise=0.01))
    data = shown.points("replay-0", "Data")
    assert shown.points("replay-0", "Auto") == pytest.approx(data, abs=0.04)
    assert "Firm" in shown.text()
    without = shown.send(action={"drop": ["auto", 0, 1]})
    assert np.abs(without.points("replay-0", "Auto") - data).max() > 0.5
    assert "What if" in without.text() and "Firm" not in without.text()
    assert without.send(action={"restore": "auto"}).frame() == shown.frame()


def test_a_press_in_the_plane_launches_the_truth_and_every_model(open_app, stage):
    shown = stage(open_app("discover")).send(launch=["portrait", 1.0, 0.5])
    for label in ("Truth", "Auto", "SINDy", "EquivSINDy-c"):
        assert shown.points("portrait", label)[0] == pytest.approx([1.0, 0.5], abs=0.01)


def test_a_position_gets_its_second_order_law_on_every_page(open_app, stage, tmp_path, monkeypatch):
    space = spring(methods=["auto", "sindy"])
    app = open_app("discover", space)
    cards = stage(app).frame()
    assert "Firm" in cards["card-auto"] and "Poor" in cards["card-sindy"]
    assert space.fits["auto"].model.order == 2

    app.switch_page("pages/forecast.py").run()
    t, x = stage(app).points("forecast-0", "Auto").T
    assert x == pytest.approx(np.exp(-0.1 * t) * np.cos(3 * t), abs=0.02)
    assert "mechanism" in stage(app).frame() and "has no score" not in str(app.caption.values)

    app.switch_page("pages/export.py").run()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "equiscope-data.csv").write_text(trajectories_csv(space.upload.data))
    (tmp_path / "repeat.py").write_text(app.main.code[-1].value)
    assert str(runpy.run_path("repeat.py")["results"]["auto"]) == str(space.fits["auto"].model)


def test_a_remedy_is_one_press_and_can_be_undone(open_app, stage):
    space = spring(methods=["sindy"])
    app = open_app("discover", space)
    shown = stage(app).send(action={"remedy": "Fit a second-order model"})
    assert space.fits["sindy"].model.order == 2 and "Poor" not in shown.text()
    assert "Poor" in stage(app.button(key="undo").click().run()).text() and space.setup.order == 1


def test_a_cause_in_the_data_is_said_once_and_mended_for_every_page(open_app, stage):
    t = np.linspace(0, 30, 300)
    angle = 0.2 + 20 * (1 - np.exp(-0.1 * t)) + 0.01 * NOISE[:300]
    space = uploaded(t, (angle + np.pi) % (2 * np.pi) - np.pi, ["auto", "sindy"])
    shown = stage(open_app("discover", space))
    assert shown.text().count("wraps") == shown.text().count("Unwrap the angle") == 1
    assert "Firm" in shown.send(action={"remedy": "Unwrap the angle"}).frame()["card-auto"]
    assert space.windowed_upload().data.x[0][:, 0] == pytest.approx(angle)


def test_a_remedy_that_would_change_nothing_is_not_offered():
    window, choose = Remedy("", {"end": 5.0}), Remedy("", {"method": "auto", "degree": None})
    assert changes_for(window, Setup()) == {}
    assert changes_for(window, Setup(source="upload", window=(1.0, 9.0))) == {"window": (1.0, 5.0)}
    assert changes_for(choose, Setup()) == {"open_library": True}
    assert changes_for(choose, Setup(open_library=True)) == {}


def test_an_inner_constant_has_its_error_until_its_family_is_switched_off(open_app, stage):
    app = open_app("discover", system="enzyme", methods=["auto"])
    space = app.session_state["workspace"]
    model = space.fits["auto"].model
    assert model.constants["K"] == pytest.approx(0.3, rel=0.1)
    for text in (stage(app).text(), words(model_html("Auto", model))):
        assert model.constant_text("K") in text and model.trust.reasons[0] in text
    app.pills(key="families").set_value(["waves"]).run()
    assert "K = " not in stage(app).text() and "saturation" not in stage(app).text()
    for families in (["waves"], [], None):
        space.setup.families = families
        query = dict(parse_qsl(setup_query(space.setup), keep_blank_values=True))
        saved = open_workspace(io.BytesIO(workspace_bytes(space)))
        assert linked_setup(query, Setup()).families == saved.setup.families == families


def test_a_long_search_starts_as_a_job_and_ends_when_the_data_changes(open_app, stage):
    app = open_app("discover", system="forced-duffing", methods=["auto"])
    space, owner = app.session_state["workspace"], app.session_state["owner"]
    [outdated] = shared_scheduler().jobs(owner)
    space.setup.seed += 1
    app.run()
    [job] = shared_scheduler().jobs(owner)
    assert outdated.state == "cancelled"
    job.wait(120)
    assert "Right form" in stage(app.run()).text()
    assert space.fits["auto"].data_key == simulated_material(space.setup).key

    app.switch_page("pages/forecast.py").run()
    assert not app.exception, app.exception
    assert not app.error, app.error[0].value
    true, found = (stage(app).points("forecast-0", name) for name in ("Truth", "Auto"))
    assert found[:50] == pytest.approx(true[:50], abs=0.05)
    app.switch_page("pages/export.py").run()
    assert not app.exception and r"\cos" in app.main.code[0].value
