"""The weak form ∫ φ dx = ∫ φ Θ(x) dt · Wᵀ, for a row of bumps φ = (1 − s²)⁴."""

import numpy as np
from scipy import sparse

from engine.data.resolution import correlation_lag, stretches
from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.formulas.library import Library
from engine.regression.least_squares import LeastSquares, fold_rows
from engine.regression.quadrature import interval_weights, row_matrix

_SAMPLES_PER_LAG = 10


def bump_matrix(intervals: int, half_width: float) -> sparse.csr_array:
    """Bumps over the intervals between samples, a third of their half width apart.

    Each is constant on an interval, so its integral against dx is exact.
    """
    half = max(1, min(round(half_width), intervals // 4))
    count = 1 + 3 * (intervals - 2 * half) // half if half > 2 else intervals - 2 * half + 1
    starts = np.linspace(0, intervals - 2 * half, count).round().astype(int)
    shape = (1 - ((np.arange(2 * half) + 0.5) / half - 1) ** 2) ** 4
    columns = starts[:, None] + np.arange(2 * half)
    return row_matrix(columns, np.broadcast_to(shape, columns.shape), intervals)


def weak_folds(data: Trajectories, library: Library) -> list[LeastSquares]:
    """The weak regression, with bumps as wide as the data's own time scale."""
    lag = correlation_lag(data)
    block = max(1, int(lag / _SAMPLES_PER_LAG))
    operators: dict[bytes, tuple[sparse.csr_array, sparse.csr_array]] = {}
    designs, targets = [], []
    for stretch in stretches(data, block, lag):
        key = stretch.t.tobytes()
        if key not in operators:
            bumps = bump_matrix(len(stretch.t) - 1, max(4.0, 2.5 * lag / block))
            operators[key] = bumps, bumps @ row_matrix(*interval_weights(stretch.t), len(stretch.t))
        bumps, integrals = operators[key]
        values = library.evaluate(stretch.points)
        library.require_finite(values)
        designs.append(integrals @ values)
        targets.append(bumps @ np.diff(stretch.points[:, : data.dimension], axis=0))
    if not designs:
        raise InputError("No run has three samples in a row. Use longer runs with fewer gaps.")
    design = np.concatenate(designs)
    return fold_rows([(design, np.concatenate(targets))], len(design))
