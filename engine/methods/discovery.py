"""`discover`: check the request, run one method, and complete its result."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.data.inputs import recorded_inputs
from engine.data.trajectories import Trajectories, require_trajectories
from engine.errors import InputError, require_number, require_seed, require_whole
from engine.formulas.library import build_library
from engine.methods.method import Method, Problem
from engine.methods.registry import DEFAULT_METHOD, find_method
from engine.methods.result import Result
from engine.progress import Reporter, ignore_progress
from engine.settings import build_settings
from engine.symmetry.parsing import as_symmetry


def discover(
    data: Trajectories,
    method: str | Method = DEFAULT_METHOD,
    symmetry: object = None,
    degree: int = 3,
    functions: Sequence[str] = (),
    terms: Sequence[str] = (),
    threshold: float | None = None,
    order: int = 1,
    seed: int = 0,
    *,
    progress: Reporter = ignore_progress,
    **settings: Any,
) -> Result:
    """Find the equations behind `data`. Further keywords are the method's own settings."""
    started = time.perf_counter()
    require_trajectories(data)
    chosen = find_method(method)
    own_settings: Any = build_settings(chosen.settings, settings, chosen.name)
    require_whole("The order", order, 1, 2)
    require_seed(seed)
    if threshold is not None:
        require_number("The threshold", threshold)
    if symmetry is None and chosen.needs_symmetry:
        raise InputError(f"{chosen.label} needs a symmetry. State one, or choose another method.")
    library = build_library(data.names, degree, functions, terms, list(data.inputs))
    used = None
    if symmetry is not None and chosen.symmetry != "unused":
        used = as_symmetry(symmetry, data.names)
    result = chosen.fit(
        Problem(data, library, used, threshold, order, seed, progress), own_settings
    )
    return replace(
        result,
        method=chosen.name,
        symmetry=used,
        inputs=recorded_inputs(data),
        scale=np.nanmax(np.abs(np.concatenate(data.x)), axis=0),
        seconds=time.perf_counter() - started,
    )
