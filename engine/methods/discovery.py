"""`discover`: check the request, run one method, and complete its result."""

import time
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from engine.data.faults import mended
from engine.data.inputs import held_inputs, recorded_inputs
from engine.data.preparation import prepare
from engine.data.redundancy import Copy, conserved_totals, find_copies
from engine.data.trajectories import Trajectories, require_trajectories
from engine.errors import InputError, listed, require_number, require_seed, require_whole
from engine.formulas.library import DEFAULT_DEGREE, MAX_DEGREE, build_library, largest_degree
from engine.inference.families import chosen_families
from engine.inference.model_text import TypedModel, parse_model
from engine.methods.completion import solve
from engine.methods.method import Choices, Method, Problem
from engine.methods.registry import DEFAULT_METHOD, METHODS, find_method
from engine.methods.result import Result
from engine.methods.typed_model import fit_typed
from engine.progress import Progress, Reporter, ignore_progress
from engine.settings import build_settings
from engine.structures.parts import checked_parts
from engine.structures.registry import STRUCTURES, implied_symmetry, require_structure
from engine.symmetry.base import Symmetry
from engine.symmetry.check import check_prepared
from engine.symmetry.constraints import require_closed_form
from engine.symmetry.learning import LEARNERS, learn_symmetry
from engine.symmetry.parsing import as_symmetry
from engine.symmetry.search import search_prepared
from engine.verdict.assessment import with_verdict
from engine.verdict.comparison import remember

_MAX_STATES_AT_ANY_DEGREE = 8  # with more, checking a symmetry in a cubic library takes long


def discover(
    data: Trajectories,
    method: str | Method = DEFAULT_METHOD,
    symmetry: object = None,
    degree: int | None = None,
    functions: Sequence[str] | None = (),
    terms: Sequence[str] | None = (),
    threshold: float | None = None,
    order: int | None = None,
    seed: int = 0,
    *,
    model: str | None = None,
    structure: str | None = None,
    parts: Sequence[Sequence[str]] | None = None,
    families: Sequence[str] | None = None,
    unwrap: Sequence[str] = (),
    clipped: Sequence[str] = (),
    progress: Reporter = ignore_progress,
    check: bool = True,
    verdict: bool = True,
    **settings: Any,
) -> Result:
    """Find the equations dx/dt = f(x, u, t) behind `data`, replay them, and judge them.

    method      a name from `METHODS`; further keywords are its own settings
    symmetry    text such as "x2, -x1", a matrix, a Symmetry, "search" or "laligan"
    degree, functions, terms
                the library: monomials, any of exp, sin and cos, and typed formulas. With none of
                them `auto` chooses its terms, and the other methods take degree 3
    threshold   the smallest coefficient that a sparse method keeps; by default from the data
    order       2 if only positions were measured; `auto` chooses it when it chooses the terms
    seed        for methods that draw random numbers
    model       equations with unknown constants, such as "x' = -k*x + ?", for `auto` to fit
    structure   what kind of system this is: a name from `STRUCTURES`, or "none". By default `auto`
                weighs them all when it chooses its terms. Other methods use its symmetry
    parts       the columns of each part, as in [["x1", "y1"], ["x2", "y2"]]; by default from names
    families    the names in `FAMILIES` that `auto` may choose from; by default all
    unwrap      angles to make continuous first
    clipped     states whose samples on a sensor's limit are gaps
    progress    hears how far a long search is, with its best law so far
    check       False skips testing a given symmetry against the data, where that is extra work
    verdict     False leaves out `replay` and `trust`; otherwise they are worked out when read

    >>> t = np.linspace(0, 5, 60)
    >>> print(discover(Trajectories(t, 20 + 60 * np.exp(-0.5 * t), ["T"])))
    T' = 10 - 0.5*T
    """
    started = time.perf_counter()
    require_trajectories(data)
    chosen = find_method(method)
    own_settings: Any = build_settings(chosen.settings, settings, chosen.name)
    is_open = chosen.chooses_terms and degree is None and not (functions or terms)
    choices = Choices(chosen_families(families), order is None) if is_open else None
    order = 1 if order is None else order
    require_whole("The order", order, 1, 2)
    require_seed(seed)
    if threshold is not None:
        require_number("The threshold", threshold)
    if order == 2 and degree is not None:
        require_whole("The degree of a second-order model", degree, 1, MAX_DEGREE)
    require_structure(structure)
    groups, measured = checked_parts(parts, data.names, list(data.inputs)), data
    data = prepare(mended(data, unwrap, clipped), order)
    typed = None if model is None else _typed(model, data, chosen, order)
    names = list(typed.model.names) if typed else data.names
    if not chosen.uses_library and data.dimension > _MAX_STATES_AT_ANY_DEGREE:
        degree = 1  # the library then serves only to check the symmetry
    elif degree is None:
        degree = largest_degree(len(names) + len(data.inputs)) if is_open else DEFAULT_DEGREE
    library = build_library(names, degree, functions, terms, list(data.inputs))
    problem = Problem(
        data, library, None, threshold, order, seed, progress, choices, structure, groups
    )
    if structure in STRUCTURES and not chosen.chooses_terms:
        symmetry = _with_implied(symmetry, structure, measured, problem)
    if typed:
        used, warnings = _symmetry_of_rest(symmetry, typed, chosen, problem)
    else:
        used, warnings = _resolve_symmetry(symmetry, chosen, problem)
    warnings += _left_out(problem, chosen, families, used)
    stated, copies = structure if structure in STRUCTURES else None, find_copies(data)
    notes = _notes_on(data, copies)

    def complete(result: Result) -> Result:
        return replace(
            result,
            method=chosen.name,
            symmetry=used,
            structure=result.structure if chosen.chooses_terms or not used else stated,
            inputs=recorded_inputs(data),
            scale=_sizes(data, result),
            notes=notes,
            units={name: data.units[name] for name in [*measured.names, *data.inputs]},
            time_unit=data.time_unit,
            model=model or "",
            library=None if is_open else library,
            warnings=list(dict.fromkeys([*result.warnings, *warnings, *notes])),
            seconds=time.perf_counter() - started,
        )

    def report(update: Progress) -> None:
        if isinstance(update.partial, Result):
            update = replace(update, partial=complete(update.partial))
        progress(update)

    if check and used is not None and not _is_learner(symmetry) and chosen.needs_symmetry:
        # Before the fit, so that a search which is stopped early carries the warning too.
        checking = time.perf_counter()
        warnings[:0] = check_prepared(data, used, library, order).warnings
        started += time.perf_counter() - checking
    listener = progress if progress is ignore_progress else report
    problem = replace(problem, symmetry=used, progress=listener)
    found = fit_typed(problem, typed) if typed else solve(chosen, problem, own_settings, copies)
    if chosen is METHODS["auto"] and is_open and not typed:
        remember(problem, found)
    result = complete(found)
    # The caller may change the arrays before reading the verdict.
    return with_verdict(result, deepcopy(data), threshold is not None) if verdict else result


