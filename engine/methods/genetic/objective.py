"""The fitness of a whole vector field: ‖A h(X) − B‖² + λ FGIE, after one linear solve."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import lapack

from engine.arrays import Array, nonzero_scale
from engine.methods.genetic.algebra import Evaluator, Sum, Term, size
from engine.methods.genetic.misfits import Misfit
from engine.methods.genetic.penalty import Penalty

ERROR_FLOOR = 1e-5  # squared and relative: closer fits than this only follow the smoother's error
RIDGE = 1e-12  # on unit columns: just enough to factorise when two terms coincide

Equation = tuple[Term, ...]
Field = tuple[Equation, ...]


@dataclass(frozen=True)
class Column:
    """A term's values, divided by `norm`: projected by A, and at the penalty's x and g·x."""

    projected: Array
    here: Array
    there: Array
    norm: float


@dataclass(frozen=True)
class Model:
    """`errors` has each equation's share of the objective, relative to predicting no motion."""

    field: Field
    coefficients: tuple[tuple[float, ...], ...]
    errors: tuple[float, ...]

    @cached_property
    def sizes(self) -> list[int]:
        return [sum(map(size, equation)) for equation in self.field]

    @cached_property
    def losses(self) -> list[float]:
        return [math.log(error + ERROR_FLOOR) for error in self.errors]

    @property
    def size(self) -> int:
        return sum(self.sizes)

    @property
    def loss(self) -> float:
        return sum(self.losses)

    def score(self, parsimony: float) -> float:
        return self.loss + parsimony * self.size

    def sums(self) -> list[Sum]:
        return [
            tuple(zip(*pair, strict=True))
            for pair in zip(self.field, self.coefficients, strict=True)
        ]


def replaced(field: Field, state: int, terms: Iterable[Term]) -> Field:
    return (*field[:state], tuple(sorted(set(terms))), *field[state + 1 :])


class Objective:
    def __init__(self, misfit: Misfit, penalty: Penalty | None = None) -> None:
        self.misfit = misfit
        self.penalty = penalty
        self.dimension = misfit.slopes.shape[1]
        targets = np.array([misfit.project(slopes) for slopes in misfit.slopes.T])
        self.target_norms = nonzero_scale(np.linalg.norm(targets, axis=1))
        self.targets = targets / self.target_norms[:, None]
        further = [penalty.points, penalty.moved] if penalty else []
        self.points = np.vstack([misfit.points, *further])
        self.evaluate = Evaluator(self.points, len(misfit.points), misfit.slack)
        self.column = lru_cache(maxsize=1000)(self._column)
        self._fit_alone = lru_cache(maxsize=2000)(self._fit_equation)

    def _column(self, term: Term) -> Column | None:
        """None for a term that is undefined somewhere, vanishes or is a spike."""
        with np.errstate(all="ignore"):
            values = self.evaluate(term)
            column = self.column_of(values)
            if column is None or all(kind == "x" and power > 0 for kind, _, power in term):
                return column
            measured = values[: len(self.misfit.points)] / column.norm
            return None if self.misfit.is_spike(measured) else column

    def column_of(self, values: Array) -> Column | None:
        count = len(self.misfit.points)
        projected = self.misfit.project(values[:count])
        norm = math.sqrt(projected @ projected)
        if not (1e-100 < norm < 1e100 and values[count:] @ values[count:] < 1e200):
            return None
        here, there = values[count:].reshape(2, -1) / norm
        return Column(projected / norm, here, there, norm)

    def columns(self, terms: Iterable[Term]) -> list[Column] | None:
        found = [self.column(term) for term in terms]
        sound = [column for column in found if column is not None]
        return sound if len(sound) == len(found) else None

    def penalty_rows(self, state: int, columns: Sequence[Column]) -> Array:
        """The penalty's residuals (columns, rows) for a unit of each column in one equation."""
        assert self.penalty is not None
        here = np.array([column.here for column in columns])
        there = np.array([column.there for column in columns])
        return self.penalty.residuals(state, here, there) * self.target_norms[state]

    def normal_equations(self, blocks: dict[int, list[Column]]) -> tuple[Array, Array, Array]:
        """For each equation's columns: the data's Gram matrix and moments, and the penalty rows."""
        total = sum(map(len, blocks.values()))
        gram, moments = RIDGE * np.eye(total), np.empty(total)
        rows = np.empty((total, self.penalty.signs.size if self.penalty else 0))
        start = 0
        for state, columns in blocks.items():
            if columns:
                span = slice(start, start := start + len(columns))
                design = np.array([column.projected for column in columns])
                gram[span, span] += design @ design.T
                moments[span] = design @ self.targets[state]
                if self.penalty:
                    rows[span] = self.penalty_rows(state, columns)
        return gram, moments, rows

    def solve(self, blocks: dict[int, list[Column]]) -> tuple[dict[int, Array], dict[int, float]]:
        """The coefficients of the columns' own terms, and the errors, for each equation given."""
        gram, moments, rows = self.normal_equations(blocks)
        weights = solve_positive(gram + rows @ rows.T, moments)
        gains = weights * (2 * moments - gram @ weights)
        broken = ((weights @ rows).reshape(-1, self.dimension) ** 2).sum(axis=0)
        coefficients, errors, start = {}, {}, 0
        for state, columns in blocks.items():
            span = slice(start, start := start + len(columns))
            norms = [column.norm for column in columns]
            coefficients[state] = weights[span] * self.target_norms[state] / norms
            errors[state] = max(1 - float(gains[span].sum()), 0.0) + float(broken[state])
        return coefficients, errors

    def _fit_equation(self, state: int, terms: Equation) -> tuple[tuple[float, ...], float] | None:
        if (columns := self.columns(terms)) is None:
            return None
        coefficients, errors = self.solve({state: columns})
        return tuple(coefficients[state].tolist()), errors[state]

    def blocks(self, field: Field, states: Iterable[int]) -> dict[int, list[Column]]:
        """The columns of some equations of a field that is known to be defined."""
        return {state: self.columns(field[state]) or [] for state in states}

    def freedom(self, field: Field) -> float:
        """The share of the field's coefficients that the symmetry leaves for the data to decide."""
        if self.penalty is None or not any(field):
            return 1.0
        gram, _, rows = self.normal_equations(self.blocks(field, range(len(field))))
        return max(float(np.trace(solve_positive(gram + rows @ rows.T, gram))), 1.0) / len(gram)

    def fit(self, field: Field) -> Model | None:
        """The best coefficients for these terms, or None if one of them is undefined."""
        if self.penalty is None:
            fits = [fit for fit in map(self._fit_alone, range(len(field)), field) if fit]
            return Model(field, *zip(*fits, strict=True)) if len(fits) == len(field) else None
        if any(self.columns(equation) is None for equation in field):
            return None
        coefficients, errors = self.solve(self.blocks(field, range(len(field))))
        values = tuple(tuple(row.tolist()) for row in coefficients.values())
        return Model(field, values, tuple(errors.values()))


def solve_positive(matrix: Array, right: Array) -> Array:
    """Solve normal equations, by least squares where rounding has left them singular."""
    if not len(matrix):
        return right
    _, solution, failed = lapack.dposv(matrix, right)
    return np.linalg.lstsq(matrix, right, rcond=1e-13)[0] if failed else solution
