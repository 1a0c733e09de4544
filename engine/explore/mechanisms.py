"""What kind of thing a law describes, such as a spring or a ring, and its shape in motion."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import sympy
from scipy.spatial.transform import Rotation

from engine.arrays import Array
from engine.explore.textbook import Law
from engine.formulas.numeric import symbols_of
from engine.formulas.terms import terms_of
from engine.methods.result import Result
from engine.systems.system import System

_COILS = 12
# One walk along all twelve edges of a box. The bits of a number are the signs of its corner.
_EDGES = np.array([0, 1, 3, 2, 0, 4, 5, 1, 5, 7, 3, 7, 6, 2, 6, 4])
_VIEW = Rotation.from_euler("zx", (-30, -65), degrees=True)


@dataclass(frozen=True)
class Mechanism:
    """`kind` is spring, pendulum, bodies, ring or box. `states` are the ones that are drawn.

    `sizes` are a box's half sides.
    """

    kind: str
    states: Sequence[str]
    sizes: Sequence[float] = ()


def mechanism_of(source: Result | System) -> Mechanism | None:
    """Told from the law's structure and terms alone. Angles are in radians."""
    law = Law.of(source)
    positions = list(law.velocities)
    bodies = [positions] if law.structure == "central" else law.bodies
    if law.structure in ("central", "bodies") and len(bodies[0]) > 1:
        return Mechanism("bodies", [x.name for body in bodies for x in body[:2]])
    if law.structure == "ring":
        firsts = [
            body[0].name if body else part[0] for body, part in zip(bodies, law.parts, strict=True)
        ]
        return Mechanism("ring", firsts)
    if law.structure == "rigid-body":
        return Mechanism("box", law.names, _half_sides(law))
    if law.lagrangian is not None and len(positions) == 2:
        hanging = sympy.cos(positions[0] - positions[1]), *map(sympy.cos, positions)
        if all(map(law.lagrangian.has, hanging)):
            return Mechanism("pendulum", [x.name for x in positions])
    kind = _of_one_position(source.names, source.equations)
    return Mechanism(kind, source.names[:1]) if kind else None


def _of_one_position(names: Sequence[str], equations: Sequence[sympy.Expr]) -> str | None:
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


def _half_sides(law: Law) -> list[float]:
    """In Euler's equations, the axis of middle inertia has the sign that the others do not."""
    w = list(law.rates)
    signs = [terms_of(law.equations[k]).get(w[k - 1] * w[k - 2], 0) > 0 for k in range(3)]
    middle = next((k for k in range(3) if signs.count(signs[k]) == 1), 1)
    return np.roll((0.9, 0.5, 0.12) if signs[middle] else (0.12, 0.5, 0.9), middle - 1).tolist()


def pendulum_shapes(angles: Array) -> Array:
    """Rods of total length 1 that hang from the origin, as (moments, 1 + rods, 2)."""
    rods = np.stack([np.sin(angles), -np.cos(angles)], axis=-1) / angles.shape[1]
    return np.pad(rods.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))


def spring_shapes(heights: Array, ceiling: float, across: float) -> Array:
    """A zigzag that hangs from the `ceiling`, as (moments, n, 2); its last point is the mass."""
    along = np.r_[0, np.linspace(0.06, 0.85, _COILS + 2), 1]
    sway = np.r_[0, 0, 0.22 * (-1.0) ** np.arange(_COILS), 0, 0]
    up = ceiling + along * (heights[:, None] - ceiling)
    return np.stack([np.broadcast_to(across + sway, up.shape), up], axis=-1)


def ring_shapes(shares: Array) -> Array:
    """A closed loop (moments, parts + 1, 2). Each part moves outwards as its share goes to 1."""
    turns = np.linspace(0, 2 * np.pi, shares.shape[1] + 1)
    radii = 0.35 + 0.75 * np.c_[shares, shares[:, 0]]
    return radii[..., None] * np.column_stack([np.sin(turns), np.cos(turns)])


def box_shapes(t: Array, rates: Array, half_sides: Sequence[float]) -> Array:
    """The edges (moments, n, 2) of a box that turns at these rates about its own axes."""
    steps = Rotation.from_rotvec(np.nan_to_num((rates[1:] + rates[:-1]) / 2 * np.diff(t)[:, None]))
    corners = (2 * (_EDGES[:, None] >> np.arange(3) & 1) - 1) * half_sides
    poses = np.array(list(accumulate(steps.as_matrix(), np.matmul, initial=_VIEW.as_matrix())))
    return corners @ poses[:, :2].mT + 0 * rates[:, :1, None]  # it vanishes with a lost forecast
