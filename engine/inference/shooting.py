"""Fitting whole solutions of any model to the data, by multiple shooting (Bock 1981).

The unknowns are the constants θ and the state at every node. They minimise

    Σ (y[k] − x[k])² / V  +  Σ (x[k+1] − Φ(x[k], θ))² / Q,

where Φ solves the model across one interval. All intervals are solved at once, and a Gauss-Newton
step is one banded solve. The slack Q falls to zero in stages, so the states start on the data and
end on an exact solution: a poor first guess cannot run away, and chaos does no harm.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy
from scipy.linalg import lapack

from engine.arrays import Array, nonzero_scale
from engine.inference.flows import flow
from engine.inference.likelihood import Breakdown, solve_factor, triangular_factor
from engine.inference.model import Model, blank_model
from engine.inference.nodes import Nodes

FIRST_MEMORY = 3.0
"""The nodes over which the equations bind the states at first."""

_FROZEN = 1e12  # a damping under which only the states move
_TIGHTENING = 6.0  # a larger factor between stages loses oscillations whose phase is off
_NUDGE = 1e-7  # of forward differences: near the square root of the rounding error
_MAX_SUBSTEPS = 32  # a law that needs more changes unseen between samples
_MAX_STEPS = 4000  # over all intervals: a law that needs more is faster than its data
_NEAR = 0.15  # of the spread: a step this short needs no slack
# A step's error beside the misfit. A loss of energy shifts the phase by the square of the nodes,
# and with more error than this a false term would pay for itself by mending it.
_SOLVER_ERROR = 15.0
_FELT_NODES = 30, 200  # longer runs have finer steps, whose error is slight anyway
_MAX_GAIN = 200.0  # of one step; beyond it, rounding errors could steer the states
_MAX_FOLDS = 1.6  # a factor of five, in one step of a constant that keeps its sign
_RESTRAINTS = 12  # rounds of holding such constants back; each at least doubles the hold
_STEADYING = 0.05  # stops such a constant from drifting where the data says nothing of it
_MANY_COLUMNS = 600  # times states: beyond it, a loop over blocks beats the banded solver
_LOOSE = 1e2  # the variance of an unmeasured state over its own: it only damps the step


@dataclass(frozen=True)
class Solution:
    """A model with its constants and its states (nodes, d)."""

    model: Model
    values: Array
    states: Array
    substeps: int = 1


def _enough_substeps(nodes: Nodes, at: Solution, levels: Array) -> int:
    """Doubled until halving the step hardly moves a measured state."""
    x, substeps, m = at.states[:-1].T[:, None], at.substeps, len(nodes.names)
    allowed = _SOLVER_ERROR / np.clip(nodes.longest, *_FELT_NODES) ** 2
    coarse = flow(nodes, at.model, x, at.values, substeps)
    while 2 * substeps <= min(_MAX_SUBSTEPS, max(_MAX_STEPS / len(nodes.t), 4)):
        fine = flow(nodes, at.model, x, at.values, 2 * substeps)
        with np.errstate(all="ignore"):
            errors = (fine - coarse)[:m, 0].T ** 2 / nodes.variance[1:]
        if (errors.mean(axis=0) < allowed**2 * levels).all():
            break
        coarse, substeps = fine, 2 * substeps
    return substeps


class Linearised:
    """The fit as least squares in θ alone, about one solution, once `bind` has set the slack."""

    def __init__(self, nodes: Nodes, at: Solution) -> None:
        self.nodes, self.at = nodes, at
        states, values = at.states, at.values
        d, p, m = states.shape[1], len(values), len(nodes.names)
        self.spread = nonzero_scale(np.maximum(states.std(axis=0), 1e-3 * abs(states).max(axis=0)))
        self.spread[:m] = nodes.spread
        nudges = _NUDGE * np.append(self.spread, nonzero_scale(np.abs(values)))
        shifts = np.hstack([np.zeros((d + p, 1)), np.diag(nudges)])[..., None]
        x = states[:-1].T[:, None] + shifts[:d]
        ends = flow(nodes, at.model, x, values[:, None, None] + shifts[d:], at.substeps)
        if not (np.abs(ends) < 1e100).all():
            raise Breakdown
        slopes = ((ends[:, 1:] - ends[:, :1]) / nudges[:, None] * nodes.active).transpose(2, 0, 1)
        self.transitions, self.effects = slopes[..., :d].copy(), slopes[..., d:]
        if np.abs(self.transitions * self.spread / self.spread[:, None]).max() > _MAX_GAIN:
            raise Breakdown
        self.anchor = states.copy()
        self.anchor[:, :m] = np.where(nodes.seen, nodes.measured, states[:, :m])
        for state, value in at.model.starts:
            self.anchor[nodes.openings, state] = value
        carried = np.einsum("kij,kj->ki", self.transitions, (self.anchor - states)[:-1])
        self.gaps = (self.anchor[1:] - ends[:, 0].T - carried) * nodes.active[:, None]

    def bind(self, memory: float, levels: Array) -> "Linearised":
        """Let the equations bind the states over about `memory` nodes. The measured states'
        variances are multiplied by `levels`."""
        nodes, transitions = self.nodes, self.transitions
        (count, d), m = self.gaps.shape, len(nodes.names)
        variance = np.where(nodes.seen, nodes.variance * levels, 0.0)
        level = variance.sum(axis=0) / np.maximum(nodes.seen.sum(axis=0), 1) / nodes.spread**2
        # A velocity is about as well known as its own position, and any other state as the rest.
        own = dict(zip(self.at.model.equations, level, strict=False))
        hidden = [own.get(state, level.mean()) for state in self.at.model.states[m:]]
        level = np.append(level, hidden) * self.spread**2
        loose = np.minimum(1e6 * level, _LOOSE * self.spread**2)
        self.variance = np.tile(loose, (count + 1, 1))
        self.variance[:, :m] = np.where(nodes.seen, variance, loose[:m])
        for state, _ in self.at.model.starts:
            self.variance[nodes.openings, state] = 1e-6 * level[state]
        slack = np.outer(nodes.steps / nodes.steps.mean(), level / memory**2)
        if nodes.wide:  # or the equations would not bind the small values at all
            slack[:, :m] *= np.where(nodes.seen, variance / level[:m], 1)[1:]
        slack[:, [equation.is_Symbol for equation in self.at.model.equations]] = 0
        carried = transitions * self.variance[:-1, None, :]
        blocks = np.zeros((count, 3 * d, d))
        blocks[:, :d] = carried @ transitions.transpose(0, 2, 1)
        ends = np.where(nodes.active[:, None], self.variance[1:] + slack, 1.0)
        blocks[:, range(d), range(d)] = (blocks[:, range(d), range(d)] + ends) * (1 + 1e-14)
        blocks[:-1, d : 2 * d] = -carried[1:] * nodes.active[:-1, None, None]
        columns = np.arange(d)[:, None]
        band = blocks[:, columns + np.arange(2 * d), columns].reshape(-1, 2 * d)
        self._factor, failed = lapack.dpbtrf(band.T, 1, overwrite_ab=1)
        if failed:
            raise Breakdown
        self.rows = self.whiten(np.concatenate([self.effects, self.gaps[..., None]], axis=2))
        self.chi_square = float(self.rows[:, -1] @ self.rows[:, -1])
        if not self.chi_square < 1e200:
            raise Breakdown
        return self

    @property
    def volume(self) -> float:
        """The log-determinant of the gaps' covariance."""
        return float(2 * np.log(self._factor[0]).sum())

    def whiten(self, effects: Array) -> Array:
        """Effects on the end of each interval (intervals, d, columns), as independent rows."""
        return lapack.dtbtrs(self._factor, effects.reshape(self.gaps.size, -1), "L")[0]

    def whiten_fields(self, carry: Array, fields: Array) -> Array:
        """The same for the effects `carry` (intervals, d, e) @ `fields` (columns, e, intervals)."""
        if fields[:, 0, 0].size * carry.shape[1] < _MANY_COLUMNS:
            return self.whiten(carry @ fields.T)
        # Block by block, a matrix product serves all columns at once.
        count, d = self.gaps.shape
        blocks, columns = np.zeros((count, d, 3 * d)), np.arange(d)[:, None]
        blocks[:, columns, columns + np.arange(2 * d)] = self._factor.T.reshape(count, d, 2 * d)
        inverses = np.linalg.inv(blocks[..., :d].transpose(0, 2, 1))
        links = inverses[1:] @ blocks[:-1, :, d : 2 * d].transpose(0, 2, 1)
        whitened, fields = inverses @ carry, np.ascontiguousarray(fields.T)
        rows = whitened * fields if carry.shape[2] == 1 else whitened @ fields
        for link, before, row in zip(links, rows, rows[1:], strict=False):
            row -= link @ before
        return rows.reshape(self.gaps.size, -1)

    def step(self, damping: float = 0.0) -> tuple[Solution, float]:
        """The Gauss-Newton step, with Marquardt's `damping` on θ, and the χ² that it promises."""
        at, design, target = self.at, self.rows[:, :-1], self.rows[:, -1]
        change = np.zeros(len(at.values))
        signed = np.array([constant in at.model.positive for constant in at.model.constants], bool)
        units = np.where(signed, nonzero_scale(np.abs(at.values)), np.inf)
        if len(change):
            factor = triangular_factor(self.rows)
            sizes = nonzero_scale(np.linalg.norm(design, axis=0))
            ridge = np.maximum(max(damping, 1e-15) ** 0.5, _STEADYING / (sizes * units))
            for _ in range(_RESTRAINTS):
                stacked = np.vstack([factor[:, :-1] / sizes, np.diag(ridge)])
                change = np.linalg.lstsq(stacked, np.pad(factor[:, -1], (0, len(sizes))))[0] / sizes
                if not (far := np.abs(change) > _MAX_FOLDS * units).any():
                    break
                # Hold back only the constants that would move too far, so that the rest adapt.
                least = 0.3 / (sizes * units)[far]
                excess = np.abs(change / units)[far] / _MAX_FOLDS
                ridge[far] = np.maximum(ridge[far] * np.maximum(excess**0.5, 2) * 1.2, least)
            change = np.clip(change, -_MAX_FOLDS * units, _MAX_FOLDS * units)
        # A constant that keeps its sign moves by a factor, which follows a valley such as a b = 1.
        values = at.values * np.exp(change / units * np.sign(at.values)) + change * ~signed
        residual = target - design @ change
        pulls = lapack.dtbtrs(self._factor, residual, "L", "T")[0].reshape(self.gaps.shape)
        pulls *= self.nodes.active[:, None]
        errors = np.zeros(self.anchor.shape)
        errors[1:] = pulls
        errors[:-1] -= np.einsum("kij,ki->kj", self.transitions, pulls)
        states = self.anchor - self.variance * errors
        return Solution(at.model, values, states, at.substeps), float(residual @ residual)

    @cached_property
    def covariance(self) -> Array:
        return solve_factor(triangular_factor(self.rows))[1]


