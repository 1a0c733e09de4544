"""Gaussian-process smoothing at a cost linear in the samples.

A squared-exponential process is a row of Gaussian bumps with independent normal weights. Each
sample touches only the nearest bumps, so the posterior and the marginal likelihood come from a
banded system, for any spacing of the samples.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from engine.arrays import Array, chunks
from engine.data.trajectories import Trajectories
from engine.errors import InputError, quoted

_SPACING = 0.5  # between bumps, in length scales
_REACH = 9  # bumps on each side of a sample; beyond them a bump is under 1e-9
_WIDTH = 2 * _REACH + 1
_CHUNK = 50_000  # samples at a time, which bounds the memory
_TUNING_RUNS = 24  # two scales are fixed well by this many runs, of so many samples
_TUNING_SAMPLES = 3000  # and the search solves them some hundreds of times
_LOG_RATIOS = (-11.0, 3.0)  # log₁₀ of the noise ratio: from rounding error to nearly all noise


@dataclass(frozen=True)
class Scales:
    """A state's length scale in time, and its noise variance over the prior's."""

    length: float
    noise_ratio: float


@dataclass(frozen=True)
class Smoothed:
    """The posterior mean at every sample, gaps included, and its time derivative."""

    data: Trajectories
    derivatives: list[Array]
    scales: list[Scales]


@dataclass(frozen=True)
class _Group:
    """Runs of one state that share times and gaps, and so one factorisation."""

    runs: list[int]
    t: Array
    seen: Array
    values: Array  # (seen samples, runs)


class _Bumps:
    def __init__(self, t: Array, length: float) -> None:
        self.length = length
        position = (t - t[0]) / (_SPACING * length)
        nearest = np.rint(position)
        self.offset = position - nearest
        # Bumps deep inside a pause touch no sample, so they are not numbered.
        steps = np.minimum(np.diff(nearest), _WIDTH).astype(np.int64)
        self.first = np.concatenate([[0], np.cumsum(steps)])
        self.count = int(self.first[-1]) + _WIDTH

    def design(self, rows: slice | Array, derivative: bool = False) -> sparse.csr_array:
        distance = (self.offset[rows, None] - np.arange(-_REACH, _REACH + 1)) * _SPACING
        values = np.exp(-(distance**2))
        if derivative:
            values *= -2 * distance / self.length
        columns = self.first[rows, None] + np.arange(_WIDTH)
        pointers = np.arange(len(values) + 1) * _WIDTH
        return sparse.csr_array(
            (values.ravel(), columns.ravel(), pointers), shape=(len(values), self.count)
        )


class _Posterior:
    def __init__(self, group: _Group, length: float) -> None:
        self.bumps = _Bumps(group.t, length)
        self.mean = group.values.mean(axis=0)
        centred = group.values - self.mean
        self.energy = float((centred**2).sum())
        self.band = np.zeros((_WIDTH, self.bumps.count), order="F")
        self.moments = np.zeros((self.bumps.count, centred.shape[1]), order="F")
        for rows in chunks(len(centred), _CHUNK):
            design = self.bumps.design(group.seen[rows])
            gram = (design.T @ design).tocoo()
            lower = gram.row >= gram.col
            self.band[(gram.row - gram.col)[lower], gram.col[lower]] += gram.data[lower]
            self.moments += design.T @ centred[rows]

    def solve(self, ratio: float) -> tuple[Array, float]:
        """The bumps' weights, and the log-determinant of the data's covariance over the noise."""
        band = self.band.copy(order="F")
        ratio = max(ratio, 1e-13 * band[0].max())  # below this, rounding breaks the factorisation
        band[0] += ratio
        factor, weights, _ = lapack.dpbsv(band, self.moments, lower=1, overwrite_ab=1)
        return weights, float(2 * np.log(factor[0]).sum() - len(weights) * np.log(ratio))


def smooth(data: Trajectories) -> Smoothed:
    """Smooth each state, with scales that maximise the marginal likelihood."""
    states = [np.full(run.shape, np.nan) for run in data.x]
    derivatives = [np.full(run.shape, np.nan) for run in data.x]
    fitted = []
    for state, name in enumerate(data.names):
        groups = _groups(data.t, [run[:, state] for run in data.x])
        if not groups:
            raise InputError(
                f"{quoted(name)} has fewer than 3 values in every run, too few to smooth. "
                "Record longer runs, or leave it out."
            )
        scales = _fit_scales(groups)
        fitted.append(scales)
        for group in groups:
            posterior = _Posterior(group, scales.length)
            weights, _ = posterior.solve(scales.noise_ratio)
            for rows in chunks(len(group.t), _CHUNK):
                values = posterior.bumps.design(rows) @ weights + posterior.mean
                slopes = posterior.bumps.design(rows, derivative=True) @ weights
                for column, run in enumerate(group.runs):
                    states[run][rows, state] = values[:, column]
                    derivatives[run][rows, state] = slopes[:, column]
    return Smoothed(data.with_states(states), derivatives, fitted)


def _groups(times: list[Array], series: list[Array]) -> list[_Group]:
    members: dict[tuple[bytes, bytes], list[int]] = {}
    for run, (t, values) in enumerate(zip(times, series, strict=True)):
        if np.isfinite(values).sum() >= 3:
            members.setdefault((t.tobytes(), np.isfinite(values).tobytes()), []).append(run)
    groups = []
    for runs in members.values():
        seen = np.flatnonzero(np.isfinite(series[runs[0]]))
        columns = np.column_stack([series[run][seen] for run in runs])
        groups.append(_Group(runs, times[runs[0]], seen, columns))
    return groups


def _excerpts(groups: list[_Group], block: int) -> Iterator[_Group]:
    """A bounded share of the data, averaged in blocks, on which to tune the scales."""
    for group in sorted(groups, key=lambda group: -len(group.seen))[:6]:
        count = len(group.seen) // block
        kept = min(count, _TUNING_SAMPLES)
        pieces = min(3, count // kept) if kept >= 3 else 0
        for start in np.linspace(0, count - kept, pieces).astype(int):
            rows = slice(start * block, (start + kept) * block)
            t = group.t[group.seen[rows]].reshape(kept, block).mean(axis=1)
            values = group.values[rows, :_TUNING_RUNS].reshape(kept, block, -1).mean(axis=1)
            yield _Group(group.runs[:_TUNING_RUNS], t, np.arange(kept), values)


def _fit_scales(groups: list[_Group]) -> Scales:
    longest = max(len(group.seen) for group in groups)
    block = 1
    while True:
        excerpts = list(_excerpts(groups, block))
        scales = _most_likely(excerpts)
        span = max(np.ptp(excerpt.t) for excerpt in excerpts)
        unresolved = scales.length > span / 60 or scales.noise_ratio > 100
        if longest <= block * _TUNING_SAMPLES or not unresolved:
            return Scales(scales.length, scales.noise_ratio * block)
        # The excerpts are too short to show this state's motion: look again from further away.
        block *= 4


def _most_likely(groups: list[_Group]) -> Scales:
    step = float(np.median(np.concatenate([np.diff(group.t) for group in groups])))
    span = max(np.ptp(group.t) for group in groups)
    samples = sum(group.values.size - len(group.runs) for group in groups)

    def profile(log_length: float) -> tuple[float, float]:
        posteriors = [_Posterior(group, float(np.exp(log_length))) for group in groups]
        energy = sum(posterior.energy for posterior in posteriors)

        def deviance(log_ratio: float) -> tuple[float, float]:
            misfit, volume = energy, 0.0
            for posterior in posteriors:
                weights, log_determinant = posterior.solve(10**log_ratio)
                misfit -= float((weights * posterior.moments).sum())
                volume += log_determinant * weights.shape[1]
            return samples * np.log(max(misfit, 1e-14 * energy, 1e-300)) + volume, log_ratio

        best = min(deviance(log_ratio) for log_ratio in np.linspace(*_LOG_RATIOS, 8))
        for stride in (1.0, 0.5, 0.25):
            best = min(best, deviance(best[1] - stride), deviance(best[1] + stride))
        return best

    grid = np.arange(np.log(1.5 * step), np.log(4 * max(span, step)), 0.8)
    best = min((profile(log_length), log_length) for log_length in grid)
    for stride in (0.4, 0.2, 0.1):
        best = min(best, *((profile(near), near) for near in (best[1] - stride, best[1] + stride)))
    (_, log_ratio), log_length = best
    return Scales(float(np.exp(log_length)), float(10**log_ratio))
