"""Recorded inputs as functions of time, for forecasts."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.data.trajectories import Trajectories


@dataclass(frozen=True)
class RecordedInputs:
    """One run's inputs (inputs, samples), joined by straight lines."""

    names: list[str]
    t: Array
    values: Array

    @property
    def step(self) -> float:
        return float(np.ptp(self.t)) / max(len(self.t) - 1, 1)

    def at(self, time: float) -> Array:
        return np.array([np.interp(time, self.t, series) for series in self.values])

    def covers(self, times: Array) -> Array:
        slack = 1e-6 * self.step
        return (times >= self.t[0] - slack) & (times <= self.t[-1] + slack)


def recorded_inputs(data: Trajectories, run: int = 0) -> RecordedInputs | None:
    """The inputs of one run, or None for data without any."""
    if not data.inputs:
        return None
    t = data.t[run]
    values = [bridge_gaps(t, runs[run]) for runs in data.inputs.values()]
    return RecordedInputs(list(data.inputs), t, np.array(values))


def bridge_gaps(t: Array, series: Array) -> Array:
    """Fill gaps with straight lines; a series with no value at all stays as it is."""
    seen = np.isfinite(series)
    return np.interp(t, t[seen], series[seen]) if seen.any() and not seen.all() else series
