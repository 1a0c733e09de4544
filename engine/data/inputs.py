"""Recorded inputs as functions of time: joined by straight lines, or held between samples."""

from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.data.trajectories import Trajectories

# Squared second differences over first ones: 2 for steps, 3 for noise, near 0 for a smooth curve.
_ROUGH = 1.2
# A held input gives its next sample no effect on the state at that sample. A smooth one gives it
# as much as this sample's in a law of first order, and at least an eighth in one of second order.
_EFFECT_AHEAD = 0.08


@dataclass(frozen=True)
class RecordedInputs:
    """One run's inputs (inputs, samples). Those named in `held` keep each value until the next
    sample; the others are joined by straight lines."""

    names: list[str]
    t: Array
    values: Array
    held: list[str] = field(default_factory=list)

    @property
    def step(self) -> float:
        return float(np.ptp(self.t)) / max(len(self.t) - 1, 1)

    def at(self, time: float | Array) -> Array:
        latest = np.maximum(np.searchsorted(self.t, time, side="right") - 1, 0)
        return np.array(
            [
                series[latest] if name in self.held else np.interp(time, self.t, series)
                for name, series in zip(self.names, self.values, strict=True)
            ]
        )

    def between(self, times: Array) -> tuple[Array, Array]:
        """Each input's mean and change (inputs, intervals) between successive `times`."""
        held = np.isin(self.names, self.held)[:, None]
        both = np.union1d(self.t, times)
        ends = self.at(both)
        areas = np.where(held, ends[:, :-1], (ends[:, :-1] + ends[:, 1:]) / 2) * np.diff(both)
        totals = np.pad(areas.cumsum(axis=1), ((0, 0), (1, 0)))[:, np.searchsorted(both, times)]
        return np.diff(totals) / np.diff(times), np.diff(self.at(times)) * ~held

    def covers(self, times: Array) -> Array:
        slack = 1e-6 * self.step
        return (times >= self.t[0] - slack) & (times <= self.t[-1] + slack)


def recorded_inputs(
    data: Trajectories, run: int = 0, held: list[str] | None = None
) -> RecordedInputs | None:
    """The inputs of one run, or None for data without any. `held` saves working that out again."""
    if not data.inputs:
        return None
    t = data.t[run]
    values = [bridge_gaps(t, runs[run]) for runs in data.inputs.values()]
    held = held_inputs(data) if held is None else held
    return RecordedInputs(list(data.inputs), t, np.array(values), held)


def held_inputs(data: Trajectories) -> list[str]:
    """The inputs that move in steps, and act on the states only after the sample that shows them.

    A controller holds its output so. One that switches between samples acts before it is seen.
    """
    return [name for name, runs in data.inputs.items() if _steps(runs) and _acts_late(data, runs)]


def _steps(runs: list[Array]) -> bool:
    changes = np.nan_to_num(np.concatenate([np.diff(series) for series in runs]))
    large = np.abs(changes) > 0.5 * np.nanstd(np.concatenate(runs))
    total = changes @ changes
    sudden = (changes[large] ** 2).sum() > 0.5 * total or np.mean(changes == 0) > 0.5
    return bool(sudden and (np.diff(changes) ** 2).sum() > _ROUGH * total)


def _acts_late(data: Trajectories, runs: list[Array]) -> bool:
    """Regress each change of the states on the last two states and three values of the input."""
    rows = np.concatenate(
        [
            np.column_stack([u[2:], u[1:-1], u[:-2], x[1:-1], x[:-2], np.diff(x, axis=0)[1:]])
            for u, x in zip(runs, data.x, strict=True)
        ]
    )
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 2 * rows.shape[1]:
        return True
    rows = (rows - rows.mean(axis=0)) / nonzero_scale(rows.std(axis=0))
    design, changes = np.split(rows, [-data.dimension], axis=1)
    inverse = np.linalg.pinv(design, rcond=1e-9)
    effects = inverse @ changes
    errors = (changes - design @ effects).std(axis=0) * np.linalg.norm(inverse[0])
    return bool(
        (np.abs(effects[0]) <= np.maximum(_EFFECT_AHEAD * abs(effects[1]), 3 * errors)).all()
    )


def bridge_gaps(t: Array, series: Array) -> Array:
    """Fill gaps with straight lines; a series with no value at all stays as it is."""
    seen = np.isfinite(series)
    return np.interp(t, t[seen], series[seen]) if seen.any() and not seen.all() else series
