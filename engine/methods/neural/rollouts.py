"""Training samples: short stretches of the smoothed runs, in units where all is of size 1."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from engine.arrays import Array
from engine.data.debiasing import smooth_without_bias, thinned
from engine.data.resolution import correlation_lag
from engine.data.trajectories import Trajectories
from engine.errors import InputError

ROLLOUT_STEPS = 10  # as in Huh et al.
_COUNT = 4000  # a default training meets each about ten times
_STEP_IN_LAGS = 0.2  # a rollout then spans a third of a cycle: motion well above the noise


@dataclass(frozen=True)
class Rollouts:
    """`states` (count, 11, d) are (x − centre) / spread, `step` apart, with their `velocities`.

    Time counts in `time_unit`s. `held_out` rollouts only judge when to stop.
    """

    states: Array
    velocities: Array
    held_out: Array
    step: float
    centre: Array
    spread: Array
    time_unit: float


def sample_rollouts(data: Trajectories, generator: np.random.Generator) -> Rollouts:
    """The networks get the same smoothing as the regularised symbolic methods."""
    lag = correlation_lag(data)
    coarse = thinned(data, lag)
    smoothed = smooth_without_bias(coarse)
    spans = np.array([t[-1] - t[0] for t in coarse.t])
    sampling = float(np.median(np.concatenate([np.diff(t[:1000]) for t in data.t])))
    step = min(
        max(1.0, _STEP_IN_LAGS * lag) * sampling, float(np.median(spans)) / (3 * ROLLOUT_STEPS)
    )
    room = np.maximum(spans - ROLLOUT_STEPS * step, 0.0)
    counts = generator.multinomial(_COUNT, room / room.sum())
    states, velocities = [], []
    for run in np.flatnonzero(counts):
        t = coarse.t[run]
        curve = CubicHermiteSpline(t, smoothed.data.x[run], smoothed.derivatives[run])
        times = np.linspace(t[0], t[0] + room[run], counts[run])[:, None]
        times = times + step * np.arange(ROLLOUT_STEPS + 1)
        states.append(curve(times))
        velocities.append(curve(times, 1))
    x, spread = np.concatenate(states), data.spread()
    centre, slopes = x.mean(axis=(0, 1)), np.concatenate(velocities) / spread
    speed = float(np.sqrt(np.mean(slopes**2)))
    if speed * spans.max() < 1e-9:
        raise InputError("The states never change, so there is no motion to learn. Check the data.")
    # Three stretches of 21, not single rollouts, since neighbours share their noise.
    held_out = np.arange(_COUNT) * 21 // _COUNT % 7 == 3
    return Rollouts(
        (x - centre) / spread, slopes / speed, held_out, step * speed, centre, spread, 1 / speed
    )
