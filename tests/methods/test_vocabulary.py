"""Laws that are composed of simpler functions, and data that used to hide its law."""

import numpy as np
import pytest
import sympy
from scipy.signal import lsim

from benchmarks.auto import is_right
from engine import Trajectories, discover, simulate_dataset, typed_system
from engine.data.inputs import held_inputs
from tests.methods.recordings import recorded

LAWS = {
    "weighted sum": ("x' = -x + 1/(1 + exp(0.8 - 3*x + 2.2*y)); y' = 0.6*x - 0.5*y", -1.5, 2, 6),
    "product": ("x' = -0.1*x^2 - sin(y); y' = x - cos(y)/x", (1.2, -0.5), (2.5, 0.5), 10),
    "shared quotient": (
        "x' = 0.5*x - 1.5*x*y/(0.6 + x + 0.8*y); y' = x*y/(0.6 + x + 0.8*y) - 0.45*y",
        0.2,
        4,
        10,
    ),
    "substrate inhibition": ("x' = -2*x/(0.4 + x + 0.7*x^2)", 1, 7, 14),
    "speed times velocity": (
        "x' = -0.12*x*sqrt(x^2 + y^2); y' = -9.8 - 0.12*y*sqrt(x^2 + y^2)",
        (4, 2),
        (18, 18),
        2.5,
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_a_composed_law_is_found(name):
    text, low, high, duration = LAWS[name]
    system = typed_system(text, low, high)
    data = simulate_dataset(system, runs=5, samples=100, step=duration / 100, noise=0.002).train
    result = discover(data, structure="none", verdict=False)
    assert is_right(result, list(system.equations)), str(result)


def test_an_activation_energy_is_found_across_runs():
    t, temperatures = np.linspace(0, 60, 31), np.linspace(300, 340, 5)
    rates = 0.06 * np.exp(7000 / 320 - 7000 / temperatures)
    noise = 0.002 * np.random.default_rng(0).normal(size=(5, 31, 1))
    inputs = {"T": [np.full(31, each) for each in temperatures]}
    data = Trajectories(t, np.exp(-np.outer(rates, t))[..., None] + noise, ["c"], inputs)
    assert discover(data, verdict=False).constants == {"B": pytest.approx(7000, rel=0.01)}


def test_the_sign_of_a_state_changes_nothing():
    data = recorded("x' = 0.6 - 1.5*x/(0.3 + x)", [[4], [2], [0.02]], 7, 200, noise=0.01)
    both = (data, data.with_states([-run for run in data.x]))
    plain, flipped = (discover(each, verdict=False) for each in both)
    points = np.linspace(0.1, 8, 9)[:, None]
    assert flipped.slopes(-points) == pytest.approx(-plain.slopes(points), rel=1e-3)


def test_data_that_spans_decades_keeps_its_small_values():
    text = "U' = 1e4 - 0.01*U - 2e-7*U*V; Y' = 2e-7*U*V - 0.5*Y; V' = 40*Y - 3*V"
    system = typed_system(text, (1e6, 1, 10), (1e6, 1, 10))
    amounts = {"runs": 1, "samples": 80, "step": 0.5, "noise_kind": "multiplicative"}
    result = discover(simulate_dataset(system, noise=0.1, **amounts).train, verdict=False)
    wanted = dict(zip(sympy.symbols("Y V"), (40, -3), strict=True))
    assert result.coefficients[2] == pytest.approx(wanted, rel=0.15)


@pytest.mark.parametrize("held", [True, False])
def test_a_fast_input_is_held_only_if_the_response_says_so(held):
    generator, t = np.random.default_rng(0), np.arange(8000) / 10
    phases = generator.uniform(0, 2 * np.pi, 200)
    u = np.cos(np.outer(t, np.linspace(0.05, 2, 200)) + phases).sum(axis=1)
    u = np.repeat(u[::10], 10) if held else u
    y = lsim(([0.5], [1, 0.07, 0.5]), u, t, interp=not held)[1]
    data = Trajectories(t[::10], y[::10], ["y"], {"u": u[::10]})
    assert held_inputs(data) == ["u"] * held
