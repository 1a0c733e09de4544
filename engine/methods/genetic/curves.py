"""The smoothed motion, cut into pieces along which everything was measured."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from engine.arrays import Array
from engine.data.inputs import bridge_gaps
from engine.data.smoothing import smooth
from engine.data.trajectories import Trajectories
from engine.errors import InputError

_MIN_SAMPLES = 5  # with fewer, every slope is an end's, where the smoother is worst


@dataclass(frozen=True)
class Piece:
    """`points` holds the smoothed states, then the inputs. Time starts at 0."""

    t: Array
    points: Array
    slopes: Array

    def at(self, times: Array) -> tuple[Array, Array]:
        """Points and slopes between the samples."""
        d = self.slopes.shape[1]
        after = np.searchsorted(self.t, times).clip(1, len(self.t) - 1)
        near = np.union1d(after - 1, after)
        t, points = self.t[near], self.points[near]
        states = CubicHermiteSpline(t, points[:, :d], self.slopes[near])
        inputs = [np.interp(times, t, series) for series in points[:, d:].T]
        return np.column_stack([states(times), *inputs]), states(times, 1)


@dataclass(frozen=True)
class Curves:
    """`time_scale` is the shortest time over which the smoothed states or the inputs change.

    `slack` is how far below zero noise alone could take each variable.
    """

    pieces: list[Piece]
    time_scale: float
    slack: Array

    def independent_values(self, durations: Array) -> float:
        """About how many independent values of a state there are in stretches that long."""
        samples = sum(len(piece.t) for piece in self.pieces)
        return min(samples, float((durations / self.time_scale + 2).sum()))


def smoothed_curves(data: Trajectories) -> Curves:
    smoothed = smooth(data)
    length = min(scales.length for scales in smoothed.scales)
    pieces = []
    for run, t in enumerate(data.t):
        if len(t) < _MIN_SAMPLES:
            continue
        points, slopes = smoothed.data.points(run), smoothed.derivatives[run]
        if np.isnan(points).any():
            points = np.column_stack([bridge_gaps(t, series) for series in points.T])
        if np.isfinite(points).all():
            for rows in _unbroken(t, np.isfinite(data.points(run)), length):
                pieces.append(Piece(t[rows] - t[rows][0], points[rows], slopes[rows]))
    if not pieces:
        raise InputError(
            f"No run has {_MIN_SAMPLES} samples in a row with every state and input measured. "
            "Use longer runs with fewer gaps, or leave out the sparsest column."
        )
    return Curves(pieces, min(length, _input_time_scale(pieces)), _slack(data, smoothed.data))


def _unbroken(t: Array, seen: Array, length: float) -> list[slice]:
    """Stretches of rows in which no column goes unmeasured for longer than can be bridged."""
    bridged = np.ones(len(t) - 1, dtype=bool)
    for column in seen.T[: 1 if seen.all() else None]:
        rows = np.flatnonzero(column)
        if len(rows) < 2:
            return []
        pauses = np.diff(t[rows])
        bridged[: rows[0]] = bridged[rows[-1] :] = False
        short = pauses <= max(length, 4.5 * float(np.median(pauses)))
        bridged[rows[0] : rows[-1]] &= np.repeat(short, np.diff(rows))
    edges = np.flatnonzero(np.diff(bridged, prepend=False, append=False)).reshape(-1, 2)
    return [slice(start, stop + 1) for start, stop in edges if stop + 1 - start >= _MIN_SAMPLES]


def _input_time_scale(pieces: list[Piece]) -> float:
    piece = max(pieces, key=lambda piece: len(piece.t))
    inputs = piece.points[:, piece.slopes.shape[1] :]
    rates = np.sqrt(np.mean((np.diff(inputs, axis=0) / np.diff(piece.t)[:, None]) ** 2, axis=0))
    return float(np.min(inputs.std(axis=0)[rates > 0] / rates[rates > 0], initial=np.inf))


def _slack(data: Trajectories, smoothed: Trajectories) -> Array:
    runs = zip(data.x, smoothed.x, strict=True)
    noise = np.nanstd(np.concatenate([measured - fitted for measured, fitted in runs]), axis=0)
    highest = np.nanmax(np.concatenate(smoothed.x), axis=0).clip(0)
    return np.pad(np.clip(3 * noise, 1e-9 * highest, 0.03 * highest), (0, len(data.inputs)))
