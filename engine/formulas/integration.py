"""Solving initial value problems so that the call always returns, whatever the equations."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from engine.arrays import Array, nonzero_scale

Field = Callable[[float, Array], Array]
"""dx/dt from the time and states (runs, d)."""

ESCAPE_FACTOR = 1e12
MAX_EVALUATIONS = 200_000
_EVALUATIONS_PER_SAMPLE = 400
_MIN_EVALUATIONS = 20_000

# A solver that gives up is reported through NaN in the solution.
warnings.filterwarnings("ignore", category=ODEintWarning)


def integrate(
    field: Field,
    starts: Array,
    t: Array,
    tolerance: float = 1e-9,
    scale: Array | None = None,
    max_step: float = 0.0,
    jointly: bool = False,
) -> Array:
    """Solutions (runs, len(t), d) from `starts` (runs, d), by LSODA, which copes with stiffness.

    A run is NaN from where it grows past `ESCAPE_FACTOR` times its scale, leaves the equations'
    domain, or uses up a budget of evaluations that bounds the time spent. `scale` is the usual
    size of each state; without it the starts set it. With `jointly`, `field` always gets every
    run, and all end when one does.
    """
    size = np.abs(starts).max(axis=0)
    size = nonzero_scale(size if scale is None else np.maximum(size, scale))
    together = _solve(field, starts, t, tolerance, size, max_step)
    if jointly or len(starts) == 1 or np.isfinite(together[:, -1]).all():
        return together
    # One run's divergence halts the joint solve, so each needs its own.
    return np.concatenate(
        [_solve(field, start[None], t, tolerance, size, max_step) for start in starts]
    )


def _solve(
    field: Field, starts: Array, t: Array, tolerance: float, size: Array, max_step: float
) -> Array:
    runs, states = starts.shape
    elapsed = t - t[0]
    if len(t) == 1:
        return starts[:, None].astype(float)
    budget = min(MAX_EVALUATIONS, _MIN_EVALUATIONS + _EVALUATIONS_PER_SAMPLE * len(t))
    if max_step:
        budget += int(10 * abs(elapsed[-1]) / max_step)
    bound = ESCAPE_FACTOR * max(size.max(), 1.0)
    reached, halted = 0.0, False

    def derivative(flat: Array, time: float) -> Array:
        nonlocal budget, reached, halted
        if not halted:
            budget -= 1
            slope = field(t[0] + time, flat.reshape(runs, states)).ravel()
            halted = not (budget > 0 and np.abs(flat).max() < bound and np.isfinite(slope.sum()))
            if not halted:
                reached = abs(time)
                return slope
        return np.zeros_like(flat)  # lets the solver coast to the end and hand back what it has

    with np.errstate(all="ignore"):
        solution, report = odeint(
            derivative,
            starts.ravel(),
            elapsed,
            rtol=tolerance,
            atol=np.tile(size, runs) * tolerance * 1e-3,
            ml=states - 1,
            mu=states - 1,
            hmax=max_step,
            mxstep=budget,
            full_output=True,
        )
    lost = ~np.isfinite(solution).all(axis=1)
    lost[1:] |= np.abs(report["tcur"]) < np.abs(elapsed[1:]) * (1 - 1e-12)
    if halted:
        lost |= np.abs(elapsed) > reached
    solution[np.logical_or.accumulate(lost)] = np.nan
    return np.ascontiguousarray(solution.reshape(len(t), runs, states).swapaxes(0, 1))
