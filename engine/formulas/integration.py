"""Solving initial value problems so that the call always returns, whatever the equations."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from engine.arrays import Array, as_floats, nonzero_scale
from engine.errors import InputError

Field = Callable[[float, Array], Array]
"""dx/dt from the time and states (runs, d)."""

ESCAPE_FACTOR = 1e12  # allows 27 e-foldings of true growth, and stops short of overflow
MAX_EVALUATIONS = 200_000  # a few seconds: a wild model must not hang a page
_EVALUATIONS_PER_SAMPLE = 400  # a model that needs more moves far faster than its data
_MIN_EVALUATIONS = 20_000  # for a long span that is asked for at a few times only
_SHORT_STEPS = 500  # places the edge of the domain as finely as a chart can show
_SPELL = 1500  # evaluations: a few swings, and little to lose in a stall
_EVALUATIONS_PER_JUMP = 100  # a held input may jump at every sample
# Runs do not act on each other, so their Jacobian is banded. But with a band, SciPy's LSODA takes
# several times the steps on stiff equations, which pays only beyond about this many unknowns.
_MAX_FULL_JACOBIAN = 100

# A solver that gives up is reported through NaN in the solution.
warnings.filterwarnings("ignore", category=ODEintWarning)


@dataclass(frozen=True)
class StickingField:
    """A field in which friction can bring a state to rest. `stopped` sets to exactly 0 the speeds
    that all but are."""

    slopes: Field
    stopped: Field

    def __call__(self, time: float, x: Array) -> Array:
        return self.slopes(time, x)


def checked_times(starts: Array, t: object, dimension: int) -> Array:
    """The times of a simulation that a user asked for, once they and the starts are sound."""
    times = as_floats(t, "The times")
    if starts.shape[1:] != (dimension,) or not np.isfinite(starts).all():
        raise InputError(f"The start must be {dimension} finite numbers, one a state.")
    steps = np.diff(times) if times.ndim == 1 and times.size else np.array([np.nan])
    if not (np.isfinite(times).all() and ((steps > 0).all() or (steps < 0).all())):
        raise InputError("The times must be a list of numbers in order, without repeats.")
    return times


def integrate(
    field: Field,
    starts: Array,
    t: Array,
    tolerance: float = 1e-9,
    scale: Array | None = None,
    max_step: float = 0.0,
    jointly: bool = False,
    bound: float | None = None,
) -> Array:
    """Solutions (runs, len(t), d) from `starts` (runs, d), by LSODA, which copes with stiffness.

    A run is NaN from where it passes `bound` (by default `ESCAPE_FACTOR` times its scale), leaves
    the equations' domain, or uses up a budget of evaluations that limits the time spent. `scale`
    is the usual size of each state; without it the starts set it. With `jointly`, `field` always
    gets every run, and all end when one does.
    """
    size = np.abs(starts).max(axis=0)
    size = nonzero_scale(size if scale is None else np.maximum(size, scale))
    bound = bound or ESCAPE_FACTOR * max(size.max(), 1.0)

    def solve(own: Array) -> Array:
        if isinstance(field, StickingField):
            return _solve_in_spells(field, own, t, tolerance, size, max_step, bound)
        return _solve(field, own, t, tolerance, size, max_step, bound)

    together = solve(starts)
    if jointly or len(starts) == 1 or np.isfinite(together[:, -1]).all():
        return together
    # One run's divergence halts the joint solve, so each needs its own.
    return np.concatenate([solve(start[None]) for start in starts])


def _solve_in_spells(
    field: StickingField,
    starts: Array,
    t: Array,
    tolerance: float,
    size: Array,
    max_step: float,
    bound: float,
) -> Array:
    """LSODA keeps the short steps of a stop all through the rest, so it is begun afresh often."""
    solution = np.full((len(starts), len(t), starts.shape[1]), np.nan)
    solution[:, 0], done, spent, spell = starts, 0, 0, _SPELL
    # A longer step at rest could pass over the moment of slipping.
    max_step = max_step or abs(t[-1] - t[0]) / _SHORT_STEPS
    while done < len(t) - 1 and spent < 2 * MAX_EVALUATIONS:
        start = field.stopped(t[done], solution[:, done])
        # A solver that has used up its spell coasts through all the times that are left.
        end = done + max(int((np.abs(t[done:] - t[done]) <= spell * max_step).sum()), 2)
        part = _solve(field, start, t[done:end], tolerance, size, max_step, bound, spell)
        solution[:, done:end], spent = part, spent + spell
        gained = int(np.isfinite(part).all(axis=(0, 2)).sum()) - 1
        done, spell = done + gained, _SPELL if gained else 4 * spell
    return solution


def _solve(
    field: Field,
    starts: Array,
    t: Array,
    tolerance: float,
    size: Array,
    max_step: float,
    bound: float,
    most: float = np.inf,
) -> Array:
    runs, states = starts.shape
    elapsed = t - t[0]
    if len(t) == 1:
        return starts[:, None].astype(float)
    budget = min(MAX_EVALUATIONS, _MIN_EVALUATIONS + _EVALUATIONS_PER_SAMPLE * len(t))
    if max_step:
        budget += int(_EVALUATIONS_PER_JUMP * abs(elapsed[-1]) / max_step)
    budget = int(min(budget, most))
    reached, halted, undefined, zeros = 0.0, False, False, np.zeros(starts.size)
    band = states - 1 if runs > 1 and starts.size > _MAX_FULL_JACOBIAN else None

    def derivative(flat: Array, time: float) -> Array:
        nonlocal budget, reached, halted, undefined
        if not halted:
            budget -= 1
            slope = field(t[0] + time, flat.reshape(runs, states)).ravel()
            # On so few numbers, a dot product takes a fraction of the time of max or sum.
            inside = math.sqrt(flat.dot(flat)) < bound or np.abs(flat).max() < bound
            undefined = inside and not math.isfinite(slope.dot(zeros))
            halted = undefined or not (budget > 0 and inside)
            if not halted:
                reached = abs(time)
                return slope
        return zeros.copy()  # lets the solver coast to the end and hand back what it has

    with np.errstate(all="ignore"):
        solution, report = odeint(
            derivative,
            starts.ravel(),
            elapsed,
            rtol=tolerance,
            atol=np.tile(size, runs) * tolerance * 1e-3,
            ml=band,
            mu=band,
            hmax=max_step,
            mxstep=budget,
            full_output=True,
        )
    if undefined and not max_step:
        # A long trial step may have left the domain, although the solution stays inside.
        return _solve(field, starts, t, tolerance, size, abs(elapsed[-1]) / _SHORT_STEPS, bound)
    lost = ~np.isfinite(solution).all(axis=1)
    lost[1:] |= np.abs(report["tcur"]) < np.abs(elapsed[1:]) * (1 - 1e-12)
    if halted:
        lost |= np.abs(elapsed) > reached
    solution[np.logical_or.accumulate(lost)] = np.nan
    return np.ascontiguousarray(solution.reshape(len(t), runs, states).swapaxes(0, 1))
