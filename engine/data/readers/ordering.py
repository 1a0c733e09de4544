"""Rows into runs in which time increases."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Array
from engine.data.readers import limits
from engine.data.readers.tables import Report
from engine.data.replicates import Replicates

_WINDOW = 5  # samples on each side: their median ignores two strays
_SORTED = "Sorted by time: {} came in the wrong order."


class Run(NamedTuple):
    """Times that never fall, and a row of values for each."""

    t: Array
    values: Array
    name: str = ""


@np.errstate(all="ignore")
def _steps(values: Array) -> Array:
    head = values[:100_000]
    steps = np.diff(head[np.isfinite(head)])
    return steps[(steps != 0) & np.isfinite(steps)]


def rises(values: Array) -> bool:
    """Whether a column goes up, apart from a few sudden falls such as new runs make."""
    steps = _steps(values)
    up, down = steps[steps > 0], -steps[steps < 0]
    if not up.size or down.size > steps.size / 4:
        return False
    return down.size <= 0.02 * steps.size or bool(np.median(down) > 2 * np.median(up))


@np.errstate(all="ignore")
def is_even(values: Array) -> bool:
    """Whether most steps are one and the same, up or down."""
    steps = _steps(values)
    if steps.size < min(len(values), 100_000) / 50 or not steps.size:
        return False
    usual = np.quantile(steps, 0.5, method="lower")
    return bool(np.mean(np.abs(steps - usual) <= 0.02 * abs(usual)) > 0.7)


@np.errstate(all="ignore")
def jitters(values: Array) -> bool:
    """Whether a column goes up evenly but for a clock's jitter: a state's steps would drift."""
    steps = _steps(values)
    rough = len(steps) > 8 and np.std(np.diff(steps)) > np.std(steps)
    return bool(
        rough and steps.min() > 0 and np.mean(abs(steps / np.median(steps) - 1) < 0.5) > 0.9
    )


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
    report.count(turns[-1], "turn", "Kept counting the time through {} of the clock.")
    return t + period * turns


def ordered_runs(t: Array, values: Array, repeats: str | None, report: Report) -> list[Run]:
    """The runs among rows that nothing else tells apart."""
    if (t[1:] > t[:-1]).all():
        return [Run(t, values)]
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
        runs += _interleaved(times, rows, repeats, report)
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


def _interleaved(t: Array, values: Array, repeats: str | None, report: Report) -> list[Run]:
    """Rows that share a time belong to different runs, or stay to be averaged as replicates."""
    groups = Replicates.at(t)
    if repeats == "mean" or not (repeats or groups.are_runs(values)):
        return [Run(t, values)]
    limits.require_at_most(count := int(groups.sizes.max()), limits.MAX_RUNS, "runs")
    guess = "Rows that share a time were taken in turn as {}. Set 'repeats' to change this."
    report.count(0 if repeats else count, "run", guess)
    turn = np.arange(len(t)) - np.repeat(groups.firsts, groups.sizes)
    members = np.split(np.argsort(turn, kind="stable"), np.cumsum(np.bincount(turn))[:-1])
    return [Run(t[rows], values[rows]) for rows in members]
