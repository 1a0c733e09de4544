"""Equations with unknown constants, ready to be evaluated thousands of times."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np
import sympy

from engine.arrays import Array
from engine.formulas.fields import split_friction, with_friction
from engine.formulas.numeric import symbols_of

Values = dict[sympy.Symbol, Any]
"""A number or an array for each symbol; the arrays broadcast against each other."""

STEP = sympy.Dummy("step")
"""The solver's step. Jumps are spread over it, so that a fit can feel where they lie."""

_FUNCTIONS: dict[Any, Callable[..., Array]] = {
    sympy.exp: np.exp,
    sympy.log: np.log,
    sympy.sin: np.sin,
    sympy.cos: np.cos,
    sympy.tan: np.tan,
    sympy.cot: lambda angle: 1 / np.tan(angle),
    sympy.atan: np.arctan,
    sympy.sinh: np.sinh,
    sympy.cosh: np.cosh,
    sympy.tanh: np.tanh,
    sympy.Abs: np.abs,
    sympy.sign: np.sign,
}


@lru_cache(maxsize=20_000)
def evaluator(expression: sympy.Expr) -> Callable[[Values], Any]:
    """The expression as nested NumPy calls. A search meets hundreds of models that share their
    terms, and `lambdify` would take longer on each than its fit does."""
    if expression.is_Symbol:
        return operator.itemgetter(expression)
    if expression.is_number:
        number = float(expression)
        return lambda _: number
    parts = [evaluator(part) for part in expression.args]
    first = parts[0]
    if expression.is_Add or expression.is_Mul:
        join = operator.add if expression.is_Add else operator.mul
        return lambda values: reduce(join, [part(values) for part in parts])
    if expression.is_Pow and expression.exp.is_Integer:
        whole = int(expression.exp)
        if whole > 0:
            return lambda values: reduce(operator.mul, [first(values)] * whole)
        return lambda values: np.divide(1.0, reduce(operator.mul, [first(values)] * -whole))
    if expression.is_Pow:
        # Noise carries an estimated state just below zero, where a root has no value.
        return lambda values: np.maximum(first(values), 0.0) ** parts[1](values)
    if isinstance(expression, sympy.Heaviside):
        return lambda values: np.clip(0.5 + first(values) / values[STEP], 0.0, 1.0)
    function = _FUNCTIONS[expression.func]
    return lambda values: function(first(values))


@dataclass(frozen=True)
class Model:
    """`names` are the states, measured ones first. A `positive` constant never changes sign."""

    names: tuple[str, ...]
    equations: tuple[sympy.Expr, ...]
    constants: tuple[sympy.Symbol, ...] = ()
    positive: frozenset[sympy.Symbol] = frozenset()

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
