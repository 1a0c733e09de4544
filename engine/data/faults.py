"""Records that no smooth equation in their own columns explains: telling why, and mending some."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from engine.arrays import Array, nonzero_scale
from engine.data.resolution import correlation_lag
from engine.data.trajectories import Trajectories
from engine.errors import InputError, listed, quoted, unknown_choice

_LEAP, _STEP = 0.7, 0.35  # of a turn: wrapping leaves steps near 0 or 1, and none between
_RESTING = 1.5  # times the samples just under a limit that must lie on it
# Mean squares, in variances. Unrelated samples differ by 2, and a map's neighbours by almost 0.
_JUMPY, _SETTLED = 0.6, 0.15
_DIFFUSIVE = 2.8  # growth on doubling the lag: 2 for a random walk, and 4 for a smooth curve
_PROBES = 4000  # rows: the tests below compare means, which these fix to a few percent


def _series(data: Trajectories, name: str) -> list[Array]:
    runs = (x[:, data.names.index(name)] for x in data.x)
    return [series[np.isfinite(series)] for series in runs]


def _turn(values: Array) -> float:
    """A full turn in the likely unit of an angle."""
    return 360.0 if np.nanmax(values) - np.nanmin(values) > 8 else 2 * np.pi


def wrapped_states(data: Trajectories) -> list[str]:
    """The states that leap by a full turn, from one end of their range to the other."""
    found = []
    for name in data.names:
        values = np.concatenate(runs := _series(data, name))
        steps = np.abs(np.concatenate([np.diff(run) for run in runs])) / _turn(values)
        leaps = steps > _LEAP
        if leaps.any() and np.ptp(values) < 1.15 * _turn(values) and (steps[~leaps] < _STEP).all():
            found.append(name)
    return found


def clipped_states(data: Trajectories) -> list[str]:
    """The states that run into a limit, rest on it and leave it again."""
    return [name for name in data.names if _limits(data, name)]


def _limits(data: Trajectories, name: str) -> list[float]:
    values = np.concatenate(runs := _series(data, name))
    limits = []
    for limit in {values.min(), values.max()}:
        resting = 0
        for run in runs:
            away = np.flatnonzero(run != limit)
            lengths = np.diff(away) - 1
            resting += lengths[lengths > 1].sum()
        # A rounded peak has as many samples just under its top as on it.
        near = ((values != limit) & (np.abs(values - limit) < 0.04 * np.ptp(values))).sum()
        if resting >= max(3, _RESTING * near):
            limits.append(float(limit))
    return limits


def mended(data: Trajectories, unwrap: Sequence[str], clipped: Sequence[str]) -> Trajectories:
    """The data with the `unwrap` angles made continuous, and gaps where the `clipped` states lie
    on their lowest or highest value."""
    runs, notes = [x.copy() for x in data.x] if unwrap or clipped else [], []
    for name in _state_names(data, unwrap, "unwrap"):
        state, turn = data.names.index(name), _turn(np.concatenate(_series(data, name)))
        for x in runs:
            seen = np.isfinite(x[:, state])
            x[seen, state] = np.unwrap(x[seen, state], period=turn)
        notes.append(f"{quoted(name)} was unwrapped, as an angle with a turn of {turn:.4g}.")
    for name in _state_names(data, clipped, "clipped"):
        state, limits = data.names.index(name), _limits(data, name)
        lost = [np.isin(x[:, state], limits) for x in runs]
        for x, rows in zip(runs, lost, strict=True):
            x[rows, state] = np.nan
        notes.append(f"Clipped samples of {quoted(name)} are gaps: {sum(map(np.sum, lost))}.")
    return data.with_states(runs).with_notes(notes) if runs else data


def _state_names(data: Trajectories, given: object, keyword: str) -> list[str]:
    names = [given] if isinstance(given, str) else given or []
    if not isinstance(names, list | tuple):
        raise InputError(f"{keyword} must be a list of states, such as {listed(data.names[:1])}.")
    for name in names:
        if name not in data.names:
            raise unknown_choice("state", name, data.names)
    return list(dict.fromkeys(names))


def _pairs(data: Trajectories, lag: int) -> tuple[Array, Array]:
    """Complete rows, in units of the spread, and the rows `lag` samples later."""
    both = np.concatenate([np.hstack([x[:-lag], x[lag:]]) for x in data.x])
    both = both[np.isfinite(both).all(axis=1)]
    both = both[:: max(1, len(both) // _PROBES)] / np.tile(data.spread(), 2)
    return both[:, : data.dimension], both[:, data.dimension :]


def is_map(data: Trajectories) -> bool:
    """Whether the samples jump about, yet each is settled by the one before."""
    now, following = _pairs(data, 1)
    if len(now) < 20:
        return False
    nearest = KDTree(now).query(now, k=2)[1][:, 1]
    scatter = np.mean((following - following[nearest]) ** 2) / 2
    return bool(np.mean((following - now) ** 2) > _JUMPY and scatter < _SETTLED)


def noise_driven_states(data: Trajectories) -> list[str]:
    """Squared changes grow with the square of the time along a smooth curve, and in proportion
    to it in a random walk. Measurement noise adds the same to all, and cancels."""
    pairs = [_pairs(data, lag) for lag in (1, 2, 4)]
    if len(pairs[-1][0]) < 40:
        return []
    one, two, four = (((later - now) ** 2).mean(axis=0) for now, later in pairs)
    # A coarsely sampled wave also levels off, but its second step repeats its first.
    rough = (two > 1.15 * one) & (two < 2.5 * one) & (four - two < _DIFFUSIVE * (two - one))
    return [name for name, flag in zip(data.names, rough, strict=True) if flag]


def likely_delay(data: Trajectories) -> float | None:
    """The time back at which the states explain today's rates, if today's own states do not."""
    t, x = max(zip(data.t, data.x, strict=True), key=lambda run: len(run[0]))
    lag = correlation_lag(data)
    stride = max(1, int(lag / 8))
    t, x = t[::stride][:_PROBES], x[::stride][:_PROBES] / data.spread()
    longest = min(len(t) // 4, int(5 * lag / stride))
    if data.dimension > 3 or longest < 3:
        return None

    def unexplained(back: int) -> float:
        now, then = x[longest + 1 : -1], x[longest + 1 - back : -1 - back]
        products = (now[:, :, None] * then[:, None]).reshape(len(now), -1)
        rates = (x[longest + 2 :] - x[longest:-2]) / (t[longest + 2 :] - t[longest:-2])[:, None]
        rows = np.column_stack([rates, np.ones(len(now)), now, then, products])
        rates, design = np.split(rows[np.isfinite(rows).all(axis=1)], [data.dimension], axis=1)
        left = rates - design @ np.linalg.lstsq(design, rates)[0]
        return float((left.var(axis=0) / nonzero_scale(rates.var(axis=0))).max())

    if np.isfinite(x[longest:]).all(axis=1).sum() < 40:
        return None
    back = min(range(2, longest + 1), key=unexplained)
    found = unexplained(back) < min(0.1, unexplained(0) / 5)
    return float(back * np.median(np.diff(t))) if found else None
