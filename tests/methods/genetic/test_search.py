import pickle
import random
import subprocess
import sys
import threading

import numpy as np
import pytest
import sympy

from engine import InputError, Trajectories, discover
from engine.evaluation.forms import score_form
from engine.symmetry.base import Symmetry
from engine.symmetry.parsing import parse_symmetry


def assert_form(result, truth):
    assert score_form(result.equations, truth).success, str(result)


@pytest.mark.parametrize(
    ("method", "text", "low", "high", "operators"),
    [
        ("gp", "x' = -x/(0.6 + x)", 0.5, 2, "+ − × ÷"),
        ("d-code", "x' = -1.5*x*log(x)", 0.02, 1, ["+", "*", "/", "exp", "log"]),
        ("d-code", "x' = 0.3 - 0.8*sqrt(x)", 0.5, 4, "+, *, sqrt"),
        ("d-code", "x' = 2*y; y' = -3*sin(2.2*x) - 0.4*y", -0.9, 0.9, "+ - * sin cos"),
    ],
)
def test_forms_that_no_library_lists_are_found(simulate, method, text, low, high, operators):
    data, truth = simulate(text, low, high)
    assert_form(discover(data, method, operators=operators, generations=12), truth)


def test_units_do_not_matter(simulate):
    data, _ = simulate("x' = -x/(0.3 + x)", 0.5, 2)
    data = Trajectories(1e9 + 1e4 * data.t[0], 1e6 * np.array(data.x), ["E"])
    state = sympy.Symbol("E")
    assert_form(discover(data, "d-code", generations=10), [-100 * state / (state + 3e5)])


def test_inputs_gaps_and_uneven_runs():
    t = np.arange(300) * 0.05
    u = np.cos(2 * t)
    steady = (u + 2 * np.sin(2 * t)) / 5
    runs = [steady + 2 * np.exp(-t), (steady - np.exp(-t))[:170], steady[:2]]
    runs[0][[7, 30, *range(120, 200)]] = np.nan
    data = Trajectories(
        [t[: len(x)] for x in runs], runs, ["x"], {"u": [u[: len(x)] for x in runs]}
    )
    result = discover(data, "d-code", generations=4)
    assert_form(result, [sympy.Symbol("u") - sympy.Symbol("x")])
    assert result.simulate([2.2], t)[-1, 0] == pytest.approx(steady[-1], abs=0.01)


def test_a_symmetry_brings_in_terms_that_it_ties_together(simulate):
    text = "x' = 0.5*x - y - x*(x^2 + y^2); y' = x + 0.5*y - y*(x^2 + y^2)"
    data, truth = simulate(text, -1.5, 1.5, runs=5, step=0.05, noise=0.03)
    assert_form(discover(data, "equiv-gp-r", "y, -x", generations=12, check=False), truth)


class RoughRotation(Symmetry):
    """Stands for a learned symmetry: it has no closed form, and is slightly wrong."""

    names = ("x", "y")
    _inner = parse_symmetry("y + 0.1*x, -x", names)
    describe, field, field_jacobian = _inner.describe, _inner.field, _inner.field_jacobian
    transform, transform_jacobian = _inner.transform, _inner.transform_jacobian


def test_a_rough_symmetry_does_not_spoil_the_result(spiral):
    result = discover(spiral[0], "equiv-gp-r", RoughRotation(), generations=4)
    assert_form(result, spiral[1])
    assert 0 < result.details["symmetry weight"] < 0.1


def test_a_seed_repeats_whatever_happens_to_the_global_generator(spiral):
    def front(seed):
        return discover(spiral[0], "gp", seed=seed, generations=3).rivals

    before = random.getstate()
    first = front(1)
    assert random.getstate() == before
    finished = threading.Event()

    def draw():
        while not finished.wait(0.002):
            random.random()

    threading.Thread(target=draw, daemon=True).start()
    second = front(1)
    finished.set()
    assert second == first != front(2)


def test_the_front_and_the_best_so_far_are_usable(spiral):
    updates = []
    result = discover(spiral[0], "d-code", generations=3, progress=updates.append)
    partial = next(update.partial for update in updates if update.partial)
    for found in (result, pickle.loads(pickle.dumps(partial))):
        assert (found.method, found.details["engine"]) == ("d-code", "DEAP")
        assert found.equations in [rival.equations for rival in found.rivals]
        assert (np.diff([rival.size for rival in found.rivals]) > 0).all()
        assert (np.diff([rival.error for rival in found.rivals]) < 0).all()
        for rival in found.rivals:
            assert found.pick(rival).simulate([1, 0], [0, 0.1]).shape == (2, 2)


def test_a_time_limit_ends_the_search(spiral):
    result = discover(spiral[0], "gp", time_limit=1e-6)
    assert result.details["generations"] == 1


@pytest.mark.parametrize("operators", [["exp"], ["+"], ["*", "sin"]])
def test_only_the_chosen_operators_appear(simulate, operators):
    data, _ = simulate("x' = -x/(0.3 + x)", 0.5, 2)
    for rival in discover(data, "gp", operators=operators, generations=3).rivals:
        (equation,) = rival.equations
        assert {type(call).__name__ for call in equation.atoms(sympy.Function)} <= set(operators)
        assert all(power.exp > 0 and "*" in operators for power in equation.atoms(sympy.Pow))


def test_noise_gives_no_terms_and_a_warning():
    data = Trajectories(np.arange(200), np.random.default_rng(0).normal(size=200))
    result = discover(data, "gp", generations=2)
    assert result.equations == [0]
    assert any("unexplained" in warning for warning in result.warnings)


def test_a_forecast_ends_at_a_pole(simulate):
    data, truth = simulate("x' = -1/x", 3, 5, noise=0.001)
    result = discover(data, "d-code", generations=5)
    assert_form(result, truth)
    path = result.simulate([1.0], np.linspace(0, 1, 11))[:, 0]
    assert path[:5] == pytest.approx(np.sqrt(1 - np.arange(5) / 5), abs=0.01)
    assert np.isnan(path[6:]).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"operators": ["sine"]}, "Did you mean 'sin'"),
        ({"operators": []}, "one or more"),
        ({"operators": 3}, "one or more"),
        ({"generations": 0}, "whole number"),
        ({"time_limit": -1}, "above 0"),
        ({"engine": "gplearn"}, "deap, pysr"),
        ({"weight": -1}, "symmetry weight"),
        ({"misfit": "weak"}, "variational, derivative"),
    ],
)
def test_bad_settings_name_the_remedy(spiral, settings, message):
    with pytest.raises(InputError, match=message):
        discover(spiral[0], "equiv-gp-r", "y, -x", **settings)


def test_the_engines_are_not_imported_at_start_up():
    code = "import sys, engine; assert not {'deap', 'pysr', 'torch'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
