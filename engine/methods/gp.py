"""Genetic programming on smoothed derivatives: the GP baseline of Yang et al. (2024)."""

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