def chi_squares(nodes: Nodes, states: Array) -> Array:
    """Each measured state's χ²."""
    return ((nodes.measured - states[:, : len(nodes.names)]) ** 2 / nodes.variance).sum(axis=0)


def slopes_at_samples(nodes: Nodes, at: Solution) -> Array:
    """The measured states' rates (intervals, m), with those states at their measured values."""
    x = np.hstack([nodes.measured, at.states[:, len(nodes.names) :]])[:-1].T
    known = nodes.surroundings(0.0) | dict(zip(at.model.constants, at.values, strict=True))
    with np.errstate(all="ignore"):
        return at.model.slopes(x, known)[: len(nodes.names)].T


def settle(
    linear: Linearised, memory: float, levels: Array, steps: int, tolerance: float
) -> tuple[Linearised, bool]:
    """Gauss-Newton steps at one slack, and whether they came to rest."""
    linear.bind(memory, levels)
    rows, damping = max(int(linear.nodes.seen.sum()), 1), 0.0
    last = np.zeros(len(linear.at.values))
    for _ in range(steps):
        at = linear.at
        target, promised = linear.step(damping)
        moved = ((target.states - at.states) ** 2 / linear.variance).sum()
        if max(moved, linear.chi_square - promised) < tolerance * max(promised / rows, 0.05):
            return linear, True
        # At a kink, such as friction makes, whole steps jump to and fro across the best fit.
        now, before = (linear.rows[:, :-1] @ change for change in (target.values - at.values, last))
        first = 0.5 if now @ before < -0.5 * max(now @ now, before @ before) else 1.0
        for share in (first, 0.4, 0.1):
            if share < first:
                damping = max(30 * damping, 1e-5)
                target = linear.step(damping)[0]
            states = at.states + share * (target.states - at.states)
            values = at.values + share * (target.values - at.values)
            try:
                trial = Linearised(linear.nodes, Solution(at.model, values, states, at.substeps))
                # χ² is first order in the states, so it may rise a little as they settle.
                if trial.bind(memory, levels).chi_square < 1.2 * linear.chi_square + 0.1 * moved:
                    break
            except Breakdown:
                continue
        else:
            return linear, False
        last = values - at.values
        linear, damping = trial, damping / 30 * (damping > 1e-8)
    return linear, False


