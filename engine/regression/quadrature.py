"""Integrals between neighbouring samples, accurate for any spacing."""

import numpy as np
from scipy import sparse

from engine.arrays import Array

# Exact up to degree 7, so for any stencil used.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_MAX_AMPLIFICATION = 3.0  # of the noise; even spacing gives under 2


def stencil_weights(nodes: Array, used: Array) -> Array:
    """Weights that integrate over [0, 1] the polynomial through the `used` of the `nodes`.

    All three are (points, intervals).
    """
    # Evenly sampled data repeats one stencil, which is worked out once for each unbroken row.
    fresh = np.ones(nodes.shape[1], dtype=bool)
    fresh[1:] = ((np.abs(np.diff(nodes)) > 1e-10) | np.diff(used)).any(axis=0)
    nodes, used = nodes[:, fresh], used[:, fresh]
    distances = np.where(used, (_NODES[:, None, None] + 1) / 2 - nodes, 1.0)
    weights = np.empty(nodes.shape)
    for k in range(len(nodes)):
        others = np.arange(len(nodes)) != k
        gaps = np.where(used[others] & used[k], nodes[k] - nodes[others], 1.0)
        weights[k] = _WEIGHTS / 2 @ distances[:, others].prod(axis=1) / gaps.prod(axis=0)
    return (weights * used)[:, np.cumsum(fresh) - 1]


def steady_weights(nodes: Array, used: Array, offsets: Array) -> Array:
    """`stencil_weights`, on fewer nodes where bunched samples would magnify the noise.

    `offsets` number the nodes from the interval's start.
    """
    weights = stencil_weights(nodes, used)
    for reach in (2, 1):
        wild = np.abs(weights).sum(axis=0) > _MAX_AMPLIFICATION
        if wild.any():
            near = used & (np.abs(offsets - 0.5) < reach)
            weights[:, wild] = stencil_weights(nodes[:, wild], near[:, wild])
    return weights


def interval_weights(t: Array, points: int = 6) -> tuple[Array, Array]:
    """For each interval, the samples (n − 1, points) and weights that integrate over it.

    The error falls as the step to the power `points`.
    """
    intervals = np.arange(len(t) - 1)
    first = np.clip(intervals - (points // 2 - 1), 0, max(len(t) - points, 0))
    wanted = first + np.arange(points)[:, None]
    columns = np.minimum(wanted, len(t) - 1)
    steps = np.diff(t)
    weights = steady_weights((t[columns] - t[:-1]) / steps, wanted < len(t), wanted - intervals)
    return columns.T, (weights * steps).T


def row_matrix(columns: Array, values: Array, width: int) -> sparse.csr_array:
    """The sparse matrix with `values` at `columns`, both (rows, entries a row)."""
    pointers = np.arange(len(columns) + 1) * columns.shape[1]
    return sparse.csr_array(
        (values.ravel(), columns.ravel(), pointers), shape=(len(columns), width)
    )
