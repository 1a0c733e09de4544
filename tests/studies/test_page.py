import io
import json
from dataclasses import replace
from pathlib import Path

import pytest

from engine.explore.workspace import Workspace
from engine.storage.workspace_file import open_workspace, workspace_bytes
from engine.studies.describing import description
from engine.studies.folder import StudyFolder
from engine.studies.runner import run_study
from engine.studies.shelf import stored_data
from engine.studies.turns import Turns

FORMAT_1 = Path(__file__).parents[1] / "storage" / "format-1.equiscope"


@pytest.fixture
def run_at_once(monkeypatch, inline):
    """Start runs the whole study in this process."""

    def start(self, owner, path):
        run_study(StudyFolder(path).plan(), path, stored_data(StudyFolder(path)))

    monkeypatch.setattr(Turns, "start", start)


def press(app, label):
    next(button for button in app.button if button.label == label).click().run()
    assert not app.exception, app.exception


def captions(app):
    return " ".join(caption.value for caption in app.main.caption)


def show(app, view):
    app.session_state["workspace"].setup.panel("views")["study_view"] = view
    app.run()
    assert not app.exception and not app.error, (view, app.exception, app.error)
    return [json.loads(chart.proto.spec)["data"] for chart in app.get("plotly_chart")]


def test_a_study_shows_its_duration_first_and_then_every_view(open_app, run_at_once):
    app = open_app("study", methods=["wsindy", "equiv-sindy-c"])
    app.number_input(key="study_trials").set_value(1)
    app.multiselect(key="study_noises").set_value(["1", "40"]).run()
    assert "8 fits, which take **about" in captions(app)
    press(app, "Start the study")
    assert "Finished: 8 fits" in captions(app)
    assert [trace["name"] for trace in show(app, "Success")[0]] == ["WSINDy", "EquivSINDy-c"]
    first, second, gain = (chart[0]["z"] for chart in show(app, "Where symmetry pays"))
    assert gain[0] == [a - b for a, b in zip(first[0], second[0], strict=True)] == [0, 100]
    for view in ("Coefficient error", "Forecast error", "Terms", "Time", "Trials"):
        assert show(app, view)[0]
    assert len(app.latex) == 4
    press(app, "Delete this study permanently")
    assert "Finished" not in captions(app)


def test_an_upload_shows_its_stable_terms(open_app, run_at_once):
    app = open_app("study", workspace=open_workspace(FORMAT_1))
    app.session_state["workspace"].setup.panel("study").update(methods=["auto"], trials=2)
    press(app.run(), "Start the study")
    [[bars]] = show(app, "Stable terms")
    assert dict(zip(bars["y"], bars["x"], strict=True))["v':  u"] == 1


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ({"noises": ["loud"]}, "is not a number"),
        ({"runs": []}, "needs a method, a noise level"),
        ({"symmetry": "none"}, "needs a symmetry"),
        ({"trials": 50_000}, "equiscope study"),
    ],
)
def test_a_study_that_cannot_run_says_why_and_has_no_start(open_app, choice, words):
    app = open_app("study")
    app.session_state["workspace"].setup.panel("study").update(choice)
    assert words in app.run().error[0].value
    assert "Start the study" not in [button.label for button in app.button]


@pytest.mark.parametrize("page", ["data", "symmetry", "discover", "forecast", "export", "latent"])
def test_a_workspace_of_format_1_works_on_every_page(open_app, page):
    app = open_app(page, workspace=open_workspace(FORMAT_1))
    assert not app.error
    assert ("of its own" if page == "latent" else "driven.csv") in app.sidebar.caption[0].value
    space = app.session_state["workspace"]
    assert open_workspace(io.BytesIO(workspace_bytes(space))).setup == space.setup


def test_a_bad_link_is_explained_and_changes_nothing(open_app):
    app = open_app("study")
    app.query_params.update(system="seir", runs="lots")
    assert "not followed" in app.run().main.error[0].value
    assert app.session_state["workspace"].setup.system == Workspace().setup.system


def test_studies_that_differ_in_runs_symmetry_or_window_have_different_titles(small_plan):
    plan = small_plan()
    cut = replace(plan, source="upload", system="a.csv, t from 2")
    others = [replace(plan, runs=(7,)), replace(plan, symmetry="search"), cut]
    assert len(set(map(description, [plan, *others, replace(cut, system="a.csv")]))) == 5


def test_a_stated_structure_is_studied_beside_auto_without_it(open_app, run_at_once):
    app = open_app("study", system="spinning-body", methods=["auto", "equiv-sindy-c"], runs=2)
    app.number_input(key="study_trials").set_value(1)
    app.multiselect(key="study_noises").set_value(["1"]).run()
    press(app, "Start the study")
    assert "Finished: 3 fits" in captions(app)
    names = [trace["name"] for trace in show(app, "Success")[0]]
    assert "Auto (no symmetry)" in str(names) and "EquivSINDy-c" in str(names)
