"""Sequentially thresholded least squares (Brunton, Proctor and Kutz 2016), with constraints."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.regression.least_squares import FOLDS, LeastSquares
from engine.regression.subspaces import restrict

_NEGLIGIBLE = 0.01**2 / FOLDS  # a relative error of 1%, as each fold sees it
_SHARES = np.geomspace(1e-3, 0.7, 16)  # from a negligible term to an only one, in steps of 1.5


@dataclass(frozen=True)
class SparseFit:
    """A threshold that was chosen applies to a term's share of its equation, not to W itself."""

    coefficients: Array
    threshold: float
    chosen: bool

    def details(self) -> dict[str, str | float]:
        label = "threshold (chosen; share of the derivative)" if self.chosen else "threshold"
        return {label: self.threshold}


def _refit(problem: LeastSquares, kept: Array, basis: Array | None) -> Array:
    if basis is None:
        return problem.solve(kept)
    # Masking Qβ would break the symmetry, so the removed terms become constraints of their own.
    allowed = restrict(basis.reshape(len(basis), kept.size), ~kept.ravel())
    return problem.solve_within(allowed.reshape(-1, *kept.shape))


def threshold_sequentially(
    problem: LeastSquares, cutoffs: Array, basis: Array | None, kept: Array | None = None
) -> Array:
    """Refit and remove entries of W below `cutoffs` (d, p) until none is left to remove.

    Only the smallest few of each equation go at a time: among collinear terms a true one is often
    small only because spurious ones share its work.
    """
    kept = np.ones(cutoffs.shape, dtype=bool) if kept is None else kept
    while True:
        coefficients = _refit(problem, kept, basis)
        small = (coefficients != 0) & (np.abs(coefficients) < cutoffs)
        if not small.any():
            return coefficients
        sizes = np.where(small, np.abs(coefficients) / np.where(small, cutoffs, 1), np.inf)
        places = sizes.argsort(axis=1).argsort(axis=1)
        kept = kept & ~(small & (places <= small.sum(axis=1, keepdims=True) // 5))


def sparse_fit(
    folds: list[LeastSquares], threshold: float | None, basis: Array | None = None
) -> SparseFit:
    """Threshold at the given size, or choose one by cross-validation. `basis` is Q (r, d, p)."""
    whole = LeastSquares.merge(folds)
    shares = whole.shares()
    if threshold is not None:
        cutoffs = np.full(shares.shape, float(threshold))
        return SparseFit(threshold_sequentially(whole, cutoffs, basis), threshold, chosen=False)
    candidates: dict[bytes, SparseFit] = {}
    kept = None
    for share in _SHARES:
        coefficients = threshold_sequentially(
            whole, share / np.maximum(shares, 1e-300), basis, kept
        )
        kept = coefficients != 0
        fit = SparseFit(coefficients, float(share), chosen=True)
        candidates.setdefault(kept.tobytes(), fit)
    return _sparsest_adequate(list(candidates.values()), folds, whole.target_sizes(), basis)


def _sparsest_adequate(
    fits: list[SparseFit], folds: list[LeastSquares], sizes: Array, basis: Array | None
) -> SparseFit:
    """The smallest model whose held-out error is within a standard error, or 5%, of the best."""
    errors = np.zeros((len(fits), len(folds)))
    for index, held_out in enumerate(folds):
        rest = LeastSquares.merge(folds[:index] + folds[index + 1 :] or folds)
        for row, fit in enumerate(fits):
            refitted = _refit(rest, fit.coefficients != 0, basis)
            errors[row, index] = (held_out.squared_errors(refitted) / sizes**2).sum()
    best = errors[errors.mean(axis=1).argmin()]
    excess = errors - best
    # The one-standard-error rule. Folds of smooth data agree too well for it alone, hence the 5%.
    allowance = np.maximum(excess.std(axis=1) / np.sqrt(len(folds)), 0.05 * best.mean())
    adequate = excess.mean(axis=1) <= np.minimum(allowance, best.mean()) + _NEGLIGIBLE
    return min(
        (fit for fit, good in zip(fits, adequate, strict=True) if good),
        key=lambda fit: np.count_nonzero(fit.coefficients),
    )
