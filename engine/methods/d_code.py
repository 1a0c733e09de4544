"""D-CODE (Qian, Kacprzyk and van der Schaar 2022), a baseline of Yang et al. (2024, section 5).

    minimise over formulas h    Σ_j log Σ_s (∫ h_j(x) g_s dt + ∫ x_j ġ_s dt)² + parsimony · size(h)

Here g_s = √(2/T) sin(sπt/T), and each integral is divided by its noise. The search and its settings
are those of `gp`.

>>> from engine import discover, simulate_dataset, typed_system
>>> data = simulate_dataset(typed_system("x' = -sin(x)", 1, 3), noise=0.01).train
>>> list(discover(data, "d-code", operators=["+", "*", "sin"], generations=3).coefficients[0])
[sin(x)]
"""

from engine.methods.genetic.search import genetic_search
from engine.methods.genetic.settings import SearchSettings
from engine.methods.method import Method, Problem
from engine.methods.result import Result


def fit(problem: Problem, settings: SearchSettings) -> Result:
    return genetic_search(problem, settings, "variational")


METHOD = Method(
    name="d-code",
    label="D-CODE",
    summary="Evolves formulas to fit integrals of the data, which noise disturbs less than slopes.",
    fit=fit,
    settings=SearchSettings,
    uses_library=False,
    uses_threshold=False,
    slow=True,
)
