"""Sparse least squares with a penalty that couples the equations.

    minimise over sparse W    Σ_i |ẋ_i − W_i Θ|² / σ_i²  +  weight · |r(W)|²

Terms and weights are compared on the penalty's Gauss-Newton model, where a fit is one linear
solve. The chosen model is then fitted to the penalty itself, by L-BFGS.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve, solve_triangular
from scipy.optimize import minimize

from engine.arrays import Array, nonzero_scale
from engine.regression.least_squares import LeastSquares
from engine.regression.subsets import SubsetSearch

Penalty = Callable[[Array], tuple[float, Array]]
"""A value and its gradient, from W."""

_SHARES = np.geomspace(1e-3, 0.5, 8)  # thresholds, as a term's share of its equation's left side
_PRICES = np.geomspace(0.01, 30, 8)  # of a term, in the dense fit's error: nearly all kept to few
_MAX_RESTARTED = 100
"""With more coefficients, one subset grows as the price falls, instead of a search at each."""
_TOLERANCE = 0.05  # five folds cannot rank errors that are closer than this
_CHANCE_GAIN = 2.5  # a χ² that the best of several idle terms gains; one alone gains 1
_MAX_PRICE = 0.5  # on very scarce data, a higher charge would prefer no terms at all
_NEGLIGIBLE = 1e-6  # of the error at W = 0: the smoother's own error on clean data
_RIDGE = 1e-13  # just above the rounding error of a normal matrix with a unit diagonal


@dataclass(frozen=True)
class Model:
    """`errors` are on each fold when it is held out of the fit.

    Folds share the smoother's noise and saw the terms being chosen, so their errors flatter large
    models. `charge` is the share of the error that chance alone could have removed.
    """

    coefficients: Array
    errors: Array
    charge: float

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.coefficients))

    @property
    def error(self) -> float:
        return float(self.errors.sum())


def adequate(models: Sequence[Model]) -> list[bool]:
    """Which models predict the held-out folds within a standard error, or 5%, of the best."""
    charged = np.array([model.errors * (1 + model.charge) for model in models])
    best = charged[charged.sum(axis=1).argmin()]
    excess = charged - best
    standard_errors = excess.std(axis=1) * np.sqrt(len(best))
    allowance = np.clip(standard_errors, _TOLERANCE * best.sum(), best.sum())
    return list(excess.sum(axis=1) <= allowance + _NEGLIGIBLE)


class DataTerm:
    """The squared error of all equations, each weighted by its own noise. W = 0 scores 1.

    Unknowns are W's entries times `norms`, which gives unit columns. A block of rows is
    [columns, target]. `independent` is about how many independent values the folds hold.
    """

    def __init__(self, folds: list[LeastSquares], complexities: Array, independent: float) -> None:
        self.price = min(_CHANCE_GAIN / independent, _MAX_PRICE)
        whole = LeastSquares.merge(folds)
        self.shape = whole.shares().shape
        self.complexities = np.tile(complexities, self.shape[0])
        sizes = whole.target_sizes() ** 2
        noise = whole.squared_errors(whole.solve(np.ones(self.shape, dtype=bool))) / sizes
        precision = 1 / np.maximum(noise, 100 * _NEGLIGIBLE)
        factors = np.sqrt(precision / precision.sum() / sizes)
        self.norms = nonzero_scale(np.outer(factors, np.linalg.norm(whole.design, axis=0))).ravel()
        self.shares = whole.shares().ravel() / self.norms

        def block(part: LeastSquares) -> Array:
            columns = block_diag(*(factor * part.design for factor in factors)) / self.norms
            return np.column_stack([columns, (part.targets * factors).T.ravel()])

        self.whole, self.folds = block(whole), [block(fold) for fold in folds]
        self.fold_grams = [fold.T @ fold for fold in self.folds]

    def linearised(self, residuals: Array, slopes: Array, coefficients: Array) -> Array:
        """The block of rows for a penalty |r|², from r and ∂r/∂W at `coefficients`."""
        rows = np.column_stack([slopes / self.norms, slopes @ coefficients.ravel() - residuals])
        return np.asarray(np.linalg.qr(rows, mode="r"))

    def balance(self, penalty: Array) -> float:
        """The weight at which the penalty is as stiff as the data term."""
        return len(self.norms) / max(float((penalty[:, :-1] ** 2).sum()), 1e-12)


class PenalisedProblem:
    """The data term plus `weight` times a linearised penalty."""

    def __init__(self, data: DataTerm, penalty: Array | None = None, weight: float = 0.0) -> None:
        self.data, self.weight = data, weight
        rows = data.whole if penalty is None else np.vstack([data.whole, weight**0.5 * penalty])
        self.rows = np.asarray(np.linalg.qr(rows, mode="r"))
        self.gram = self.rows.T @ self.rows

    def choose(self, threshold: float | None) -> Model:
        """The sparsest adequate model that thresholding or an exchange of terms arrives at.

        Thresholding alone fails where terms are nearly collinear: wrong ones stand in for a right
        one, with large coefficients. Under a given `threshold`, a model from exchanges counts only
        if thresholding would neither drop a term from it nor keep one more.
        """
        if threshold is None:
            supports = [
                self._thresholded(share / self.data.shares.clip(1e-300)) for share in _SHARES
            ]
            supports += self._exchanged(supports)
        else:
            cutoffs = threshold * self.data.norms
            supports = [self._thresholded(cutoffs)]
            supports += [kept for kept in self._exchanged(supports) if self._stable(kept, cutoffs)]
        models = [self.validated(kept) for kept in {s.tobytes(): s for s in supports}.values()]
        good = [model for model, passes in zip(models, adequate(models), strict=True) if passes]
        return min(good, key=lambda model: (model.size, model.error))

    def _thresholded(self, cutoffs: Array) -> Array:
        kept = np.ones(len(cutoffs), dtype=bool)
        while (small := kept & (np.abs(_solve(self.gram, kept)) < cutoffs)).any():
            kept &= ~small
        return kept

    def _stable(self, kept: Array, cutoffs: Array) -> bool:
        if (np.abs(_solve(self.gram, kept)) < cutoffs)[kept].any():
            return False
        entries = np.arange(len(kept))
        return all(
            abs(_solve(self.gram, kept | (entries == entry))[entry]) < cutoffs[entry]
            for entry in entries[~kept]
        )

    def _exchanged(self, starts: list[Array]) -> list[Array]:
        """The best subset at each of several prices for a term, by add, drop and swap moves."""
        count = len(self.data.norms)
        dense = np.append(_solve(self.gram, np.ones(count, dtype=bool)), -1)
        noise = max(((self.data.whole @ dense) ** 2).sum(), _NEGLIGIBLE) / self.data.shape[0]
        restart = count <= _MAX_RESTARTED
        subsets = [tuple(np.flatnonzero(kept).tolist()) for kept in (starts[0], starts[-1])]
        found: list[Array] = []
        for price in _PRICES if restart else _PRICES[:1:-1]:
            costs = price * (1 + 0.1 * self.data.complexities)
            search = SubsetSearch(self.rows[:, :-1], self.rows[:, -1] / noise**0.5, costs, count)
            if restart:
                subsets = [search.explore(subsets, kicks=2)]
            else:
                subsets = [search.descend(subsets[0] if found else ())]
            found.append(np.isin(np.arange(count), subsets[0]))
        return found

    def validated(self, kept: Array) -> Model:
        errors = [
            ((fold @ np.append(_solve(self.gram - gram, kept), -1)) ** 2).sum()
            for fold, gram in zip(self.data.folds, self.data.fold_grams, strict=True)
        ]
        coefficients = _solve(self.gram, kept) / self.data.norms
        # Terms that the penalty ties together are chosen one by one but fitted as one.
        columns = self.data.whole[:, :-1][:, kept]
        freedom = np.trace(np.linalg.solve(_ridged(self.gram, kept), columns.T @ columns))
        charge = self.data.price * (kept.sum() + 3 * freedom) / 4
        return Model(coefficients.reshape(self.data.shape), np.array(errors), charge)

    def minimise(self, penalty: Penalty, start: Array, threshold: float | None) -> Array:
        """L-BFGS on the nonzero entries of `start`, thresholding in turn until none is small."""
        coefficients = start
        while coefficients.any():
            coefficients = self._descend(penalty, coefficients)
            small = (coefficients != 0) & (np.abs(coefficients) < (threshold or 0))
            if not small.any():
                break
            coefficients = np.where(small, 0.0, coefficients)
        return coefficients

    def _descend(self, penalty: Penalty, start: Array) -> Array:
        kept, data = start.ravel() != 0, self.data
        # In these coordinates the objective is nearly a sphere, so a few steps reach its floor.
        factor = np.linalg.cholesky(_ridged(self.gram, kept))
        directions = np.zeros((kept.sum(), len(kept)))
        directions[:, kept] = solve_triangular(factor, np.eye(len(factor)), lower=True)

        def at(position: Array) -> Array:
            return start + (position @ directions / data.norms).reshape(data.shape)

        def objective(position: Array) -> tuple[float, Array]:
            coefficients = at(position)
            misfit = data.whole @ np.append(coefficients.ravel() * data.norms, -1)
            value, gradient = penalty(coefficients) if self.weight else (0.0, 0 * coefficients)
            if not np.isfinite(value + gradient.sum()):
                return 1e6 * (1 + self.weight), np.zeros(len(position))  # the search backs off
            slope = 2 * misfit @ data.whole[:, :-1] + self.weight * gradient.ravel() / data.norms
            return misfit @ misfit + self.weight * value, directions @ slope

        options = {"maxiter": 50, "ftol": 1e-12, "gtol": 1e-7}
        first = np.zeros(len(factor))
        return at(minimize(objective, first, jac=True, method="L-BFGS-B", options=options).x)


def _ridged(gram: Array, kept: Array) -> Array:
    """The kept part of the normal matrix, with just enough ridge to factorise it."""
    part = gram[:-1, :-1][np.ix_(kept, kept)]
    return part + np.diag(_RIDGE * max(1, len(part) / 20) * (1 + np.abs(part.diagonal())))


def _solve(gram: Array, kept: Array) -> Array:
    solution = np.zeros(len(kept))
    if kept.any():
        factor = cho_factor(_ridged(gram, kept), check_finite=False)
        solution[kept] = cho_solve(factor, gram[:-1, -1][kept], check_finite=False)
    return solution
