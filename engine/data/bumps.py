"""Regression without any equation: a plane plus Gaussian bumps, with a ridge."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from engine.arrays import Array, chunks

_CENTRES = 60  # and ten more a state: enough to tile a plane's data, few enough to solve at once
_WIDTHS = (0.6, 1.2, 2.4)  # in spreads: from a sharp corner to a gentle bend
_RIDGES = np.geomspace(1e-9, 10, 11)  # from exact data to no bumps at all
_FOLDS = 5  # long stretches, since neighbouring rows share their noise


@dataclass(frozen=True)
class Bumps:
    """The function [1, x, bumps(x)] · weights, for states x (n, d) of about unit spread."""

    centres: Array
    width: float
    weights: Array

    def __call__(self, x: Array) -> Array:
        return _features(x, self.centres, self.width) @ self.weights

    def slope(self, x: Array, direction: Array) -> Array:
        """The derivative at each state along its own direction."""
        d = x.shape[1]
        approach = direction @ self.centres.T - (direction * x).sum(axis=1, keepdims=True)
        bumps = _features(x, self.centres, self.width)[:, d + 1 :] * approach / self.width**2
        return np.hstack([direction, bumps]) @ self.weights[1:]


def _features(x: Array, centres: Array, width: float) -> Array:
    bumps = np.exp(-cdist(x, centres, "sqeuclidean") / (2 * width**2))
    return np.column_stack([np.ones(len(x)), x, bumps])


def _spread_out(x: Array, count: int) -> Array:
    """Points of `x`, each as far as can be from those before it."""
    chosen, distance = [], np.full(len(x), np.inf)
    for _ in range(min(count, len(x))):
        chosen.append(x[distance.argmax()])
        distance = np.minimum(distance, ((x - chosen[-1]) ** 2).sum(axis=1))
    return np.array(chosen)


def fit_bumps(x: Array, targets: Array) -> Bumps:
    """Fit rows in time order, with the width and ridge that best predict held-out stretches."""
    d = x.shape[1]
    centres = _spread_out(x[:: 1 + len(x) // 5000], _CENTRES + 10 * d)
    penalised = np.diag(np.r_[np.full(d + 1, 1e-4), np.ones(len(centres))]) * len(x)
    candidates = []
    for width in np.multiply(_WIDTHS, np.sqrt(d / 2)):
        folds = []
        for rows in chunks(len(x), -(-len(x) // _FOLDS)):
            design = _features(x[rows], centres, width)
            folds.append((design.T @ design, design.T @ targets[rows]))
        gram, moments = (sum(column) for column in zip(*folds, strict=True))
        for ridge in _RIDGES:
            whole, error = gram + ridge * penalised, 0.0
            for own_gram, own_moments in folds:
                weights = np.linalg.solve(whole - own_gram, moments - own_moments)
                error += (weights * (own_gram @ weights - 2 * own_moments)).sum()
            candidates.append((error, Bumps(centres, width, np.linalg.solve(whole, moments))))
    return min(candidates, key=lambda candidate: candidate[0])[1]
