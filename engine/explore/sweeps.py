"""Many short solutions at once, for the strips of pictures that a browser plays."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Array
from engine.formulas.runge_kutta import runge_kutta_step

Slopes = Callable[[Array], Array]
"""dx/dt at states (n, d)."""

_ESCAPE = 1e3  # times the starts' size: far outside any picture


def march(slopes: Slopes, starts: Array, duration: float, points: int, steps: int = 1) -> Array:
    """Solutions (runs, points, d) by the classical Runge-Kutta rule, with `steps` between points.

    Unlike `integrate` it has no error control, but a run that escapes turns NaN at no cost to the
    others. It serves pictures, never scores.
    """
    h, x = duration / (points - 1) / steps, np.array(starts, dtype=float)
    bound = _ESCAPE * max(float(np.nanmax(np.abs(x), initial=0.0)), 1.0)
    path = np.empty((len(x), points, x.shape[1]))
    path[:, 0] = x
    with np.errstate(all="ignore"):
        for point in range(1, points):
            for _ in range(steps):
                x = runge_kutta_step(x, h, slopes)
            x[~(np.abs(x) < bound).all(axis=1)] = np.nan
            path[:, point] = x
    return path


def each_own(values: Callable[[Array], Array], coefficients: Array) -> Slopes:
    """The slopes of runs that each have their own W (runs, d, p), given the terms' `values`."""
    return lambda x: np.einsum("rdp,rp->rd", coefficients, values(x))
