"""Lesson 1: whether a moved solution is still a solution."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.arrays import Array
from engine.explore.setup import Setup
from engine.explore.sweeps import march
from engine.formulas.numeric import evaluate_at, jacobian_at
from engine.lessons.draws import ROTATION
from engine.symmetry.base import Symmetry
from engine.symmetry.parsing import as_symmetry
from engine.systems.typed import typed_system

# Heavily damped, or flowing would look too much like rotating.
_EQUATIONS = "x1' = -0.4*x1 - x2\nx2' = x1 - 0.4*x2"
SYSTEM = typed_system(_EQUATIONS)
FLOW_TIME = 2.0  # long enough to see, and under a turn, so that no leg crosses itself
LEG_POINTS = 21
_START = np.array([[1.8, 0.0]])
_ROUNDING = 1e-6  # above the solver's error, and far below a pixel

MOVES = {
    "Rotate": ROTATION,
    "Enlarge": "x1/5, x2/5",
    "Stretch": "x1/5, 0",
    "Shift": "1/2, 0",
}
"""Generators by name. Nothing here says which of them are symmetries."""


@dataclass(frozen=True)
class Comparison:
    """`moved` is `solution` with each point moved; `restarted` is the solution from its start.

    Each route is two legs of `LEG_POINTS` points from the same start. `bracket` is the largest
    ‖J_h v − J_v h‖ along the solution.
    """

    solution: Array
    moved: Array
    restarted: Array
    flow_then_move: tuple[Array, Array]
    move_then_flow: tuple[Array, Array]
    bracket: float

    @property
    def gap(self) -> float:
        """How far apart the two routes end."""
        return float(np.linalg.norm(self.flow_then_move[1][-1] - self.move_then_flow[1][-1]))

    @property
    def departure(self) -> float:
        """How far the moved curve strays from the solution with its start."""
        return float(np.linalg.norm(self.moved - self.restarted, axis=1).max())

    @property
    def outcome(self) -> Literal["unmoved", "symmetry", "broken"]:
        if np.abs(self.moved - self.solution).max() < _ROUNDING:
            return "unmoved"
        return "symmetry" if self.departure < _ROUNDING else "broken"


def setup_for(move: str) -> Setup:
    return Setup("typed", equations=_EQUATIONS, runs=3, step=0.06, noise=0.02, symmetry=MOVES[move])


def slopes(points: Array) -> Array:
    return evaluate_at(SYSTEM.equations, SYSTEM.names, points)


def compare(move: str, epsilons: Sequence[float]) -> list[Comparison]:
    """One comparison for each amount of the move."""
    symmetry = as_symmetry(MOVES[move], SYSTEM.names)
    starts = np.vstack([_START, *(symmetry.transform(_START, epsilon)[0] for epsilon in epsilons)])
    solution, *restarted = SYSTEM.solve(starts, np.linspace(0, 10, 121))
    flowed_first, *flowed_second = SYSTEM.solve(starts, np.linspace(0, FLOW_TIME, LEG_POINTS))
    jacobians = jacobian_at(SYSTEM.equations, SYSTEM.names, solution)
    pushed = jacobians @ symmetry.field(solution)[0][..., None]
    pulled = symmetry.field_jacobian(solution)[0] @ slopes(solution)[..., None]
    bracket = float(np.linalg.norm(pushed - pulled, axis=1).max())
    legs = _moved_legs(symmetry, np.array([_START[0], flowed_first[-1]]), np.array(epsilons))
    return [
        Comparison(
            solution,
            symmetry.transform(solution, epsilon)[0],
            restarted[k],
            (flowed_first, legs[k, 1]),
            (legs[k, 0], flowed_second[k]),
            bracket,
        )
        for k, epsilon in enumerate(epsilons)
    ]


def _moved_legs(symmetry: Symmetry, points: Array, epsilons: Array) -> Array:
    """The way of each point along each amount, as (amounts, points, LEG_POINTS, 2)."""
    amounts = np.repeat(epsilons, len(points))[:, None]
    starts = np.tile(points, (len(epsilons), 1))
    legs = march(lambda x: amounts * symmetry.field(x)[0], starts, 1.0, LEG_POINTS, steps=4)
    return legs.reshape(len(epsilons), len(points), LEG_POINTS, 2)
