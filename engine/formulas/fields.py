"""Equations as a field that a solver can follow: with time, inputs, and friction that sticks."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
import sympy

from engine.arrays import Array
from engine.formulas.integration import Field, StickingField
from engine.formulas.numeric import evaluate_at, partials, symbols_of, vector_function

# Friction stops a slip within this share of the time simulated: below any sampling step, and
# not so fast that the solver fails to find the moment.
STICKING_TIME = 1e-5
# Under this share of a slip, a speed is none. A decay without end would keep the steps that short.
_AT_REST = 1e-5
_JUMPS = (sympy.sign, sympy.Heaviside)


def time_symbol(variables: Collection[str]) -> sympy.Symbol:
    """`t`, or `time` where a variable has that name."""
    name = "t" if "t" not in variables else "time"
    while name in variables:
        name += "_"
    return sympy.Symbol(name)


def depends_on_time(equations: Sequence[sympy.Expr], variables: Collection[str]) -> bool:
    return any(time_symbol(variables) in sympy.S(entry).free_symbols for entry in equations)


def slopes_at(
    equations: Sequence[sympy.Expr], variables: Sequence[str], points: Array, time: float | Array
) -> Array:
    """The right sides at points (..., variables) and times (...)."""
    times = np.broadcast_to(time, np.shape(points)[:-1])[..., None]
    names = [*variables, time_symbol(variables).name]
    return evaluate_at(equations, names, np.concatenate([points, times], axis=-1))


def split_friction(
    equations: Sequence[sympy.Expr], names: Sequence[str]
) -> tuple[list[sympy.Expr], dict[int, sympy.Expr]]:
    """Each v' = g − μ sign(v) as g, with μ by the number of its equation."""
    forces, grips = [sympy.S(equation) for equation in equations], {}
    for index, state in enumerate(symbols_of(names)):
        if forces[index].has(sympy.sign):
            direction = sympy.Dummy()
            marked = forces[index].xreplace({sympy.sign(state): direction})
            grip = -marked.diff(direction)
            if grip != 0 and not grip.has(direction):
                forces[index], grips[index] = marked.xreplace({direction: sympy.S.Zero}), grip
    return forces, grips


def with_friction(force: Array, grip: Array, speed: Array, delay: Array | float) -> Array:
    """g − μ sign(v), except that a force under μ leaves v at rest (Filippov's solution).

    A solver would chatter about v = 0 for ever. Here v falls to rest in the time `delay`.
    """
    held = np.minimum(np.maximum(force, -grip), grip) + speed / delay
    return force - np.where(
        grip > 0, np.minimum(np.maximum(held, -grip), grip), grip * np.sign(speed)
    )


def softened(forces: Sequence[sympy.Expr], names: Sequence[str], delay: float) -> list[sympy.Expr]:
    """The same law, written so that a solver can slide along a switch, or stay at an empty tank.

    A step or sign of the states is spread over the time `delay`. A root stays 0 where the solver
    has overshot its zero, unless the law drives the state on: that has no real solution.
    """
    states = symbols_of(names)

    def rate_of(level: sympy.Expr, changes: dict[sympy.Expr, sympy.Expr]) -> sympy.Expr:
        slopes = partials((level,), tuple(names))
        return sum(s * force.xreplace(changes) for s, force in zip(slopes, forces, strict=True))

    parts = {part for force in forces for part in force.atoms(*_JUMPS, sympy.Pow)}
    jumps = [part for part in parts if isinstance(part, _JUMPS) and part.has(*states)]
    roots = [
        part
        for part in parts
        if part.is_Pow and not (part.exp.is_Integer or part.exp.is_negative)
        if part.base.has(*states) and not any(part.base.diff(x).has(*states) for x in states)
    ]
    changes, sides = {}, [{j: j.func(side) for j in jumps} for side in (1, -1)]
    for jump in jumps:
        travel = sum(sympy.Abs(rate_of(jump.args[0], side), evaluate=False) for side in sides)
        wave = sympy.tanh(jump.args[0] / (delay * travel + 1e-150))
        changes[jump] = wave if isinstance(jump, sympy.sign) else (1 + wave) / 2
    for root in roots:
        emptied = {other: sympy.Abs(other.base, evaluate=False) ** other.exp for other in roots}
        emptied |= {other: sympy.S.Zero for other in roots if other.base == root.base}
        leaving = sympy.Heaviside(-rate_of(root.base, emptied), 0)
        changes[root] = (
            root.base * sympy.Heaviside(leaving + sympy.sign(root.base), 1)
        ) ** root.exp
    return [force.xreplace(changes) for force in forces]


def vector_field(
    equations: Sequence[sympy.Expr],
    names: Sequence[str],
    duration: float,
    others: Sequence[str] = (),
    others_at: Callable[[float], Array] | None = None,
) -> Field:
    """dx/dt for a simulation of this `duration`. `others_at(t)` gives the `others`, such as
    inputs: one value each, or a row of them for each run."""
    forces, grips = split_friction(equations, names)
    delay = STICKING_TIME * duration
    forces, variables = softened(forces, names, delay), [*names, *others]
    timed = depends_on_time(equations, variables)
    if not (timed or grips or others):
        slope = vector_function(forces, variables)
        return lambda _, x: slope(x)
    values = vector_function([*forces, *grips.values()], [*variables, time_symbol(variables).name])
    count, rubbing = len(names), list(grips)

    def parts(time: float, x: Array) -> Array:
        points = np.empty((len(x), len(variables) + 1))
        points[:, :count], points[:, -1] = x, time
        if others_at is not None:
            points[:, count:-1] = others_at(time)
        return values(points)

    if not rubbing:
        return parts

    def field(time: float, x: Array) -> Array:
        slopes = parts(time, x)
        grip, speed = slopes[:, count:], x[:, rubbing]
        still = _AT_REST * np.abs(grip) * delay
        speed = speed - np.minimum(np.maximum(speed, -still), still)
        slopes[:, rubbing] = with_friction(slopes[:, rubbing], grip, speed, delay)
        return slopes[:, :count]

    def stopped(time: float, x: Array) -> Array:
        x = x.copy()
        x[:, rubbing] *= np.abs(x[:, rubbing]) > 2 * _AT_REST * parts(time, x)[:, count:] * delay
        return x

    return StickingField(field, stopped)
