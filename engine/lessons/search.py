"""Lesson 5: candidate symmetries weighed against the data of a system that is not named."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.data.preparation import prepare
from engine.explore.motion import reach
from engine.explore.setup import Setup
from engine.inference.analysis import Analysis
from engine.lessons.draws import ROTATION, Draw, draw
from engine.symmetry.check import evidence_for
from engine.symmetry.search import Finding, search_symmetries
from engine.symmetry.stated import StatedSymmetry

DRAWS = 5  # enough to show a tendency; each one more lengthens the wait
_TOLERANCE = 0.02  # a generator that was tuned to noisy data is never exact

MYSTERIES: dict[str, tuple[str, dict[str, Any]]] = {
    "A": ("duffing", {"runs": 2, "samples": 150, "step": 0.1}),
    "B": ("hopf", {"runs": 2, "samples": 100, "step": 0.1}),
    "C": ("growth", {"runs": 4, "samples": 50, "step": 0.04}),
    "D": ("glycolytic", {"runs": 2, "samples": 150, "step": 0.15}),
}
CANDIDATES = {
    "Rotation": ROTATION,
    "Uniform scaling": "x1, x2",
    "Scaling (a²x1, a x2)": "2*x1, x2",
    "Flip both signs": "map: -x1, -x2",
    "Flip x1": "map: -x1, x2",
    "Flip x2": "map: x1, -x2",
    "Swap x1 and x2": "map: x2, x1",
}


@dataclass(frozen=True)
class Outcome:
    """The search's first finding on one draw, and whether the true equations have it."""

    finding: Finding | None
    true: bool


@dataclass(frozen=True)
class Weighed:
    """`evidence` is minus infinity where no equation with the symmetry fits within the noise."""

    label: str
    unknowns: int
    evidence: float
    true: bool


def setup_for(mystery: str, noise: float, seed: int) -> Setup:
    system, amounts = MYSTERIES[mystery]
    return Setup.for_system(system, noise=noise, seed=seed, symmetry="", **amounts)


def holds(drawn: Draw, symmetry: object) -> bool:
    """Whether the true equations lie among those that the symmetry allows."""
    truth = drawn.truth.ravel()
    allowed = drawn.basis(symmetry).reshape(-1, len(truth)).T
    nearest = allowed @ np.linalg.lstsq(allowed, truth)[0]
    return bool(np.linalg.norm(truth - nearest) < _TOLERANCE * np.linalg.norm(truth))


@lru_cache(maxsize=512)
def search(mystery: str, noise: float, seed: int) -> Outcome:
    drawn = draw(setup_for(mystery, noise, seed))
    if findings := search_symmetries(drawn.data, drawn.library):
        return Outcome(findings[0], holds(drawn, findings[0].symmetry))
    return Outcome(None, False)


@lru_cache(maxsize=128)
def weigh(mystery: str, noise: float, seed: int) -> list[Weighed]:
    """A few of the search's candidates, losers included, before it charges for trying many."""
    drawn = draw(setup_for(mystery, noise, seed))
    analysis, weighed = Analysis(prepare(drawn.data), drawn.library), []
    for label, text in CANDIDATES.items():
        basis = drawn.basis(text)
        ranking = analysis.rank(analysis.allowed(basis))
        comparable = ranking.exact == analysis.free.exact
        evidence = evidence_for(ranking, analysis.free) if comparable else -np.inf
        weighed.append(Weighed(label, len(basis), evidence, holds(drawn, text)))
    return weighed


def moved_runs(symmetry: StatedSymmetry, runs: list[Array]) -> list[Array]:
    """The runs under a map, or a little way along a generator."""
    if not symmetry.generators:
        return [symmetry.parts[0].values(run) for run in runs]
    epsilon = 0.5 * reach(symmetry, 0, np.concatenate(runs))
    return [symmetry.transform(run, epsilon)[0] for run in runs]
