"""`discover`: check the request, run one method, and complete its result."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.data.inputs import recorded_inputs
from engine.data.preparation import prepare
from engine.data.redundancy import Copy, conserved_totals, find_copies
from engine.data.trajectories import Trajectories, require_trajectories
from engine.errors import InputError, listed, require_number, require_seed, require_whole
from engine.formulas.library import MAX_DEGREE, Library, build_library
from engine.methods.completion import with_copies, with_kinematics
from engine.methods.method import Method, Problem
from engine.methods.registry import DEFAULT_METHOD, find_method
from engine.methods.result import Result
from engine.progress import Progress, Reporter, ignore_progress
from engine.settings import build_settings
from engine.symmetry.base import Symmetry
from engine.symmetry.check import check_prepared
from engine.symmetry.learning import LEARNERS, learn_symmetry
from engine.symmetry.parsing import as_symmetry
from engine.symmetry.search import search_prepared
from engine.symmetry.stated import StatedSymmetry

_MAX_STATES_AT_ANY_DEGREE = 8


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
    check: bool = True,
    **settings: Any,
) -> Result:
    """Find the equations behind `data`. Further keywords are the method's own settings.

    `check=False` skips testing a stated symmetry against the data, where that is extra work.
    """
    started = time.perf_counter()
    require_trajectories(data)
    chosen = find_method(method)
    own_settings: Any = build_settings(chosen.settings, settings, chosen.name)
    require_whole("The order", order, 1, 2)
    require_seed(seed)
    if threshold is not None:
        require_number("The threshold", threshold)
    if order == 2:
        require_whole("The degree of a second-order model", degree, 1, MAX_DEGREE)
    data = prepare(data, order)
    if not chosen.uses_library and data.dimension > _MAX_STATES_AT_ANY_DEGREE:
        degree = 1  # the library then serves only to check the symmetry
    library = build_library(data.names, degree, functions, terms, list(data.inputs))
    problem = Problem(data, library, None, threshold, order, seed, progress)
    used, notes = _resolve_symmetry(symmetry, chosen, problem)
    copies = find_copies(data)
    notes += _notes_on(problem, chosen, copies)
    problem, set_aside = _without_copies(replace(problem, symmetry=used), copies)
    facts: dict[str, Any] = {
        "method": chosen.name,
        "symmetry": used,
        "inputs": recorded_inputs(data),
        "scale": _sizes(data),
    }

    def complete(result: Result) -> Result:
        result = with_copies(result, data.names, set_aside)
        result = with_kinematics(result) if order == 2 else result
        warnings = list(dict.fromkeys([*result.warnings, *notes]))
        return replace(result, warnings=warnings, seconds=time.perf_counter() - started, **facts)

    def report(update: Progress) -> None:
        if isinstance(update.partial, Result):
            update = replace(update, partial=complete(update.partial))
        progress(update)

    stated = isinstance(used, StatedSymmetry) and not _is_learner(symmetry)
    if check and used is not None and stated and chosen.needs_symmetry:
        # Before the fit, so that a search which is stopped early carries the warning too.
        checking = time.perf_counter()
        notes[:0] = check_prepared(data, used, library, order).warnings
        started += time.perf_counter() - checking
    listening = progress is not ignore_progress
    return complete(
        chosen.fit(replace(problem, progress=report) if listening else problem, own_settings)
    )


def _is_learner(symmetry: object) -> bool:
    return isinstance(symmetry, str) and symmetry.strip() in LEARNERS


def _resolve_symmetry(
    given: object, method: Method, problem: Problem
) -> tuple[Symmetry | None, list[str]]:
    if given is None:
        if method.needs_symmetry:
            raise InputError(f"{method.label} needs a symmetry. State one, or use another method.")
        return None, []
    symmetry = None if _is_learner(given) else as_symmetry(given, problem.data.names)
    if method.symmetry == "unused":
        return None, [f"{method.label} does not use a symmetry, so the one given was left out."]
    if symmetry is None and str(given).strip() == "search":
        findings = search_prepared(problem.data, problem.library, problem.order)
        if not findings and method.needs_symmetry:
            raise InputError(
                f"The search found no symmetry, and {method.label} needs one. "
                "State one, or use another method."
            )
        if not findings:
            return None, ["The search found no symmetry, so none was used."]
        symmetry = findings[0].symmetry
    elif symmetry is None:
        if method.symmetry != "penalty":
            raise InputError(
                f"LaLiGAN's symmetry has no closed form, so {method.label} cannot use it. "
                'Use equiv-sindy-r or equiv-gp-r, or symmetry="search".'
            )
        symmetry = learn_symmetry(problem.data, "laligan", problem.seed, progress=problem.progress)
    return symmetry, list(symmetry.warnings) if symmetry else []


def _notes_on(problem: Problem, method: Method, copies: list[Copy]) -> list[str]:
    data = problem.data
    notes = [copy.warning(data.names) for copy in copies]
    notes += [*conserved_totals(data, copies), *data.notes]
    if problem.threshold is not None and not method.uses_threshold:
        notes.append(f"{method.label} takes no threshold, so the one given was left out.")
    if data.inputs:
        whose = " for the first run" if data.run_count > 1 else ""
        notes.append(
            f"Forecasts follow the recorded {listed(data.inputs)}, and stop where the record "
            f"ends: at t = {data.t[0][-1]:.10g}{whose}."
        )
    return notes


def _without_copies(problem: Problem, copies: list[Copy]) -> tuple[Problem, list[Copy]]:
    """Set constant and duplicate states aside, unless a symmetry or the order ties them in."""
    data, library = problem.data, problem.library
    if len(copies) == data.dimension:
        raise InputError("Every state is constant, so there is no motion to explain.")
    if not copies or problem.symmetry is not None or problem.order == 2:
        return problem, []
    aside = {data.names[copy.state] for copy in copies}
    kept = [k for k, name in enumerate(data.names) if name not in aside]
    names = [data.names[k] for k in kept]
    extras = tuple(
        term
        for term in library.extras
        if not {symbol.name for symbol in term.free_symbols} <= aside
    )
    if any(symbol.name in aside for term in extras for symbol in term.free_symbols):
        return problem, []
    smaller = Library(tuple(names), library.degree, extras, library.input_names)
    data = data.with_states([x[:, kept] for x in data.x], names)
    return replace(problem, data=data, library=smaller), copies


def _sizes(data: Trajectories) -> np.ndarray:
    stride = max(1, data.sample_count // 10_000)
    return np.nan_to_num(np.abs(np.concatenate([x[::stride] for x in data.x]))).max(axis=0)
