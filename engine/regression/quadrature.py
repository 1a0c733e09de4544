"""Integrals between neighbouring samples, accurate for any spacing."""

import numpy as np
from scipy import sparse

from engine.arrays import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


def interval_weights(t: Array, points: int = 6) -> tuple[Array, Array]:
    """For each interval, the samples (n − 1, points) and weights that integrate over it.

    The weights integrate the polynomial through the nearest samples, so the error falls as the
    step to the power `points`. Runs with fewer samples repeat their last with weight zero.
    """
    used = min(points, len(t))
    first = np.clip(np.arange(len(t) - 1) - (used // 2 - 1), 0, len(t) - used)
    columns = first[:, None] + np.arange(used)
    steps = np.diff(t)
    nodes = ((t[columns] - t[:-1, None]) / steps[:, None]).T
    distances = (_NODES[:, None, None] + 1) / 2 - nodes
    weights = np.zeros((len(steps), points))
    for k in range(used):
        others = np.arange(used) != k
        lagrange = distances[:, others].prod(axis=1) / (nodes[k] - nodes[others]).prod(axis=0)
        weights[:, k] = steps * (_WEIGHTS / 2 @ lagrange)
    return np.pad(columns, ((0, 0), (0, points - used)), mode="edge"), weights


def row_matrix(columns: Array, values: Array, width: int) -> sparse.csr_array:
    """The sparse matrix with `values` at `columns`, both (rows, entries a row)."""
    pointers = np.arange(len(columns) + 1) * columns.shape[1]
    return sparse.csr_array(
        (values.ravel(), columns.ravel(), pointers), shape=(len(columns), width)
    )
