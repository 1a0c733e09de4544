"""Choosing among a generation's terms by add, drop and swap moves on their Gram matrix."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.methods.genetic.algebra import Term, constants, size, skeleton
from engine.methods.genetic.choice import parsimony_for
from engine.methods.genetic.objective import (
    ERROR_FLOOR,
    RIDGE,
    Field,
    Model,
    Objective,
    replaced,
    solve_positive,
)

MAX_TERMS = 10  # in one equation: more is no longer a law that one can read
_INDEPENDENT = 1e-8  # the least share of a column that the chosen ones must leave unexplained


@dataclass(frozen=True)
class Quadratic:
    """One equation's error with weights w on the pool's terms: rest − 2 w·moments + w·gram·w."""

    gram: Array
    moments: Array
    rest: float


class Pool:
    """The terms on offer in one generation, without those that are undefined on the data."""

    def __init__(self, objective: Objective, terms: Iterable[Term]) -> None:
        self.objective = objective
        found = {term: column for term in terms if (column := objective.column(term))}
        self.terms, self._columns = list(found), list(found.values())
        self._index = {term: place for place, term in enumerate(self.terms)}
        self.sizes = np.array([size(term) for term in self.terms])
        self.tunable = np.array([any(abs(c) != 1 for c in constants(term)) for term in self.terms])
        self._forms = np.array([hash(skeleton(term)) for term in self.terms])
        design = np.array([column.projected for column in self._columns])
        self._gram = design @ design.T + RIDGE * np.eye(len(design))
        self._moments = objective.targets @ design.T

    def shaped_like(self, terms: Iterable[Term]) -> Array:
        """Which of the pool's terms differ from one of these at most in their constants."""
        return np.isin(self._forms, [hash(skeleton(term)) for term in terms])

    def alone(self, state: int) -> Quadratic:
        """The data's error, whatever the symmetry says."""
        return Quadratic(self._gram, self._moments[state], 1.0)

    def among(self, field: Field, state: int) -> Quadratic:
        """The whole objective, with the other equations' coefficients solved for."""
        if self.objective.penalty is None:
            return self.alone(state)
        rows = self.objective.penalty_rows(state, self._columns)
        others = self.objective.blocks(field, (k for k in range(len(field)) if k != state))
        gram, moments, other_rows = self.objective.normal_equations(others)
        coupling = other_rows @ rows.T
        solved = solve_positive(
            gram + other_rows @ other_rows.T, np.column_stack([moments, coupling])
        )
        sacrifice = moments @ (solve_positive(gram, moments) - solved[:, 0])
        return Quadratic(
            self._gram + rows @ rows.T - coupling.T @ solved[:, 1:],
            self._moments[state] - solved[:, 0] @ coupling,
            1.0 + float(sacrifice),
        )

    def improve(
        self,
        error: Quadratic,
        start: Iterable[Term],
        parsimony: float,
        barred: Array,
        moves: int = 8,
    ) -> list[Term]:
        """Take the best move until none lowers log error + parsimony × size."""
        chosen = [self._index[term] for term in start]
        costs = parsimony * self.sizes
        prices = np.where(barred, np.inf, costs)
        diagonal = error.gram.diagonal()
        for _ in range(moves):
            rows = error.gram[chosen]
            inverse = solve_positive(rows[:, chosen], np.eye(len(chosen)))
            weights, overlaps = inverse @ error.moments[chosen], inverse @ rows
            # Row 0 keeps every chosen term, and row k + 1 drops the k-th.
            pivots = np.sqrt(np.maximum(inverse.diagonal(), 1e-300))
            freed = np.concatenate([[0.0], weights / pivots])
            shared = np.vstack([np.zeros(len(costs)), overlaps / pivots[:, None]])
            left = error.rest - weights @ error.moments[chosen] + freed**2
            novelty = diagonal - np.einsum("kp,kp->p", rows, overlaps) + shared**2
            pull = error.moments - weights @ rows + shared * freed[:, None]
            with np.errstate(over="ignore"):  # among nearly equal terms; the exact fit has the say
                gains = pull**2 / np.where(novelty > _INDEPENDENT * diagonal, novelty, np.inf)
            refunds = np.concatenate([[0.0], costs[chosen]])
            without = np.log(np.maximum(left, 0) + ERROR_FLOOR) - refunds
            added = np.log(np.maximum(left[:, None] - gains, 0) + ERROR_FLOOR) + prices
            added -= refunds[:, None]
            if len(chosen) >= MAX_TERMS:
                added[0] = np.inf
            scores = np.column_stack([without, added])
            drop, new = divmod(int(scores.argmin()), scores.shape[1])
            if not scores[drop, new] < without[0] - 1e-4:
                break
            if drop:
                del chosen[drop - 1]
            if new:
                chosen.append(new - 1)
        return [self.terms[place] for place in chosen]


def pruned(objective: Objective, model: Model) -> Iterator[Model]:
    """Ever smaller models, each without the term that did least for its size.

    A symmetry ties terms of different equations together, so that no single move pays. Going on
    past the first loss lets them leave as a group.
    """
    field = model.field
    entries = [(state, term) for state, equation in enumerate(field) for term in equation]
    gram, moments, rows = objective.normal_equations(objective.blocks(field, range(len(field))))
    gram += rows @ rows.T
    kept = list(range(len(entries)))
    parsimony = parsimony_for(objective.misfit.independent_values)
    best = model.score(parsimony)
    while len(kept) > 1 and model.score(parsimony) < best + 2:
        inverse = solve_positive(gram[np.ix_(kept, kept)], np.eye(len(kept)))
        rises = (inverse @ moments[kept]) ** 2 / np.maximum(inverse.diagonal(), 1e-300)
        worth = [
            rise / (model.errors[entries[k][0]] + ERROR_FLOOR) / size(entries[k][1])
            for k, rise in zip(kept, rises, strict=True)
        ]
        state, term = entries[kept.pop(int(np.argmin(worth)))]
        model = (
            objective.fit(replaced(model.field, state, set(model.field[state]) - {term})) or model
        )
        best = min(best, model.score(parsimony))
        yield model
