"""Picking the terms worth a joint fit, for when a library has too many to fit them all."""

from collections import Counter

import numpy as np

from engine.arrays import Array
from engine.formulas.library import Library
from engine.regression.least_squares import LeastSquares
from engine.regression.subsets import Subset, SubsetSearch

MAX_ENTRIES = 300
"""The joint regression costs the square of its entries; beyond this it takes seconds."""

_SHORTLISTED = 200  # entries in all: leaves room under MAX_ENTRIES for a symmetry's partners
_LEAST = 10  # terms kept for an equation, however many there are: twice a usual law's
_PENALTIES = np.geomspace(0.2, 2e-6, 9)  # from one term an equation down to the rounding of data


def _path(
    columns: Array, target: Array, costs: Array, limit: int, hints: list[Subset]
) -> list[Subset]:
    """The best subsets of each size met as a column's penalty falls; `target` has unit size."""
    errors: dict[Subset, float] = {}
    best: Subset = ()
    room = min(max(limit, *map(len, hints)), len(target) // 2)
    for penalty in _PENALTIES:
        search = SubsetSearch(columns, target, penalty * costs / costs.mean(), room)
        starts = [best] if len(costs) > 60 else [best, range(len(costs))]
        best = search.explore([*starts, *hints], kicks=2)
        errors |= {subset: score - search.cost(subset) for subset, score in search.scores.items()}
        if len(best) >= limit:
            break
    by_size: dict[int, list[Subset]] = {}
    for subset in sorted(errors, key=errors.__getitem__):
        # One that is larger than a better one is a stray, and many strays would outvote the law.
        if len(subset) <= min(by_size, default=len(subset)):
            by_size.setdefault(len(subset), []).append(subset)
    return [subset for size in sorted(by_size) if size <= limit for subset in by_size[size][:3]]


def candidate_entries(whole: LeastSquares, library: Library, equations: range) -> Array:
    """The flat entries of W worth a joint fit, for when there are too many to fit them all."""
    limit = max(_LEAST, _SHORTLISTED // len(equations))
    entries = []
    for equation in equations:
        target = whole.targets[:, equation] / whole.target_sizes()[equation]
        # Term by term, a search strays among many alike columns. So it also prunes the two usual
        # kinds of large law: linear, and the state times something linear.
        degrees = library.exponents.sum(axis=1)
        kinds = degrees <= 1, (degrees <= 2) & (library.exponents[:, equation] > 0)
        hints = [tuple(np.flatnonzero(kind).tolist()) for kind in kinds]
        # As in the final penalty, a degree counts about a tenth of a parameter.
        costs = 10.0 + library.complexities
        path = _path(whole.design, target, costs, min(limit, whole.rows // 3), hints)
        counts = Counter(term for subset in path for term in subset)
        terms = [
            term
            for term, _ in counts.most_common(
                max(_LEAST, 2 * _SHORTLISTED // len(equations) - _LEAST)
            )
        ]
        entries += [equation * len(library) + term for term in terms]
    return np.sort(entries)
