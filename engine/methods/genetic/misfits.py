"""The data's side of the objective, ‖A h(X) − B‖²: a derivative fit or D-CODE's integrals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.methods.genetic.curves import Curves

MAX_POINTS = 3000  # every term is evaluated at these, and smoothed data holds little more
TEST_FUNCTIONS = 50  # as in D-CODE
_NODES_PER_TIME_SCALE = 4  # a product of states varies faster than one state
_MIN_NODES = 20  # gives even a short run ten test functions
_GOLDEN = (5**0.5 - 1) / 2  # the stride that is furthest from every period


@dataclass(frozen=True)
class Misfit:
    """A takes values at `points` in windows of equal counts. It applies `tests` (nodes, tests) to
    each window, if there are any, and then `weights`. B is A times `slopes`.
    """

    points: Array
    slopes: Array
    tests: Array | None
    weights: Array
    independent_values: float
    slack: Array

    @cached_property
    def _shares(self) -> Array:
        """How much each point counts."""
        if self.tests is None:
            return self.weights / self.weights.sum()
        shares = np.resize(self.tests[:, 0], len(self.points))
        return shares / shares.sum()

    def is_spike(self, values: Array) -> bool:
        """Whether a function acts so briefly that it could only fit a slip of the smoother."""
        energy = self._shares * values * values
        extent = energy.sum() ** 2 / (energy @ (values * values))
        return not extent >= min(0.03, 0.7 / self.independent_values)

    def project(self, values: Array) -> Array:
        """A times the values of one function at the points."""
        if self.tests is not None:
            values = (values.reshape(-1, len(self.tests)) @ self.tests).ravel()
        return values * self.weights


def spread_rows(total: int, count: int) -> Array:
    """Up to `count` of `total` rows, evenly spread but in step with no period of the data."""
    if total <= count:
        return np.arange(total)
    return np.unique((np.arange(count) * _GOLDEN % 1 * total).astype(int))


def derivative_misfit(curves: Curves) -> Misfit:
    """A is diagonal. It fades out the ends of each piece, where smoothed slopes are worst."""
    fades = []
    for piece in curves.pieces:
        inside = np.minimum(piece.t, piece.t[-1] - piece.t) + piece.t[1] / 2
        fades.append(np.minimum(inside / min(curves.time_scale, piece.t[-1] / 4), 1))
    weights = np.concatenate(fades)
    rows = spread_rows(len(weights), MAX_POINTS)
    points = np.concatenate([piece.points for piece in curves.pieces])[rows]
    slopes = np.concatenate([piece.slopes for piece in curves.pieces])[rows]
    values = curves.independent_values(np.array([piece.t[-1] for piece in curves.pieces]))
    return Misfit(points, slopes, None, weights[rows], min(values, len(rows)), curves.slack)


def variational_misfit(curves: Curves) -> Misfit:
    """A integrates against √(2/T) sin(sπt/T) over each window, by Gauss-Legendre quadrature.

    On a smooth curve, ∫ x′ g is D-CODE's −∫ x g′. Its noise grows with the frequency of g, so each
    row is divided by the noise that it is expected to carry.
    """
    spacing = curves.time_scale / _NODES_PER_TIME_SCALE
    needs = np.array([min(piece.t[-1] / spacing, 2 * len(piece.t)) for piece in curves.pieces])
    count = int(np.clip(needs.max(), _MIN_NODES, 2 * TEST_FUNCTIONS))
    windows = [
        (piece, piece.t[-1] * part / parts, piece.t[-1] / parts)
        for piece, parts in zip(
            curves.pieces, np.ceil(needs / (count + 1)).astype(int), strict=True
        )
        for part in range(parts)
    ]
    windows = [windows[row] for row in spread_rows(len(windows), 2 * MAX_POINTS // count)]
    nodes, quadrature = np.polynomial.legendre.leggauss(count)
    nodes = (nodes + 1) / 2
    sampled = [piece.at(start + duration * nodes) for piece, start, duration in windows]
    points, slopes = (np.concatenate(part) for part in zip(*sampled, strict=True))
    durations = np.array([duration for _, _, duration in windows])
    angles = np.pi * np.arange(1, count // 2 + 1)
    tests = np.sin(nodes[:, None] * angles) * quadrature[:, None] / np.sqrt(2)
    spreads = nonzero_scale(points[:, : slopes.shape[1]].std(axis=0))
    rate_squared = np.mean((slopes / spreads) ** 2)
    weights = np.sqrt(durations[:, None] / ((angles / durations[:, None]) ** 2 + rate_squared))
    values = curves.independent_values(durations)
    return Misfit(points, slopes, tests, weights.ravel(), values, curves.slack)