def _typed(text: str, data: Trajectories, method: Method, order: int) -> TypedModel:
    if not method.chooses_terms:
        raise InputError(f"{method.label} cannot fit a typed model. Leave the method as auto.")
    if order == 2:
        raise InputError("A typed model sets its own order. Write x'' = …, and leave order out.")
    return parse_model(text, data.names, list(data.inputs))


def _symmetry_of_rest(
    given: object, typed: TypedModel, method: Method, problem: Problem
) -> tuple[Symmetry | None, list[str]]:
    if given is not None and not typed.open:
        return None, ["The model has no ?, so the symmetry was not used to choose terms."]
    if given is None or len(typed.model.names) == problem.data.dimension:
        return _resolve_symmetry(given, method, problem)
    if _is_learner(given):
        raise InputError("A symmetry of unmeasured states cannot be learned. State it instead.")
    return as_symmetry(given, typed.model.names), []


def _with_implied(given: object, structure: str, data: Trajectories, problem: Problem) -> object:
    """The symmetry of a structure, with any that was given too."""
    implied = implied_symmetry(structure, data, problem.parts)
    if not implied or given is None:
        return implied or given
    if _is_learner(given):
        raise InputError(
            "A structure states the symmetry, so none is left to learn. Give only one."
        )
    return f"{implied}; {require_closed_form(as_symmetry(given, problem.data.names)).text}"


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
        findings = search_prepared(problem.data, problem.library, problem.order, problem.choices)
        if not findings and method.needs_symmetry:
            raise InputError(
                f"The search found no symmetry, and {method.label} needs one. "
                "State one, or use another method."
            )
        if not findings:
            return None, ["The search found no symmetry, so none was used."]
        symmetry = findings[0].symmetry
    elif symmetry is None:

        def report(update: Progress) -> None:
            problem.progress(replace(update, partial=None))  # a symmetry so far is no law so far

        symmetry = learn_symmetry(problem.data, "laligan", problem.seed, progress=report)
        if symmetry and symmetry.closed_form is None and not method.needs_symmetry:
            return None, ["The learned symmetry has no closed form, so none was used."]
    if symmetry and method.symmetry != "penalty":
        symmetry = require_closed_form(symmetry)
    return symmetry, list(symmetry.warnings) if symmetry else []


def _left_out(
    problem: Problem, method: Method, families: object, used: Symmetry | None
) -> list[str]:
    warnings = []
    if problem.threshold is not None and not method.uses_threshold:
        warnings.append(f"{method.label} takes no threshold, so the one given was left out.")
    if families is not None and problem.choices is None:
        warnings.append("Only auto with no library takes families, so those given were left out.")
    if problem.structure in STRUCTURES and not (method.chooses_terms or used):
        warnings.append(f"{method.label} cannot use this structure, so it was left out. Auto can.")
    elif problem.structure in STRUCTURES and method.chooses_terms and problem.choices is None:
        warnings.append("A structure brings its own terms, so the library was left out.")
    return warnings


def _notes_on(data: Trajectories, copies: list[Copy]) -> list[str]:
    notes = [copy.warning(data.names) for copy in copies]
    notes += [*conserved_totals(data, copies), *data.notes]
    if held := held_inputs(data):
        notes.append(f"Inputs that step are taken to hold until the next sample: {listed(held)}.")
    if data.inputs:
        whose = " for the first run" if data.run_count > 1 else ""
        notes.append(
            f"Forecasts follow the recorded {listed(data.inputs)}, and stop where the record "
            f"ends: at t = {data.t[0][-1]:.10g}{whose}."
        )
    return notes


def _sizes(data: Trajectories, result: Result) -> np.ndarray:
    """The size of each state; an unmeasured one has that of its replay, or failing that, 1."""
    stride = max(1, data.sample_count // 10_000)
    sizes = np.nan_to_num(np.abs(np.concatenate([x[::stride] for x in data.x]))).max(axis=0)
    if result.replay is None or len(result.names) == len(sizes):
        return np.pad(sizes, (0, len(result.names) - len(sizes)), constant_values=1.0)
    return np.append(sizes, np.nan_to_num(np.abs(np.concatenate(result.replay.hidden))).max(axis=0))
