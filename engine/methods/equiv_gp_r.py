"""EquivGP-r (Yang et al. 2024, section 4.2): genetic programming with the FGIE loss.

    error(h) = misfit(h) + weight · ‖J_g h(x) − h(g·x)‖² / ‖ẋ‖²    with g = exp(εv)

This takes the place of the squared error in `gp`. `misfit` is "variational", as in `d-code`, or
"derivative", which is the paper's; see `SymmetricSearchSettings`.

>>> from engine import discover, find_system, simulate_dataset
>>> data = simulate_dataset(find_system("oscillator"), runs=3).train
>>> [list(terms) for terms in discover(data, "equiv-gp-r", "x2, -x1", generations=3).coefficients]
[[x1, x2], [x1, x2]]
"""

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
