"""Weak SINDy (Messenger and Bortz 2021): integrals against test functions replace derivatives."""

from engine.methods.method import Method, Problem
from engine.methods.result import Result
from engine.regression.thresholding import sparse_fit
from engine.regression.weak_form import weak_folds
from engine.settings import NoSettings


def fit(problem: Problem, settings: NoSettings) -> Result:
    folds = weak_folds(problem.data, problem.library, whiten=True)
    return problem.result_of(sparse_fit(folds, problem.threshold))


METHOD = Method(
    name="wsindy",
    label="WSINDy",
    summary="SINDy in weak form: it integrates the data instead of differentiating it.",
    fit=fit,
)
