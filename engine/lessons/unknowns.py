"""Lesson 2: the equations that a rotation allows, and fitting their two numbers by eye."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy

from engine.arrays import Array
from engine.explore.setup import Setup
from engine.formulas.integration import integrate
from engine.formulas.terms import combine
from engine.lessons.draws import ROTATION, Draw, draw
from engine.regression.derivative_form import derivative_folds
from engine.regression.least_squares import LeastSquares
from engine.symmetry.losses import symmetry_loss
from engine.symmetry.parsing import as_symmetry

NUDGE = 0.1
_PROBES = np.random.default_rng(0).uniform(-2, 2, (40, 2))


@dataclass(frozen=True, eq=False)
class Family:
    """The equations W = Σ β_k Q_k, and one noisy run to hold them against."""

    drawn: Draw
    basis: Array
    regression: LeastSquares

    def coefficients(self, beta: Array) -> Array:
        return np.tensordot(beta, self.basis, axes=1)

    def equations(self, beta: Array) -> list[sympy.Expr]:
        return combine(self.coefficients(beta), self.drawn.library.terms)

    def slopes(self, beta: Array, points: Array) -> Array:
        return self.drawn.library.evaluate(points) @ self.coefficients(beta).T

    def misfit(self, beta: Array) -> Array:
        """What EquivSINDy-c minimises, for β (..., r): 1 for no motion, 0 for a perfect fit."""
        fitted = self.coefficients(beta) @ self.regression.design.T
        residuals = (fitted - self.regression.targets.T) / self.regression.target_sizes()[:, None]
        return np.sqrt((residuals**2).sum(axis=-1).mean(axis=-1))

    @property
    def best(self) -> Array:
        fitted = self.regression.solve_within(self.basis)
        return np.linalg.lstsq(self.basis.reshape(len(self.basis), -1).T, fitted.ravel())[0]

    def solutions(self, beta: Array, copies: int) -> Array:
        """Each solved on its own, from the run's start turned by equal angles: (copies, n, 2)."""
        start = complex(*self.drawn.dataset.clean.x[0][0])
        turned = start * np.exp(2j * np.pi * np.arange(copies) / copies)
        starts, t = np.column_stack([turned.real, turned.imag]), self.drawn.data.t[0]
        times = np.linspace(t[0], t[-1], 3 * len(t))
        return integrate(lambda _, x: self.slopes(beta, x), starts, times, 1e-7)

    def breaking_nudges(self, beta: Array) -> int:
        """How many entries of W break the symmetry when one alone is changed by `NUDGE`."""
        coefficients = self.coefficients(beta)
        nudges = NUDGE * np.eye(coefficients.size).reshape(-1, *coefficients.shape)
        return sum(self.asymmetry(coefficients + nudge) > 1e-9 for nudge in nudges)

    def asymmetry(self, coefficients: Array) -> float:
        """‖J_h v − J_v h‖ at scattered states, relative to the size of its terms."""
        library = self.drawn.library
        loss = symmetry_loss("igie", as_symmetry(ROTATION, library.names), library, _PROBES)
        return float(np.sqrt(loss(coefficients)[0]))


def setup_for(seed: int) -> Setup:
    return Setup.for_system("oscillator", runs=1, samples=70, noise=0.1, seed=seed)


@lru_cache(maxsize=32)
def family(seed: int) -> Family:
    drawn = draw(setup_for(seed))
    regression = LeastSquares.merge(derivative_folds(drawn.data, drawn.library))
    return Family(drawn, drawn.basis(ROTATION), regression)
