"""Weak SINDy (Messenger and Bortz 2021), a baseline of Yang et al. (2024, section 5).

    minimise over W    ‖∫ φ dx − W ∫ φ Θ(x) dt‖²    over a row of bumps φ

The norm is weighted by the integrals' noise, and `threshold` is as in `sindy`. No derivative is
taken, but Θ sees the raw noise, which biases its nonlinear terms.

>>> from engine import discover, find_system, simulate_dataset
>>> data = simulate_dataset(find_system("oscillator")).train
>>> [list(terms) for terms in discover(data, "wsindy", degree=2, threshold=0.05).coefficients]
[[x1, x2], [x1, x2]]
"""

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
