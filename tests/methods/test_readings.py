"""From the law to the lab report: units, usual forms, readings, errors and runs."""

import csv
import io

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

from engine import InputError, Trajectories, discover, typed_system
from engine.evaluation.forecasts import ErrorCurve
from engine.explore.fitting import fit_model
from engine.explore.forecasting import course, course_band
from engine.explore.runs import run_table
from engine.explore.tables import error_table, findings_table
from engine.explore.typesetting import findings_html
from engine.explore.workspace import Workspace
from engine.exports.spreadsheets import residuals_csv
from engine.inference.model_text import parse_model
from engine.methods.model_library import model_of
from engine.quantities.quantity import Quantity
from engine.storage.records import decode, encode
from engine.studies.summary import CURVE_POINTS, Curves

LEVELS = [18, 21, 24, 27]


def noisy(x, size, seed=0):
    return x + size * np.random.default_rng(seed).normal(size=np.shape(x))


def recorded(equations, start, duration, noise, name="x", **labels):
    t = np.linspace(0, duration, 300)
    x = typed_system(equations).solve(np.array([start], float), t)[0, :, 0]
    return Trajectories(t, noisy(x, noise), [name], **labels)


def cups(rates=(0.12,) * 4, levels=LEVELS):
    t = np.linspace(0, 40, 80)
    runs = [level + (70 - level) * np.exp(-k * t) for k, level in zip(rates, levels, strict=True)]
    return Trajectories(t, noisy(np.array(runs)[..., None], 0.1), ["y"], time_unit="min")


def holds(reading, truth, unit):
    return abs(reading.value - truth) < 4 * reading.error < 0.1 * truth and reading.unit == unit


@pytest.fixture(scope="module")
def spring():
    law = "x' = v; v' = -25*(x - 10) - 0.4*v"
    return recorded(law, (15, 0), 8, 0.03, "Height <b> (cm)", time_unit="s")


def test_a_spring_gets_its_usual_form_and_readings(spring):
    result = discover(spring, verdict=False)
    truths = {
        "period": (2 * np.pi / np.sqrt(25 - 0.04), "s"),
        "frequency": (np.sqrt(25 - 0.04) / (2 * np.pi), "Hz"),
        "quality factor": (12.5, None),
        "time constant": (5, "s"),
        "half-life": (5 * np.log(2), "s"),
        "resting value": (10, "cm"),
    }
    assert list(result.readings) == list(truths)
    assert all(holds(result.readings[name], *truth) for name, truth in truths.items())
    assert result.findings.title == "Damped harmonic oscillator"
    assert r"-{\omega}^{2}\,\left(h - h_{0}\right) - b\,\dot{h}" in result.to_latex()
    assert r"\dot{h} &= \dot{h}" not in result.to_latex()
    assert "Height &lt;b&gt; (cm)" in findings_html(result)
    assert parse_model(model_of(result), spring.names).model.names == tuple(result.names)
    assert model_of(result).startswith("h'' = ")
    assert np.allclose(result.replay.residuals[0], spring.x[0] - result.replay.x[0])


def test_typed_readings_have_errors_and_only_units_that_follow(spring):
    text = "ḧ = -w^2*(h - c) - b⋅ḣ; g = w^2*0.25; L = 0.25 [m]; g2 = w^2*L; half = period/2"
    result = discover(spring, model=text, verdict=False)
    readings, w = result.readings, result.findings.constants["w"]
    assert readings["g"].error == pytest.approx(0.5 * w.value * w.error, rel=1e-4)
    assert holds(readings["g"], 6.25, None) and holds(readings["g2"], 6.25, "m/s²")
    assert holds(readings["half"], np.pi / np.sqrt(24.96), "s")
    assert [result.findings.unit(name) for name in "wcb"] == ["1/s", "cm", "1/s"]


def test_a_pendulum_in_degrees_has_its_frequency_in_radians():
    data = recorded("x' = v; v' = -2292*sin(pi*x/180) - 0.3*v", (120, 0), 6, 0.2, "Angle (deg)")
    result = discover(data, model="θ'' = -a*sin(pi*θ/180) - b*θ'", verdict=False)
    assert result.findings.title.startswith("Pendulum")
    assert holds(result.readings["period"], 2 * np.pi / np.sqrt(2292 * np.pi / 180 - 0.0225), None)


