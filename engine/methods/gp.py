"""Genetic programming, a baseline of Yang et al. (2024, section 5).

    minimise over formulas h    Σ_j log ‖ẋ_j − h_j(x)‖²  +  parsimony · size(h)

x and ẋ come from a Gaussian process. h is built from `operators`, for so many `generations`; see
`SearchSettings`. The result is a knee of the front of error against size, and the rest are rivals.

>>> from engine import discover, simulate_dataset, typed_system
>>> data = simulate_dataset(typed_system("x' = -x^2"), noise=0.01).train
>>> list(discover(data, "gp", generations=3).coefficients[0])
[x**2]
"""

from engine.methods.genetic.search import genetic_search
from engine.methods.genetic.settings import SearchSettings
from engine.methods.method import Method, Problem
from engine.methods.result import Result


def fit(problem: Problem, settings: SearchSettings) -> Result:
    return genetic_search(problem, settings, "derivative")


METHOD = Method(
    name="gp",
    label="GP",
    summary="Evolves formulas to fit smoothed derivatives, and so finds terms that nobody listed.",
    fit=fit,
    settings=SearchSettings,
    uses_library=False,
    uses_threshold=False,
    slow=True,
)
