"""Evaluating formulas that are each used only a few times, without compiling them."""

import operator
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy

from engine.arrays import Array

Values = dict[sympy.Symbol, Any]
"""A number or an array for each symbol; the arrays broadcast against each other."""

STEP = sympy.Dummy("step")
"""A fit gives its solver's step under this key. Jumps are then spread over the step, so that the
fit can feel where they lie, and roots and logarithms have a value where noise has carried a state
below zero."""

SHARED = sympy.Dummy("shared")
"""With an empty dict under this key, a part that formulas share, such as a distance, is computed
only once."""

RUN = sympy.Dummy("run")
"""Under this key, a fit gives the number of the run that each interval lies in."""

_FUNCTIONS: dict[Any, Callable[..., Array]] = {
    sympy.exp: np.exp,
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
    compute = _computation(expression)
    if expression.is_Mul or not expression.args:
        return compute

    def once(values: Values) -> Any:
        if (done := values.get(SHARED)) is None:
            return compute(values)
        if compute not in done:
            done[compute] = compute(values)
        return done[compute]

    return once


def _computation(expression: sympy.Expr) -> Callable[[Values], Any]:
    if expression.is_Symbol:
        return operator.itemgetter(expression)
    if expression.is_number:
        number = np.float64(expression if expression.is_extended_real else np.nan)
        return lambda _: number
    parts = [evaluator(part) for part in expression.args]
    first = parts[0]
    if expression.is_Add or expression.is_Mul:
        join = operator.add if expression.is_Add else operator.mul
        return lambda values: reduce(join, [part(values) for part in parts])
    if expression.is_Pow and expression.exp.is_Integer and abs(expression.exp) <= 5:
        whole = int(expression.exp)
        if whole > 0:
            return lambda values: reduce(operator.mul, [first(values)] * whole)
        return lambda values: np.divide(1.0, reduce(operator.mul, [first(values)] * -whole))
    if expression.is_Pow:
        least = {True: -np.inf if expression.exp.is_Integer else 0.0, False: -np.inf}
        return lambda values: np.maximum(first(values), least[STEP in values]) ** parts[1](values)
    if isinstance(expression, sympy.Heaviside):
        return lambda values: np.clip(0.5 + first(values) / values.get(STEP, 1e-150), 0.0, 1.0)
    if isinstance(expression, sympy.log):
        return lambda values: np.log(np.abs(first(values)) if STEP in values else first(values))
    slots = sympy.symbols(f"a:{len(parts)}")
    function = _FUNCTIONS.get(expression.func) or sympy.lambdify(slots, expression.func(*slots))
    return lambda values: function(*(part(values) for part in parts))
