"""The building blocks of models: the sparsest coefficient matrices that a constraint allows.

Without a constraint each atom is one entry of W. Under one, a sparse W need not be sparse in any
single basis Q, so the atoms are gathered from many echelon forms of it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Array
from engine.formulas.library import Library
from engine.regression.subspaces import coupled_columns, without_dust

_ATOMS_PER_DIMENSION = 5  # more spellings of one space only slow the subset search
_MAX_PIVOTS = 60  # a large space has too many echelon forms to visit, so they are sampled


@dataclass(frozen=True)
class Atoms:
    """`vectors` (r, len(entries)) give the flat `entries` of W; `freedom` is their rank."""

    vectors: Array
    entries: Array
    library: Library
    freedom: int

    def __len__(self) -> int:
        return len(self.vectors)

    @cached_property
    def support(self) -> Array:
        return self.vectors != 0

    @cached_property
    def complexities(self) -> Array:
        """The highest degree in each atom."""
        degrees = self.library.complexities[self.entries % len(self.library)]
        return (self.support * degrees).max(axis=1, initial=0)

    def matrices(self, chosen: tuple[int, ...] | range) -> Array:
        """The chosen atoms as coefficient matrices (k, d, p)."""
        shape = (len(self.library.names), len(self.library))
        flat = np.zeros((len(chosen), shape[0] * shape[1]))
        flat[:, self.entries] = self.vectors[list(chosen)]
        return flat.reshape(len(chosen), *shape)

    def matrix(self, values: Array) -> Array:
        """W (d, p) with these values at the entries."""
        coefficients = np.zeros((len(self.library.names), len(self.library)))
        coefficients.flat[self.entries] = values
        return coefficients

    def within(self, coefficients: Array) -> tuple[int, ...]:
        """The atoms that use only entries which these coefficients use."""
        absent = coefficients.ravel()[self.entries] == 0
        return tuple(np.flatnonzero(~(self.support & absent).any(axis=1)).tolist())

    def form(self, chosen: tuple[int, ...]) -> tuple[bytes, int]:
        """What identifies a model, whichever atoms spell it: its terms and its size."""
        return self.support[list(chosen)].any(axis=0).tobytes(), len(chosen)


def free_atoms(entries: Array, library: Library) -> Atoms:
    return Atoms(np.eye(len(entries)), entries, library, len(entries))


def constrained_atoms(basis: Array, entries: Array, library: Library) -> Atoms:
    """Atoms that span `basis` (r, len(entries)), which is in reduced echelon form."""
    if ((basis != 0).sum(axis=0) <= 1).all():
        return Atoms(basis, entries, library, len(basis))
    vectors = [vector for rows in coupled_columns(basis.T) for vector in _circuits(basis[rows])]
    return Atoms(np.array(vectors), entries, library, len(basis))


def _circuits(rows: Array) -> list[Array]:
    """The rows, and the sparsest others met on a walk from one echelon form to the next."""
    found = {(row != 0).tobytes(): row for row in rows}
    generator = np.random.default_rng(0)
    for _ in range(min(_MAX_PIVOTS, 12 * (len(rows) - 1))):
        shared = np.argwhere((rows != 0) & ((rows != 0).sum(axis=0) > 1))
        if len(shared) == 0:
            break
        row, column = shared[generator.integers(len(shared))]
        lead = rows[row] / rows[row, column]
        removed = np.outer(rows[:, column], lead)
        rows = without_dust(rows - removed, np.abs(removed))
        rows[row] = lead
        for vector in rows:
            found.setdefault((vector != 0).tobytes(), vector)
    vectors = list(found.values())
    others = sorted(vectors[len(rows) :], key=np.count_nonzero)
    return vectors[: len(rows)] + others[: _ATOMS_PER_DIMENSION * len(rows)]
