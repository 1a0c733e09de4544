"""Prediction error against time, on test runs or on held-out data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from engine.arrays import Array
from engine.data.inputs import recorded_inputs
from engine.data.smoothing import smooth
from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.methods.result import Result

DIVERGENCE_FACTOR = 1e3  # beyond any honest overshoot, yet squares stay finite
HELD_OUT_SHARE = 0.25  # long enough to show a drift, and most is left to fit
_CURVE_POINTS = 400  # about a chart's width


class Model(Protocol):
    """Anything that forecasts: discovered equations, or a neural baseline."""

    @property
    def names(self) -> list[str]: ...

    def simulate(self, x0: Array, t: Array, inputs: Any = None) -> Array: ...

    def simulate_many(self, starts: Array, t: Array, *, bound: float | None = None) -> Array: ...


@dataclass(frozen=True)
class ErrorCurve:
    """Squared error, averaged over the states, for each run (runs, len(t)).

    `errors` is infinite from where a forecast diverged, and NaN where a run has no data. The
    statistics cover the runs still finite, so `diverged` must be shown with them.
    """

    t: Array
    errors: Array

    @property
    def diverged(self) -> Array:
        """How many runs have diverged by each time."""
        return np.logical_or.accumulate(np.isinf(self.errors), axis=1).sum(axis=0)

    @property
    def mean(self) -> Array:
        return np.ma.masked_invalid(self.errors).mean(axis=0).filled(np.nan)

    @property
    def std(self) -> Array:
        return np.ma.masked_invalid(self.errors).std(axis=0).filled(np.nan)

    def quantile(self, share: float) -> Array:
        """A band that, unlike mean ± std, stays positive on a log scale."""
        # np.nanquantile gives the same, but loops over the times.
        finite = np.isfinite(self.errors)
        ordered = np.sort(np.where(finite, self.errors, np.nan), axis=0)
        place, times = share * np.maximum(finite.sum(axis=0) - 1, 0), np.arange(len(self.t))
        below, above = (ordered[to(place).astype(int), times] for to in (np.floor, np.ceil))
        return below + place % 1 * (above - below)

    @property
    def scored(self) -> Array:
        """The errors after the start, which is given and not forecast."""
        return self.errors[:, 1:] if self.t[0] == 0 and len(self.t) > 1 else self.errors

    @property
    def overall(self) -> float:
        """The mean over runs and time: infinite if any run diverged."""
        return float(np.nanmean(self.scored))


@dataclass(frozen=True)
class Forecast:
    """Predictions of each run of `reference`, NaN from where they diverged."""

    reference: Trajectories
    predictions: list[Array]
    curve: ErrorCurve


def forecast(
    result: Model, reference: Trajectories, starts: Array | None = None, laws: Sequence[Model] = ()
) -> Forecast:
    """Predict every run from its first sample, or from `starts` (runs, d).

    A forecast has diverged once it is NaN or `DIVERGENCE_FACTOR` times beyond the reference.
    The reference may lack the velocities of a second-order model; they are then not scored.
    `laws` has the model of each run, if they differ.
    """
    starts = np.array([run[0] for run in reference.x]) if starts is None else starts
    limit = DIVERGENCE_FACTOR * np.nanmax(np.abs(np.concatenate(reference.x)))
    if not (reference.inputs or laws) and all(
        np.array_equal(t, reference.t[0]) for t in reference.t
    ):
        # Following a lost forecast further only costs time, but velocities have their own size.
        bound = limit if len(result.names) == reference.dimension else None
        predictions = list(result.simulate_many(starts, reference.t[0], bound=bound))
    else:
        predictions = [
            (laws[run] if laws else result).simulate(start, t, recorded_inputs(reference, run))
            for run, (start, t) in enumerate(zip(starts, reference.t, strict=True))
        ]
    longest = max((t - t[0] for t in reference.t), key=lambda elapsed: elapsed[-1])
    grid = longest[np.unique(np.linspace(0, len(longest) - 1, _CURVE_POINTS).astype(int))]
    errors = np.full((reference.run_count, len(grid)), np.nan)
    for run, (t, measured) in enumerate(zip(reference.t, reference.x, strict=True)):
        predicted = predictions[run][:, : reference.dimension]
        lost = np.logical_or.accumulate(~(np.abs(predicted) <= limit).all(axis=1))
        predictions[run][lost] = np.nan
        squared = np.ma.masked_invalid((predicted - measured) ** 2).mean(axis=1).filled(np.nan)
        squared[lost] = np.inf
        rows = np.searchsorted(t - t[0], grid * (1 - 1e-9))
        errors[run, rows < len(t)] = squared[rows[rows < len(t)]]
    return Forecast(reference, predictions, ErrorCurve(grid, errors))


def hold_out(data: Trajectories) -> tuple[Trajectories, Trajectories]:
    """(training, held out): the last quarter of the runs or, with under four, of each run."""
    runs = range(data.run_count)
    if data.run_count >= 4:
        kept = data.run_count - int(data.run_count * HELD_OUT_SHARE)
        whole = [(run, slice(None)) for run in runs]
        return data.select(whole[:kept]), data.select(whole[kept:])
    cuts = [len(t) - int(len(t) * HELD_OUT_SHARE) for t in data.t]
    later = [(run, slice(cuts[run], None)) for run in runs if len(data.t[run]) - cuts[run] >= 3]
    if not later:
        raise InputError("The runs are too short to hold any data out. Use at least 12 samples.")
    return data.select([(run, slice(cuts[run])) for run in runs]), data.select(later)


def forecast_held_out(result: Model, held_out: Trajectories) -> Forecast:
    """Forecast measured runs from their smoothed starts, since the first sample is noisy."""
    smoothed = smooth(held_out)
    starts = np.array([run[0] for run in smoothed.data.x])
    if isinstance(result, Result) and result.model:
        pairs = zip(starts, held_out.t, strict=True)
        starts = np.vstack([result.whole_starts(start[None], t[0]) for start, t in pairs])
    elif len(result.names) > held_out.dimension:
        starts = np.hstack([starts, [run[0] for run in smoothed.derivatives]])
    if not np.isfinite(starts).all():
        raise InputError("A held-out run lacks a state, so it has no start. Remove that run.")
    laws = []
    if isinstance(result, Result) and result.run_constants and result.replay:
        # The end of a run keeps that run's constants. A new run can only be given their means.
        ends = [(run, t[-1]) for run, t in enumerate(result.replay.t)]
        if len(ends) == held_out.run_count and all(held_out.t[k][0] > end for k, end in ends):
            laws = [result.of_run(run) for run, _ in ends]
    return forecast(result, held_out, starts, laws)
