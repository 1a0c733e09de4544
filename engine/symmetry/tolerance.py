"""Null spaces of a matrix that is known only within errors.

A symmetry with coefficients c asks that A(δ) c = 0, where A(δ) = A₀ + Σ δ_k A_k and δ moves the
fitted constants in units of their standard errors. It holds within the errors if

    min |δ|²  subject to  A(δ) c = 0

is as small as chance allows. The condition must be met exactly, so a quantity that merely changes
slowly never passes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.linalg import null_space
from scipy.special import chdtri

from engine.arrays import Array, nonzero_scale
from engine.regression.subspaces import reduced_echelon

_FALSE_REFUSALS = 1e-3  # the share of true symmetries that the test turns down
_ZERO = 1e-8  # of a unit column: far above rounding, far below any polynomial's imitation of sin
_SLACKS = 0.2 ** np.arange(15)  # the condition tightens in steps that Gauss-Newton can follow
_STARTS = 4  # a true direction is among the few that come nearest to holding
_SNAP = 8.0  # the χ² that making one number simple may cost: 2.8 standard errors
_NEARLY = 0.15  # no number moves by more than this share of itself to become simple
_DIGITS = 4  # as many as equations are printed with


@dataclass(frozen=True)
class _Solution:
    """`cost` is |δ|². `binding` are the directions of δ that the condition fixes."""

    vector: Array
    shift: Array
    cost: float
    binding: int

    @property
    def is_likely(self) -> bool:
        return self.cost <= chdtri(max(self.binding, 1), _FALSE_REFUSALS)


def _solve(tensor: Array, vector: Array, free: Array, shift: Array) -> _Solution | None:
    """The least δ, with c moving along the columns of `free`; None if no likely δ will do."""
    count, hopeless = len(shift), 3 * chdtri(max(len(shift), 1), _FALSE_REFUSALS)
    size = np.linalg.norm(vector)
    first = max(float(np.linalg.norm(tensor[1:] @ vector)), _ZERO * size)
    own = tensor @ free
    for slack in np.maximum(first * _SLACKS, 1e-3 * _ZERO * size):
        effects = tensor @ vector
        moves = own[0] + np.tensordot(shift, own[1:], 1)
        sides = np.linalg.lstsq(moves, effects.T, rcond=_ZERO)[0]
        left = effects.T - moves @ sides
        rows = np.vstack([left[:, 1:], slack * np.eye(count)])
        shift = np.linalg.lstsq(rows, np.append(-left[:, 0], np.zeros(count)), rcond=0)[0]
        vector = vector - free @ (sides[:, 0] + sides[:, 1:] @ shift)
        if shift @ shift > hopeless:
            return None
    effects = tensor @ vector
    if np.linalg.norm(effects[0] + shift @ effects[1:]) > 0.1 * _ZERO * size:
        return None
    strengths = np.linalg.svd(left[:, 1:], compute_uv=False)
    return _Solution(vector, shift, float(shift @ shift), int((strengths > _ZERO * size).sum()))


def vanishes(residuals: Array, size: float) -> bool:
    """Whether r₀ + Σ δ_k r_k, given as (1 + errors, rows), is zero beside `size` for a likely δ."""
    tensor, shift = residuals[..., None] / size, np.zeros(len(residuals) - 1)
    if (found := _solve(tensor, np.ones(1), np.empty((1, 0)), shift)) is None:
        return False
    return found.is_likely


class NullSearch:
    """Collects the null vectors of `tensor` (1 + errors, rows, columns), which all hold together.

    `sizes` are those of the parts that each column is summed from, so that a column of rounding
    dust stays small. Each vector that is accepted uses up the freedom in δ that it needs.
    """

    def __init__(self, tensor: Array, sizes: Array) -> None:
        self._sizes = nonzero_scale(sizes)
        self._tensor = tensor / self._sizes
        self._shift = np.zeros(len(tensor) - 1)
        self._seen = np.empty((0, tensor.shape[2]))

    def vectors(self, allowed: Array, wanted: Callable[[Array], bool]) -> Iterator[Array]:
        """Further sparse, rounded vectors in the `allowed` columns. Earlier columns lead."""
        columns = np.flatnonzero(allowed)
        for _ in range(2 * len(columns)):
            exact = self._exact(columns)
            if (vector := self._unseen(exact)) is None:
                if self._reach(columns, exact):
                    continue
                return
            if wanted(vector / self._sizes):
                vector = self._rounded(vector)
                yield vector / self._sizes
            self._seen = np.vstack([self._seen, vector / np.linalg.norm(vector)])

    def _exact(self, columns: Array) -> Array:
        """Orthonormal rows that span the null space at the present δ."""
        part = self._tensor[..., columns]
        matrix = part[0] + np.tensordot(self._shift, part[1:], 1)
        _, strengths, right = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
        rows = np.zeros((int((strengths < _ZERO).sum()), len(self._sizes)))
        rows[:, columns] = right[strengths < _ZERO]
        return rows

    def _unseen(self, exact: Array) -> Array | None:
        """The sparsest vector of an echelon basis that those seen so far do not span."""
        if len(exact) <= len(self._seen):
            return None
        rows = reduced_echelon(exact)
        rows[np.abs(rows) < 100 * _ZERO * np.abs(rows).max(axis=1, keepdims=True)] = 0
        rests = rows - rows @ np.linalg.pinv(self._seen) @ self._seen
        novelty = np.linalg.norm(rests, axis=1) / np.linalg.norm(rows, axis=1)
        vector = min(rows[novelty >= 0.1 * novelty.max()], key=np.count_nonzero)
        lead = np.flatnonzero(vector)[0]
        return vector * self._sizes[lead] / vector[lead]

    def _reach(self, columns: Array, exact: Array) -> bool:
        """Move δ to where the null space is larger, if there is such a likely place."""
        others = null_space(exact[:, columns]) if len(exact) else np.eye(len(columns))
        if not (len(self._shift) and others.size):
            return False
        part = self._tensor[..., columns] @ others
        unit = np.linalg.inv(np.linalg.qr(part[0] + np.tensordot(self._shift, part[1:], 1), "r"))
        noise = (part[1:] @ unit).reshape(-1, len(unit))
        ratios, directions = np.linalg.eigh(noise.T @ noise)
        for ratio, direction in list(zip(ratios, directions.T, strict=True))[::-1][:_STARTS]:
            if ratio * chdtri(len(self._shift), _FALSE_REFUSALS) < 1:
                break
            start = unit @ direction / np.linalg.norm(unit @ direction)
            found = _solve(part, start, null_space(start[None]), self._shift)
            if found and found.is_likely and np.linalg.norm(found.vector) < 100:
                before, self._shift = self._shift, found.shift
                if len(self._exact(columns)) > len(exact):
                    return True
                self._shift = before
        return False

    def _rounded(self, vector: Array) -> Array:
        """With simple numbers where the errors allow them. δ is then tied to keep it exact."""
        support = np.flatnonzero(vector)
        tensor, sizes = self._tensor[..., support], self._sizes[support]
        loose = np.arange(len(support)) > 0
        moves = np.eye(len(support))
        best = _solve(tensor, vector[support], moves[:, loose], self._shift)
        if best is None:
            return vector
        for place in range(1, len(support)):
            loose[place] = False
            for simple in simple_values(best.vector[place] / sizes[place]):
                start = np.where(moves[place], simple * sizes, best.vector)
                trial = _solve(tensor, start, moves[:, loose], best.shift)
                if trial and trial.cost < best.cost + _SNAP:
                    best = trial
                    break
            else:
                loose[place] = True
        short = np.array([float(f"{entry:.{_DIGITS}g}") for entry in best.vector / sizes])
        trial = _solve(
            tensor, np.where(loose, short * sizes, best.vector), moves[:, :0], best.shift
        )
        best = trial if trial and trial.cost < best.cost + 1 else best
        _, strengths, right = np.linalg.svd(np.linalg.qr((tensor[1:] @ best.vector).T, mode="r"))
        spare = right[int((strengths > _ZERO * np.linalg.norm(best.vector)).sum()) :]
        moved = self._tensor[0] + np.tensordot(best.shift, self._tensor[1:], 1)
        self._tensor = np.concatenate([moved[None], np.tensordot(spare, self._tensor[1:], 1)])
        self._shift, vector = np.zeros(len(spare)), 0 * vector
        vector[support] = best.vector
        return vector


def simple_values(value: float) -> list[float]:
    """Zero, then the nearest ratio of whole numbers up to 4, if it is near."""
    small = abs(value) < 1
    ratio = Fraction(abs(value) if small else 1 / abs(value)).limit_denominator(4)
    near = float(np.copysign(float(ratio if small else 1 / ratio), value)) if ratio else 0.0
    return [0.0] + [near] * bool(abs(near - value) < _NEARLY * abs(value))


def in_lowest_terms(vector: Array) -> Array:
    """(2, 1) for (1, 1/2)."""
    whole = (k * vector for k in range(1, 7) if np.allclose(k * vector, np.round(k * vector), 1e-9))
    return next(whole, vector)
