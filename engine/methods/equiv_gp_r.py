"""EquivGP-r (Yang et al. 2024, section 4.2): genetic programming with the FGIE loss."""

from engine.methods.genetic.search import genetic_search
from engine.methods.genetic.settings import SymmetricSearchSettings
from engine.methods.method import Method, Problem
from engine.methods.result import Result


def fit(problem: Problem, settings: SymmetricSearchSettings) -> Result:
    return genetic_search(problem, settings, settings.misfit, settings.weight)


METHOD = Method(
    name="equiv-gp-r",
    label="EquivGP-r",
    summary="Evolves formulas as D-CODE does, and penalises those that break the symmetry.",
    fit=fit,
    settings=SymmetricSearchSettings,
    symmetry="penalty",
    uses_library=False,
    uses_threshold=False,
    slow=True,
)
