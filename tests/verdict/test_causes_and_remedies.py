"""Every result is replayed and judged, and a remedy is offered only where it helps."""

import json

import numpy as np
import pytest
import sympy
from scipy.signal import lfilter

from engine import Trajectories, discover, simulate_dataset
from engine.cli import main
from engine.systems.catalogue import SYSTEMS
from tests.methods.recordings import recorded

SPRING = "x' = y; y' = -4*x - 0.3*y"
NOISE = np.random.default_rng(0).normal(size=600)


def remedied(data, result):
    options = dict(result.trust.remedies[0].options)
    window = {side: options.pop(side) for side in ("start", "end") if side in options}
    return discover(data.window(**window) if window else data, **options)


@pytest.mark.parametrize("method", ["auto", "sindy", "wsindy"])
def test_a_right_model_is_firm_and_its_replay_follows_the_data(method):
    data = recorded(SPRING, [[1, 0], [0, 3]], 10, 300, noise=0.01)
    result = discover(data, method)
    assert result.trust.level == "firm"
    assert np.abs(result.replay.x[1] - data.x[1]).max() < 0.1
    assert result.replay.r2 == pytest.approx([1, 1], abs=1e-3)


@pytest.mark.parametrize("method", ["auto", "sindy", "wsindy"])
def test_a_library_that_falls_short_is_named_and_the_remedy_works(method):
    data = recorded("x' = y; y' = -9.81*sin(x) - 0.25*y", [2.8, 0], 10, 300, noise=0.01)
    result = discover(data, method, degree=1)
    assert result.trust.level == "poor"
    assert any("library is missing a term" in reason for reason in result.trust.reasons)
    assert remedied(data, result).trust.level == "firm"


def one_oscillator_run(noise):
    return simulate_dataset(SYSTEMS["oscillator"], runs=1, noise=noise, seed=5).train


def test_heavy_noise_is_not_blamed_on_the_library():
    result = discover(one_oscillator_run(0.46), degree=3)
    assert result.trust.level != "firm"
    assert not any("library" in warning or "degree" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["auto", "equiv-sindy-c", "equiv-sindy-r"])
def test_no_method_calls_a_true_symmetry_wrong(method):
    result = discover(one_oscillator_run(0.2), method, "x2, -x1", degree=2)
    assert not any("contradict" in warning or "wrong" in warning for warning in result.warnings)


def test_a_clipped_sensor_is_named_and_its_samples_become_gaps():
    data = recorded(SPRING, [1, 0], 15, 400, measured=1, noise=0.01)
    data = Trajectories(data.t[0], np.clip(data.x[0], -0.5, 0.5), ["x"])
    result = discover(data)
    assert "clipped" in result.trust.reasons[0]
    wanted = dict(zip(sympy.symbols("x x_dot"), (-4, -0.3), strict=True))
    again = remedied(data, result)
    assert again.coefficients[1] == pytest.approx(wanted, rel=0.05)
    assert again.trust.level == "firm"


def test_a_wrapped_angle_is_named_and_unwrapped():
    data = recorded("x' = y; y' = 1 - 0.4*y", [0, 0], 15, 300, noise=0.001)
    data.x[0][:, 0] = (data.x[0][:, 0] + np.pi) % (2 * np.pi) - np.pi
    result = discover(data)
    assert "wraps" in result.trust.reasons[0]
    assert remedied(data, result).replay.r2.min() > 0.999


def test_a_map_is_told_from_a_flow():
    x = [0.3]
    for _ in range(200):
        x.append(3.9 * x[-1] * (1 - x[-1]))
    trust = discover(Trajectories(np.arange(201.0), np.array(x) + 0.003 * NOISE[:201])).trust
    assert (trust.level, trust.remedies) == ("poor", [])
    assert "by a jump" in trust.reasons[0]


def test_a_random_walk_is_told_from_a_law():
    trust = discover(Trajectories(np.arange(600.0), lfilter([1], [1, -0.95], NOISE))).trust
    assert trust.level == "poor"
    assert "Noise drives" in trust.reasons[0]


def test_a_delay_is_suspected():
    x = [0.1] * 101
    for _ in range(3000):
        x.append(x[-1] * np.exp(0.019 * (1 - x[-101])))
    data = Trajectories(np.arange(300) / 10, np.array(x[101::10]) + 0.01 * NOISE[:300])
    trust = discover(data).trust
    assert trust.level != "firm"
    assert "unmeasured or delayed" in trust.reasons[0]


@pytest.mark.parametrize("handling", ["held", "shaken"])
def test_handling_at_the_ends_brings_a_window_in_which_the_law_is_firm(handling):
    t = np.linspace(0, 16, 600)
    x = np.exp(-0.05 * t) * np.cos(5 * (t - 3))
    shaking = lfilter([0.25], [1, -0.9], NOISE[::-1]) * (handling == "shaken")
    x = np.where(t < 3, 0.86 * t / 3 + shaking, np.where(t > 14, 0.3 + shaking, x))
    data = Trajectories(t, x + 0.01 * NOISE, ["x"])
    result = discover(data)
    window = result.trust.remedies[0].options
    assert 2.7 < window["start"] < 5.5
    assert 12 < window["end"] < 14.2
    assert remedied(data, result).trust.level == "firm"


def test_heating_before_cooling_brings_a_window():
    t = np.linspace(0, 1500, 600)
    x = 21 + np.where(t < 300, 60 * (t / 300) ** 2, 60 * np.exp(-0.003 * (t - 300)))
    data = Trajectories(t, x + 0.1 * NOISE, ["T"])
    found = remedied(data, discover(data)).coefficients
    assert found == [pytest.approx({1: 0.063, sympy.Symbol("T"): -0.003}, rel=0.05)]


def test_the_command_line_gives_the_verdict(tmp_path, capsys):
    data = recorded(SPRING, [1, 0], 10, 200, measured=1)
    np.savetxt(tmp_path / "spring.csv", np.c_[data.t[0], data.x[0]], header="t x", comments="")
    assert main(["discover", str(tmp_path / "spring.csv"), "--start", "1"]) == 0
    assert "verdict: firm" in capsys.readouterr().err
    assert main(["discover", str(tmp_path / "spring.csv"), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["trust"]["level"], printed["order"]) == ("firm", 2)
