"""Choosing columns of a small regression by add, drop and swap moves from several starts."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import lapack

from engine.arrays import Array, nonzero_scale

Subset = tuple[int, ...]

_COLLINEAR = 1e-15  # squared length left of a unit column: rounding error
_NEIGHBOURS_KEPT = 8  # near misses of each step, which may become rivals
_LARGE = 40  # terms: a climb to so many takes seconds, and a jolt to a few of them seldom helps
_HEADROOM = 2  # terms past the best size, since some pay only in pairs


def deviance(chi_square: Array | float, rows: float) -> Array:
    """χ², but logarithmic beyond `rows`, since the noise may be larger than thought."""
    if np.isinf(rows):
        return np.asarray(chi_square)
    return np.minimum(chi_square, rows) + rows * np.log(np.maximum(chi_square / rows, 1))


class SubsetSearch:
    """Minimises the deviance of ‖target − columns β‖² plus the `costs` of the columns used.

    `scores` keeps every subset visited, and the best neighbours of those where a descent ended.
    """

    def __init__(
        self, columns: Array, target: Array, costs: Array, limit: int, rows: float = np.inf
    ) -> None:
        self.norms = nonzero_scale(np.linalg.norm(columns, axis=0))
        self.columns = columns / self.norms
        self.target = target
        self.costs = costs
        self.rows = rows
        self.limit = max(1, min(limit, len(target) - 1))
        self.scores: dict[Subset, float] = {}
        self._moves: dict[Subset, Array] = {}

    @property
    def best(self) -> Subset:
        return min(self.scores, key=self.scores.__getitem__)

    def ranked(self) -> list[Subset]:
        return sorted(self.scores, key=self.scores.__getitem__)

    def cost(self, subset: Subset) -> float:
        return float(self.costs[list(subset)].sum())

    def weights(self, subset: Subset) -> Array:
        chosen = list(subset)
        return np.linalg.lstsq(self.columns[:, chosen], self.target)[0] / self.norms[chosen]

    def independent(self, candidates: Iterable[int]) -> Subset:
        """The candidates, cheapest first, without those that the earlier ones span."""
        basis = np.empty((len(self.target), 0))
        kept: list[int] = []
        for index in sorted(candidates, key=self.costs.__getitem__):
            rest = self.columns[:, index] - basis @ (self.columns[:, index] @ basis)
            rest -= basis @ (rest @ basis)
            if (size := rest @ rest) > 100 * _COLLINEAR and len(kept) < self.limit:
                basis = np.column_stack([basis, rest / np.sqrt(size)])
                kept.append(index)
        return tuple(sorted(kept))

    def _neighbours(self, subset: Subset) -> Array:
        """Scores by [chosen column dropped, column added]; the last index of each means none."""
        if subset in self._moves:
            return self._moves[subset]
        chosen = list(subset)
        dual = basis = np.empty((len(self.target), 0))
        if subset:
            packed, reflectors, _, _ = lapack.dgeqrf(self.columns[:, chosen])
            inverse = lapack.dtrtrs(packed[: len(chosen)], np.eye(len(chosen)))[0]
            basis = lapack.dorgqr(packed, reflectors)[0]
            # The unit direction that each chosen column alone supplies.
            dual = basis @ (inverse / np.sqrt((inverse**2).sum(axis=1))[:, None]).T
        residual = self.target - basis @ (self.target @ basis)
        rests = self.columns - basis @ (basis.T @ self.columns)
        lost, overlap = np.zeros(len(chosen) + 1), np.zeros((len(chosen) + 1, len(self.costs)))
        lost[:-1], overlap[:-1] = self.target @ dual, dual.T @ self.columns
        kept_costs = self.costs[chosen].sum() - np.append(self.costs[chosen], 0)
        moves = np.empty((len(lost), len(self.costs) + 1))
        moves[:, -1] = residual @ residual + lost**2
        sizes = (rests**2).sum(axis=0) + overlap**2
        gains = (residual @ rests + lost[:, None] * overlap) ** 2 / np.maximum(sizes, _COLLINEAR)
        moves[:, :-1] = np.where(sizes > _COLLINEAR, moves[:, -1:] - gains, np.inf)
        moves = deviance(moves, self.rows) + kept_costs[:, None]
        moves[:, :-1] += self.costs
        moves[:, chosen] = np.inf
        if len(chosen) >= self.limit:
            moves[-1, :-1] = np.inf
        self.scores[subset] = float(moves[-1, -1])
        self._moves[subset] = moves
        return moves

    def _after(self, subset: Subset, move: int) -> Subset:
        dropped, added = divmod(move, len(self.costs) + 1)
        rest = subset[:dropped] + subset[dropped + 1 :]
        return rest if added == len(self.costs) else tuple(sorted((*rest, added)))

    def descend(self, subset: Subset, banned: Subset = (), largest: float = np.inf) -> Subset:
        """Take the best move until none helps, without growing past `largest` columns."""
        visited = {subset}
        while True:
            moves = self._neighbours(subset)
            if banned or len(subset) >= largest:
                moves = moves.copy()
                moves[:, list(banned)] = np.inf
                if len(subset) >= largest:
                    moves[-1, :-1] = np.inf
            move = int(moves.argmin())
            following = self._after(subset, move)
            if following in visited or not moves.flat[move] < moves[-1, -1] - 1e-6:
                return subset
            subset = following
            visited.add(subset)

    def note_neighbours(self, subset: Subset) -> None:
        """Score the nearest models, and the best one without each chosen column."""
        moves = self._neighbours(subset)
        nearest = np.argsort(moves, axis=None)[:_NEIGHBOURS_KEPT]
        without = moves.argmin(axis=1) + np.arange(len(moves)) * moves.shape[1]
        for move in {*nearest.tolist(), *without.tolist()}:
            if np.isfinite(moves.flat[move]):
                self.scores.setdefault(self._after(subset, move), float(moves.flat[move]))

    def _pruned(self, subset: Subset) -> Subset:
        """Backward elimination, by updating the inverse rather than factorising at each size."""
        chosen = np.array(subset, dtype=int)
        inverse = np.linalg.pinv(self.columns[:, chosen], rcond=1e-12)
        while len(chosen):
            losses = (inverse @ self.target) ** 2 / (inverse**2).sum(axis=1) - self.costs[chosen]
            weakest = int(losses.argmin())
            if losses[weakest] > 0:
                break
            lead, others = inverse[weakest], np.arange(len(chosen)) != weakest
            inverse = inverse[others] - np.outer(inverse[others] @ lead / (lead @ lead), lead)
            chosen = chosen[others]
        return tuple(chosen.tolist())

    def explore(self, starts: Iterable[Iterable[int]], kicks: int) -> Subset:
        """Descend from the pruned `starts` and from nothing, then jolt the best `kicks` times."""
        # Pruned starts come first: their sizes bound the slow climbs from worse ones.
        pruned = {self._pruned(self.independent(start)) for start in starts}
        for subset in pruned:
            self._neighbours(subset)
        ordered = [*sorted(pruned, key=self.scores.__getitem__), ()]
        if len(ordered[0]) > _LARGE:
            ordered, kicks = ordered[:1], 0
        for subset in ordered:
            size = max(len(self.best), len(subset)) if self.scores else self.limit
            self.descend(subset, largest=size + _HEADROOM)
        self.descend(self.best)
        generator = np.random.default_rng(0)
        best, tried = self.best, 0
        for _ in range(kicks):
            if not best:
                break
            if tried < len(best) and len(best) <= kicks:
                banned: Subset = (best[tried],)
            else:
                count = min(len(best), int(generator.integers(2, 5)))
                banned = tuple(generator.choice(best, count, replace=False).tolist())
            rest = tuple(index for index in best if index not in banned)
            reached = self.descend(rest, banned, largest=len(best) + _HEADROOM)
            reached = self.descend(reached, largest=len(best) + _HEADROOM)
            tried += 1
            if self.scores[reached] < self.scores[best] - 1e-6:
                best, tried = reached, 0
        self.note_neighbours(self.best)
        return self.best
