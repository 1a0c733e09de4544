"""SINDy (Brunton, Proctor and Kutz 2016) on Gaussian-process derivatives."""

from engine.methods.method import Method, Problem
from engine.methods.result import Result
from engine.regression.derivative_form import derivative_folds
from engine.regression.thresholding import sparse_fit
from engine.settings import NoSettings


def fit(problem: Problem, settings: NoSettings) -> Result:
    folds = derivative_folds(problem.data, problem.library)
    return problem.result_of(sparse_fit(folds, problem.threshold))


METHOD = Method(
    name="sindy",
    label="SINDy",
    summary="Fits smoothed derivatives with the library, then drops small coefficients.",
    fit=fit,
)
