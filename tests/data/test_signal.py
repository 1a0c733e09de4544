import numpy as np
import pytest

from engine import Trajectories
from engine.data.noise_model import estimate_noise
from engine.data.outliers import wild_values
from engine.data.resolution import stretches
from engine.data.smoothing import smooth


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def test_smoothing_equals_the_dense_gaussian_process():
    t = np.sort(np.random.default_rng(0).uniform(0, 12, 120))
    y = np.sin(t) + 0.1 * noise(120)
    smoothed = smooth(Trajectories(t, y))
    scales = smoothed.scales[0]
    kernel = np.sqrt(2 * np.pi) * np.exp(-((t[:, None] - t) ** 2) / (2 * scales.length**2))
    dense = kernel @ np.linalg.solve(kernel + scales.noise_ratio * np.eye(120), y - y.mean())
    assert smoothed.data.x[0][:, 0] == pytest.approx(dense + y.mean(), abs=1e-5)


@pytest.mark.parametrize("samples", [300, 60_000])
def test_smoothing_recovers_states_and_derivatives_through_gaps(samples):
    t = np.linspace(0, 20, samples)
    y = np.sin(t) + 0.1 * noise(samples)
    y[5::7] = np.nan
    smoothed = smooth(Trajectories(t, y))
    assert np.std(smoothed.data.x[0][:, 0] - np.sin(t)) < 0.04
    assert np.std(smoothed.derivatives[0][:, 0] - np.cos(t)) < 0.07


def test_noise_is_measured_and_its_kind_recognised():
    t = np.linspace(0, 30, 4000)
    clean = np.column_stack([np.sin(t), np.exp(2 * np.sin(t))])
    noisy = clean + noise(clean.shape) * np.column_stack([0.2 + 0 * t, 0.05 * clean[:, 1]])
    deviations = np.sqrt(estimate_noise(Trajectories(t, noisy)).variance(np.array([[0.5, 5.0]])))
    assert deviations[0] == pytest.approx([0.2, 0.25], rel=0.1)


def test_spikes_are_wild_but_noise_peaks_and_steps_are_not():
    t = np.linspace(0, 20, 400)
    y = np.sin(t) + 0.05 * noise(400)
    for tame in (y, noise(400), np.exp(-((t - 10) ** 2) / 0.01), y + 5 * (t > 10)):
        assert len(wild_values(t, tame)) == 0
    for seed in range(40):
        assert len(wild_values(np.arange(50_000.0), noise(50_000, seed))) == 0
    y[[0, 50, 200, 201]] += [40, -6, 9, 10]
    assert wild_values(t, y).tolist() == [0, 50, 200, 201]


def test_block_means_keep_a_parabola_and_pauses_cut_the_run():
    t = np.concatenate([np.arange(200.0), 1000 + np.arange(200.0)])
    first, second = stretches(Trajectories(t, t**2), block=10, lag=20)
    assert first.points[:, 0] == pytest.approx(first.t**2)
    assert second.counts.sum() == 200
