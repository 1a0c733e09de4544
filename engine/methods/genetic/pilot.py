"""A flexible polynomial fit, which shows how well the data and the symmetry can be met at once."""

import math

import numpy as np

from engine.arrays import nonzero_scale
from engine.formulas.library import Library
from engine.methods.genetic.objective import ERROR_FLOOR, Objective, solve_positive

_MAX_DEGREE = 4  # flexible enough to follow a smooth field over the data
_MAX_UNKNOWNS = 150  # keeps its few solves instant
_PENALTY_SHARE = 0.25  # enough to break ties between forms, too little to buy a term


class Pilot:
    def __init__(self, objective: Objective) -> None:
        self._dimension = objective.dimension
        measured = objective.misfit.points
        points = (objective.points - measured.mean(axis=0)) / nonzero_scale(measured.std(axis=0))
        count = points.shape[1]
        most = min(_MAX_UNKNOWNS / self._dimension, objective.misfit.independent_values / 3)
        affordable = (k for k in range(2, _MAX_DEGREE + 1) if math.comb(count + k, k) <= most)
        library = Library(tuple(map(str, range(count))), max(affordable, default=1))
        columns = list(filter(None, map(objective.column_of, library.evaluate(points).T)))
        blocks = dict.fromkeys(range(self._dimension), columns)
        self._gram, self._moments, self._rows = objective.normal_equations(blocks)

    def errors(self, weight: float) -> tuple[float, float]:
        """The misfit and the penalty, as means over the equations, when the latter has `weight`."""
        solution = solve_positive(self._gram + weight * self._rows @ self._rows.T, self._moments)
        explained = float(solution @ (2 * self._moments - self._gram @ solution))
        broken = float(np.sum((solution @ self._rows) ** 2))
        return max(1 - explained / self._dimension, ERROR_FLOOR), broken / self._dimension

    def tolerable_weight(self) -> float:
        """The weight at which the penalty is a small share of the misfit.

        Even the true equations break a learned symmetry a little. With more weight, the search
        would add terms to follow the symmetry's own errors.
        """
        misfit, weight = self.errors(0.0)[0], 0.0
        for _ in range(4):
            weight = min(1.0, _PENALTY_SHARE * misfit / max(self.errors(weight)[1], 1e-300))
        return weight
