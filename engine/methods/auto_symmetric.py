"""`auto` under a stated symmetry."""

from dataclasses import replace

import sympy

from engine.errors import InputError, quoted
from engine.formulas.library import Library
from engine.inference.analysis import Analysis
from engine.inference.ladder import climb_ladder, is_settled
from engine.inference.merit import Law
from engine.methods.auto_results import report_leaders, result_of
from engine.methods.method import Problem
from engine.methods.result import Result
from engine.symmetry.check import judge
from engine.symmetry.constraints import nonempty_basis


def fit_symmetric(problem: Problem) -> Result:
    symmetry, library = problem.symmetry, problem.library
    assert symmetry is not None
    basis = nonempty_basis(symmetry, library)
    analysis = Analysis(problem.data, library, problem.order, basis)
    if problem.choices and not is_settled(analysis, problem.choices.families):
        # The functions that the data asks for join the library, which the symmetry then narrows.
        report_leaders(analysis, problem)
        if named := _named_terms(climb_ladder(analysis, problem.choices.families, False)[0]):
            extras = (*library.extras, *named)
            library = Library(library.names, library.degree, extras, library.input_names)
            basis = nonempty_basis(symmetry, library)
            analysis = Analysis(problem.data, library, problem.order, basis)
    if len(atoms := analysis.allowed(basis)) == 0:
        raise InputError(
            f"No equation that could fit this data has the symmetry "
            f"{quoted(symmetry.describe())}. Check it, or leave it out."
        )
    ranking = analysis.rank(atoms)
    verdict = judge(symmetry, analysis, ranking)
    found = ranking if ranking.exact else analysis.search.ranked(analysis.space(atoms))
    result = result_of(analysis, found, symmetric=True)
    details = {"free parameters": len(basis), "symmetry check": verdict.status, **result.details}
    return replace(result, warnings=verdict.warnings + result.warnings, details=details)


def _named_terms(law: Law) -> list[sympy.Expr]:
    """Each named function of the states, on every state: a symmetry may tie one to another."""
    form, states = law.form, law.form.known.states
    numbers = {symbol: sympy.Float(value) for symbol, value in form.inner.items()}
    terms = [
        term.parts[0][1] * function.xreplace(numbers)
        for term, function in zip(form.terms, form.functions, strict=True)
        if term.piece and term.piece.shape.family != "time"
    ]
    return list(dict.fromkeys(term for term in terms if term.free_symbols <= set(states)))
