"""`auto` under a symmetry in closed form.

Within a library it chooses among the equations W = Σ β_k Q_k that the symmetry allows. With no
library, a continuous symmetry also builds terms of its own from its invariants.
"""

from dataclasses import replace

import sympy

from engine.errors import InputError, quoted
from engine.formulas.library import Library
from engine.formulas.terms import terms_of
from engine.inference.analysis import Analysis
from engine.inference.atoms import Atoms
from engine.inference.ladder import climb_ladder, is_settled
from engine.inference.merit import SMALL_MISFIT, Law
from engine.inference.search import RIVAL
from engine.methods.auto_results import report_leaders, result_of
from engine.methods.method import Problem
from engine.methods.result import Result
from engine.symmetry.built_terms import built_laws
from engine.symmetry.check import analysed, judge, ranked_within
from engine.symmetry.constraints import nonempty_basis, require_closed_form
from engine.symmetry.stated import StatedSymmetry


def fit_symmetric(problem: Problem) -> Result:
    assert problem.symmetry is not None
    symmetry, library = require_closed_form(problem.symmetry), problem.library
    if problem.choices:
        library = _widened(library, _gradient_terms(symmetry))
    basis = nonempty_basis(symmetry, library)
    analysis = analysed(problem.data, library, problem.order, basis)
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
                analysis = analysed(problem.data, library, problem.order, basis)
        elif _is_named(built[0]):
            return _built_result(analysis, built)
    atoms = _allowed(analysis, symmetry)
    ranking = ranked_within(analysis, atoms)
    verdict = judge(symmetry, analysis, ranking)
    found = ranking if ranking.exact else analysis.search.ranked(analysis.space(atoms))
    result = result_of(analysis, found, symmetric=True)
    details = {"free parameters": len(basis), "symmetry check": verdict.status, **result.details}
    return replace(result, warnings=verdict.warnings + result.warnings, details=details)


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
    result, merit = result_of(analysis, laws, symmetric=True), analysis.search.merit
    status = "supported" if merit.misfit(laws[0]).max() < SMALL_MISFIT else "cannot tell"
    details = {"terms": "built from the symmetry's invariants", "symmetry check": status}
    return replace(result, details={**details, **result.details})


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
