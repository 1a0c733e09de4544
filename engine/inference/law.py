"""A law that has been fitted to the data, and what its residuals say."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Array
from engine.data.trajectories import Trajectories
from engine.inference.nodes import Nodes
from engine.inference.shooting import Solution
from engine.inference.terms import Form

SMOOTH_OBSERVATIONS = 40
"""A smooth misfit has at most about this many independent values, however many samples show it."""

_DRIFT_PENALTY = 8.0  # that of a parameter


@dataclass(frozen=True, eq=False)
class Law:
    """A form fitted to the nodes. `covariance` takes the residuals to be independent."""

    form: Form
    solution: Solution
    covariance: Array
    nodes: Nodes

    @property
    def size(self) -> int:
        """The number of fitted constants."""
        return len(self.solution.values)

    def starts(self, data: Trajectories) -> Array | None:
        """Where its solution of each run begins, if the nodes hold every run from end to end."""
        nodes = self.nodes
        whole = nodes.first.sum() == data.run_count == len(np.unique(nodes.run))
        covered = nodes.steps.sum() > 0.95 * sum(np.ptp(t) for t in data.t)
        return self.solution.states[nodes.first] if whole and covered else None

    @cached_property
    def residuals(self) -> Array:
        """In noise levels, (nodes, measured states)."""
        nodes = self.nodes
        return (nodes.measured - self.solution.states[:, : len(nodes.names)]) / nodes.variance**0.5

    @cached_property
    def squares(self) -> Array:
        return (self.residuals**2).sum(axis=0)

    @cached_property
    def white_squares(self) -> Array:
        """The part of `squares` that is white, from the changes between neighbours."""
        columns = zip(self.residuals.T, self.nodes.seen.T, strict=True)
        return np.array([(np.diff(z[seen]) ** 2).sum() / 2 for z, seen in columns])

    @cached_property
    def drift(self) -> Array:
        """The part of `squares` that a sensor's steady drift over each run would explain."""
        nodes, found = self.nodes, np.zeros(self.residuals.shape[1])
        for run in np.unique(nodes.run):
            rows = nodes.run == run
            trend = (nodes.t[rows] - nodes.t[rows].mean())[:, None] / nodes.variance[rows] ** 0.5
            sizes = np.maximum((trend**2).sum(axis=0), 1e-300)
            gains = (trend * self.residuals[rows]).sum(axis=0) ** 2 / sizes
            found += np.maximum(gains - _DRIFT_PENALTY * self.white_squares / len(nodes.t), 0)
        return found

    @cached_property
    def wander(self) -> Array:
        """How much more than white noise the residual changes from one Nth of the record to the
        next, on the scale of `squares`."""
        found = []
        columns = zip(self.residuals.T, self.nodes.seen.T, self.white_squares, strict=True)
        for z, seen, white in columns:
            block = max(int(seen.sum()) // SMOOTH_OBSERVATIONS, 1)
            means = z[seen][: seen.sum() // block * block].reshape(-1, block).mean(axis=1)
            found.append(max(block * (np.diff(means) ** 2).sum() - 2.5 * white / block, 0))
        return np.array(found)

    @cached_property
    def inflation(self) -> float:
        """How many residuals make one independent observation, by the means of batches."""
        ratios = [1.0]
        for z, seen in zip(self.residuals.T, self.nodes.seen.T, strict=True):
            block = max(int(seen.sum()) // 12, 1)
            batches = z[seen][: seen.sum() // block * block].reshape(-1, block)
            # The second kind catches a misfit that oscillates with the data.
            rough = (np.diff(z[seen]) ** 2).sum() / 2 + 1e-300
            smooth = min((z**2).sum() / rough, len(z) / SMOOTH_OBSERVATIONS * 2)
            slow = block**2 * (batches.mean(axis=1) ** 2).sum() / ((z**2).sum() + 1e-300)
            ratios += [smooth, slow] if smooth > 1.3 else []
        return max(ratios)
