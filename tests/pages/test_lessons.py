"""Each lesson opens first, answers its controls and hands its set-up to the full app."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from engine import Trajectories
from engine.explore.workspace import Workspace
from engine.lessons import approximate, noise, search

TEXTS = Path(__file__).resolve().parents[2] / "assets" / "lessons"


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    for experiment in (noise, approximate, search):
        monkeypatch.setattr(experiment, "DRAWS", 2)


def press(app, label):
    next(button for button in app.button if button.label == label).click().run()
    assert not app.exception


def takeaway(app):
    assert not app.exception and not app.error
    assert len(app.get("plotly_chart")) == 2
    return app.info[0].value


def test_a_move_is_judged_by_what_it_does(open_app):
    app = open_app("lesson_symmetry")
    assert "Still a solution" in takeaway(app)
    app.button_group(key="lesson_symmetry_move").set_value("Shift").run()
    assert "No longer a solution" in takeaway(app)
    app.select_slider(key="lesson_symmetry_epsilon").set_value(0.0).run()
    assert "Nothing has moved" in takeaway(app)


def test_the_true_betas_fit_the_data(open_app):
    app = open_app("lesson_unknowns")
    assert "keep going" in takeaway(app)
    app.select_slider(key="lesson_unknowns_first").set_value(-0.1)
    app.select_slider(key="lesson_unknowns_second").set_value(-1.0).run()
    assert "discovered the equations by hand" in takeaway(app)


def test_new_draws_change_the_figures_and_reach_the_app(open_app):
    app = open_app("lesson_noise")
    before = takeaway(app)
    press(app, "Draw again")
    assert takeaway(app) != before
    press(app, "Open in the app")
    assert app.title[0].value == "Discover"
    setup = app.session_state["workspace"].setup
    assert (setup.seed, setup.runs, setup.noise) == (2, 4, 0.2)


def test_the_verdict_on_the_constraint_follows_the_flaw(open_app):
    app = open_app("lesson_approximate")
    assert "The constraint does harm" in takeaway(app)
    app.select_slider(key="lesson_approximate_flaw").set_value(0.0).run()
    assert "The constraint helps" in takeaway(app)


def test_the_search_says_when_it_finds_nothing(open_app):
    app = open_app("lesson_search")
    assert "map: -x1, -x2" in takeaway(app)
    app.button_group(key="lesson_search_system").set_value("D").run()
    assert "Nothing found, and rightly so" in takeaway(app)


def test_opening_a_lesson_in_the_app_loses_nothing(open_app):
    t, space = np.linspace(0, 5, 50), Workspace()
    space.use_upload(Trajectories(t, np.exp(-t)[:, None], ["level"]), "tank.csv")
    space.setup.symmetry, space.setup.equations = "level", "z' = -z"
    app = open_app("lesson_symmetry", workspace=space)
    press(app, "Open in the app")
    opened = app.session_state["workspace"]
    assert (app.title[0].value, opened.setup.symmetry) == ("Symmetry", "x2, -x1")
    assert opened.upload is space.upload
    press(app, "Undo opening")
    setup = app.session_state["workspace"].setup
    assert (setup.source, setup.symmetry, setup.equations) == ("upload", "level", "z' = -z")


def test_next_leads_through_every_lesson():
    visited, page = [], "lesson_symmetry"
    while page.startswith("lesson_") and len(visited) < 10:
        visited.append(TEXTS / f"{page.removeprefix('lesson_')}.toml")
        page = tomllib.loads(visited[-1].read_text("utf-8"))["next"][0]
    assert sorted(visited) == sorted(TEXTS.glob("*.toml"))
