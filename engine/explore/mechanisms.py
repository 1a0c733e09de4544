"""Whether equations are those of a spring or a pendulum, and the shape of one in motion."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import sympy

from engine.arrays import Array
from engine.formulas.numeric import symbols_of
from engine.formulas.terms import terms_of

Mechanism = Literal["spring", "pendulum"]
_COILS = 12


def mechanism_of(names: Sequence[str], equations: Sequence[sympy.Expr]) -> Mechanism | None:
    """Told from the terms alone. The first state is then the position, or the angle in radians."""
    if len(names) != 2:
        return None
    (x, v), (first, second) = symbols_of(names), map(terms_of, equations)
    if first == {v: 1.0}:
        if second.get(sympy.sin(x), 0) < 0:
            return "pendulum"
        return "spring" if min(second.get(x, 0), second.get(x**3, 0)) < 0 else None
    if first.keys() | second.keys() <= {x, v}:
        matrix = [[row.get(x, 0), row.get(v, 0)] for row in (first, second)]
        return "spring" if np.linalg.eigvals(matrix).imag.any() else None
    return None


def pendulum_shapes(angles: Array) -> Array:
    """A rod of length 1 from the origin, as (moments, 2, 2); its last point is the bob."""
    bobs = np.column_stack([np.sin(angles), -np.cos(angles)])
    return np.stack([0 * bobs, bobs], axis=1)


def spring_shapes(heights: Array, ceiling: float, across: float) -> Array:
    """A zigzag that hangs from the `ceiling`, as (moments, n, 2); its last point is the mass."""
    along = np.r_[0, np.linspace(0.06, 0.85, _COILS + 2), 1]
    sway = np.r_[0, 0, 0.22 * (-1.0) ** np.arange(_COILS), 0, 0]
    up = ceiling + along * (heights[:, None] - ceiling)
    return np.stack([np.broadcast_to(across + sway, up.shape), up], axis=-1)
