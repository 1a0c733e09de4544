"""Latent methods trained on the first frames, and scored on a forecast of those that follow."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.errors import require_choice, require_seed
from engine.evaluation.forecasts import DIVERGENCE_FACTOR, ErrorCurve
from engine.methods.latent import LATENT_METHODS, LatentResult, LatentSettings
from engine.methods.latent.compression import checked_frames, fit_compression, frame_chunks
from engine.methods.latent.discovery import fit_latent
from engine.progress import Progress, Reporter, ignore_progress
from engine.settings import build_settings
from engine.systems.patterns import find_pattern

# The paper's split of its 6000 frames.
TRAINING_SHARE = 0.8
HORIZON = 600
# A film of this many frames, pixels a side or points along a line loads at once in a browser.
SHOWN_FRAMES = 61
_SHOWN_SIDE = 50
_SHOWN_LENGTH = 500


@dataclass(frozen=True, eq=False)
class LatentRun:
    """One training, and its forecast of the unseen frames as latent `states`.

    `errors` are that forecast's and `floor` the autoencoder's own on the same frames: the mean
    squared error of each frame, as a share of the variance. Errors are infinite from a divergence.
    """

    result: LatentResult
    seed: int
    states: Array
    errors: Array
    floor: Array

    @property
    def method(self) -> str:
        return self.result.model.method


@dataclass(frozen=True, eq=False)
class LatentComparison:
    """Runs on the same frames. `t` are the unseen times, and `truth` thumbnails of `shown` rows."""

    t: Array
    shown: Array
    truth: Array
    runs: list[LatentRun] = field(default_factory=list)

    def joined(self, later: "LatentComparison") -> "LatentComparison":
        runs = {run_name(run.method, run.seed): run for run in [*self.runs, *later.runs]}
        return replace(self, runs=list(runs.values()))

    def curves(self, floor: bool = False) -> dict[str, ErrorCurve]:
        """For each method that has runs, the errors of all its seeds."""
        rows = {
            method: [
                run.floor if floor else run.errors for run in self.runs if run.method == method
            ]
            for method in LATENT_METHODS
        }
        elapsed = self.t - self.t[0]
        return {method: ErrorCurve(elapsed, np.array(own)) for method, own in rows.items() if own}

    def forecast_thumbnails(self, run: LatentRun) -> Array:
        frames = (run.result.decode(state[None]) for state in run.states[self.shown])
        return np.concatenate([thumbnails(frame) for frame in frames])


def thumbnails(frames: Array) -> Array:
    """Small frames to draw, with one or two axes. Further, shorter axes are averaged over."""
    by_length = 1 + np.argsort([-length for length in frames.shape[1:]], kind="stable")
    kept = sorted(by_length[: 2 if frames.ndim > 2 and frames.shape[by_length[1]] > 4 else 1])
    limit = _SHOWN_SIDE if len(kept) == 2 else _SHOWN_LENGTH
    strides = [-(-n // limit) if axis in kept else 1 for axis, n in enumerate(frames.shape)]
    small = frames[tuple(slice(None, None, stride) for stride in strides)]
    others = tuple(axis for axis in range(1, frames.ndim) if axis not in kept)
    return small.mean(axis=others, dtype=float)


def split(count: int) -> tuple[slice, slice]:
    """The frames to train on and those to forecast: 4800 and the next 600 of the paper's 6000."""
    cut = int(count * TRAINING_SHARE)
    return slice(0, cut), slice(cut, min(cut + HORIZON, count))


def run_name(method: str, seed: int) -> str:
    chosen = LATENT_METHODS[method]
    return chosen.label if chosen.linear else f"{chosen.label}, seed {seed}"


def runs_to_make(
    methods: Iterable[str], seeds: Sequence[int], done: Sequence[LatentRun] = ()
) -> list[tuple[str, int]]:
    """Each (method, seed) that `done` lacks. A linear method has no seed, so one run is enough."""
    made = {(run.method, run.seed) for run in done}
    wanted = []
    for method in methods:
        if not LATENT_METHODS[method].linear:
            wanted += [(method, seed) for seed in seeds if (method, seed) not in made]
        elif all(run.method != method for run in done):
            wanted.append((method, seeds[0]))
    return sorted(wanted, key=lambda run: seeds.index(run[1]))


def compare_latent(
    source: str | tuple[Array, Array],
    runs: Sequence[tuple[str, int]],
    dimension: int = 2,
    *,
    progress: Reporter = ignore_progress,
    **settings: Any,
) -> LatentComparison:
    """Train each (method, seed) of `runs` on a built-in pattern, by its key, or on (frames, t).

    The runs that have finished are reported as the partial answer.
    """
    own_settings = build_settings(LatentSettings, settings, "the latent methods")
    own_settings.require_room_for(dimension)
    for method, seed in runs:
        require_choice("latent method", method, LATENT_METHODS)
        require_seed(seed)
    if isinstance(source, str):
        pattern = find_pattern(source)
        source = pattern.frames(progress), pattern.t
    frames, t = checked_frames(*source)
    seen, unseen = split(len(t))
    progress(Progress(0.0, "Compressing the frames"))
    compression = fit_compression(
        checked_frames(frames[seen], t[seen])[0], dimension, own_settings.modes
    )
    codes, later = compression.compress(frames[seen]), frames[unseen]
    shown = np.unique(np.linspace(0, len(later) - 1, SHOWN_FRAMES).astype(int))
    comparison = LatentComparison(t[unseen], shown, thumbnails(later[shown]))
    for done, (method, seed) in enumerate(runs):
        name = run_name(method, seed)

        def report(update: Progress, done: int = done, name: str = name) -> None:
            fraction = (done + update.fraction) / len(runs)
            progress(Progress(fraction, f"{name}: {update.message.lower()}", update.metrics))

        result = fit_latent(
            compression, codes, t[seen], method, dimension, seed, own_settings, report
        )
        run = score_forecast(result, later, t[unseen], seed)
        comparison = replace(comparison, runs=[*comparison.runs, run])
        progress(Progress((done + 1) / len(runs), partial=comparison))
    return comparison


def score_forecast(result: LatentResult, frames: Array, t: Array, seed: int) -> LatentRun:
    """Forecast `frames` from the first of them.

    The variance is each pixel's over time, so that a still background does not flatter the score.
    """
    variance = float(nonzero_scale(frames.var(axis=0, dtype=float).mean()))

    def errors(states: Array) -> Array:
        squares = (
            (result.decode(states[rows]) - frames[rows]) ** 2 for rows in frame_chunks(frames)
        )
        return (
            np.concatenate([part.reshape(len(part), -1).mean(axis=1) for part in squares])
            / variance
        )

    states = result.forecast_states(frames[0], t)
    limit = DIVERGENCE_FACTOR * np.abs(result.states).max()
    lost = np.logical_or.accumulate(~(np.abs(states) <= limit).all(axis=1))
    states[lost] = np.nan
    forecast_errors = np.where(lost, np.inf, errors(states))
    return LatentRun(result, seed, states, forecast_errors, errors(result.encode(frames)))
