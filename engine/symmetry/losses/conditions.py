"""Each symmetry condition as a gap, which should vanish, and the reference it is measured against.

Each builder precomputes all that does not depend on the equations, and returns a function of W.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.errors import InputError
from engine.formulas.library import Library
from engine.symmetry.losses.flows import Varying, combination, flow

Action = Callable[[Array], tuple[Array, Array]]
"""A generator, map or conserved quantity: its values and Jacobians at states (n, d)."""

Condition = Callable[[Array], tuple[Varying, Varying]]

_NUDGE = 1e-4  # of the spread: a central difference is then good to about 1e-8
_FLOOR = 0.1  # small enough to leave the paper's ratio alone wherever that is defined


@dataclass(frozen=True)
class Probes:
    """Where conditions are tested: `points` (n, variables), and how far the flow is followed."""

    library: Library
    points: Array
    scale: Array
    tau: float
    steps: int

    def with_states(self, states: Array, points: Array) -> Array:
        return np.hstack([states, points[:, len(self.scale) :]])

    def flow(self, coefficients: Array, points: Array, direction: int = 1) -> Varying:
        return flow(self.library, coefficients, points, direction * self.tau, self.steps)

    def under(self, action: Action, moves: bool = False) -> tuple[Array, Array, Array]:
        """The points at which the action is defined, with its values and Jacobians there."""
        with np.errstate(all="ignore"):
            values, jacobians = action(self.points[:, : len(self.scale)])
        usable = np.isfinite(values).all(axis=1) & np.isfinite(jacobians).all(axis=(1, 2))
        if moves:
            with np.errstate(all="ignore"):
                terms = self.library.evaluate(self.with_states(values, self.points))
            usable &= (np.abs(terms) < 1e140).all(axis=1)
        if usable.mean() < 0.5:
            raise InputError(
                "The symmetry is undefined at most of the data's states, or moves them to where a "
                "library term is. Check its roots, logarithms and divisions, or lower ε."
            )
        return self.points[usable], values[usable], jacobians[usable]


def igfe(probes: Probes, generator: Action) -> Condition:
    """J_f v − v∘f against J_f v, which comes from the flows of two points on either side of x."""
    points, v, _ = probes.under(generator)
    count, d = v.shape
    nudge = _NUDGE / (np.abs(v / probes.scale).max() or 1.0)
    sides = [probes.with_states(points[:, :d] + sign * nudge * v, points) for sign in (1, -1)]
    starts = np.vstack(sides)

    def condition(coefficients: Array) -> tuple[Varying, Varying]:
        ends = probes.flow(coefficients, starts)
        difference = ends[:count] - ends[count:]
        middle = ends[:count] - difference.scaled(0.5)
        carried = difference.scaled(0.5 / nudge)
        return carried - middle.through(*generator(middle.value)), carried

    return condition


def fgfe(probes: Probes, element: Action, direction: int = 1) -> Condition:
    """f∘g − g∘f against f∘g − f. A time reversal follows g·x backwards: `direction` is −1."""
    points, images, _ = probes.under(element, moves=True)
    moved = probes.with_states(images, points)

    def condition(coefficients: Array) -> tuple[Varying, Varying]:
        ends = probes.flow(coefficients, points)
        moved_ends = probes.flow(coefficients, moved, direction)
        return moved_ends - ends.through(*element(ends.value)), moved_ends - ends

    return condition


def fgie(probes: Probes, element: Action, direction: int = 1) -> Condition:
    """J_g h − h∘g against J_g h. A time reversal flips the second term: `direction` is −1."""
    points, images, jacobians = probes.under(element, moves=True)
    here = probes.library.evaluate(points)
    there = direction * probes.library.evaluate(probes.with_states(images, points))

    def condition(coefficients: Array) -> tuple[Varying, Varying]:
        carried = combination(coefficients, here).times(jacobians)
        return carried - combination(coefficients, there), carried

    return condition


def igie(probes: Probes, generator: Action) -> Condition:
    """J_v h − J_h v against J_v h and a little of |v| h, since J_v h alone can vanish.

    It does for every translation, and where v is built from a conserved quantity.
    """
    points, v, jacobians = probes.under(generator)
    here = probes.library.evaluate(points)
    along = (probes.library.jacobian(points) @ v[..., None])[..., 0]
    floor = _FLOOR * float(np.sqrt(np.mean((v / probes.scale) ** 2)))

    def condition(coefficients: Array) -> tuple[Varying, Varying]:
        h = combination(coefficients, here)
        carried = h.times(jacobians)
        return carried - combination(coefficients, along), carried.joined(h.scaled(floor))

    return condition


def conservation(probes: Probes, quantity: Action) -> Condition:
    """The part of h along ∇C, against h."""
    points, _, gradients = probes.under(quantity)
    here = probes.library.evaluate(points)
    normals = gradients * probes.scale**2
    projections = normals.mT @ gradients / ((normals * gradients).sum(axis=2).mean() or 1.0)

    def condition(coefficients: Array) -> tuple[Varying, Varying]:
        h = combination(coefficients, here)
        return h.times(projections), h

    return condition
