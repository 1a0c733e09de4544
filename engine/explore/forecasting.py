"""What forecasts of the data in use are compared with."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.data.inputs import RecordedInputs, recorded_inputs
from engine.data.smoothing import smooth
from engine.data.trajectories import Trajectories
from engine.errors import InputError, listed, require_number
from engine.evaluation.bands import forecast_band
from engine.evaluation.forecasts import ErrorCurve, forecast, forecast_held_out, hold_out
from engine.explore.material import Material
from engine.explore.setup import parse_numbers
from engine.explore.unmeasured import whole_start
from engine.formulas.fields import slopes_at
from engine.methods.result import Result

MAX_HORIZON = 20.0
_STAGES = (2.0, 5.0, 10.0)
_POINTS_A_LENGTH = 480  # about one a pixel, when a run's length fills a chart
_SHORTEST_REPLAYED = 3  # a replay leaves out shorter runs, and so numbers the later ones otherwise
_START_SAMPLES = 5000  # later ones hardly move a smoothed start
_MEASURED_SAMPLES = 20_000  # more would slow the browser and show nothing new


@dataclass(frozen=True)
class Course:
    """One start to forecast from, and the true or measured states (`reference`) that follow it.

    Along a measured `run`, a model that was replayed begins at its own fitted start instead.
    """

    t: Array
    start: Array
    reference_t: Array
    reference: Array
    inputs: RecordedInputs | None = None
    run: int | None = None

    def start_of(self, model: Any) -> Array:
        if isinstance(model, Result) and model.replay and self.run is not None:
            fitted = model.replay.starts[self.run]
            if model.replay.t[self.run][0] == self.t[0] and np.isfinite(fitted).all():
                return np.array(fitted)
        return whole_start(model, self.start, self.reference.shape[1], self.t[0])

    def law_of(self, model: Any) -> Any:
        """Along a measured run, a model has that run's constants."""
        return (
            model.of_run(self.run) if isinstance(model, Result) and self.run is not None else model
        )

    def shortened(self, share: float) -> "Course":
        """The first `share` of the course."""
        t = self.t[: max(2, round(share * (len(self.t) - 1)) + 1)]
        within = self.reference_t <= t[-1] + 1e-9 * np.ptp(t)
        return replace(
            self, t=t, reference_t=self.reference_t[within], reference=self.reference[within]
        )


def staged_horizon(material: Material, horizon: float) -> float:
    """How far to solve, so that nearby horizons are cut from the same solution."""
    require_number("The horizon", horizon, 0.05, MAX_HORIZON)
    if material.data.inputs:
        return 1.0  # where their record ends
    return next((stage for stage in _STAGES if stage >= horizon), horizon)


def start_count(material: Material) -> int:
    """How many runs there are to start from: test runs, or those of an upload."""
    return (material.dataset.test if material.dataset else material.data).run_count


def length_in_samples(material: Material, run: int) -> int:
    """What a horizon of 1 spans in an upload: the run or, if that has too many turns, its start."""
    whole = len(material.data.t[run])
    return whole if material.data.inputs else min(whole, material.drawn_samples)


def course(material: Material, horizon: float, run: int, typed: str = "", order: int = 1) -> Course:
    """From the start of `run` (0-based), or from a `typed` one, for `horizon` lengths of a run."""
    start = _typed_start(typed, material.names(order)) if typed.strip() else None
    if material.system and material.dataset:
        t = _times(material.data.t[0], horizon)
        if start is None:
            start = _true_starts(material, material.dataset.test.x[run][:1], order)[0]
        return Course(
            t, start, t, material.system.solve(start[None, : material.data.dimension], t)[0]
        )
    measured_t, measured = material.data.t[run], material.data.x[run]
    t = _times(measured_t[: length_in_samples(material, run)], horizon)
    inputs = recorded_inputs(material.data, run)
    whole = min(map(len, material.data.t[: run + 1])) >= _SHORTEST_REPLAYED
    own_run = run if start is None and whole else None
    if start is None:
        start = _smoothed_start(material.data, run, order)
    stop = int(np.searchsorted(measured_t, t[-1])) + 1
    rows = slice(None, stop, -(-stop // _MEASURED_SAMPLES))
    return Course(t, start, measured_t[rows], measured[rows], inputs, own_run).shortened(1.0)


def _true_starts(material: Material, starts: Array, order: int) -> Array:
    """With the true velocities, for a model of second order."""
    assert material.system is not None
    system, time = material.system, material.data.t[0][0]
    velocities = slopes_at(system.equations, system.names, starts, time)
    return np.hstack([starts, velocities][:order])


def _times(run: Array, horizon: float) -> Array:
    if len(run) < 2:
        raise InputError("This run has a single sample, so it has no length. Choose another.")
    return run[0] + np.linspace(0, horizon * np.ptp(run), round(horizon * _POINTS_A_LENGTH) + 1)


def _typed_start(text: str, names: list[str]) -> Array:
    numbers = parse_numbers(text)
    if len(numbers) != len(names):
        raise InputError(f"Give the start as one number for each of {listed(names)}, with commas.")
    return np.array(numbers)


def _smoothed_start(data: Trajectories, run: int, order: int) -> Array:
    smoothed = smooth(data.select([(run, slice(_START_SAMPLES))]))
    return np.concatenate([smoothed.data.x[0][0], smoothed.derivatives[0][0]][:order])


def true_runs(material: Material, horizon: float) -> Trajectories | None:
    """The test runs continued to the horizon, or to where the true system itself diverges."""
    if material.system is None or material.dataset is None:
        return None
    t = _times(material.data.t[0], horizon)[::4]
    x = material.system.solve(np.array([run[0] for run in material.dataset.test.x]), t)
    finite = np.isfinite(x).all(axis=(0, 2))
    return Trajectories(t[finite], x[:, finite], material.data.names)


def error_curve(model: Any, material: Material, truth: Trajectories | None) -> ErrorCurve:
    """The error on `truth` or, without one, on the held-out part of the data."""
    if truth is not None:
        states = _true_starts(material, np.array([x[0] for x in truth.x]), order=2)
        starts = [whole_start(model, start, truth.dimension, truth.t[0][0]) for start in states]
        return forecast(model, truth, np.array(starts)).curve
    return forecast_held_out(model, hold_out(material.data)[1]).curve


def forecast_course(model: Any, chosen: Course) -> Array:
    """A model's forecast, in those of the course's states that it has."""
    return chosen.law_of(model).simulate(chosen.start_of(model), chosen.t, chosen.inputs)


def course_band(model: Result, chosen: Course) -> tuple[Array, Array] | None:
    """The band around a forecast, for a model that knows its uncertainty."""
    if model.uncertainty is None or not (model.uncertainty.entries or model.uncertainty.template):
        return None
    return forecast_band(chosen.law_of(model), chosen.start_of(model), chosen.t, chosen.inputs)
