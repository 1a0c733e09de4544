"""How finely the data follows its own motion, and thinning data that is finer than it need be."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.data.inputs import bridge_gaps
from engine.data.trajectories import Trajectories

_STRETCH = 20  # correlation lags: about three cycles, over which chaos grows tenfold

_PROBES = 20_000  # differences: their mean square is good to 1%
_FEW_ROWS, _LEAST_KEPT = 3, 0.1  # with less, the other states' samples are worth a rough bridge


@dataclass(frozen=True)
class Stretch:
    """Part of a run with no long pause. `points` holds states, then inputs, with gaps bridged.

    `counts` (samples, d) says how many typical measurements each value is worth: 0 for a gap.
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


def _bridged_rows(data: Trajectories, lag: float) -> list[Array]:
    """For each run and column (samples, columns), where there is a value or only a short gap."""
    return [
        np.column_stack(
            [_bridgeable(t, seen, _reach(lag)) for seen in np.isfinite(data.points(run)).T]
        )
        for run, t in enumerate(data.t)
    ]


def sparse_states(data: Trajectories, lag: float) -> list[int]:
    """The states with such long gaps that cutting the runs there would leave little or nothing."""
    if all(np.isfinite(x).all() for x in data.x):
        return []
    measured = np.isfinite(np.concatenate(data.x)).any(axis=1)
    known = np.concatenate(_bridged_rows(data, lag))[measured, : data.dimension]
    if known.all(axis=1).sum() >= max(_FEW_ROWS, _LEAST_KEPT * len(known)):
        return []
    return np.flatnonzero(~known.all(axis=0)).tolist()


def _reach(lag: float) -> float:
    """The longest gap that is bridged, in typical steps."""
    return max(4.5, lag / 2)


def stretches(data: Trajectories, block: int, lag: float) -> Iterator[Stretch]:
    """The runs, cut at long pauses and at jumps of an input, averaged over `block` samples.

    A long gap in one column is a pause too, unless that column is one of the `sparse_states`.
    """
    reach, sparse = _reach(lag), sparse_states(data, lag)
    for run, (t, weights) in enumerate(zip(data.t, data.weights(), strict=True)):
        points = data.points(run)
        seen = np.isfinite(points)
        if not seen.all():
            kept = seen[:, : data.dimension].any(axis=1)
            for column in np.delete(seen, sparse, axis=1).T:
                kept &= _bridgeable(t, column, reach)
            points = np.column_stack([bridge_gaps(t, series) for series in points.T])
            for state in (k for k in sparse if not seen[:, k].any()):
                points[:, state] = np.nanmean(np.concatenate([x[:, state] for x in data.x]))
            t, points, weights = t[kept], points[kept], weights[kept]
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
                stretch = Stretch(t[rows] - t[start], points[rows], weights[rows])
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
    # A plain mean stays in the block's middle. Its variance is the sum of its samples' over n².
    seen = (stretch.counts > 0).astype(float)
    counts = sums(seen) ** 2 / nonzero_scale(sums(seen / nonzero_scale(stretch.counts)))
    return Stretch(t, means - curvature * spread[:, None] / 2, counts)
