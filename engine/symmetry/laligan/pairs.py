"""Training samples: pairs of smoothed states a fixed time apart."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from engine.arrays import Array, nonzero_scale
from engine.data.debiasing import smooth_without_bias, thinned
from engine.data.resolution import correlation_lag
from engine.data.trajectories import Trajectories
from engine.errors import InputError

MIN_PAIRS = 20  # with fewer, under four are held out
_MAX_PAIRS = 6000  # training then sees each about thirty times
_GAP_IN_LAGS = 0.4  # long enough for the change to exceed the noise, short enough to be smooth in x
_HELD_OUT_SHARE = 5  # one part in this many


@dataclass(frozen=True)
class Pairs:
    """`states` is (pairs, 2, d), `gap` apart in time. `velocities` belong to the first of each."""

    states: Array
    velocities: Array
    held_out: Array
    gap: float

    @property
    def centre(self) -> Array:
        return self.states.mean(axis=(0, 1))

    @property
    def spread(self) -> Array:
        """A constant state has only rounding dust, which must not be magnified."""
        spread = self.states.std(axis=(0, 1))
        return nonzero_scale(spread * (spread > 1e-12 * np.abs(self.centre)))

    @property
    def standardised(self) -> Array:
        return (self.states - self.centre) / self.spread


def sample_pairs(data: Trajectories, gap: float | None, generator: np.random.Generator) -> Pairs:
    """Pairs spread evenly over the runs. A fifth of the runs, or of their length, is held out."""
    lag = correlation_lag(data)
    coarse = thinned(data, lag)
    if gap is None:
        step = float(np.median(np.concatenate([np.diff(t[:1000]) for t in data.t])))
        gap = max(1.0, _GAP_IN_LAGS * lag) * step
    room = np.array([max(t[-1] - t[0] - gap, 0.0) for t in coarse.t])
    measured = sum(int((t + gap <= t[-1] + 1e-9 * gap).sum()) for t in coarse.t)
    if measured < MIN_PAIRS:
        raise InputError(
            f"The data holds {measured} pairs of states {gap:.3g} apart in time, and learning a "
            f"symmetry needs at least {MIN_PAIRS}. Use more or longer runs, or a shorter gap."
        )
    smoothed = smooth_without_bias(coarse)
    shares = (room + 1e-9 * gap) / (room + 1e-9 * gap).sum()
    counts = generator.multinomial(min(_MAX_PAIRS, 4 * measured), shares)
    states, velocities = [], []
    for run in np.flatnonzero(counts):
        curve = CubicHermiteSpline(coarse.t[run], smoothed.data.x[run], smoothed.derivatives[run])
        spacing = (np.arange(counts[run]) + generator.random()) / counts[run]
        starts = coarse.t[run][0] + room[run] * spacing
        states.append(curve(starts[:, None] + (0, gap)))
        velocities.append(curve(starts, 1))
    held_out = _held_out(counts[counts > 0])
    return Pairs(np.concatenate(states), np.concatenate(velocities), held_out, float(gap))


def _held_out(counts: Array) -> Array:
    """Neighbouring pairs share noise, so whole runs or stretches are held out, not single pairs."""
    position = np.arange(counts.sum())
    runs = np.repeat(np.arange(len(counts)), counts) % _HELD_OUT_SHARE == _HELD_OUT_SHARE - 1
    if 0.1 <= runs.mean() <= 0.35:
        return runs
    return position * 3 * _HELD_OUT_SHARE // len(position) % _HELD_OUT_SHARE == 2
