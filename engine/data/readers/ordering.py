"""Rows into runs in which time increases."""

import numpy as np

from engine.arrays import Array
from engine.data.readers import limits
from engine.data.readers.tables import Report
from engine.errors import InputError

Run = tuple[Array, Array]
_WINDOW = 5  # samples on each side: their median ignores two strays
_SORTED = "Sorted by time: {} stood out of order."


def _steps(values: Array) -> Array:
    head = values[:100_000]
    with np.errstate(over="ignore"):
        steps = np.diff(head[np.isfinite(head)])
    return steps[(steps != 0) & np.isfinite(steps)]


def rises(values: Array) -> bool:
    """Whether a column goes up, apart from a few sudden falls such as new runs make."""
    steps = _steps(values)
    up, down = steps[steps > 0], -steps[steps < 0]
    if not up.size or down.size > steps.size / 4:
        return False
    return down.size <= 0.02 * steps.size or bool(np.median(down) > 2 * np.median(up))


def is_even(values: Array) -> bool:
    """Whether most steps are one and the same, up or down."""
    steps = _steps(values)
    if steps.size < min(len(values), 100_000) / 50 or not steps.size:
        return False
    usual = np.quantile(steps, 0.5, method="lower")
    return bool(np.mean(np.abs(steps - usual) <= 0.02 * abs(usual)) > 0.7)


def counts_rows(values: Array) -> bool:
    """0, 1, 2 … or 1, 2, 3 …, perhaps with rows left out or starting again."""
    known = values[np.isfinite(values)]
    return len(known) > 1 and not (known % 1).any() and np.mean(np.diff(known) == 1) > 0.6


def past_midnight(t: Array, period: float, report: Report) -> Array:
    """A clock that falls by over half its period has wrapped round, unless rows are shuffled."""
    steps = np.diff(t)
    falls = steps < -period / 2
    if t.max() > period or not falls.any() or (steps < 0).sum() > max(1, 0.4 * len(steps)):
        return t
    turns = np.concatenate([[0], np.cumsum(falls)])
    report.count(turns[-1], "turn", "Counted time on through {} of the clock.")
    return t + period * turns


def ordered_runs(
    t: Array, values: Array, states: int, repeats: str | None, report: Report
) -> list[Run]:
    """The runs among rows that nothing else tells apart. `values` has `states`, then inputs."""
    if (t[1:] > t[:-1]).all():
        return [(t, values)]
    steps = np.diff(t)
    if (steps < 0).sum() > 3 * (steps > 0).sum():
        report.count(len(t), "row", _SORTED)
        t, values = t[::-1], values[::-1]
    cuts = _restarts(t)
    limits.require_at_most(len(cuts) + 1, limits.MAX_RUNS, "runs")
    report.count(len(cuts), "place", "Time starts again in {}; each begins a new run.")
    runs = []
    for times, rows in zip(np.split(t, cuts), np.split(values, cuts), strict=True):
        if falls := int((np.diff(times) < 0).sum()):
            report.count(falls, "row", _SORTED)
            order = np.argsort(times, kind="stable")
            times, rows = times[order], rows[order]
        runs += _without_repeats(times, rows, states, repeats, report)
    return runs


def _restarts(t: Array) -> Array:
    """Where time goes over old ground again, as opposed to a few rows that are misplaced."""
    falls = np.flatnonzero(np.diff(t) < 0) + 1
    if not falls.size:
        return falls
    lengths = np.diff([0, *falls[: limits.MAX_RUNS + 1], len(t)])
    if (t[falls] == t[0]).all() and t[0] == t.min() and lengths.min() > 1:
        return falls
    if len(falls) > 0.3 * len(t):
        return falls[:0]
    falls = falls[(falls > 2) & (falls < len(t) - 2)]
    window = falls[:, None] + np.arange(_WINDOW)
    before = np.median(t[np.maximum(window - _WINDOW, 0)], axis=1)
    after = np.median(t[np.minimum(window, len(t) - 1)], axis=1)
    cuts: list[int] = []
    for fall in falls[after <= before].tolist():
        if not cuts or fall - cuts[-1] > 2:
            cuts.append(fall)
        elif t[fall - 1] - t[fall] > t[cuts[-1] - 1] - t[cuts[-1]]:
            cuts[-1] = fall
    # Stretches that share no ground are one run whose parts were joined in the wrong order.
    lows, highs = (extreme.reduceat(t, [0, *cuts]) for extreme in (np.minimum, np.maximum))
    order = np.argsort(lows)
    return np.array([] if (lows[order][1:] > highs[order][:-1]).all() else cuts, dtype=int)


def _without_repeats(
    t: Array, values: Array, states: int, repeats: str | None, report: Report
) -> list[Run]:
    firsts = np.flatnonzero(np.concatenate([[True], t[1:] > t[:-1]]))
    if len(firsts) == len(t):
        return [(t, values)]
    sizes = np.diff(firsts, append=len(t))
    if repeats == "runs":
        limits.require_at_most(int(sizes.max()), limits.MAX_RUNS, "runs")
        turn = np.arange(len(t)) - np.repeat(firsts, sizes)
        members = np.split(np.argsort(turn, kind="stable"), np.cumsum(np.bincount(turn))[:-1])
        return [(t[rows], values[rows]) for rows in members]
    low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    differs = (high > low).any(axis=1)
    clashes = int((sizes[differs] - 1).sum())
    if repeats is None and clashes > max(2, 0.3 * len(t)):
        raise InputError(
            f"{clashes:,} of {len(t):,} rows repeat a time with other values, first at time "
            f"{t[firsts[differs.argmax()]]:.12g}. Set 'run' to the column that tells runs apart, "
            "or 'repeats' to 'mean' or 'runs'. If the clock is too coarse, set 'step' instead."
        )
    copies = len(t) - len(firsts) - clashes
    report.count(copies, "row", "Merged {} that repeated a time with no other values.")
    report.count(clashes, "row", "Averaged {} into others with the same time.")
    seen = np.add.reduceat(np.isfinite(values), firsts, dtype=np.int64)
    means = np.add.reduceat(np.nan_to_num(values), firsts) / np.maximum(seen, 1)
    # An input logged twice at one time has stepped, and holds the later value from then on.
    later = values[firsts + sizes - 1, states:]
    means[:, states:] = np.where(np.isnan(later), means[:, states:], later)
    return [(t[firsts], np.where(high > low, means, low))]
