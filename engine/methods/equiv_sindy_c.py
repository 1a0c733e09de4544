"""EquivSINDy-c (Yang et al. 2024, section 4.1): SINDy among the equations with a symmetry."""

from dataclasses import replace

from engine.methods.method import Method, Problem
from engine.methods.result import Result
from engine.regression.derivative_form import derivative_folds
from engine.regression.thresholding import sparse_fit
from engine.settings import NoSettings
from engine.symmetry.constraints import nonempty_basis


def fit(problem: Problem, settings: NoSettings) -> Result:
    assert problem.symmetry is not None
    basis = nonempty_basis(problem.symmetry, problem.library)
    folds = derivative_folds(problem.data, problem.library)
    result = problem.result_of(sparse_fit(folds, problem.threshold, basis))
    return replace(result, details={**result.details, "free parameters": len(basis)})


METHOD = Method(
    name="equiv-sindy-c",
    label="EquivSINDy-c",
    summary="SINDy restricted to the equations that have the stated symmetry exactly.",
    fit=fit,
    symmetry="constraint",
)
