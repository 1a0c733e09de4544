"""Lesson 2: the equations that a rotation allows, and fitting their two numbers by eye."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.explore.setup import Setup
from engine.explore.sweeps import each_own, march
from engine.lessons.draws import ROTATION, Draw, draw
from engine.regression.derivative_form import derivative_folds
from engine.regression.least_squares import LeastSquares
from engine.symmetry.losses import symmetry_loss
from engine.symmetry.parsing import as_symmetry

NUDGE = 0.1  # any size would do: an entry breaks the symmetry or does not
_PROBES = np.random.default_rng(0).uniform(-2, 2, (40, 2))


@dataclass(frozen=True, eq=False)
class Family:
    """The equations W = Σ β_k Q_k, and one noisy run to hold them against."""

    drawn: Draw
    basis: Array
    regression: LeastSquares

    def coefficients(self, beta: Array) -> Array:
        return np.tensordot(beta, self.basis, axes=1)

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

    def solutions(self, betas: Array, copies: int) -> Array:
        """For each β, from the run's start turned by equal angles: (βs, copies, n, 2)."""
        start = complex(*self.drawn.dataset.clean.x[0][0])
        turned = np.tile(start * np.exp(2j * np.pi * np.arange(copies) / copies), len(betas))
        starts, t = np.column_stack([turned.real, turned.imag]), self.drawn.data.t[0]
        slopes = each_own(self.drawn.library.evaluate, self.coefficients(betas).repeat(copies, 0))
        paths = march(slopes, starts, t[-1] - t[0], 3 * len(t) // 2)
        return paths.reshape(len(betas), copies, -1, 2)

    def contours(self, levels: Sequence[float]) -> Array:
        """The β at which the misfit has each level, as (levels, n, 2). Its square is quadratic."""
        best, angles = self.best, np.linspace(0, 2 * np.pi, 121)
        rays = np.column_stack([np.cos(angles), np.sin(angles)])
        ahead, behind, here = (self.misfit(best + side * rays) ** 2 for side in (1, -1, 0))
        curvature, slope = (ahead + behind) / 2 - here, (ahead - behind) / 2
        rise = np.square(levels)[:, None] - here
        with np.errstate(invalid="ignore"):
            reach = (np.sqrt(slope**2 + 4 * curvature * rise) - slope) / (2 * curvature)
        return best + reach[..., None] * rays

    def breaking_nudges(self, beta: Array) -> int:
        """How many entries of W break the symmetry when one alone is changed by `NUDGE`."""
        coefficients = self.coefficients(beta)
        nudges = NUDGE * np.eye(coefficients.size).reshape(-1, *coefficients.shape)
        return sum(self.asymmetry(coefficients + nudge) > 1e-9 for nudge in nudges)

    def asymmetry(self, coefficients: Array) -> float:
        """‖J_h v − J_v h‖ at scattered states, relative to the size of its terms."""
        return float(np.sqrt(self._loss(coefficients)[0]))

    @cached_property
    def _loss(self) -> Any:
        library = self.drawn.library
        return symmetry_loss("igie", as_symmetry(ROTATION, library.names), library, _PROBES)


def setup_for(seed: int) -> Setup:
    return Setup.for_system("oscillator", runs=1, samples=70, noise=0.1, seed=seed)


@lru_cache(maxsize=32)
def family(seed: int) -> Family:
    drawn = draw(setup_for(seed))
    regression = LeastSquares.merge(derivative_folds(drawn.data, drawn.library))
    return Family(drawn, drawn.basis(ROTATION), regression)
