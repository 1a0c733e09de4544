"""`auto` under a symmetry in closed form.

Within a library it chooses among the equations W = Σ β_k Q_k that the symmetry allows. With no
library, a continuous symmetry also builds terms of its own from its invariants. If no law of first
order follows the data, the columns are tried as positions.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Final

import sympy

from engine.data.preparation import velocity_names, with_velocities
from engine.errors import InputError, quoted
from engine.formulas.library import Library, largest_degree
from engine.formulas.terms import terms_of
from engine.inference.analysis import Analysis
from engine.inference.atoms import Atoms
from engine.inference.ladder import climb_ladder, is_settled
from engine.inference.merit import SMALL_MISFIT, Law
from engine.inference.search import RIVAL
from engine.methods.auto_results import report_leaders, result_of
from engine.methods.method import Problem
from engine.methods.result import Evidence, Result
from engine.symmetry.built_terms import built_laws
from engine.symmetry.check import judge, ranked_within
from engine.symmetry.constraints import nonempty_basis, require_closed_form
from engine.symmetry.parsing import parse_symmetry
from engine.symmetry.stated import StatedSymmetry

_MAX_POSITIONS = 3  # with more columns, some are surely velocities already


def fit_symmetric(problem: Problem) -> Result:
    assert problem.symmetry is not None
    symmetry, library = require_closed_form(problem.symmetry), problem.library
    if symmetry.names != library.names:
        symmetry = parse_symmetry(symmetry.text, library.names)  # extended to the velocities
    if problem.choices:
        library = _widened(library, _gradient_terms(symmetry))
    analysis = Analysis(problem.data, library, problem.order, nonempty_basis(symmetry, library))
    try:
        result = _fit(problem, symmetry, analysis)
    except InputError:
        if analysis.exact is None and (second := _as_positions(problem)):
            return second
        raise
    return result if analysis.exact or _follows(result) else _as_positions(problem) or result


def _follows(result: Result) -> bool:
    return result.replay is not None and bool(result.replay.misfit.max() < SMALL_MISFIT)


def _as_positions(problem: Problem) -> Result | None:
    """A law of second order that follows the data, if the order is left to `auto`."""
    data, choices = problem.data, problem.choices
    clash = set(velocity_names(data.names)) & {*data.names, *data.inputs}
    if not (choices and choices.order) or clash or data.dimension > _MAX_POSITIONS:
        return None
    data = with_velocities(data)
    degree = largest_degree(data.dimension + len(data.inputs))
    library = Library(tuple(data.names), degree, (), tuple(data.inputs))
    fixed = replace(choices, order=False)
    with suppress(InputError):
        result = fit_symmetric(Problem(data, library, problem.symmetry, order=2, choices=fixed))
        return replace(result, chose_order=True) if _follows(result) else None
    return None


def _fit(problem: Problem, symmetry: StatedSymmetry, analysis: Analysis) -> Result:
    library = analysis.library
    if problem.choices and not is_settled(analysis, families := problem.choices.families):
        report_leaders(analysis, problem)
        atoms = _allowed(analysis, symmetry)
        built = built_laws(analysis, symmetry, atoms, families) if symmetry.generators else []
        if not (built and analysis.search.merit.is_exact(built[0])):
            rival = climb_ladder(analysis, families, False)[0]
            if built and _is_named(built[0]) and _keeps_up(analysis, built[0], rival):
                return _built_result(analysis, built)
            # The functions that the data asks for join the library, which the symmetry narrows.
            if (library := _widened(library, rival.form.named_terms())) != analysis.library:
                basis = nonempty_basis(symmetry, library)
                analysis = Analysis(problem.data, library, problem.order, basis)
        elif _is_named(built[0]):
            return _built_result(analysis, built)
    atoms = _allowed(analysis, symmetry)
    ranking = ranked_within(analysis, atoms)
    verdict = judge(symmetry, analysis, ranking)
    found = ranking if ranking.exact else analysis.search.ranked(analysis.space(atoms))
    result = result_of(analysis, found)
    count = len(nonempty_basis(symmetry, library))
    details = {"free parameters": count, "symmetry check": verdict.status, **result.details}
    evidence = replace(result.evidence or Evidence(), symmetry_check=verdict.status)
    warnings = verdict.warnings + result.warnings
    return replace(result, warnings=warnings, details=details, evidence=evidence)


def _allowed(analysis: Analysis, symmetry: StatedSymmetry) -> Atoms:
    if len(atoms := analysis.allowed(nonempty_basis(symmetry, analysis.library))) == 0:
        raise InputError(
            f"No equation that could fit this data has the symmetry "
            f"{quoted(symmetry.describe())}. Check it, or leave it out."
        )
    return atoms


def _is_named(law: Law) -> bool:
    return any(term.piece for term in law.form.terms)


def _keeps_up(analysis: Analysis, law: Law, rival: Law) -> bool:
    """Whether the search with no symmetry found nothing much better."""
    merit = analysis.search.merit
    return merit.prospect_of(law) < merit.score(rival) + RIVAL


def _built_result(analysis: Analysis, laws: list[Law]) -> Result:
    result, merit = result_of(analysis, laws), analysis.search.merit
    close = merit.misfit(laws[0]).max() < SMALL_MISFIT
    status: Final = "supported" if close else "cannot tell"
    evidence = replace(result.evidence or Evidence(), symmetry_check=status)
    details = {"terms": "built from the symmetry's invariants", "symmetry check": status}
    return replace(result, details={**details, **result.details}, evidence=evidence)


def _widened(library: Library, terms: list[sympy.Expr]) -> Library:
    known = set(library.terms)
    fresh = tuple(term for term in dict.fromkeys(terms) if term not in known)
    return replace(library, extras=library.extras + fresh)


def _gradient_terms(symmetry: StatedSymmetry) -> list[sympy.Expr]:
    """A conserved quantity's law is made of its slopes: an energy with cos x needs sin x."""
    quantities = [part.components[0] for part in symmetry.parts if part.kind == "conserve"]
    real = {sympy.Symbol(name): sympy.Dummy(real=True) for name in symmetry.names}
    back = {dummy: symbol for symbol, dummy in real.items()}
    slopes = (entry.xreplace(real).diff(x).xreplace(back) for entry in quantities for x in back)
    terms = (term for slope in slopes for term in terms_of(slope))
    # The 1/x of a logarithm is cleared by a factor x, as in Lotka and Volterra's laws.
    return [term for term in terms if not (1 / term).is_Symbol and not term.has(sympy.DiracDelta)]
