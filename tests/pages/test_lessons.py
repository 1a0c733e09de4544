"""Each lesson opens first, answers its controls and hands its set-up to the full app."""

import tomllib
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pytest

from benchmarks.stages import words
from engine import Trajectories
from engine.explore.workspace import Workspace
from engine.lessons import approximate, noise, planets, search, transfer
from pages.ui.lessons import orbit as orbit_frames
from pages.ui.lessons import transfer as transfer_frames
from pages.ui.lessons.search import LEVEL

TEXTS = Path(__file__).resolve().parents[2] / "assets" / "lessons"


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    for experiment in (noise, approximate, search):
        monkeypatch.setattr(experiment, "DRAWS", 2)


def press(app, label):
    next(button for button in app.button if button.label == label).click().run()
    assert not app.exception


def takeaway(shown, **held):
    return words(shown.frame(**held)["takeaway"])


def test_a_move_is_judged_by_what_it_does(open_app, stage):
    shown = stage(open_app("lesson_symmetry"))
    assert "Still a solution" in takeaway(shown)
    assert "No longer a solution" in takeaway(shown, move="Shift")
    assert "Nothing has moved" in takeaway(shown, move="Shift", epsilon="0.00")


def test_the_true_betas_fit_the_data(open_app, stage):
    shown = stage(open_app("lesson_unknowns"))
    assert "keep going" in takeaway(shown)
    assert "discovered the equations by hand" in takeaway(shown, first="−0.10", second="−1.0")


def test_new_draws_change_the_figures_and_reach_the_app(open_app, stage):
    app = open_app("lesson_noise")
    before = takeaway(stage(app).send({"noise": "10%"}))
    press(app, "Draw again")
    assert takeaway(stage(app)) != before
    press(app, "Open in the app")
    assert app.title[0].value == "Discover"
    setup = app.session_state["workspace"].setup
    assert (setup.seed, setup.runs, setup.noise) == (2, 1, 0.1)


def test_the_verdict_on_the_constraint_follows_the_flaw(open_app, stage):
    shown = stage(open_app("lesson_approximate"))
    assert "The constraint does harm" in takeaway(shown, flaw="0.8")
    assert "The constraint helps" in takeaway(shown, flaw="0")


def test_the_search_says_when_it_finds_nothing(open_app, stage, monkeypatch):
    monkeypatch.setitem(vars(LEVEL), "options", [LEVEL.usual])
    shown = stage(open_app("lesson_search"))
    assert "map: -x1, -x2" in takeaway(shown)
    assert "Nothing found, which is correct" in takeaway(shown.send({"system": "D"}))


def test_a_learned_symmetry_beats_its_controls_only_where_it_holds(open_app, stage, monkeypatch):
    monkeypatch.setitem(vars(transfer_frames.LEVEL), "options", [transfer_frames.LEVEL.usual])
    monkeypatch.setattr(transfer, "DRAWS", 4)
    app = open_app("lesson_transfer")
    assert "The learned symmetry helps" in takeaway(stage(app))
    assert "does not have the symmetry" in takeaway(stage(app).send({"system": "Van der Pol"}))
    press(app, "Open in the app")
    assert app.selectbox(key="learn_on").value == "hopf"


def test_the_rotation_finds_the_exponent_that_the_slider_sets(open_app, stage, monkeypatch):
    monkeypatch.setitem(vars(orbit_frames.POWER), "options", [-2.0, -2.3])
    shown = stage(open_app("lesson_orbit"))
    assert "finds the inverse square law" in takeaway(shown)
    assert "finds the power law" in takeaway(shown, power="−2.3")


def test_a_link_holds_a_lessons_controls_and_leaves_the_users_data_alone(open_app, stage):
    app = open_app("lesson_symmetry", source="upload")
    stage(app).send({"move": "Shift", "epsilon": "−0.35"})
    path, _, query = app.sidebar.code[0].value.partition("?")
    other = open_app("lesson_symmetry", system="hopf")
    other.query_params.update(parse_qsl(query))
    assert path == "/lesson_symmetry" and stage(other.run()).text() == stage(app).text()
    assert other.session_state["workspace"].setup.system == "hopf"


def test_opening_a_lesson_in_the_app_loses_nothing(open_app):
    t, space = np.linspace(0, 5, 50), Workspace()
    space.use_upload(Trajectories(t, np.exp(-t)[:, None], ["level"]), "tank.csv")
    space.setup.symmetry, space.setup.equations = "level", "z' = -z"
    app = open_app("lesson_symmetry", workspace=space)
    press(app, "Open in the app")
    opened = app.session_state["workspace"]
    assert (app.title[0].value, opened.setup.symmetry) == ("Symmetry", "x2, -x1")
    assert opened.upload.title == "tank.csv"
    app.button(key="undo").click().run()
    setup = app.session_state["workspace"].setup
    assert (setup.source, setup.symmetry, setup.equations) == ("upload", "level", "z' = -z")


def test_next_leads_through_every_lesson():
    visited, page = [], "lesson_symmetry"
    while page.startswith("lesson_") and len(visited) < 10:
        visited.append(TEXTS / f"{page.removeprefix('lesson_')}.toml")
        page = tomllib.loads(visited[-1].read_text("utf-8"))["next"][0]
    assert sorted(visited) == sorted(TEXTS.glob("*.toml"))


def test_real_positions_give_the_inverse_square_and_weigh_the_planets(open_app, stage):
    app = open_app("lesson_planets")
    said = takeaway(stage(app))
    assert "finds the inverse square law" in said and "Without the structure it is" in said
    weighing = planets.Weighing(planets.search(TEXTS.with_name("examples"), "bodies"))
    assert weighing.exponent == pytest.approx(-2, abs=0.01) and weighing.exponent != -2
    assert weighing.ratios == pytest.approx(planets.ACCEPTED, rel=0.01)
    press(app, "Open in the app")
    space = app.session_state["workspace"]
    assert (space.upload.title, space.setup.structure) == (planets.FILE, "bodies")
