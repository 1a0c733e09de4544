"""Equations with unknown constants, ready to be evaluated thousands of times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy

from engine.arrays import Array
from engine.formulas.evaluation import RUN, SHARED, STEP, Values, evaluator
from engine.formulas.fields import split_friction, with_friction
from engine.formulas.numeric import symbols_of


class _Jump:
    """A sign or step of the states, as in a relay, spread over the solver's step that crosses it.

    Left sharp, it would hide from a fit how the moment of crossing depends on the states.
    """

    def __init__(self, jump: sympy.Expr, states: list[sympy.Symbol]) -> None:
        self.share = sympy.Dummy("share")
        self.formula = 2 * self.share - 1 if isinstance(jump, sympy.sign) else self.share
        self._level, self._states = evaluator(jump.args[0]), states

    def share_at(self, values: Values, sides: list[Array]) -> Array:
        """How much of the step lies above the jump, given the slopes on either side of it."""
        level, travel = self._level(values), 1e-150
        for slopes in sides:
            pairs = zip(self._states, slopes, strict=True)
            ahead = {state: values[state] + slope * values[STEP] for state, slope in pairs}
            travel = np.maximum(travel, np.abs(self._level(values | ahead) - level))
        return np.clip(0.5 + level / travel, 0.0, 1.0)


@dataclass(frozen=True)
class Model:
    """`names` are the states, measured ones first. A `positive` constant never changes sign.

    `starts` fixes the first value of some states, by their number, in every run. `by_run` has the
    symbols of the equations that differ from run to run, each with its constant in each run. In a
    run for which it has none, it is 0.
    """

    names: tuple[str, ...]
    equations: tuple[sympy.Expr, ...]
    constants: tuple[sympy.Symbol, ...] = ()
    positive: frozenset[sympy.Symbol] = frozenset()
    starts: tuple[tuple[int, float], ...] = ()
    may_be_stiff: bool = False
    by_run: tuple[tuple[sympy.Symbol, tuple[tuple[int, sympy.Symbol], ...]], ...] = ()

    @cached_property
    def states(self) -> list[sympy.Symbol]:
        return symbols_of(self.names)

    @cached_property
    def _compiled(self) -> tuple[list[Any], dict[int, Any], list[_Jump]]:
        forces, grips = split_friction(self.equations, self.names)
        found = {jump for force in forces for jump in force.atoms(sympy.sign, sympy.Heaviside)}
        jumps = {jump: _Jump(jump, self.states) for jump in found if jump.has(*self.states)}
        spread = {jump: each.formula for jump, each in jumps.items()}
        return (
            [evaluator(force.xreplace(spread)) for force in forces],
            {index: evaluator(grip) for index, grip in grips.items()},
            list(jumps.values()),
        )

    def slopes(self, x: Array, values: Values) -> Array:
        """dx/dt at states (d, ...), with `values` for the constants, inputs, time and STEP."""
        values.update(zip(self.states, x, strict=True))
        for symbol, own in self.by_run:
            values[symbol] = sum((values[RUN] == run) * values[constant] for run, constant in own)
        if jumps := self._compiled[2]:
            sides = [self._slopes(x, values | {j.share: side for j in jumps}) for side in (0, 1)]
            values = values | {jump.share: jump.share_at(values, sides) for jump in jumps}
        return self._slopes(x, values)

    def _slopes(self, x: Array, values: Values) -> Array:
        forces, grips, _ = self._compiled
        slopes, values = np.empty_like(x), values | {SHARED: {}}
        for index, force in enumerate(forces):
            slopes[index] = force(values)
        for index, grip in grips.items():
            slopes[index] = with_friction(slopes[index], grip(values), x[index], values[STEP] / 2)
        return slopes

    @property
    def runs(self) -> int:
        """How many runs `by_run` covers."""
        return 1 + max((run for _, own in self.by_run for run, _ in own), default=0)

    def numbers(self, values: Array) -> dict[sympy.Symbol, sympy.Expr]:
        """The value of each constant, and the mean of each that differs by run."""
        numbers = dict(zip(self.constants, map(sympy.Float, values.tolist()), strict=True))
        return numbers | {s: sum(numbers[c] for _, c in own) / self.runs for s, own in self.by_run}

    def with_values(self, values: Array) -> list[sympy.Expr]:
        numbers = self.numbers(values)
        return [equation.xreplace(numbers) for equation in self.equations]

    def split(self, symbols: Sequence[sympy.Symbol], runs: Sequence[int]) -> "Model":
        """With a constant for each of the `runs` in place of each of the `symbols`."""
        own = {s: tuple((run, run_constant(s.name, run)) for run in runs) for s in symbols}
        shared = (constant for constant in self.constants if constant not in own)
        constants = (*shared, *(constant for each in own.values() for _, constant in each))
        return replace(self, constants=constants, by_run=tuple(own.items()))


def run_constant(name: str, run: int) -> sympy.Symbol:
    return sympy.Symbol(f"{name} in run {run + 1}")


@lru_cache(maxsize=64)
def blank_model(names: tuple[str, ...], order: int) -> Model:
    """Nothing known but, at order 2, that the second half of the states are the velocities."""
    velocities = symbols_of(names[len(names) // 2 :]) if order == 2 else []
    return Model(names, (*velocities, *[sympy.S.Zero] * (len(names) - len(velocities))))
