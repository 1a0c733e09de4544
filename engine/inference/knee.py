"""Choosing terms where no equation fits within the noise, as with most measured data.

A likelihood would then keep every term. Instead each must cut its equation's error on held-out
stretches by a fixed factor, which picks the knee of the curve of error against size.
"""

import heapq

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.formulas.library import Library
from engine.inference.atoms import Atoms
from engine.inference.criterion import Regression, atom_costs
from engine.inference.likelihood import solve_factor, triangular_factor
from engine.inference.ranking import Candidate, Ranking, distinct
from engine.regression.least_squares import LeastSquares
from engine.regression.subsets import Subset, SubsetSearch
from engine.regression.subspaces import coupled_columns

_EFFECTIVE_ROWS = 40
"""Misfit is smooth, so however many samples there are it counts as this few independent ones."""

_NEGLIGIBLE = 0.015**2
"""Relative squared errors well under this are not worth a term: sensors are seldom that true."""

_BEAM = 150
_PRICES = np.geomspace(0.2, 2e-6, 9)
_MAX_ENTRIES = 300
_SHORTLISTED = 200


def _path(columns: Array, target: Array, costs: Array, limit: int) -> list[Subset]:
    """The best subsets of each size met as the price of a column falls; `target` has unit size."""
    errors: dict[Subset, float] = {}
    best: Subset = ()
    for price in _PRICES:
        search = SubsetSearch(columns, target, price * costs / costs.mean(), limit)
        starts = [best] if len(costs) > 60 else [best, range(len(costs))]
        best = search.explore(starts, kicks=2)
        errors |= {subset: score - search.cost(subset) for subset, score in search.scores.items()}
        if len(best) >= limit:
            break
    by_size: dict[int, list[Subset]] = {}
    for subset in sorted(errors, key=errors.__getitem__):
        by_size.setdefault(len(subset), []).append(subset)
    return [subset for size in sorted(by_size) for subset in by_size[size][:3]]


def candidate_entries(whole: LeastSquares, library: Library, equations: range) -> Array:
    """The flat entries of W worth a joint fit, for when there are too many to fit them all."""
    limit = max(10, _SHORTLISTED // len(equations))
    entries = []
    for equation in equations:
        target = whole.targets[:, equation] / whole.target_sizes()[equation]
        path = _path(whole.design, target, 10.0 + library.complexities, min(limit, whole.rows // 3))
        terms = list(dict.fromkeys(term for subset in path for term in subset))[: 2 * limit]
        entries += [equation * len(library) + term for term in terms]
    return np.sort(entries)


def too_many_entries(count: int) -> bool:
    return count > _MAX_ENTRIES


class Knee:
    """Scores models by the weak form's error on stretches that they were not fitted to."""

    def __init__(self, folds: list[LeastSquares]) -> None:
        self.folds = folds
        self.whole = LeastSquares.merge(folds)
        self.sizes = self.whole.target_sizes()
        self.moving = np.linalg.norm(self.whole.targets, axis=0) > 0

    def _rows(self, part: LeastSquares, matrices: Array, equations: Array) -> Array:
        """[atoms' columns, target], equation after equation, each relative to its left side."""
        columns = matrices[:, equations] @ part.design.T
        both = np.concatenate([columns, part.targets.T[None, equations]])
        return (both / self.sizes[equations, None]).reshape(len(both), -1).T

    def _errors(self, matrices: Array, equations: Array) -> Array:
        """Each equation's squared relative error: the mean of the fitted and the held-out one.

        The held-out error alone would punish a term that only one stretch of the data shows.
        """
        parts = [self._rows(fold, matrices, equations) for fold in self.folds]

        def squares(fitted_to: list[Array], scored_on: list[Array]) -> Array:
            weights = np.append(solve_factor(triangular_factor(np.vstack(fitted_to)))[0], -1)
            residuals = [(part @ weights).reshape(len(equations), -1) for part in scored_on]
            return (np.hstack(residuals) ** 2).sum(axis=1)

        fitted = squares(parts, parts)
        held_out = sum(
            squares(parts[:index] + parts[index + 1 :] or parts, [part])
            for index, part in enumerate(parts)
        )
        return np.sqrt((fitted + _NEGLIGIBLE) * (held_out + _NEGLIGIBLE))

    def rank(self, atoms: Atoms) -> Ranking:
        matrices = atoms.matrices(range(len(atoms)))
        costs = atom_costs(atoms, _EFFECTIVE_ROWS)
        touched = (matrices != 0).any(axis=2)
        errors = self.moving + _NEGLIGIBLE
        options: list[tuple[Array, list[tuple[float, Subset, Array]]]] = []
        for equations in coupled_columns(touched):
            members = np.flatnonzero(touched[:, equations].any(axis=1))
            if len(members) == 0:
                continue
            factor = triangular_factor(self._rows(self.whole, matrices[members], equations))
            limit = min(10 * len(equations), max(1, self.whole.rows * len(equations) // 3))
            scored = []
            for local in _path(factor[:, :-1], factor[:, -1], costs[members], limit):
                chosen = members[list(local)]
                error = self._errors(matrices[chosen], equations)
                score = _EFFECTIVE_ROWS * np.log(error).sum() + costs[chosen].sum()
                scored.append((float(score), tuple(chosen.tolist()), error))
            scored.sort(key=lambda option: option[0])
            errors[equations] = scored[0][2]
            options.append((equations, scored))
        return self._assemble(atoms, options, errors, costs)

    def _assemble(
        self,
        atoms: Atoms,
        options: list[tuple[Array, list[tuple[float, Subset, Array]]]],
        errors: Array,
        costs: Array,
    ) -> Ranking:
        """The best combinations of the groups' options, and every change to one group."""
        fitted = np.unique(atoms.entries // len(atoms.library))
        beam: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
        for _, scored in options:
            longer = ((s + o[0], (*picks, k)) for s, picks in beam for k, o in enumerate(scored))
            beam = heapq.nsmallest(_BEAM, longer)
        combinations = {picks for _, picks in beam} | {
            tuple(k * (other == group) for other in range(len(options)))
            for group, (_, scored) in enumerate(options)
            for k in range(len(scored))
        }
        candidates = []
        for picks in sorted(combinations):
            changed, chosen = errors.copy(), list[int]()
            for (equations, scored), pick in zip(options, picks, strict=True):
                chosen += scored[pick][1]
                changed[equations] = scored[pick][2]
            score = _EFFECTIVE_ROWS * np.log(changed[fitted]).sum() + costs[chosen].sum()
            typical = float(np.sqrt(max(changed[fitted].mean() - _NEGLIGIBLE, 0)))
            candidates.append(Candidate(tuple(sorted(chosen)), float(score), typical))
        equation_of, term_of = np.divmod(atoms.entries, len(atoms.library))
        weights = np.sqrt(_EFFECTIVE_ROWS / errors) / nonzero_scale(self.sizes)
        blocks = [
            weights[equation]
            * np.column_stack(
                [
                    self.whole.design[:, term_of] * (equation_of == equation),
                    self.whole.targets[:, equation],
                ]
            )
            for equation in fitted
        ]
        regression = Regression(triangular_factor(np.vstack(blocks)), 1.0, _EFFECTIVE_ROWS)
        return Ranking(atoms, regression, distinct(atoms, candidates), exact=False)

    def unexplained(self, coefficients: Array) -> Array:
        """The share of each equation's left side that these coefficients miss."""
        return np.sqrt(self.whole.squared_errors(coefficients)) / self.sizes
