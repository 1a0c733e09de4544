"""SINDy (Brunton, Proctor and Kutz 2016), the baseline of Yang et al. (2024, section 5).

    minimise over W    ‖ẋ − W Θ(x)‖²    with every entry of W either 0 or at least `threshold`

x and ẋ come from a Gaussian process, and Θ is the library. With no `threshold`, one is chosen by
cross-validation. Where the smoother is biased, spurious terms fit that bias.

>>> from engine import discover, find_system, simulate_dataset
>>> data = simulate_dataset(find_system("oscillator")).train
>>> [list(terms) for terms in discover(data, "sindy", degree=2, threshold=0.05).coefficients]
[[x1, x2], [x1, x2]]
"""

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
