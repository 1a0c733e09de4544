import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from engine import Trajectories, discover, load_symmetry
from engine.evaluation.forecasts import hold_out
from engine.explore.fitting import fit_model
from engine.explore.forecasting import course, true_runs
from engine.explore.material import simulated_material, uploaded_material
from engine.explore.presets import symmetry_presets
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.symmetry.parsing import parse_symmetry

T = np.linspace(0, 10, 100)
CIRCLE = np.column_stack([np.cos(T), np.sin(T)])


def test_a_set_up_is_plain_data():
    setup = Setup.for_system("pendulum")
    setup.choose_source("typed")
    assert Setup(**json.loads(json.dumps(asdict(setup)))) == setup


def test_noise_added_later_is_the_same_noise():
    later = simulated_material(Setup(), noise_free=simulated_material(Setup(noise=0.0)))
    assert np.array_equal(later.data.x, simulated_material(Setup()).data.x)


def test_a_fit_goes_stale_only_with_what_its_method_uses():
    space = Workspace()
    material = simulated_material(space.setup)
    before = [space.fit_key(material, method) for method in ("sindy", "equiv-sindy-c")]
    space.setup.state_symmetry("x1, x2")
    assert space.fit_key(material, "sindy") == before[0]
    assert space.fit_key(material, "equiv-sindy-c") != before[1]


def test_only_methods_that_can_do_without_are_spared_a_network_with_no_formula():
    space = Workspace()
    material = simulated_material(space.setup)
    space.use_learned(load_symmetry(Path(__file__).parents[1] / "symmetry/laligan/format-1.json"))
    assert "symmetry" not in space.options(material, "auto")
    assert space.options(material, "equiv-sindy-r")["symmetry"] is space.learned


def test_uploads_have_the_same_key_only_for_the_same_data():
    variants = [(CIRCLE, "ab"), (CIRCLE.copy(), "ab"), (CIRCLE, "ba"), (CIRCLE + 1e-12, "ab")]
    keys = [uploaded_material(Trajectories(T, x, list(names)), "f").key for x, names in variants]
    assert keys[0] == keys[1]
    assert len(set(keys)) == 3


def test_a_symmetry_follows_to_another_file_only_by_choice_and_names_its_origin():
    space = Workspace()
    space.use_upload(Trajectories(T, CIRCLE, ["a", "b"]), "first")
    space.setup.state_symmetry("b, -a")
    space.use_upload(Trajectories(2 * T, CIRCLE, ["a", "b"]), "first", reread=True)
    assert space.symmetry_title == "b, -a"
    space.use_upload(Trajectories(T, 2 * CIRCLE, ["a", "b"]), "second")
    assert space.symmetry_title == "none"
    space.setup.keep_symmetry()
    assert space.symmetry_title == "b, -a, kept from first"
    space.use_upload(Trajectories(T, CIRCLE, ["p", "q"]), "third")
    assert space.setup.symmetry == ""


def test_the_shown_model_sees_all_the_data_and_the_scored_one_does_not():
    data, options = simulated_material(Setup()).data, {"method": "wsindy", "degree": 1}
    fit = fit_model(data, options, refit=True)
    assert fit.model.equations == discover(data, **options).equations
    assert fit.held_out_model.equations == discover(hold_out(data)[0], **options).equations
    assert fit.model.equations != fit.held_out_model.equations


def test_a_course_follows_the_typed_start_to_the_horizon():
    chosen = course(simulated_material(Setup()), horizon=3, run=0, typed="2, 0")
    assert chosen.t[-1] == pytest.approx(3 * 19.8)
    assert np.hypot(*chosen.reference.T) == pytest.approx(2 * np.exp(-0.1 * chosen.t), rel=1e-5)


def test_true_runs_end_where_the_true_system_diverges():
    setup = Setup(source="typed", equations="x' = x^2", samples=10, step=0.05)
    truth = true_runs(simulated_material(setup), horizon=10)
    assert 0.6 < truth.t[0][-1] < 2
    assert np.isfinite(truth.x).all()


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("names", [["x (m)"], ["a", "b"], ["S", "I", "lambda"]])
def test_every_offered_preset_is_a_symmetry_of_the_right_size(names, order):
    material = uploaded_material(Trajectories(T, np.ones((100, len(names))), names), "f")
    for text in symmetry_presets(material, order).values():
        assert len(parse_symmetry(text, material.names(order)).names) == order * len(names)


def test_a_run_of_many_turns_is_drawn_in_part_so_that_no_false_beats_show():
    t = np.arange(50_000) * 0.1
    material = uploaded_material(Trajectories(t, np.column_stack([np.cos(t), np.sin(t)])), "long")
    chosen = course(material, horizon=2, run=0)
    assert np.diff(chosen.t).max() < 2 * np.pi / 6
    assert chosen.reference_t[-1] == pytest.approx(chosen.t[-1], abs=0.11)
    assert material.excerpt.t[0][-1] == pytest.approx(chosen.t[-1] / 2)