def with_gaps_closed(linear: Linearised, levels: Array) -> Linearised:
    """Two Newton steps in the states alone, towards an exact solution."""
    for _ in range(2):
        linear = Linearised(linear.nodes, linear.bind(np.inf, levels).step(_FROZEN)[0])
    return linear


def likeliest_memory(linear: Linearised, levels: Array, memories: Sequence[float]) -> float:
    """The slack with the highest marginal likelihood."""
    rows = linear.nodes.active.sum() * len(levels)

    def deviance(memory: float) -> float:
        try:
            promised = linear.bind(memory, levels).step()[1]
        except Breakdown:
            return np.inf
        return float(rows * np.log(promised + 1e-9) + linear.volume)

    return min(memories, key=deviance)


def smoothed_states(nodes: Nodes, dimension: int) -> Array:
    """The measurements; for twice as many states, a smoothing spline and its velocity."""
    if dimension == len(nodes.names):
        return nodes.measured
    spline = blank_model(tuple(f"{k}" for k in range(dimension)), 2)
    rough = np.hstack([nodes.measured, nodes.rates()])
    linear, ones = Linearised(nodes, Solution(spline, np.empty(0), rough)), np.ones(dimension // 2)
    memory = likeliest_memory(linear, ones, np.geomspace(0.003, 30, 9).tolist())
    return linear.bind(memory, ones).step()[0].states


def fit_solution(
    nodes: Nodes,
    start: Solution,
    hopeless: Callable[[Array], bool] | None = None,
    patience: int = 1,
) -> tuple[Solution, Array]:
    """The solution nearest to the data, and the covariance of θ if the residuals are independent.

    Raises Breakdown if there is none, or once `hopeless` says so of the χ² that each state is
    heading for. `patience` multiplies the steps that are allowed.
    """
    levels = np.maximum(nodes.levels(chi_squares(nodes, start.states)), 1)
    substeps = _enough_substeps(nodes, start, 100 * levels)
    linear = Linearised(nodes, replace(start, substeps=substeps))
    memory, steps, doubt = FIRST_MEMORY, 6, 0.3
    while memory < nodes.longest:
        ahead = linear.bind(np.inf, levels).step()[0].states
        here, there = chi_squares(nodes, linear.at.states), chi_squares(nodes, ahead)
        if hopeless and hopeless(there - (1 - doubt) * np.maximum(there - here, 0)):
            raise Breakdown
        if (np.abs(ahead - linear.at.states).max(axis=0) < _NEAR * linear.spread).all():
            break
        linear, _ = settle(
            linear, memory, levels, steps * patience, tolerance=0.1 * nodes.seen.sum()
        )
        levels = np.maximum(nodes.levels(chi_squares(nodes, linear.at.states)), 1)
        memory, steps, doubt = memory * _TIGHTENING, 3, 0.6
    for _ in range(3):
        linear, still = settle(linear, np.inf, levels, 7 * patience, tolerance=0.3)
        if not still and len(start.model.names) > len(levels) and start.model.positive:
            # Shrinking an unmeasured state also shrinks its gaps, which can lure θ on for ever.
            linear = with_gaps_closed(linear, levels)
        before, squares = levels, chi_squares(nodes, linear.at.states)
        if hopeless and hopeless((1.0 if still else 0.8) * squares):
            raise Breakdown
        # The score takes the logarithm of each state's χ², which these weights minimise.
        levels = np.maximum(nodes.levels(squares), 0.05)
        if (substeps := _enough_substeps(nodes, linear.at, levels)) > linear.at.substeps:
            linear = Linearised(nodes, replace(linear.at, substeps=substeps))
        elif still and np.ptp(np.log(levels / before)) < 0.7:
            break
    covariance = linear.bind(np.inf, levels).covariance
    if not still and any(rate.has(sympy.sign) for rate in start.model.equations):
        # At the kinks of friction the steps may circle for ever. Take the nearest true solution.
        near = replace(nodes, measured=linear.at.states[:, : len(nodes.names)])
        closed = with_gaps_closed(Linearised(near, linear.at), levels).bind(np.inf, levels)
        final = closed.step(_FROZEN)[0]
        if (
            (final.states - closed.at.states) ** 2 / closed.variance
        ).sum() < 0.01 * linear.chi_square:
            return final, covariance
    last, promised = linear.step()
    # Unless the states lie on a solution, their distance from the data says nothing. They do not
    # if they would still move, with θ or without, or if rounding errors have served as slack.
    ends = last.states, linear.step(_FROZEN)[0].states
    moving = max(((end - linear.at.states) ** 2 / linear.variance).sum() for end in ends)
    slack = promised - ((last.states - linear.anchor) ** 2 / linear.variance).sum()
    # Unmeasured states have a huge variance, and each adds rounding errors of its own.
    hidden = len(start.model.names) - len(levels)
    rounding = max(0.002 * promised, 0.3) * min(1 + 2 * hidden, 10)
    if moving > max(0.1 * promised, 3) or abs(slack) > rounding:
        raise Breakdown
    return replace(linear.at, states=ends[1]), covariance
