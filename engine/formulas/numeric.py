"""SymPy expressions as NumPy functions."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from engine.arrays import Array
from engine.formulas.evaluation import evaluator


def symbols_of(names: Sequence[str]) -> list[sympy.Symbol]:
    return [sympy.Symbol(name) for name in names]


def anonymous(
    expressions: Sequence[sympy.Expr], names: Sequence[str]
) -> tuple[list[sympy.Expr], list[sympy.Symbol]]:
    """The expressions in v0, v1, …, so that no name of the user's reaches generated code."""
    stand_ins = symbols_of([f"v{index}" for index in range(len(names))])
    renaming = dict(zip(symbols_of(names), stand_ins, strict=True))
    return [sympy.S(expression).xreplace(renaming) for expression in expressions], stand_ins


@lru_cache(maxsize=512)
def _compiled(expressions: tuple[sympy.Expr, ...], names: tuple[str, ...]) -> Callable[..., Any]:
    renamed, stand_ins = anonymous(expressions, names)
    # 17 digits carry a double exactly, and keep huge exact integers out of NumPy.
    numeric = [expression.evalf(17) for expression in renamed]
    modules = [{"Heaviside": np.heaviside}, np, "numpy"]
    return sympy.lambdify(stand_ins, numeric, modules=modules, docstring_limit=0)


def vector_function(
    expressions: Sequence[sympy.Expr], names: Sequence[str]
) -> Callable[[Array], Array]:
    """A function from points (..., variables) to values (..., expressions)."""
    compiled = _compiled(tuple(expressions), tuple(names))
    count = len(expressions)

    def evaluate(points: Array) -> Array:
        if points.shape[:-1] == (1,):  # scalars are several times quicker than arrays of one
            return np.array([compiled(*points[0])], dtype=float)
        values = np.empty((*points.shape[:-1], count))
        for index, column in enumerate(compiled(*points.T)):
            values.T[index] = column
        return values

    return evaluate


def evaluate_at(expressions: Sequence[sympy.Expr], names: Sequence[str], points: Array) -> Array:
    """Values (..., expressions), NaN or infinite outside the formulas' domain."""
    points = np.asarray(points, dtype=float)
    columns = dict(zip(symbols_of(names), np.moveaxis(points, -1, 0), strict=True))
    values = np.empty((*points.shape[:-1], len(expressions)))
    with np.errstate(all="ignore"):
        for index, expression in enumerate(expressions):
            values[..., index] = evaluator(sympy.S(expression))(columns)
    return values


@lru_cache(maxsize=512)
def partials(expressions: tuple[sympy.Expr, ...], names: tuple[str, ...]) -> list[sympy.Expr]:
    """Taken in real variables, so that |x| has one; a jump counts as flat on both sides."""
    symbols = symbols_of(names)
    if not any(sympy.S(entry).has(sympy.Abs, sympy.sign, sympy.Heaviside) for entry in expressions):
        return [sympy.diff(entry, symbol) for entry in expressions for symbol in symbols]
    real = {symbol: sympy.Dummy(real=True) for symbol in symbols}
    back = {dummy: symbol for symbol, dummy in real.items()}
    slopes = (sympy.S(e).xreplace(real).diff(dummy) for e in expressions for dummy in back)
    flat = (p.replace(sympy.DiracDelta, lambda *_: sympy.S.Zero) for p in slopes)
    return [partial.xreplace(back) for partial in flat]


def jacobian_at(expressions: Sequence[sympy.Expr], names: Sequence[str], points: Array) -> Array:
    """Partial derivatives (..., expressions, variables)."""
    values = evaluate_at(partials(tuple(expressions), tuple(names)), names, points)
    return values.reshape(*values.shape[:-1], len(expressions), len(names))
