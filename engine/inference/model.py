"""Equations with unknown constants, ready to be evaluated thousands of times."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy

from engine.arrays import Array
from engine.formulas.evaluation import STEP, Values, evaluator
from engine.formulas.fields import split_friction, with_friction
from engine.formulas.numeric import symbols_of


@dataclass(frozen=True)
class Model:
    """`names` are the states, measured ones first. A `positive` constant never changes sign.

    `starts` fixes the first value of some states, by their number, in every run.
    """

    names: tuple[str, ...]
    equations: tuple[sympy.Expr, ...]
    constants: tuple[sympy.Symbol, ...] = ()
    positive: frozenset[sympy.Symbol] = frozenset()
    starts: tuple[tuple[int, float], ...] = ()
    may_be_stiff: bool = False

    @cached_property
    def states(self) -> list[sympy.Symbol]:
        return symbols_of(self.names)

    @cached_property
    def _compiled(self) -> tuple[list[Any], dict[int, Any]]:
        forces, grips = split_friction(self.equations, self.names)
        return list(map(evaluator, forces)), {k: evaluator(grip) for k, grip in grips.items()}

    def slopes(self, x: Array, values: Values) -> Array:
        """dx/dt at states (d, ...), with `values` for the constants, inputs, time and STEP."""
        forces, grips = self._compiled
        values.update(zip(self.states, x, strict=True))
        slopes = np.empty_like(x)
        for index, force in enumerate(forces):
            slopes[index] = force(values)
        for index, grip in grips.items():
            slopes[index] = with_friction(slopes[index], grip(values), x[index], values[STEP] / 2)
        return slopes

    def with_values(self, values: Array) -> list[sympy.Expr]:
        numbers = dict(zip(self.constants, map(sympy.Float, values.tolist()), strict=True))
        return [equation.xreplace(numbers) for equation in self.equations]


@lru_cache(maxsize=64)
def blank_model(names: tuple[str, ...], order: int) -> Model:
    """Nothing known but, at order 2, that the second half of the states are the velocities."""
    velocities = symbols_of(names[len(names) // 2 :]) if order == 2 else []
    return Model(names, (*velocities, *[sympy.S.Zero] * (len(names) - len(velocities))))
