"""D-CODE (Qian, Kacprzyk and van der Schaar 2022): genetic programming in variational form."""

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
