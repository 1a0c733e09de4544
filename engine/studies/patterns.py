"""Trials of the latent methods, on a built-in moving pattern."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from engine.arrays import Array
from engine.evaluation.forecasts import ErrorCurve
from engine.evaluation.latent import score_forecast, split
from engine.methods.latent import LatentSettings
from engine.methods.latent.compression import Compression, fit_compression
from engine.methods.latent.discovery import fit_latent
from engine.methods.result import Result
from engine.progress import ignore_progress
from engine.studies.contenders import Contender
from engine.studies.plan import Plan
from engine.systems.patterns import find_pattern


def pattern_horizon(key: str) -> float:
    t = find_pattern(key).t
    return float(np.ptp(t[split(len(t))[1]]))


@lru_cache(maxsize=1)
def _compressed(key: str, dimension: int, modes: int) -> tuple[Compression, Array, Array]:
    """The compression, the codes to train on and the frames to forecast: the same in all trials."""
    frames = find_pattern(key).frames()
    seen, unseen = split(len(frames))
    compression = fit_compression(frames[seen], dimension, modes)
    return compression, compression.compress(frames[seen]), frames[unseen].copy()


def latent_run(
    plan: Plan, contender: Contender, seed: int
) -> Callable[[], tuple[Result, ErrorCurve]]:
    """Prepare the frames, and return the training and forecast so that they can be timed alone."""
    settings, dimension = LatentSettings(**contender.settings), len(plan.names)
    compression, codes, later = _compressed(plan.system, dimension, settings.modes)
    t = find_pattern(plan.system).t
    seen, unseen = (t[rows] for rows in split(len(t)))

    def run() -> tuple[Result, ErrorCurve]:
        result = fit_latent(
            compression, codes, seen, contender.method, dimension, seed, settings, ignore_progress
        )
        errors = score_forecast(result, later, unseen, seed).errors
        return result.model, ErrorCurve(unseen - unseen[0], errors[None])

    return run
