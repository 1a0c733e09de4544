"""Least squares for Θ Wᵀ ≈ Y, kept as a small triangular factor however many rows there are."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, nonzero_scale

FOLDS = 5  # each a long stretch, since neighbouring rows share their noise


@dataclass(frozen=True)
class LeastSquares:
    """`design` and `targets` have the same residual norms as the `rows` original rows."""

    design: Array
    targets: Array
    rows: int

    @classmethod
    def compress(cls, design: Array, targets: Array, rows: int | None = None) -> "LeastSquares":
        factor = np.asarray(np.linalg.qr(np.hstack([design, targets]), mode="r"))
        terms = design.shape[1]
        return cls(factor[:, :terms], factor[:, terms:], len(design) if rows is None else rows)

    @classmethod
    def merge(cls, parts: Sequence["LeastSquares"]) -> "LeastSquares":
        return cls.compress(
            np.vstack([part.design for part in parts]),
            np.vstack([part.targets for part in parts]),
            sum(part.rows for part in parts),
        )

    def squared_errors(self, coefficients: Array) -> Array:
        """Each equation's sum of squared residuals."""
        return ((self.design @ coefficients.T - self.targets) ** 2).sum(axis=0)

    def target_sizes(self) -> Array:
        return nonzero_scale(np.linalg.norm(self.targets, axis=0))

    def shares(self) -> Array:
        """(d, p): times |W|, the size of each term as a share of its equation's left side."""
        return np.linalg.norm(self.design, axis=0) / self.target_sizes()[:, None]

    def solve(self, kept: Array) -> Array:
        """W (d, p) using only the `kept` entries."""
        coefficients = np.zeros(kept.shape)
        for equation, terms in enumerate(kept):
            coefficients[equation, terms] = _solve(self.design[:, terms], self.targets[:, equation])
        return coefficients

    def solve_within(self, basis: Array) -> Array:
        """W (d, p) in the span of `basis` (r, d, p), each equation weighted by its own size."""
        sizes = self.target_sizes()
        columns = (basis @ self.design.T / sizes[:, None]).reshape(len(basis), self.targets.size)
        return np.tensordot(_solve(columns.T, (self.targets / sizes).T.ravel()), basis, axes=1)


def _solve(design: Array, target: Array) -> Array:
    norms = nonzero_scale(np.linalg.norm(design, axis=0))
    return np.linalg.lstsq(design / norms, target, rcond=1e-10)[0] / norms


def fold_rows(blocks: Iterable[tuple[Array, Array]], total: int) -> list[LeastSquares]:
    """Blocks of (design, targets) with `total` rows in all, as consecutive stretches.

    Neighbouring rows share noise, so cross-validation must hold out stretches, not single rows.
    """
    folds: dict[int, LeastSquares] = {}
    done = 0
    for design, targets in blocks:
        labels = (done + np.arange(len(design))) * FOLDS // total
        done += len(design)
        for label in np.unique(labels):
            rows = slice(*np.searchsorted(labels, [label, label + 1]))
            part = LeastSquares.compress(design[rows], targets[rows])
            folds[label] = LeastSquares.merge([folds[label], part]) if label in folds else part
    return list(folds.values())
