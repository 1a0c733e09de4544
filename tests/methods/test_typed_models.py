"""Models that a user types: constants, unmeasured states, the rest, and slips."""

import json

import numpy as np
import pytest
import sympy

from benchmarks import typed_models
from engine import InputError, Trajectories, discover
from engine.cli import main
from engine.methods.model_library import COMMON_MODELS, common_model, model_of
from tests.methods.recordings import recorded

PREDATION = "x' = 0.6*x - 0.03*x*y; y' = 0.02*x*y - 0.8*y"
PENDULUM = "x' = v; v' = -9.81*sin(x) - 0.3*v"


@pytest.mark.parametrize(
    "name",
    ["Gompertz", "Hill production", "SIR, sick alone", "oral dose", "enzyme complex (stiff)"],
)
def test_constants_are_found_with_no_guess_and_lie_within_their_errors(name):
    text, truth, data, clean = typed_models.draw(name, 0)
    result = discover(data, model=text)
    assert typed_models.is_best_fit(result, clean)
    assert result.trust.level != "poor"
    for constant, value in truth.items():
        assert abs(result.constants[constant] - value) < 4 * result.constant_errors[constant]
        assert result.constant_errors[constant] < 0.3 * value


@pytest.mark.parametrize("seed", [0, 1])
def test_the_prey_alone_determines_all_but_the_predators_scale(seed):
    data = recorded(PREDATION, [30, 5], 25, 100, measured=1, seed=seed)
    result = discover(data, model="x' = a*x - b*x*y; y' = d*x*y - c*y")
    assert [result.constants[name] for name in "acd"] == pytest.approx([0.6, 0.8, 0.02], rel=0.05)
    assert result.constant_errors["b"] == np.inf
    assert "b*x*y" in str(result)
    assert "cannot determine 'b'" in result.trust.reasons[0]
    assert result.replay.hidden[0].shape == (100, 1)


def test_a_product_is_given_when_its_factors_cannot_be():
    result = discover(recorded("x' = -0.6*x", [1], 5, 50), model="x' = -a*b*x")
    assert result.trust.level == "tentative"
    assert "only the product a*b = 0.59" in result.trust.reasons[0]


@pytest.mark.parametrize("unit", [0.01, 100])
def test_a_threshold_in_a_state_is_found_in_any_unit_of_time(unit):
    law = f"x' = {2 / unit}*step(x - 0.5) + {0.5 / unit} - {0.5 / unit}*x^2"
    data = recorded(law, [[0], [0.2]], 3 * unit, 150, noise=0.01)
    result = discover(data, model="x' = a*step(x - c) + d - b*x^2")
    assert result.constants["c"] == pytest.approx(0.5, abs=0.03)
    assert result.constants["a"] == pytest.approx(2 / unit, rel=0.05)


def test_a_relay_is_fitted():
    data = recorded("x' = y; y' = -2*sign(x) - 0.1*y", [2, 0], 12, 150)
    result = discover(data, model="x' = y; y' = -k*sign(x) - c*y")
    assert result.constants == pytest.approx({"k": 2, "c": 0.1}, rel=0.03)


def test_the_rest_is_found_and_a_number_stays_fixed():
    data = recorded(PENDULUM, [2.3, 0], 10, 200)
    x, v = sympy.symbols("x v")
    result = discover(data, model="x' = v; v' = -g*sin(x) + ?")
    assert result.constants == pytest.approx({"g": 9.81}, rel=0.01)
    assert result.coefficients[1] == pytest.approx({sympy.sin(x): -9.81, v: -0.3}, rel=0.02)
    assert (
        discover(data, model="x' = v; v' = -9.8*sin(x) + ?").coefficients[1][sympy.sin(x)] == -9.8
    )


def test_the_rest_keeps_the_symmetry():
    data = recorded("x' = -0.1*x - y; y' = x - 0.1*y", [1, 0], 20, 100, noise=0.1)
    result = discover(data, symmetry="y, -x", model="x' = -w*y + ?; y' = w*x + ?")
    (first, second), (x, y) = result.coefficients, sympy.symbols("x y")
    assert first[x] == second[y] == pytest.approx(-0.1, rel=0.1)
    assert result.trust.level == "firm"


def test_a_typed_term_brings_its_partners_under_the_symmetry():
    data = recorded("x' = -0.1*x - y; y' = x - 0.1*y", [1, 0], 20, 100, noise=0.2)
    result = discover(data, symmetry="y, -x", model="x' = -k*x - y + ?")
    k, (x, y) = result.constants["k"], sympy.symbols("x y")
    assert k == pytest.approx(0.1, rel=0.1)
    assert result.coefficients == [pytest.approx({x: -k, y: -1}), pytest.approx({x: 1, y: -k})]


