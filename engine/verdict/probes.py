"""Points around the data, at which the rates of two laws are compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy

from engine.arrays import Array
from engine.data.inputs import bridge_gaps
from engine.data.trajectories import Trajectories
from engine.formulas.fields import slopes_at

MATERIAL = 0.05  # two laws are different if their rates differ by this share near the data
AGREEMENT = 0.7 * MATERIAL  # two fitted laws must be closer, as each has an error of its own
_NEAR = 0.15  # of the spread: how far from the data a law is still expected to hold
_PROBES = 300  # a mean over these is good to about 6%


@dataclass(frozen=True)
class Probes:
    """Arrays (count, states then inputs): `centres` lie on the data, and `points` near them."""

    variables: list[str]
    states: int
    centres: Array
    points: Array
    times: Array

    def slopes(self, equations: Sequence[sympy.Expr]) -> Array:
        return slopes_at(equations, self.variables, self.points, self.times)

    def difference(self, first: Sequence[sympy.Expr], second: Sequence[sympy.Expr]) -> Array:
        """For each equation, how far the second's rates are from the first's, as a share."""
        own, other = self.slopes(first), self.slopes(second)
        rows = np.isfinite(own).all(axis=1)
        gaps = np.nan_to_num(np.abs(other - own)[rows], nan=np.abs(own[rows]).max(initial=0))
        sizes = np.maximum(np.linalg.norm(own[rows], axis=0), 1e-300)
        with np.errstate(over="ignore"):
            return np.linalg.norm(np.minimum(gaps, 1e150), axis=0) / sizes

    def far(self, reach: float) -> "Probes":
        """With the states up to `reach` times as far out as the data goes."""
        centres, mean, amounts = self.centres, self.centres.mean(axis=0), _amounts(self.centres)
        far = np.where(amounts, np.abs(centres) * reach, mean + reach * (centres - mean))
        far[::2] = np.where(amounts, far[::2] / reach**2, far[::2])
        far[:, self.states :] = centres[:, self.states :]
        return replace(self, points=far)


def probes_around(data: Trajectories, names: Sequence[str], states: list[Array]) -> Probes:
    """`states` has an array (samples, names) for each run: the data, or a solution through it."""
    runs = [
        np.column_stack([t, x, *(bridge_gaps(t, u[run]) for u in data.inputs.values())])
        for run, (t, x) in enumerate(zip(data.t, states, strict=True))
    ]
    rows = np.concatenate(runs)[:: max(1, data.sample_count // _PROBES)]
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = np.tile(rows, (_PROBES // max(len(rows), 1) + 1, 1))[: 2 * _PROBES]
    points = centres = rows[:, 1:]
    if len(rows):
        moves = _NEAR * centres.std(axis=0) * np.random.default_rng(0).normal(size=centres.shape)
        moves[:, len(names) :] = 0
        points = np.maximum(centres + moves, np.where(_amounts(centres), centres / 2, -np.inf))
    return Probes([*names, *data.inputs], len(names), centres, points, rows[:, 0])


def _amounts(centres: Array) -> Array:
    """The columns that are never really negative. Their probes stay positive too."""
    return centres.min(axis=0) > -0.05 * centres.max(axis=0)
