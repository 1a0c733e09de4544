"""`auto`, our own method: the sparsest equations whose solutions pass through the data."""

import numpy as np

from engine.errors import InputError, quoted
from engine.formulas.terms import combine
from engine.inference.analysis import Analysis
from engine.inference.doubts import doubts
from engine.inference.ranking import Ranking
from engine.methods.method import Method, Problem
from engine.methods.result import Result, Rival, Uncertainty
from engine.settings import NoSettings
from engine.symmetry.check import judge
from engine.symmetry.constraints import nonempty_basis


def fit(problem: Problem, settings: NoSettings) -> Result:
    symmetry, library = problem.symmetry, problem.library
    basis = None if symmetry is None else nonempty_basis(symmetry, library)
    analysis = Analysis(problem.data, library, problem.order, basis)
    ranking, warnings = analysis.free, []
    details: dict[str, str | float] = {}
    if symmetry is not None and basis is not None:
        if len(atoms := analysis.allowed(basis)) == 0:
            raise InputError(
                f"No equation that could fit this data has the symmetry "
                f"{quoted(symmetry.describe())}. Check it, or leave it out."
            )
        ranking = analysis.rank(atoms)
        verdict = judge(symmetry, analysis, ranking)
        warnings += verdict.warnings
        details |= {"free parameters": len(basis), "symmetry check": verdict.status}
    details["chosen by"] = "trajectory likelihood" if ranking.exact else "knee of the error curve"
    details["error measure"] = "misfit in noise levels" if ranking.exact else "relative error"
    if analysis.share_used < 1:
        warnings.append(
            f"The data is far longer than a fit needs, so {analysis.share_used:.1%} of it was "
            "used, in evenly spaced pieces."
        )
    rivals = [_rival(ranking, position) for position in ranking.shortlist()]
    return Result(
        problem.data.names,
        rivals[0].equations,
        warnings + doubts(analysis, ranking),
        details,
        rivals[0].uncertainty,
        rivals,
    )


def _rival(ranking: Ranking, position: int) -> Rival:
    candidate, library = ranking.candidates[position], ranking.atoms.library
    values, covariance = ranking.estimate(candidate)
    used = np.flatnonzero(values)
    places = (divmod(int(entry), len(library)) for entry in ranking.atoms.entries[used])
    uncertainty = Uncertainty(
        [(equation, library.terms[term]) for equation, term in places],
        values[used],
        covariance[np.ix_(used, used)],
        ranking.support[used],
    )
    equations = combine(ranking.atoms.matrix(values), library.terms)
    weight = float(ranking.weights[position])
    return Rival(equations, len(used), candidate.error, weight, uncertainty)


METHOD = Method(
    name="auto",
    label="Auto",
    summary="Fits states and equations together and picks the terms itself: nothing to tune.",
    fit=fit,
    symmetry="optional",
    uses_threshold=False,
    ours=True,
)
