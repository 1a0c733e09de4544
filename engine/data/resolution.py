"""How finely the data follows its own motion, and thinning data that is finer than it need be."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.data.inputs import bridge_gaps
from engine.data.trajectories import Trajectories

_STRETCH = 20  # correlation lags: about three cycles, over which chaos grows tenfold

_PROBES = 20_000  # differences: their mean square is good to 1%


@dataclass(frozen=True)
class Stretch:
    """Part of a run with no long pause. `points` holds states, then inputs, with gaps bridged.

    `counts` (samples, d) says how many measurements stand behind each state: 0 for a gap.
    """

    t: Array
    points: Array
    counts: Array


def correlation_lag(data: Trajectories) -> float:
    """The samples that the fastest state takes to lose half its correlation, noise aside."""
    runs = sorted(data.x, key=len, reverse=True)[:20]
    longest = len(runs[0])
    if longest < 8:
        return 1.0
    lags = np.unique(np.geomspace(1, longest // 2, 24).astype(int))
    stride = max(1, sum(map(len, runs)) // _PROBES)
    changes = np.empty((len(lags), data.dimension))
    for row, lag in enumerate(lags):
        squares = np.concatenate([(x[lag::stride] - x[:-lag:stride]) ** 2 for x in runs]).T.copy()
        changes[row] = np.nansum(squares, axis=1) / np.maximum(np.isfinite(squares).sum(axis=1), 1)
    noise = np.maximum(changes[0] - (changes[1] - changes[0]) / 3, 0)
    motion = changes - noise
    moving = motion.max(axis=0) > 0.2 * noise
    reached = (motion / nonzero_scale(motion.max(axis=0)))[:, moving] >= 0.25
    return float(lags[reached.argmax(axis=0)].min() if moving.any() else lags[-1])


def stretch_length(data: Trajectories) -> float:
    """The time after which a solution may begin afresh, where nearby ones part from each other."""
    return _STRETCH * correlation_lag(data) * float(np.median(np.diff(data.t[0])))


def stretches(data: Trajectories, block: int, lag: float) -> Iterator[Stretch]:
    """The runs, cut at long pauses and at jumps of an input, averaged over `block` samples."""
    reach = max(4.5, lag / 2)
    for run, t in enumerate(data.t):
        points = data.points(run)
        seen = np.isfinite(points)
        if not seen.all():
            kept = seen[:, : data.dimension].any(axis=1)
            for column in seen.T:
                kept &= _bridgeable(t, column, reach)
            points = np.column_stack([bridge_gaps(t, series) for series in points.T])
            t, points, seen = t[kept], points[kept], seen[kept]
        if len(t) < 3:
            continue
        steps = np.diff(t)
        broken = steps > reach * np.mean(np.minimum(steps, 3 * _typical(steps)))
        for series in points.T[data.dimension :]:
            broken |= _jumps(series)
        cuts = np.flatnonzero(broken) + 1
        for start, stop in zip([0, *cuts], [*cuts, len(t)], strict=True):
            if stop - start >= 3:
                rows = slice(start, stop)
                stretch = Stretch(t[rows] - t[start], points[rows], seen[rows, : data.dimension])
                yield averaged(stretch, max(1, min(block, (stop - start) // 12)))


def _typical(values: Array) -> float:
    sample = values[:: max(1, len(values) // 200)]
    return float(np.partition(sample, len(sample) // 2)[len(sample) // 2])


def _bridgeable(t: Array, seen: Array, reach: float) -> Array:
    """The samples where a column has a value, or a gap short enough to draw a line across."""
    times = t[seen]
    if len(times) < 2:
        return seen.copy()
    gaps = np.concatenate([[np.inf], np.diff(times), [np.inf]])
    return seen | (gaps[np.searchsorted(times, t)] <= reach * _typical(gaps[1:-1]))


def _jumps(series: Array) -> Array:
    """The intervals in which an input switches, at an instant that the samples do not give."""
    changes = np.abs(np.diff(series))
    padded = np.pad(changes, 1, mode="reflect")
    calm = np.maximum(np.minimum(padded[:-2], padded[2:]), _typical(changes))
    return changes > np.maximum(8 * calm, 0.05 * series.std())


def averaged(stretch: Stretch, block: int) -> Stretch:
    """The means of `block` samples in a row, moved back onto the curve."""
    if block == 1:
        return Stretch(stretch.t, stretch.points, stretch.counts.astype(float))
    count = len(stretch.t) // block
    ones = np.ones(block)

    def sums(values: Array) -> Array:
        return ones @ values[: count * block].reshape(count, block, -1)

    t = sums(stretch.t)[:, 0] / block
    means = sums(stretch.points) / block
    spread = ((stretch.t[: count * block].reshape(count, block) - t[:, None]) ** 2).mean(axis=1)
    # A block's mean lies off the curve by half its curvature times the variance of its times.
    slopes = np.diff(means, axis=0) / np.diff(t)[:, None]
    curvature = 2 * np.diff(slopes, axis=0) / (t[2:] - t[:-2])[:, None]
    curvature = np.concatenate([curvature[:1], curvature, curvature[-1:]])
    return Stretch(t, means - curvature * spread[:, None] / 2, sums(stretch.counts))
