"""With nothing set, `auto` chooses the order and the terms, polynomial or not."""

import numpy as np
import pytest
import sympy
from scipy.signal import lfilter

from benchmarks import laboratory
from benchmarks.auto import is_right
from engine import InputError, Trajectories, discover, typed_system
from tests.methods.recordings import recorded

PENDULUM = "x' = y; y' = -9.81*sin(x) - 0.25*y"
LAWS = {
    "fading source": ("x' = 3*exp(-0.4*t) - 0.15*x", [[0], [2]], 20),
    "source switched off": ("x' = 2*step(10 - t) - 0.3*x", [[0], [3]], 22),
    "forced spring": ("x' = y; y' = -x - 0.2*y + 0.8*cos(1.7*t + 0.6)", [1, 0], 30),
    "wide pendulum": (PENDULUM, [2.8, 0], 10),
    "enzyme": ("x' = 0.6 - 1.5*x/(0.3 + x)", [[4], [2], [0.02]], 7),
    "gene switch": ("x' = 0.1 + 1.6*x^4/(0.8 + x^4) - 0.7*x", [[0.4], [0.6], [0.8], [4]], 8),
    "dry friction": ("x' = y; y' = -4*x - 0.25*sign(y)", [1.2, 0], 18),
    "draining tank": ("x' = 0.3 - 0.8*sqrt(x)", [[6], [3], [1.5]], 10),
    "inhibition": ("x' = 2/(1 + exp(4*(x - 1.5))) - 0.5*x", [[0], [0.6], [3], [4]], 5),
    "radius of an orbit": ("x' = y; y' = 1/x^3 - 1/x^2", [[0.7, 0], [1.5, 0.2]], 20),
    "relay": ("x' = y; y' = -2*sign(x) - 0.1*y", [[2, 0], [-1, 1]], 10),
}


@pytest.fixture(scope="module", params=LAWS)
def law(request):
    text, starts, duration = LAWS[request.param]
    return typed_system(text), discover(recorded(text, starts, duration, 200, noise=0.01))


def test_a_law_beyond_polynomials_is_found(law):
    system, result = law
    assert is_right(result, list(system.equations)), str(result)
    assert result.replay.r2.min() > 0.999
    assert result.trust.level != "poor"
    assert all(0 < error < np.inf for error in result.constant_errors.values())


def test_the_printed_law_gives_the_same_forecast(law):
    _, result = law
    t, start = result.data.t[0], result.replay.starts[0]
    printed = typed_system(str(result)).solve(start[None], t)[0]
    assert np.abs(printed - result.simulate(start, t)).max() < 0.02 * np.ptp(printed)


def test_a_family_can_be_switched_off():
    data = recorded(PENDULUM, [2.8, 0], 10, 200)
    assert not discover(data, families=["powers"], verdict=False).equations[1].has(sympy.sin)
    with pytest.raises(InputError, match="waves"):
        discover(data, families=["wave"])


@pytest.mark.parametrize("angle", [0.5, 0.9])
def test_a_sine_that_a_cubic_matches_is_tentative_and_names_a_start(angle):
    result = discover(recorded(PENDULUM, [angle, 0], 10, 200, noise=0.01))
    assert "sin(x)" in str(result) + result.trust.reasons[0]
    assert "x^3" in str(result) + result.trust.reasons[0]
    assert result.trust.level == "tentative"
    assert "A run from" in result.trust.reasons[0]


def test_a_library_that_is_given_stays_closed_and_of_first_order():
    result = discover(recorded(PENDULUM, [2.8, 0], 10, 200), degree=3, verdict=False)
    assert result.equations[1].is_polynomial()
    position = recorded(PENDULUM, [0.2, 0], 10, 200, measured=1)
    assert discover(position, degree=3, verdict=False).names == ["x"]


@pytest.mark.parametrize(
    "name", ["coffee, logged", "spring", "oral dose", "lynx and hare", "sliding block"]
)
def test_a_flawed_recording_gives_the_textbook_law(name):
    truth, data = laboratory.record(name, 1)
    assert is_right(discover(data, verdict=False), truth)


def test_a_chosen_second_order_forecasts_from_the_measured_states_alone():
    data = recorded("x' = y; y' = -4*x - 0.2*y", [1, 0], 12, 150, measured=1)
    result = discover(data)
    assert result.names == ["x", "x_dot"]
    assert result.simulate([1.0, 0.0], data.t[0]).shape == (150, 2)
    assert np.abs(result.simulate(data.x[0][0], data.t[0]) - data.x[0]).max() < 0.15


def test_a_bent_sensor_does_not_make_a_steady_wave_nonlinear():
    t = np.linspace(0, 10, 600)
    wave = np.sin(16 * t) + 0.07 * np.sin(32 * t + 1)
    noise = lfilter([0.005], [1, -0.9], np.random.default_rng(0).normal(size=600))
    found = discover(Trajectories(t, 400 + 100 * (wave + noise), ["x"])).coefficients[-1]
    assert found == pytest.approx({1: 256 * 400, sympy.Symbol("x"): -256}, rel=0.01)


def test_a_column_with_no_law_spoils_no_other():
    data = recorded("x' = y; y' = -30*x - 0.2*y", [1, 0], 12, 300, measured=1)
    stray = np.random.default_rng(1).normal(size=(300, 1))
    result = discover(Trajectories(data.t[0], np.hstack([data.x[0], stray]), ["x", "stray"]))
    assert result.coefficients[2][sympy.Symbol("x")] == pytest.approx(-30, rel=0.01)
    assert result.trust.states == {"x": "firm", "stray": "poor"}


@pytest.mark.parametrize("input_noise", [0, 0.02])
def test_an_input_that_steps_is_held_between_samples(input_noise):
    generator, keep = np.random.default_rng(0), np.exp(-0.357)
    u = np.repeat(generator.uniform(0, 2, 30), 5)
    x = lfilter([0, 1 - keep], [1, -keep], u) + 0.005 * generator.normal(size=150)
    seen = u + input_noise * u.std() * generator.normal(size=150)
    result = discover(Trajectories(np.arange(150.0), x, ["x"], inputs={"u": seen}))
    wanted = dict(zip(sympy.symbols("x u"), (-0.357, 0.357), strict=True))
    assert result.coefficients == [pytest.approx(wanted, rel=0.03)]


def test_fourteen_states_get_a_library_that_fits():
    lines = (f"x{k}' = x{k}*(1 - x{k} - 0.5*x{(k + 1) % 14})" for k in range(14))
    text, starts = "; ".join(lines), np.random.default_rng(0).uniform(0.05, 1.5, (10, 14))
    result = discover(recorded(text, starts, 5, 50, 14, 0.005), verdict=False)
    assert is_right(result, list(typed_system(text).equations))
