"""Models in order of their score, with the evidence for each and for each of their terms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from engine.arrays import Array
from engine.formulas.terms import combine
from engine.inference.atoms import Atoms
from engine.inference.criterion import Regression
from engine.inference.likelihood import solve_factor
from engine.regression.subsets import Subset

_NEAREST = 5  # rivals: as many as a user will read
_SIZES_AROUND = 3  # enough to show the knee of error against size


@dataclass(frozen=True)
class Candidate:
    """A lower `score` is better; it is on the scale of −2 log probability."""

    subset: Subset
    score: float
    error: float
    coefficients: Array | None = None


@dataclass(frozen=True)
class Ranking:
    """`candidates` are distinct forms, best first. `exact` says that the best fits within noise."""

    atoms: Atoms
    regression: Regression
    candidates: list[Candidate]
    exact: bool

    @property
    def best(self) -> Candidate:
        return self.candidates[0]

    @cached_property
    def weights(self) -> Array:
        odds = np.exp([(self.best.score - candidate.score) / 2 for candidate in self.candidates])
        return odds / odds.sum()

    def terms(self, candidate: Candidate) -> Array:
        """Which of the atoms' entries the candidate uses."""
        return self.atoms.support[list(candidate.subset)].sum(axis=0) > 0

    @cached_property
    def support(self) -> Array:
        """For each of the atoms' entries, the weight of the models that use it."""
        return np.minimum(self.weights @ [self.terms(model) for model in self.candidates], 1)

    def estimate(self, candidate: Candidate) -> tuple[Array, Array]:
        """Values and covariance of the atoms' entries."""
        vectors = self.atoms.vectors[list(candidate.subset)]
        factor = self.regression.factor
        weights, covariance = solve_factor(
            np.column_stack([factor[:, :-1] @ vectors.T, factor[:, -1]])
        )
        values = weights @ vectors
        if candidate.coefficients is not None:
            values = candidate.coefficients.ravel()[self.atoms.entries]
        return values, self.regression.scale * vectors.T @ covariance @ vectors

    def coefficients(self, candidate: Candidate) -> Array:
        return self.atoms.matrix(self.estimate(candidate)[0])

    @property
    def equations(self) -> list[sympy.Expr]:
        """Those of the best model."""
        return combine(self.coefficients(self.best), self.atoms.library.terms)

    def shortlist(self) -> list[int]:
        """The positions of the nearest rivals, and of the best model of each nearby size."""
        by_size: dict[int, int] = {}
        for position, candidate in enumerate(self.candidates):
            size = len(candidate.subset)
            if size and abs(size - len(self.best.subset)) <= _SIZES_AROUND:
                by_size.setdefault(size, position)
        return sorted({*range(min(_NEAREST, len(self.candidates))), *by_size.values()})


def distinct(atoms: Atoms, candidates: list[Candidate]) -> list[Candidate]:
    """Best first, with each form once."""
    forms: dict[tuple[bytes, int], Candidate] = {}
    for candidate in sorted(candidates, key=lambda candidate: candidate.score):
        forms.setdefault(atoms.form(candidate.subset), candidate)
    return list(forms.values())
