"""Fits trust each sample as far as its uncertainty says, and take sparse columns as gaps."""

import numpy as np
import pytest

from engine import Trajectories, discover
from engine.data.noise_model import estimate_noise
from engine.data.resolution import Stretch, averaged, stretches


def cooling(seed, samples):
    """Two thermometers take turns, one 30 times as noisy as the other."""
    t = np.linspace(0, 10, samples)
    deviation = np.where(np.sin(5 * t) > -0.3, 1.5, 0.05)
    x = -20 + 60 * np.exp(-0.3 * t) + deviation * np.random.default_rng(seed).normal(size=samples)
    return Trajectories(t, x, ["T"], uncertainties={"T": deviation})


@pytest.mark.parametrize("options", [{}, {"model": "T' = -k*(T - room)"}])
@pytest.mark.parametrize("samples", [80, 700])
def test_uncertainties_sharpen_a_fit(options, samples):
    def error(data):
        (equation,) = discover(data, order=1, verdict=False, **options).equations
        return float(equation.diff("T").subs("T", 0)) + 0.3

    sets = [cooling(seed, samples) for seed in range(3)]
    weighted = np.linalg.norm([error(data) for data in sets])
    control = np.linalg.norm([error(data.replace(uncertainties={})) for data in sets])
    assert weighted < control / 3


def test_the_noise_is_that_of_a_typical_sample():
    noise = estimate_noise(cooling(0, 2000))
    assert np.sqrt(noise.variance(np.array([10.0]))) == pytest.approx(1.5, rel=0.1)


def test_a_block_mean_is_worth_what_its_variance_says():
    t = np.arange(8.0)
    weights = np.array([1, 1, 4, 4, 1, 0.25, 0, 3])[:, None]
    means = averaged(Stretch(t, t[:, None], weights), 2)
    np.testing.assert_allclose(means.counts[:, 0], [2, 8, 0.8, 3])


def spirals():
    t = np.linspace(0, 12, 120)
    runs = np.exp(-0.1 * t)[:, None] * [np.c_[np.cos(t + p), np.sin(t + p)] for p in (0, 2)]
    return t, runs + 0.005 * np.random.default_rng(0).normal(size=runs.shape)


def test_a_state_that_one_run_lacks_is_a_gap():
    t, runs = spirals()
    runs[1, :, 1] = np.nan
    result = discover(Trajectories(t, runs, ["x", "y"]), order=1, verdict=False)
    rates = [[float(equation.diff(name)) for name in "xy"] for equation in result.equations]
    np.testing.assert_allclose(rates, [[-0.1, -1], [1, -0.1]], atol=0.02)


def test_a_sparse_state_costs_the_others_no_samples_and_is_named():
    t, runs = spirals()
    runs[:, np.arange(120) != 40, 1] = np.nan
    data = Trajectories(t, runs, ["x", "y"])
    assert sum(part.counts.sum(axis=0) for part in stretches(data, 1, 8)).tolist() == [240, 2]
    assert any("Long gaps in 'y'" in note for note in discover(data, verdict=False).notes)
