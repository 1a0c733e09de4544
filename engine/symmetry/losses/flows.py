"""The equations' field and flow map, each with its exact derivative in the coefficients."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.formulas.library import Library
from engine.formulas.runge_kutta import runge_kutta_step

# The tableau of `runge_kutta_step`, through which `flow` works backwards.
_STAGE_OFFSETS = (0.0, 0.5, 0.5, 1.0)
_STAGE_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)


@dataclass(frozen=True)
class Varying:
    """Vectors (n, m) that depend on W, and their derivatives (n, m, entries of W)."""

    value: Array
    slope: Array

    def __sub__(self, other: "Varying") -> "Varying":
        return Varying(self.value - other.value, self.slope - other.slope)

    def __getitem__(self, rows: slice) -> "Varying":
        return Varying(self.value[rows], self.slope[rows])

    def joined(self, other: "Varying") -> "Varying":
        return Varying(np.vstack([self.value, other.value]), np.vstack([self.slope, other.slope]))

    def scaled(self, factors: Array | float) -> "Varying":
        """Times one number, or one for each component."""
        return Varying(self.value * factors, self.slope * np.asarray(factors)[..., None])

    def times(self, matrices: Array) -> "Varying":
        """Each vector multiplied by its own fixed matrix."""
        return self.through((matrices @ self.value[..., None])[..., 0], matrices)

    def through(self, images: Array, jacobians: Array) -> "Varying":
        """The image under a function, given its values and Jacobians here."""
        return Varying(images, jacobians @ self.slope)


def combination(coefficients: Array, features: Array) -> Varying:
    """W times each row of `features` (n, terms)."""
    d = len(coefficients)
    slope = np.eye(d)[:, :, None] * features[:, None, None, :]
    return Varying(features @ coefficients.T, slope.reshape(len(features), d, -1))


def flow(library: Library, coefficients: Array, points: Array, tau: float, steps: int) -> Varying:
    """f_τ by Runge-Kutta steps, differentiated backwards. Inputs are held at their values."""
    d, step = len(coefficients), tau / steps
    x, inputs = points[:, :d], points[:, d:]
    features, jacobians = [], []

    def recorded_slope(states: Array) -> Array:
        stage = np.hstack([states, inputs])
        features.append(library.evaluate(stage))
        jacobians.append(library.field_jacobian(coefficients, stage))
        return features[-1] @ coefficients.T

    for _ in range(steps):
        x = runge_kutta_step(x, step, recorded_slope)
    influences = []  # of each stage's velocity on the end point, last stage first
    carried = np.tile(np.eye(d), (len(x), 1, 1))
    for _ in range(steps):
        end, from_next = carried, np.zeros_like(carried)
        for offset, weight in zip(_STAGE_OFFSETS[::-1], _STAGE_WEIGHTS[::-1], strict=True):
            influences.append(weight * step * end + from_next)
            on_stage = influences[-1] @ jacobians.pop()
            carried, from_next = carried + on_stage, offset * step * on_stage
    stacked = np.stack(influences[::-1], axis=-1).reshape(len(x), d * d, -1)
    return Varying(x, (stacked @ np.stack(features, axis=1)).reshape(len(x), d, -1))
