"""Estimating measurement noise from the data, as a variance a + b x² for each state."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.arrays import Array, nonzero_scale
from engine.data.trajectories import Trajectories

NOISE_FLOOR = 1e-4
"""No data is trusted beyond this share of its spread: solvers and rounding leave that much."""

_DECADES = 1e-3  # of the largest value: some samples lie below it in a wide state
_MEDIAN = 0.455  # of χ² with one degree of freedom
_PROBES = 20_000  # errors: a variance from these is good to 1%
# Of the variance that grows with x²; near 1, each step is a decade less of fixed noise.
_RELATIVE_SHARES = np.array([0, 0.5, 0.9, 0.99, 0.999, 0.9999])
# Deviance charged to each of those shares. Proportional noise must show itself, by two standard
# deviations; but counts and concentrations nearly always have it, so there fixed noise must.
_PRIOR = np.array([0, 4, 4, 4, 4, 4])
_PRIOR_IF_POSITIVE = np.array([20, 20, 20, 0, 0, 0])


@dataclass(frozen=True)
class NoiseModel:
    """A `wide` state spans decades, with noise in proportion all the way down."""

    absolute: Array
    relative: Array
    floor: Array
    wide: Array = field(default_factory=lambda: np.zeros(1, dtype=bool))

    def variance(self, x: Array) -> Array:
        return np.maximum(self.absolute + self.relative * x**2, self.floor)


def fit_noise(
    errors: Array, squares: Array, floor: Array, positive: Array, alike: float = 1.0
) -> NoiseModel:
    """The likeliest model for errors (n, d) at states with these squares; NaN is left out.

    Unless the errors say otherwise, `positive` states (of one sign, such as amounts) are taken
    to err in proportion to their size, and the others by a fixed amount. `alike` errors in a row
    count as one.
    """
    absolute, relative = np.zeros((2, errors.shape[1]))
    floor, wide = floor.copy(), np.zeros(errors.shape[1], dtype=bool)
    for state in range(errors.shape[1]):
        present = np.flatnonzero(np.isfinite(errors[:, state]))
        present = present[:: max(1, len(present) // _PROBES)]
        if len(present) == 0:
            continue
        power, level = errors[present, state] ** 2, squares[present, state]
        mean_square = max(level.mean(), floor[state])
        shapes = 1 + _RELATIVE_SHARES[:, None] * (level / mean_square - 1)
        ratios = power / shapes
        scales = ratios.mean(axis=1, keepdims=True)
        # Errors beyond four deviations are clipped, so that a few wild ones cannot set the scale.
        for _ in range(4):
            scales = np.minimum(ratios, 16 * scales).mean(axis=1, keepdims=True) + 1e-300
        standard = ratios / scales
        misfit = np.minimum(standard, 16) + 4 * np.log(np.maximum(standard / 16, 1))
        deviance = (np.log(shapes * scales) + misfit).sum(axis=1) / alike
        deviance += _PRIOR_IF_POSITIVE if positive[state] else _PRIOR
        best = int(deviance.argmin())
        absolute[state] = scales[best, 0] * (1 - _RELATIVE_SHARES[best])
        relative[state] = scales[best, 0] * _RELATIVE_SHARES[best] / mean_square
        low = np.quantile(level, 0.03)
        # Values that stay above zero through several decades show that no fixed noise hides them.
        wide[state] = positive[state] and best > 2 and 0 < low < _DECADES**2 * level.max()
        if wide[state]:
            relative[state] = max(np.median(power / level.clip(low)) / _MEDIAN, NOISE_FLOOR**2)
            absolute[state] = max(relative[state] * low / 10, 1e-8 * floor[state])
            floor[state] = min(floor[state], absolute[state])
    return NoiseModel(absolute, relative, floor, wide)


def estimate_noise(data: Trajectories) -> NoiseModel:
    """From sixth divided differences, which cancel smooth motion at any spacing.

    Where samples have uncertainties, this is the noise of a typical one.
    """
    width = min(7, max(map(len, data.t)))
    stride = max(1, data.sample_count // _PROBES)
    times, values, worth = [], [], []
    for t, x, weight in zip(data.t, data.x, data.weights(), strict=True):
        if len(t) >= width:
            times.append(sliding_window_view(t, width)[::stride])
            values.append(sliding_window_view(x, width, axis=0)[::stride])
            worth.append(sliding_window_view(nonzero_scale(weight), width, axis=0)[::stride])
    nodes, windows = np.concatenate(times).T, np.concatenate(values).transpose(2, 0, 1)
    nodes = (nodes - nodes[0]) / (nodes[-1] - nodes[0])
    weights = np.array(
        [1 / np.delete(nodes[k] - nodes, k, axis=0).prod(axis=0) for k in range(width)]
    )
    weights = (weights / np.linalg.norm(weights, axis=0))[..., None]
    errors, squares = (weights * windows).sum(axis=0), (weights**2 * windows**2).sum(axis=0)
    if data.uncertainties:
        errors /= np.sqrt((weights**2 / np.concatenate(worth).transpose(2, 0, 1)).sum(axis=0))
    spread = data.spread()
    # A state with too many gaps for any window starts from a guess, which the fit then corrects.
    unseen = np.isnan(errors).all(axis=0)
    errors[0, unseen], squares[0, unseen] = 0.05 * spread[unseen], 0
    positive = np.minimum((windows <= 0).sum(axis=(0, 1)), (windows >= 0).sum(axis=(0, 1))) == 0
    return fit_noise(errors, squares, (NOISE_FLOOR * spread) ** 2, positive)
