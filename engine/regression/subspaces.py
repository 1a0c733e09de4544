"""Null spaces with sparse, readable bases."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from engine.arrays import Array, nonzero_scale

_TOLERANCE = 1e-9  # relative: far above rounding, and far below any true entry


def coupled_columns(matrix: Array | sparse.sparray) -> list[Array]:
    """Groups of columns that no row links to another group."""
    pattern = sparse.csr_array(matrix != 0, dtype=float)
    count, labels = connected_components(pattern.T @ pattern, directed=False)
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels, minlength=count))[:-1])


def null_space(matrix: Array | sparse.sparray) -> Array:
    return sparse_null_space(matrix).toarray()


def sparse_null_space(matrix: Array | sparse.sparray) -> sparse.csr_array:
    """Rows that span the null space, in reduced echelon form.

    Entries that should be zero must be exactly zero: each coupled block is rescaled, which makes
    the answer independent of units but would magnify rounding dust.
    """
    columns = sparse.csc_array(matrix)
    columns.eliminate_zeros()
    vectors = []
    for group in coupled_columns(columns):
        spans = [slice(columns.indptr[column], columns.indptr[column + 1]) for column in group]
        rows = np.unique(np.concatenate([columns.indices[span] for span in spans]))
        block = np.zeros((len(rows), len(group)))
        for position, span in enumerate(spans):
            block[np.searchsorted(rows, columns.indices[span]), position] = columns.data[span]
        vectors += [(group[row != 0], row[row != 0]) for row in _block_null_space(block)]
    vectors.sort(key=lambda vector: vector[0][0])
    places, values = (np.concatenate([[], *(each[k] for each in vectors)]) for k in (0, 1))
    ends = np.cumsum([0, *(len(own) for own, _ in vectors)])
    return sparse.csr_array((values, places.astype(int), ends), (len(vectors), columns.shape[1]))


def _block_null_space(block: Array) -> Array:
    if len(block) == 0:
        return np.eye(block.shape[1])
    if block.shape[1] == 1:
        return np.empty((0, 1))
    scale = np.ones(block.shape[1])
    for _ in range(4):
        block = block / nonzero_scale(np.linalg.norm(block, axis=1))[:, None]
        norms = nonzero_scale(np.linalg.norm(block, axis=0))
        block, scale = block / norms, scale * norms
    _, values, right = np.linalg.svd(np.linalg.qr(block, mode="r"))
    basis = reduced_echelon(right[int((values > _TOLERANCE * values[0]).sum()) :]) / scale
    return basis / basis[np.arange(len(basis)), (basis != 0).argmax(axis=1), None]


def reduced_echelon(rows: Array) -> Array:
    """Gauss-Jordan elimination of independent rows of about unit size."""
    rows = rows.copy()
    done = 0
    for column in range(rows.shape[1]):
        if done == len(rows):
            break
        pivot = done + int(np.abs(rows[done:, column]).argmax())
        if abs(rows[pivot, column]) < 100 * _TOLERANCE:
            rows[done:, column] = 0
            continue
        rows[[done, pivot]] = rows[[pivot, done]]
        lead = rows[done] / rows[done, column]
        rows -= np.outer(rows[:, column], lead)
        rows[done] = lead
        done += 1
    rows[np.abs(rows) < _TOLERANCE] = 0
    return rows[:done]


def restrict(basis: Array, removed: Array) -> Array:
    """The part of the span of `basis` (r, n) that is zero wherever `removed` (n,) is set."""
    if not removed.any() or len(basis) == 0:
        return basis
    if ((basis != 0).sum(axis=0) <= 1).all():
        return basis[~(basis[:, removed] != 0).any(axis=1)]
    mixtures = null_space(basis[:, removed].T)
    return without_dust(mixtures @ basis, np.abs(mixtures) @ np.abs(basis)) * ~removed


def without_dust(values: Array, magnitudes: Array) -> Array:
    """Zero what is only the rounding error of a sum whose parts had these magnitudes."""
    return np.where(np.abs(values) > _TOLERANCE * magnitudes, values, 0.0)
