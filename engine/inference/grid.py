"""The nodes on which states are estimated: all stretches of the data, end to end."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from engine.arrays import Array, nonzero_scale
from engine.data.noise_model import NoiseModel
from engine.data.resolution import Stretch, correlation_lag, stretches
from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.regression.quadrature import row_matrix, steady_weights, stencil_weights

OFFSETS = np.arange(-2, 4)
"""The nodes that integrate an interval, counted from its start."""

_NODES_PER_LAG = 6  # about 36 a cycle, at which the sixth-order quadrature's error is negligible
_COMFORTABLE_NODES = 400  # so few are quick anyway, and are not averaged further
_MAX_NODE_VALUES = 160_000  # nodes times states: keeps a fit to seconds
_PIECE = 1000  # nodes: many cycles, so the free start of each piece costs little information


@dataclass(frozen=True)
class Grid:
    """`points` holds measured states, then inputs. `counts` is 0 where nothing was measured.

    Interval k joins nodes k and k + 1; it is idle where they lie in different stretches.
    """

    t: Array
    stretch: Array
    points: Array
    counts: Array

    @property
    def dimension(self) -> int:
        return self.counts.shape[1]

    @property
    def measured(self) -> Array:
        return self.points[:, : self.dimension]

    def with_inputs(self, states: Array) -> Array:
        return np.hstack([states, self.points[:, self.dimension :]])

    @cached_property
    def active(self) -> Array:
        return self.stretch[1:] == self.stretch[:-1]

    @cached_property
    def steps(self) -> Array:
        return np.where(self.active, np.diff(self.t), 0.0)

    @cached_property
    def freedom(self) -> int:
        """Measurements, less the starting state that each stretch is free to choose."""
        return int((self.counts > 0).sum() - (self.stretch[-1] + 1) * self.dimension)

    def _stencil(self, wanted: Array) -> tuple[Array, Array, Array]:
        """Node numbers, times in units of the interval, and which nodes are in its stretch."""
        columns = np.clip(wanted, 0, len(self.t) - 1)
        used = (columns == wanted) & (self.stretch[columns] == self.stretch[:-1]) & self.active
        nodes = (self.t[columns] - self.t[:-1]) / np.where(self.active, self.steps, 1.0)
        return columns, nodes * used, used

    @cached_property
    def columns(self) -> Array:
        return np.clip(np.arange(len(self.steps)) + OFFSETS[:, None], 0, len(self.t) - 1)

    @cached_property
    def weights(self) -> Array:
        """Quadrature weights (6, intervals) for the nodes in `columns`."""
        _, nodes, used = self._stencil(np.arange(len(self.steps)) + OFFSETS[:, None])
        return steady_weights(nodes, used, OFFSETS[:, None]) * self.steps

    @cached_property
    def integrals(self) -> sparse.csr_array:
        return row_matrix(self.columns.T, self.weights.T, len(self.t))

    @cached_property
    def integral_errors(self) -> sparse.csr_array:
        """Times a function's values, the error of `integrals`, judged by a rule of higher order."""
        first = np.searchsorted(self.stretch, self.stretch[:-1])
        stop = np.searchsorted(self.stretch, self.stretch[:-1], side="right")
        start = np.maximum(np.minimum(np.arange(len(self.steps)) - 3, stop - 8), first)
        columns, nodes, used = self._stencil(start + np.arange(8)[:, None])
        finer = row_matrix(columns.T, (stencil_weights(nodes, used) * self.steps).T, len(self.t))
        return finer - self.integrals

    def bisected(self, intervals: Array, states: Array, slopes: Array) -> tuple["Grid", Array]:
        """The grid with an unmeasured node amid each marked interval, and the states on it."""
        left = np.flatnonzero(intervals & self.active)
        bow = self.steps[left, None] * (slopes[left] - slopes[left + 1]) / 8
        change = np.abs(states[left + 1] - states[left])
        middle = (states[left] + states[left + 1]) / 2 + np.clip(bow, -change, change)

        def insert(values: Array, new: Array | float) -> Array:
            return np.insert(values, left + 1, new, axis=0)

        grid = Grid(
            insert(self.t, self.t[left] + self.steps[left] / 2),
            insert(self.stretch, self.stretch[left]),
            insert(self.points, middle),
            insert(self.counts, 0),
        )
        return grid, insert(states, middle)


def build_grid(data: Trajectories, noise: NoiseModel, observed: int) -> tuple[Grid, float]:
    """The grid, and the share of the data on it. Only the first `observed` states count as data.

    Oversampled runs are averaged in blocks. Past a budget, evenly spaced pieces stand for the rest.
    """
    lag = correlation_lag(data)
    block = max(1, min(round(lag / _NODES_PER_LAG), data.sample_count // _COMFORTABLE_NODES))
    parts = list(stretches(data, block, lag))
    while block > 1 and parts and _too_coarse(parts, noise, observed):
        block = int(block / 1.6)  # the bias goes as block⁴, so this cuts it more than sixfold
        parts = list(stretches(data, block, lag))
    if not parts:
        raise InputError("No run has three samples in a row. Use longer runs with fewer gaps.")
    total = sum(len(part.t) for part in parts)
    budget = _MAX_NODE_VALUES // max(2, data.dimension) // max(1, data.dimension // 4)
    if total > budget:
        pieces = [piece for part in parts for piece in _pieces(part, min(_PIECE, budget // 10))]
        chosen = np.linspace(0, len(pieces) - 1, max(1, len(pieces) * budget // total))
        parts = [pieces[index] for index in chosen.round().astype(int)]
    counts = np.concatenate([part.counts for part in parts])
    counts[:, observed:] = 0
    grid = Grid(
        np.concatenate([part.t for part in parts]),
        np.repeat(np.arange(len(parts)), [len(part.t) for part in parts]),
        np.concatenate([part.points for part in parts]),
        counts,
    )
    return grid, len(grid.t) / total


def _pieces(part: Stretch, length: int) -> list[Stretch]:
    count = -(-len(part.t) // length)
    arrays = (np.array_split(values, count) for values in (part.t, part.points, part.counts))
    return [Stretch(*piece) for piece in zip(*arrays, strict=True)]


def _too_coarse(parts: list[Stretch], noise: NoiseModel, observed: int) -> bool:
    """Whether the bias of block means, which follows their fourth difference, rivals the noise."""
    # Noise alone gives a ratio of 1: 70 is the sum of a fourth difference's squared weights.
    ratios = []
    for part in parts[:: max(1, len(parts) // 20)]:
        x = part.points[:, : part.counts.shape[1]]
        variance = np.maximum(noise.variance(x) / nonzero_scale(part.counts), noise.floor)
        if len(x) > 4:
            ratios.append((np.diff(x, 4, axis=0) ** 2 / 70 / variance.mean(axis=0))[:, :observed])
    return bool(ratios and np.concatenate(ratios).mean(axis=0).max() > 2)