def test_two_modes_are_numbered_from_the_slowest():
    data = recorded("x' = v; v' = -0.2*x - 2.1*v", (0, 10), 20, 0.01)
    readings = discover(data, model="x'' = -a*x - b*x_dot", verdict=False).readings
    assert holds(readings["time constant"], 10, None) and "period" not in readings
    assert holds(readings["time constant 2"], 0.5, None)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(9.8123, 0.046, "9.81 ± 0.05"), (-0.12345, 0.0012, "−0.1235 ± 0.0012"), (2, 0, "2")]
    + [(184321, 520, "(1.843 ± 0.005)×10⁵"), (1, np.inf, "not determined")],
)
def test_values_are_rounded_to_their_errors(value, error, text):
    assert str(Quantity(value, error)) == text


def test_errors_cover_a_drift_and_stay_narrow_on_white_noise():
    t, model = np.linspace(0, 20, 400), "x' = -k*(x - c)"
    clean = 60 - 40 * np.exp(-0.2 * t)
    slopes = np.column_stack([np.ones_like(t), np.exp(-0.2 * t), 40 * t * np.exp(-0.2 * t)])
    least = 0.1 * np.sqrt(np.linalg.inv(slopes.T @ slopes)[2, 2])
    for seed in range(3):
        white = discover(Trajectories(t, noisy(clean, 0.1, seed), ["x"]), model=model)
        assert white.constant_errors["k"] == pytest.approx(least, rel=0.2)
        drifting = discover(Trajectories(t, noisy(clean + 0.03 * t, 0.1, seed), ["x"]), model=model)
        miss = abs(drifting.constants["k"] - 0.2)
        assert 5 * least < miss < 2.5 * drifting.constant_errors["k"]


def test_runs_that_disagree_widen_the_error_and_show_in_the_table():
    rates = np.array([0.11, 0.115, 0.125, 0.13])
    result = discover(cups(rates, [20] * 4), model="y' = -k*(y - 20)")
    assert result.constant_errors["k"] == pytest.approx(rates.std(ddof=1) / 2, rel=0.3)
    column = [row["k (1/min)"] for row in run_table(result, numbers=True)]
    assert column == pytest.approx([*rates, 0.12, rates.std(ddof=1)], rel=0.03)


@pytest.mark.parametrize("model", [None, "y' = -k*(y - level); level by run; tau = 1/k"])
def test_each_run_gets_its_level_and_keeps_it_when_stored(model):
    result, arrays = discover(cups(), model=model).settled(), {}
    record = encode(result, arrays)
    stored = decode(type(result), record, [array for _, array in arrays.values()].__getitem__)
    for each in (result, stored):
        assert each.order == 1 and each.trust.level == "firm"
        assert each.run_constants["level"] == pytest.approx(LEVELS, abs=0.1)
        assert holds(each.readings["tau" if model else "time constant"], 1 / 0.12, "min")
        assert each.of_run(3).simulate([70.0], [0, 200])[-1, 0] == pytest.approx(27, abs=0.1)
    rows = list(csv.DictReader(io.StringIO(residuals_csv({"m": result}))))
    assert [float(row["time"]) for row in rows] == np.concatenate(cups().t).tolist()
    assert np.std([float(row["y residual"]) for row in rows]) == pytest.approx(0.1, rel=0.15)


def test_runs_with_one_level_get_no_more():
    assert discover(cups(levels=[20] * 4), verdict=False).run_constants == {}


def test_units_names_and_ticks_reach_the_fit_and_its_band():
    space = Workspace()
    space.use_upload(cups(), "cups")
    assert space.setup.methods == ["auto"]
    space.setup.labels = {"units": {"y": "°C"}, "runs": {"2": "Tea"}, "left out": [0]}
    material = space.windowed_upload()
    assert material.data.run_labels == ["Run 2", "Tea", "Run 4"] and material.run_number("Tea") == 2
    model = fit_model(material.data, {"model": "y' = -k*(y - c); c by run"}).model
    assert model.readings["resting value"].unit == "°C"
    low, high = course_band(model, course(material, 2, 2))
    assert 26.8 < low[-1, 0] < high[-1, 0] < 27.2


