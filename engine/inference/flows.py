"""Carrying states across every interval between nodes at once."""

import itertools
from collections.abc import Callable

import numpy as np

from engine.arrays import Array
from engine.formulas.evaluation import STEP, Values
from engine.formulas.runge_kutta import runge_kutta_step
from engine.inference.likelihood import Breakdown
from engine.inference.model import Model
from engine.inference.nodes import Nodes

_EXPLICIT_REACH = 1.5  # step times decay rate: Runge-Kutta turns unstable at 2.8
# Results of 1 to 4 Euler steps, extrapolated to infinitely many.
_EXTRAPOLATION = {1: -1 / 6, 2: 4.0, 3: -27 / 2, 4: 32 / 3}


def flow(nodes: Nodes, model: Model, x: Array, values: Array, substeps: int) -> Array:
    """States (d, copies, intervals) at the intervals' ends, to fourth order in the step.

    The method is Runge and Kutta's, or for a stiff model the extrapolated linearly implicit Euler
    method (Deuflhard 1985). The copies must lie close together, since they share one Jacobian.
    """
    constants = dict(zip(model.constants, values, strict=True))

    def slope_at(done: float) -> Callable[[Array], Array]:
        known = nodes.surroundings(done / substeps, substeps) | constants
        return lambda states: model.slopes(states, known)

    with np.errstate(all="ignore"):
        if model.may_be_stiff:
            # Jumps and friction are spread over a step, so they would always look stiff.
            smooth = constants | {STEP: 1e100}
            rates = np.einsum("kii->ki", _jacobian(nodes, model, x, smooth, 0.0, substeps))
            if not (-rates * nodes.steps[:, None]).max() < _EXPLICIT_REACH * substeps:
                return _implicit_flow(nodes, model, x, constants, substeps)
        step, end = nodes.steps / substeps, slope_at(0.0)
        for done in range(substeps):
            start, end = end, slope_at(done + 1)
            x = runge_kutta_step(x, step, start, slope_at(done + 0.5), end)
    return x


def _jacobian(
    nodes: Nodes, model: Model, x: Array, constants: Values, share: float, substeps: int
) -> Array:
    """(intervals, d, d), at the first copy."""
    first = {symbol: np.ravel(value)[0] for symbol, value in constants.items()}
    nudges = 1e-6 * np.abs(x[:, 0]).max(axis=1) + 1e-12
    shifts = np.hstack([np.zeros((len(x), 1)), np.diag(nudges)])[..., None]
    slopes = model.slopes(x[:, :1] + shifts, nodes.surroundings(share, substeps) | first)
    return ((slopes[:, 1:] - slopes[:, :1]) / nudges[:, None]).transpose(2, 0, 1)


def _implicit_flow(nodes: Nodes, model: Model, x: Array, constants: Values, substeps: int) -> Array:
    # The steps begin short, since a state off its fast equilibrium moves most at first.
    for begin, end in itertools.pairwise(np.linspace(0, 1, substeps + 1) ** 3):
        jacobian = _jacobian(nodes, model, x, constants, begin, substeps)
        opening = model.slopes(x, nodes.surroundings(begin, substeps) | constants)
        total = x.copy()
        for count, weight in _EXTRAPOLATION.items():
            share = (end - begin) / count
            step = (share * nodes.steps)[:, None, None]
            try:
                damping = np.linalg.inv(np.eye(len(x)) - step * jacobian) * step
            except np.linalg.LinAlgError:
                raise Breakdown from None
            slopes, change = opening, np.zeros_like(x)
            for done in range(count):
                if done:
                    around = nodes.surroundings(begin + done * share, substeps) | constants
                    slopes = model.slopes(x + change, around)
                change += (damping @ slopes.transpose(2, 0, 1)).transpose(1, 2, 0)
            total += weight * change
        x = total
    return x