def test_a_deleted_term_may_leave_its_guess_behind():
    result = discover(recorded("x' = -0.6*x", [1], 5, 50), model="x' = -a*x\na ~ 1; b ~ 2")
    assert result.constants == pytest.approx({"a": 0.6}, rel=0.02)


def test_a_second_derivative_needs_only_the_position():
    result = discover(recorded(PENDULUM, [2.3, 0], 10, 200, 1), model="x'' = -g*sin(x) - c*x_dot")
    assert result.constants == pytest.approx({"g": 9.81, "c": 0.3}, rel=0.02)


def test_a_first_sample_of_zero_is_fixed_only_if_the_data_agrees():
    chain = recorded("x' = -0.5*x; y' = 0.5*x - 0.1*y", [10, 0], 20, 30)
    chain.x[0][0, 1] = 0
    result = discover(chain, model="x' = -a*x; y' = a*x - b*y")
    assert result.details["taken to start at exactly 0"] == "y"
    growth = recorded("x' = 0.8*x - 0.008*x^2", [0.4], 14, 30, noise=0.005)
    counted = Trajectories(growth.t[0], np.floor(np.abs(growth.x[0])), ["x"])
    assert counted.x[0][0, 0] == 0
    result = discover(counted, model="x' = r*x*(1 - x/K)")
    assert result.constants == pytest.approx({"r": 0.8, "K": 100}, rel=0.05)


def test_a_wrong_model_is_poor():
    assert (
        discover(recorded(PENDULUM, [2.3, 0], 10, 200, 1), model="x' = -k*x").trust.level == "poor"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x' = -k*X", "'X' differs from 'x' only in case"),
        ("X' = -k*X", "'X' differs from 'x' only in case"),
        ("x' = -k*x\nx' = k", "'x' is given twice"),
        ("x' = -k*x; S(0) = 3", "'S' has a start, but neither an equation nor a column"),
        ("x' = k*?", "must stand as a term of its own"),
        ("x' = -k*x; q = 2", "'q' is given a value"),
        ("x' = __import__('os').getcwd()", "import|'"),
        ("# nothing", "no equation"),
    ],
)
def test_a_slip_is_named(text, message):
    with pytest.raises(InputError, match=message):
        discover(recorded("x' = -0.6*x", [1], 5, 50), model=text)


@pytest.mark.parametrize("title", COMMON_MODELS)
def test_a_common_model_fits_itself_under_any_column_name(title):
    truths = {
        "Cooling": ("x' = 2 - 0.1*x", [90], 30),
        "Logistic growth": ("x' = 0.6*x - 0.001*x^2", [8], 18),
        "Lotka-Volterra": (PREDATION, [30, 5], 25),
        "SIR epidemic": ("x' = 0.002*x*y - 0.45*x; y' = -0.002*x*y", [3, 760], 18),
        "Michaelis-Menten": ("x' = -2*x/(3 + x)", [10], 12),
        "One compartment": ("x' = -0.3*x", [10], 12),
        "Two compartments": ("x' = 0.3*y - 1.05*x; y' = 0.8*x - 0.3*y", [10, 0], 20),
        "Damped oscillator": ("x' = y; y' = 2 - 4*x - 0.3*y", [2, 0], 12),
    }
    data = recorded(*truths[title], 80, measured=1)
    data = Trajectories(data.t[0], data.x[0], ["k (mg/l)"])
    assert discover(data, model=common_model(title, data.names)).replay.r2[0] > 0.998


@pytest.mark.parametrize("options", [{}, {"method": "sindy", "functions": ["sin"], "degree": 1}])
def test_a_result_opens_as_a_model_that_gives_it_back(options):
    data = recorded(PENDULUM, [2.3, 0], 10, 200, noise=0.005)
    result = discover(data, **options)
    again = discover(data, model=model_of(result))
    for found, had in zip(again.coefficients, result.coefficients, strict=True):
        assert found == pytest.approx(had, rel=0.1, abs=0.05)


def test_the_command_line_takes_a_model(tmp_path, capsys):
    data = recorded("x' = 2 - 0.1*x", [90], 30, 40)
    np.savetxt(tmp_path / "cup.csv", np.c_[data.t[0], data.x[0]], header="t T", comments="")
    assert (
        main(["discover", str(tmp_path / "cup.csv"), "--model", "T' = -k*(T - a)", "--json"]) == 0
    )
    printed = json.loads(capsys.readouterr().out)
    assert printed["constants"] == pytest.approx({"k": 0.1, "a": 20}, rel=0.05)
    assert printed["trust"]["level"] == "firm"