def test_a_start_that_the_data_leaves_open_says_so_everywhere():
    data = recorded("x' = 0.002*x*y - 0.45*x; y' = -0.002*x*y", (3, 760), 16, 3, "I")
    result = discover(data, model="I' = b*S*I - g*I; S' = -b*S*I; R' = g*I; S(0) = 760")
    notes = {row["Quantity"]: row["Note"] for row in findings_table({"": result}, numbers=True)}
    assert notes == {"b": "", "g": "", "S(0)": "fixed", "R(0)": "not determined"}
    assert r"R(0) &: \text{not determined}" in result.to_latex()
    module = {}
    exec(result.to_python(), module)
    assert module["STARTS"] == {"S": 760, "R": None} and module["CONSTANTS"] == result.constants


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("dT/dt = -k*(T(t) - room)", "-k*(T - room)"),
        ("T'(t) = a*e^(-t) - T", "a*exp(-t) - T"),
        ("Ṫ = -µ⋅T + μ", "-m*T + m"),
        ("d²T/dt² = -k*T - c*dT/dt - b*Ṫ", "-k*T - c*T_dot - b*T_dot"),
        ("T' = -w*T; w = 1/tau", "-T/tau"),
    ],
)
def test_typed_text_is_read_as_it_is_meant(text, meant):
    found = parse_model(text, ["T"]).model.equations[-1]
    assert found.subs(sympy.Symbol("µ"), sympy.Symbol("m")) == sympy.sympify(meant)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x' = -kx", r"write k\*x"),
        ("x' = rx(1 - x/K)", r"write r\*x"),
        ("x' = -k(t)*x", "function of time"),
        ("x' = -k*x; q by run", "not an unknown constant"),
        ("x' = -k*x; tau = 1/q", "not a constant of the equations"),
    ],
)
def test_doubtful_text_is_asked_about(text, message):
    with pytest.raises(InputError, match=message):
        parse_model(text, ["x"])


T = np.linspace(0, 10, 100)


@pytest.mark.parametrize(
    ("model", "x", "truth"),
    [
        (
            "x' = -k*(x - 20) + P*step(Ts - x)",
            noisy(np.minimum(50 - 30 * np.exp(-0.3 * T), 40), 0.05),
            {"k": 0.3, "P": 9, "Ts": 40},
        ),
        ("x' = -k*sqrt(x)", noisy(np.maximum(2 - T / 4, 0) ** 2, 0.01), {"k": 0.5}),
        ("x' = r*x*log(K/x)", (10 * np.exp(-7 * np.exp(-0.6 * T))).round(1), {"r": 0.6, "K": 10}),
    ],
)
def test_a_switch_an_empty_tank_and_a_zero_under_a_logarithm_fit(model, x, truth):
    result = discover(Trajectories(T, x, ["x"]), model=model, verdict=False)
    assert result.constants == pytest.approx(truth, rel=0.05) and result.replay.r2[0] > 0.999
    module = {}
    exec(result.to_python(), module)
    solved = solve_ivp(module["rhs"], (0, 10), result.replay.starts[0], rtol=1e-6)
    assert solved.y[0, -1] == pytest.approx(x[-1], abs=0.2)


def test_friction_and_an_orbit_fit_at_any_scale():
    data = recorded("x' = v; v' = -2e7*(x - 0.2) - 1.8e6*sign(v)", (2, 0), 0.009, 0.01)
    result = discover(data, model="x'' = -w^2*(x - c) - f*sign(x_dot)", verdict=False)
    assert result.constants == pytest.approx({"w": 2e7**0.5, "c": 0.2, "f": 1.8e6}, rel=0.03)
    t = np.linspace(0, 1100, 400)
    circle = noisy(1.5e8 * np.column_stack([np.cos(t / 58), np.sin(t / 58)]), 1e4)
    kepler = "x'' = -GM*x/(x^2 + y^2)^1.5; y'' = -GM*y/(x^2 + y^2)^1.5"
    orbit = discover(Trajectories(t, circle, ["x", "y"]), model=kepler, verdict=False)
    assert orbit.constants["GM"] == pytest.approx(1.5e8**3 / 58**2, rel=1e-3)


def test_a_score_leaves_out_the_start_and_a_median_lies_between_two_trials():
    [row] = error_table({"": ErrorCurve(np.arange(3.0), np.array([[100.0, 10, 12]]))})
    assert row["Mean squared error"] == 11
    curves = Curves(1.0)
    for error in (1, 2, 4, 8):
        curves.add(np.full(CURVE_POINTS, float(error)))
    assert curves.quantile(0.5)[0] == pytest.approx(3, rel=0.06)
