"""Columns of numbers whose values show that they are no states."""

import numpy as np

from engine.arrays import Array

# Instruments list their settings beside the first rows of a much longer record.
_SETTING_ROWS, _SETTING_SHARE = 40, 0.1
# In fewer rows, a state may count up or stand still by chance.
_ENOUGH_ROWS = 8


def why_no_state(values: Array, runs: Array) -> str:
    """`runs` numbers each row's run. An empty answer leaves the column a state."""
    rows = np.flatnonzero(np.isfinite(values))
    if len(values) < _ENOUGH_ROWS or not rows.size:
        return ""
    if rows[-1] < min(_SETTING_ROWS, _SETTING_SHARE * len(values)):
        return "a few cells of settings"
    steps = _steps_within_runs(values, runs)
    if not steps.any():
        differs = " within each run; choose it as a parameter to use it in the equations"
        return "constant" + differs * bool(np.ptp(values[rows]))
    # A counter may wrap round or lose a packet.
    return "a counter" if np.mean(steps == 1) > 0.9 and not (values[rows] % 1).any() else ""


def is_stepped(values: Array, runs: Array) -> bool:
    """Whether a column is switched between levels and held there, as a heater's power is."""
    steps = _steps_within_runs(values, runs)
    jumps = np.flatnonzero(steps)
    # A switch may take two steps, but only a sensor flickers there and back.
    close = np.diff(np.sign(steps[jumps]))[np.diff(jumps) < 3]
    if not 0 < len(jumps) <= len(steps) / 10 or close.any() or len(close) > len(jumps) / 4:
        return False
    # A coarse sensor also holds its value, but moves by a small part of its range or its size.
    known = values[np.isfinite(values)]
    return bool(np.abs(steps[jumps]).mean() >= max(np.ptp(known) / 5, np.abs(known).max() / 50))


def is_magnitude(column: int, values: dict[int, Array]) -> bool:
    """Whether a column is the length of a vector that two or three neighbouring others make."""
    rows = slice(None, None, 1 + len(values[column]) // 200)
    others, own = [values[k][rows] for k in values if k != column][:30], values[column][rows]
    for parts in (others[k : k + n] for n in (2, 3) for k in range(len(others) - n + 1)):
        block = np.array([own, *parts])
        length, *vector = block[:, (np.abs(block) < 1e150).all(axis=0)]
        if len(length) >= _ENOUGH_ROWS:
            # The vector must do far better than a constant, or any one of its components.
            guesses = [np.linalg.norm(vector, axis=0), *np.abs(vector), 0 * length + length.mean()]
            miss, *rivals = np.abs(guesses - length).sum(axis=1)
            if miss < 0.03 * min(rivals):
                return True
    return False


def _steps_within_runs(values: Array, runs: Array) -> Array:
    rows = np.flatnonzero(np.isfinite(values))
    rows = rows[np.argsort(runs[rows], kind="stable")]
    with np.errstate(over="ignore"):
        return np.diff(values[rows])[np.diff(runs[rows]) == 0]
