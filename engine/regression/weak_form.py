"""The weak form ∫ φ dx = ∫ φ Θ(x) dt · Wᵀ, for a row of bumps φ = (1 − s²)⁴."""

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky_banded, lapack

from engine.arrays import Array
from engine.data.inputs import held_inputs
from engine.data.resolution import correlation_lag, stretches
from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.formulas.library import Library
from engine.regression.least_squares import LeastSquares, fold_rows
from engine.regression.quadrature import interval_weights, row_matrix

_SAMPLES_PER_LAG = 24  # finer samples are averaged, which loses nothing under a bump
_PLAIN_WIDTH = 1.5  # in correlation lags: wider would average the motion away with the noise
_WHITENED_WIDTH = 0.4  # whitening combines narrow bumps into the best wide ones
_RATE = 0.8  # a lag's worth of the field's Jacobian: about a radian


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


def _whitening_factor(bumps: sparse.csr_array, rate: float) -> Array:
    """The banded Cholesky factor of the rows' noise covariance, for generalised least squares.

    Noise enters through dx and, at about `rate` a step, through the library.
    """
    count = bumps.shape[1]
    slopes = bumps @ sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count, count + 1))
    covariance = (slopes @ slopes.T + rate**2 * bumps @ bumps.T).tocoo()
    lower = covariance.row >= covariance.col
    distance = (covariance.row - covariance.col)[lower]
    band = np.zeros((distance.max() + 1, bumps.shape[0]))
    band[distance, covariance.col[lower]] = covariance.data[lower]
    band[0] *= 1 + 1e-6
    return cholesky_banded(band, lower=True)


def weak_folds(data: Trajectories, library: Library, whiten: bool = False) -> list[LeastSquares]:
    """The weak regression, with bumps as wide as the data's own time scale.

    `whiten` weights the rows by their noise, which suits data whose misfit is noise alone.
    """
    lag = correlation_lag(data)
    block = max(1, int(lag / _SAMPLES_PER_LAG))
    operators: dict[bytes, tuple[sparse.csr_array, sparse.csr_array, Array | None]] = {}
    held = np.isin([*data.names, *data.inputs], held_inputs(data))
    parts = []
    for stretch in stretches(data, block, lag):
        key = stretch.t.tobytes()
        if key not in operators:
            width = (_WHITENED_WIDTH if whiten else _PLAIN_WIDTH) * lag / block
            bumps = bump_matrix(len(stretch.t) - 1, max(4.0, width))
            integrals = bumps @ row_matrix(*interval_weights(stretch.t), len(stretch.t))
            factor = _whitening_factor(bumps, _RATE * block / lag) if whiten else None
            operators[key] = bumps, integrals, factor
        bumps, integrals, factor = operators[key]
        values = library.evaluate(stretch.points)
        library.require_finite(values)
        changes = np.diff(stretch.points[:, : data.dimension], axis=0)
        rows = np.hstack([integrals @ values, bumps @ changes])
        if held.any() and block == 1:
            # The trapezoid rule, with a held input keeping its value to the end of each interval.
            ends = library.evaluate(np.where(held, stretch.points[:-1], stretch.points[1:]))
            areas = (values[:-1] + ends) / 2 * np.diff(stretch.t)[:, None]
            rows[:, : len(library)] = bumps @ areas
        parts.append(rows if factor is None else lapack.dtbtrs(factor, rows, "L")[0])
    if not parts:
        raise InputError("No run has three samples in a row. Use longer runs with fewer gaps.")
    rows = np.concatenate(parts)
    return fold_rows([(rows[:, : len(library)], rows[:, len(library) :])], len(rows))
