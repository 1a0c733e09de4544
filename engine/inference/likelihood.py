"""The likelihood of equations given noisy states, by sparse Gauss-Newton steps.

Each interval asks that x[k+1] − x[k] = ∫ W Θ(x) dt. Linearised about estimated states, the
violation by the measurements is G ε, with a banded covariance G V Gᵀ. Whitening by it leaves an
ordinary least-squares problem in W, whose residual also says how to move the states. Repeating
this minimises the distance from the measurements to an exact solution (the Gauss-Helmert model;
one step from the raw data is WENDy, Bortz, Messenger and Dukic 2023).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from engine.arrays import Array, nonzero_scale
from engine.formulas.library import Library
from engine.inference.grid import OFFSETS, Grid

_PIN = 1e6  # the weight of a row that fixes a coefficient: exact to 1e-12, yet far from overflow
_SETTLED = 0.3  # in χ²: far under a parameter's penalty, so further steps change no choice
_ABSURD_STRIDE = 3.0  # spreads; a wave with five samples a turn has 1.3


class Breakdown(ArithmeticError):
    """The equations are too far from the data for the linearisation to be computed."""


def require_resolved(slopes: Array, steps: Array, measured: Array) -> None:
    """Huge terms that cancel along a fitted path can trace any noise. They show at the samples
    themselves, where the `slopes` (nodes, states) would leap across all the data in one step."""
    strides = np.median(np.abs(slopes), axis=0) * np.median(steps)
    if (strides > _ABSURD_STRIDE * nonzero_scale(measured.std(axis=0))).any():
        raise Breakdown


@dataclass(frozen=True)
class Observations:
    """The grid with the variance of each state at each node, and of each interval's equation.

    `pinned` are flat positions in W that are known to be 1.
    """

    grid: Grid
    library: Library
    variance: Array
    slack: Array
    pinned: Array


@dataclass(frozen=True)
class Fit:
    """Coefficients W and states fitted together. `covariance` is that of the atoms' weights."""

    coefficients: Array
    states: Array
    chi_square: float
    covariance: Array


