"""The noise slider and Against noise on Discover and Forecast, and portraits in space."""

import base64
from dataclasses import replace

import numpy as np
import pytest
import sympy

from engine.data.trajectories import Trajectories
from engine.evaluation.forms import score_form
from engine.explore.material import simulated_material
from engine.explore.setup import Setup
from engine.explore.typesetting import equations_html
from engine.explore.workspace import Workspace
from engine.studies.designs import NOISES, designed_plan, noise_design
from engine.studies.trial import Task, Trials
from engine.studies.turns import shared_turns
from pages.ui.stage.plot import UNIT
from pages.ui.widgets.equations import form_text


def plan_against_noise(**choices):
    space = Workspace(Setup(**choices))
    material = simulated_material(space.setup)
    return designed_plan(space, material, noise_design(space, material))


@pytest.fixture
def few_levels(monkeypatch):
    monkeypatch.setattr("pages.ui.noise.slider._LEVELS", (0.02, 0.2))


@pytest.mark.parametrize(("page", "slot"), [("discover", "replay-0"), ("forecast", "forecast-0")])
def test_a_held_slider_shows_what_letting_go_gives(open_app, stage, few_levels, page, slot):
    app = open_app(page, methods=["sindy"])
    assert len(stage(app).reel["frames"]) == 1
    shown = stage(app).send(action={"prepare": "noise"})
    held = shown.points(slot, "SINDy", noise="2%")
    assert not np.allclose(held[-1], shown.points(slot, "SINDy")[-1], atol=1e-4)
    after = shown.send({"noise": "2%"})
    assert app.session_state["workspace"].setup.noise == 0.02
    assert after.points(slot, "SINDy") == pytest.approx(held)


def test_a_new_draw_is_other_data(open_app, stage):
    shown = stage(open_app("discover", methods=["wsindy"]))
    again = shown.send(action={"noise": "draw"})
    assert not np.allclose(again.points("replay-0", "Data"), shown.points("replay-0", "Data"))


def test_measured_data_has_no_slider(open_app, stage):
    space, t = Workspace(Setup(methods=["wsindy"])), np.linspace(0, 5, 60)
    space.use_upload(Trajectories(t, np.exp(-t), ["x"]), "mine.csv")
    shown = stage(open_app("discover", space))
    assert not shown.reel["controls"] and "Against noise" not in shown.text()


def test_each_method_with_a_symmetry_gets_its_control():
    plan = plan_against_noise(methods=["auto", "equiv-sindy-c"])
    given = {each.key: plan.symmetry_of(each) for each in plan.methods}
    rotation = "x2, -x1"
    assert given == {
        "auto": rotation,
        "auto:symmetry=none": "",
        "equiv-sindy-c": rotation,
        "sindy": "",
    }
    alone = plan_against_noise(methods=["auto", "equiv-sindy-c"], symmetry="")
    assert [each.key for each in alone.methods] == ["auto"]


def test_a_trial_without_a_verdict_finds_the_same():
    plan = plan_against_noise(methods=["sindy"])
    task = Task(plan.conditions[2], 1, (0,))
    [quick], [judged] = (Trials(replace(plan, verdicts=v)).outcomes(task) for v in (False, True))
    assert (quick.text, quick.curve) == (judged.text, judged.curve)
    assert judged.trust and not quick.trust


def test_against_noise_is_the_same_study_on_the_study_page(
    open_app, stage, wait_until, monkeypatch
):
    monkeypatch.setattr("engine.studies.designs.DRAWS", 2)
    app = open_app("discover", methods=["wsindy"])
    stage(app).send(action={"noise": "against"})
    assert len(app.get("plotly_chart")) == 2
    owner = app.session_state["owner"]
    wait_until(lambda: shared_turns().running(owner) is None, 300)
    assert "2 draws at each level" in str(app.run().caption.values)
    next(button for button in app.button if button.label == "Open on Study").click().run()
    app.switch_page("pages/study.py").run()
    assert app.multiselect("study_noises").value == [f"{100 * level:g}" for level in NOISES]
    next(button for button in app.button if button.label == "Start the study").click().run()
    assert len(app.selectbox("study_shown").options) == 1
    shared_turns().stop(owner)


def test_three_states_are_drawn_in_space_unless_a_plane_is_asked_for(open_app, stage):
    app = open_app("discover", system="lorenz", methods=["wsindy"])
    head, *layers = stage(app).frame()["portrait"]
    data = next(layer for layer in layers if layer["kind"] == "dot")
    heights = np.frombuffer(base64.b64decode(data["heights"]), "<i2") / UNIT
    assert "turns" in head and "launch" not in head
    assert [heights.min(), heights.max()] == pytest.approx([0.02, 0.98], abs=0.01)
    app.selectbox("discover_depth").select_index(0).run()
    assert stage(app).frame()["portrait"][0]["launch"]


@pytest.mark.parametrize(("found", "off"), [(41.8, True), (0.3, True), (-0.1, True), (-0.4, False)])
def test_a_true_term_with_a_far_value_gets_no_tick(found, off):
    x = sympy.Symbol("x")
    html, score = (
        equations_html(["x"], [found * x], [-0.3 * x]),
        score_form([found * x], [-0.3 * x]),
    )
    assert score.success
    assert ("wrong value" in html) == off == ("✓" not in html + form_text(score))
