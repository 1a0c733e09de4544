"""Systems from typed equations."""

import re
from collections.abc import Sequence

import numpy as np
import sympy

from engine.arrays import as_floats
from engine.data.trajectories import MAX_STATES, checked_names
from engine.errors import InputError, quoted
from engine.formulas.fields import time_symbol
from engine.formulas.parser import IDENTIFIER, parse_formula
from engine.systems.system import BoxStarts, System

_LEFT_SIDE = re.compile(rf"({IDENTIFIER})\s*['′’]|d\s*({IDENTIFIER})\s*/\s*dt")


def parse_equations(text: str) -> tuple[tuple[str, ...], tuple[sympy.Expr, ...]]:
    """The states and right sides of lines such as `x' = y` or `dy/dt = -x`."""
    lines = [line.strip() for line in re.split(r"[;\n]", text) if line.strip()]
    if not 0 < len(lines) <= MAX_STATES:
        raise InputError(f"Type 1 to {MAX_STATES} equations, one a line, such as x' = -0.5*x.")
    names, right_sides = [], []
    for line in lines:
        left, equals, right = line.partition("=")
        match = _LEFT_SIDE.fullmatch(left.strip())
        if not (equals and match):
            raise InputError(
                f"{quoted(line)} is not a first-order equation. Write it as x' = … or dx/dt = …, "
                "with numbers in place of parameters."
            )
        names.append(match.group(1) or match.group(2))
        right_sides.append(right)
    names = checked_names(names)
    variables = [*names, time_symbol(names).name]
    return tuple(names), tuple(parse_formula(right, variables) for right in right_sides)


def typed_system(
    text: str, low: float | Sequence[float] = 0.5, high: float | Sequence[float] = 1.5
) -> System:
    """A system from equations such as `x' = -x`, on lines of their own or joined by `;`.

    Runs start uniformly between `low` and `high`: one number, or one for each state.

    >>> typed_system("x' = v; v' = -sin(x)", low=-1, high=1).equations
    (v, -sin(x))
    """
    names, equations = parse_equations(text)
    corners = [as_floats(corner, "The range of starts").ravel() for corner in (low, high)]
    if any(c.size not in (1, len(names)) or not np.isfinite(c).all() for c in corners):
        raise InputError(f"Give the range of starts as one number or {len(names)}, one a state.")
    lowest, highest = (np.broadcast_to(corner, len(names)) for corner in corners)
    if (lowest > highest).any():
        raise InputError("The lowest start is above the highest. Swap them.")
    starts = BoxStarts(tuple(lowest.tolist()), tuple(highest.tolist()))
    return System("Typed equations", names, equations, starts)
