import numpy as np

from engine.data.bumps import fit_bumps
from engine.data.debiasing import smooth_without_bias, thinned
from engine.data.smoothing import smooth
from engine.data.trajectories import Trajectories
from engine.systems.catalogue import SYSTEMS
from engine.systems.datasets import simulate_dataset


def test_bumps_fit_a_smooth_function_and_its_slope():
    x = np.random.default_rng(0).uniform(-1.5, 1.5, size=(600, 2))
    fitted = fit_bumps(x, np.sin(x[:, :1]) * x[:, 1:])
    inner, along = 0.5 * x, np.tile([1.0, 0], (600, 1))
    np.testing.assert_allclose(fitted(inner), np.sin(inner[:, :1]) * inner[:, 1:], atol=1e-2)
    slopes = np.cos(inner[:, :1]) * inner[:, 1:]
    np.testing.assert_allclose(fitted.slope(inner, along), slopes, atol=1e-2)


def test_pooling_the_runs_brings_the_states_closer_to_the_truth():
    dataset = simulate_dataset(
        SYSTEMS["lotka-volterra"], runs=80, samples=150, step=0.1, noise=0.15
    )
    plain, corrected = (
        np.std(np.subtract(smoother(dataset.train).data.x, dataset.clean.x))
        for smoother in (smooth, smooth_without_bias)
    )
    assert corrected < 0.95 * plain


def test_thinning_cuts_at_pauses_and_keeps_gaps_and_inputs():
    t = np.r_[np.arange(50.0), 500 + np.arange(50.0)]
    x = np.column_stack([t, -t])
    x[10, 0] = np.nan
    coarse = thinned(Trajectories(t, x, inputs={"u": 2 * t}), lag=5)
    assert coarse.run_count == 2
    np.testing.assert_array_equal(np.concatenate(coarse.x), x)
    np.testing.assert_array_equal(np.concatenate(coarse.inputs["u"]), 2 * t)
