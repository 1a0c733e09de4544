"""Finding wild values: short spikes far beyond the motion and the noise around them."""

import numpy as np

from engine.arrays import Array

_WIDTHS = range(1, 9)  # samples: a longer excursion may well be real
_FACTOR = 5.0  # deviations, which normal noise passes once in two million
_NEARBY = 15  # steps on each side, so that a spike cannot move their median


def wild_values(t: Array, series: Array) -> Array:
    """The positions of a few values in a row that jump away from the rest and back."""
    positions = np.flatnonzero(np.isfinite(series))
    if len(positions) < 10:
        return positions[:0]
    if len(positions) < len(series):
        t, series = t[positions], series[positions]
    stride = max(1, len(series) // 200)
    ordered = np.sort(series[::stride])
    bulk = ordered[-1 - len(ordered) // 10] - ordered[len(ordered) // 10]
    jumps = np.diff(series)
    sizes = np.abs(jumps)
    usual = np.sort(sizes[::stride])[len(sizes[::stride]) // 2]
    suspects = np.flatnonzero(sizes > max(_FACTOR * 1.3 * usual, 0.25 * bulk))
    if len(suspects) == 0 or bulk == 0:
        return positions[:0]
    steps = np.diff(t)
    sizes = sizes / np.maximum(1, steps / np.median(steps[::stride]))
    wild: set[int] = set()
    for first in suspects[np.argsort(-sizes[suspects])[: max(10, len(series) // 20)]].tolist():
        nearby = 1.3 * np.median(sizes[max(0, first - _NEARBY) : first + _NEARBY])
        calm = max(nearby, 1.3 * usual, 0.05 * bulk)
        if spike := _spike_at(first, jumps, sizes, calm):
            # In long runs, ordinary noise at opposite extremes makes large jumps too.
            before = series[max(0, spike.start - 3) : spike.start]
            level = np.median(np.append(before, series[spike.stop : spike.stop + 3]))
            heights = np.abs(series[spike] - level)
            # A true peak rises through small heights; wild values are all wild.
            if heights.min() > max(_FACTOR * calm, 0.25 * heights.max()):
                wild.update(spike)
    return positions[sorted(wild)]


def _spike_at(first: int, jumps: Array, sizes: Array, calm: float) -> range:
    """The samples of a spike that begins with jump `first`, or that sits at an end of the run."""
    for width in _WIDTHS:
        last = first + width
        if last < len(jumps) and abs(jumps[first : last + 1].sum()) < 0.5 * abs(jumps[first]):
            beside = [sizes[k] for k in (first - 1, last + 1) if 0 <= k < len(sizes)]
            # A true peak has steep flanks on both sides; one may be another spike's.
            if min(sizes[first], sizes[last]) > _FACTOR * max(calm, min(beside)):
                return range(first + 1, last + 1)
    for end, inner, sample in ((0, 1, 0), (len(jumps) - 1, len(jumps) - 2, len(jumps))):
        if first == end and sizes[end] > 2 * _FACTOR * max(calm, sizes[inner]):
            return range(sample, sample + 1)
    return range(0)