class Linearisation:
    """The whitened regression about one set of states and coefficients."""

    def __init__(self, seen: Observations, states: Array, coefficients: Array) -> None:
        grid, d = seen.grid, seen.grid.dimension
        self.seen = seen
        # Unmeasured states lean weakly on their last estimate, which only damps the step.
        self.anchor = np.where(grid.counts > 0, grid.measured, states)
        points = grid.with_inputs(states)
        with np.errstate(all="ignore"):
            self.integrals = grid.integrals @ seen.library.evaluate(points)
            jacobian = seen.library.field_jacobian(coefficients, points)
            pull = np.einsum("nij,nj->ni", jacobian, self.anchor - states)
            self.target = (
                np.diff(self.anchor, axis=0) * grid.active[:, None] - grid.integrals @ pull
            )
            # G, laid out (equation, state, node of the stencil, interval).
            self.sensitivity = np.take(-jacobian.transpose(1, 2, 0), grid.columns, axis=2)
            self.sensitivity *= grid.weights
            self.sensitivity[range(d), range(d), 2] -= grid.active
            self.sensitivity[range(d), range(d), 3] += grid.active
            self.band = self._covariance()
        if not (np.isfinite(self.band).all() and np.isfinite(self.integrals).all()):
            raise Breakdown
        self.factorise(seen.slack)

    def _covariance(self) -> Array:
        """G V Gᵀ in LAPACK's lower band storage, as (interval, equation, distance)."""
        d, _, width, count = self.sensitivity.shape
        deviation = np.take(np.sqrt(self.seen.variance.T), self.seen.grid.columns, axis=1)
        scaled = self.sensitivity * deviation
        blocks = np.zeros((d, width, d, count))
        for shift in range(min(width, count)):
            early, late = (
                scaled[:, :, shift:, : count - shift],
                scaled[:, :, : width - shift, shift:],
            )
            blocks[:, shift, :, : count - shift] = np.einsum("acjk,bcjk->abk", early, late)
        band = np.zeros((count, d, width * d))
        for equation, row in enumerate(blocks.reshape(d, width * d, count)):
            band[:, equation, : width * d - equation] = row[equation:].T
        band[~self.seen.grid.active, :, 0] = 1
        return band

    def factorise(self, slack: Array) -> float:
        """Whiten with this variance added to each equation; returns the log-determinant."""
        band = self.band.copy()
        band[:, :, 0] = band[:, :, 0] * (1 + 1e-13) + slack
        self.factor, failed = lapack.dpbtrf(band.reshape(-1, band.shape[2]).T, 1, overwrite_ab=1)
        if failed:
            raise Breakdown
        return float(2 * np.log(self.factor[0]).sum())

    def whitened(self, atoms: Array) -> Array:
        """The columns of the atoms (r, d, p), then the target, with one row for each pin."""
        count, d = self.target.shape
        columns = np.empty((len(atoms) + 1, count, d))
        for equation in range(d):
            columns[:-1, :, equation] = atoms[:, equation] @ self.integrals.T
        columns[-1] = self.target
        rows, _ = lapack.dtbtrs(
            self.factor, columns.reshape(len(columns), -1).T, "L", overwrite_b=1
        )
        if not np.isfinite(rows).all():
            raise Breakdown
        if len(self.seen.pinned) == 0:
            return rows
        pins = atoms.reshape(len(atoms), d * atoms.shape[2])[:, self.seen.pinned].T
        return np.vstack([rows, _PIN * np.column_stack([pins, np.ones(len(pins))])])

    def step(self, atoms: Array) -> Fit:
        """The best coefficients within the atoms' span, and the states that go with them."""
        rows = self.whitened(atoms)
        weights, covariance = solve_factor(triangular_factor(rows))
        residual = rows[:, -1] - rows[:, :-1] @ weights
        multipliers, _ = lapack.dtbtrs(self.factor, residual[: self.target.size], "L", "T")
        pushes = np.einsum("acjk,ka->jkc", self.sensitivity, multipliers.reshape(self.target.shape))
        padded = np.zeros((len(self.anchor) + len(OFFSETS), self.anchor.shape[1]))
        for start, push in enumerate(pushes):
            padded[start : start + len(push)] += push
        states = self.anchor - self.seen.variance * padded[-OFFSETS[0] :][: len(self.anchor)]
        return Fit(np.tensordot(weights, atoms, 1), states, float(residual @ residual), covariance)


def triangular_factor(rows: Array) -> Array:
    """A square R with Rᵀ R = rowsᵀ rows."""
    size = rows.shape[1]
    packed = lapack.dgeqrt(min(size, len(rows), 16), rows)[0]
    factor = np.zeros((size, size))
    factor[: len(rows)] = np.triu(packed[:size])
    return factor


def solve_factor(factor: Array) -> tuple[Array, Array]:
    """Least-squares weights and their covariance, from the factor of [columns, target]."""
    norms = nonzero_scale(np.linalg.norm(factor[:, :-1], axis=0))
    inverse = np.linalg.pinv(factor[:, :-1] / norms, rcond=1e-11)
    inverse /= np.maximum(norms, 1e-100)[:, None]  # so that a vanishing column's variance is finite
    return inverse @ factor[:, -1], inverse @ inverse.T


def converge(
    seen: Observations, atoms: Array, start: Fit, steps: int = 8, give_up: float = np.inf
) -> Fit | None:
    """Iterate from `start` until χ² settles. None if it never does, or stays above `give_up`."""
    fit = start
    for done in range(steps):
        try:
            following = Linearisation(seen, fit.states, fit.coefficients).step(atoms)
        except Breakdown:
            return None
        change = abs(following.chi_square - fit.chi_square)
        moved = ((following.states - fit.states) ** 2 / seen.variance).sum()
        fit = following
        tolerance = _SETTLED * max(1.0, fit.chi_square / max(seen.grid.freedom, 1))
        if moved < tolerance or (done and change < tolerance):
            return fit
        # Steps shrink, so three more of this size is more than it can still gain.
        if done and fit.chi_square - 3 * change > give_up:
            return None
    return fit if change < max(2.0, 0.02 * fit.chi_square) else None
