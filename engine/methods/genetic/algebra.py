"""Formulas in a normal form that is cheap to compare, measure and evaluate.

Every formula is multiplied out into terms, and whatever a linear coefficient can absorb is taken
out of them. So x (y + 2) is two terms, and 3/(2x + 1) and 1/(x + 0.5) are the same one.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from engine.arrays import Array

Factor = tuple[str, Any, int]
"""(kind, argument, power): ("x", a variable's index), ("sum", a denominator) or (function, Sum)."""
Term = tuple[Factor, ...]
Sum = tuple[tuple[Term, float], ...]
"""Terms with their coefficients, the leading one first."""
Formula = dict[Term, float]
"""A sum while it is being built. Operations that have no real value raise ArithmeticError."""

ONE: Term = ()
FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
}
SCALE_FREE = ("sum", "log", "sqrt")  # their leading coefficient moves outside
# Sizes. A fitted number can follow noise and a symbol cannot, so it costs more; so does a function
# of more than one plain variable, which can take many shapes.
_COEFFICIENT, _INNER_CONSTANT, _FUNCTION, _COMPOSITE = 3, 4, 2, 5
_MAX_PRODUCTS = 400  # stops nested sums from multiplying out without end
_CACHE = 20_000  # terms: more than a default search meets again


def variable(index: int) -> Term:
    return (("x", index, 1),)


def constant(value: float) -> Formula:
    return {ONE: value} if value else {}


def add(left: Formula, right: Formula, factor: float = 1.0) -> Formula:
    total = dict(left)
    for term, value in right.items():
        total[term] = total.get(term, 0.0) + factor * value
    return {term: value for term, value in total.items() if value}


def subtract(left: Formula, right: Formula) -> Formula:
    return add(left, right, -1.0)


def multiply(left: Formula, right: Formula) -> Formula:
    if len(left) * len(right) > _MAX_PRODUCTS:
        raise OverflowError("too many terms")
    total: Formula = {}
    for first, a in left.items():
        for second, b in right.items():
            term = _product(first, second)
            total[term] = total.get(term, 0.0) + a * b
    return {term: value for term, value in total.items() if value}


def divide(left: Formula, right: Formula) -> Formula:
    if not right:
        raise ZeroDivisionError
    ordered = _ordered(right)
    lead, scale = ordered[0]
    if len(ordered) > 1:
        for kind, argument, power in (factor for term in right for factor in term):
            if power < 0 and kind != "sum":
                clearing: Formula = {((kind, argument, -power),): 1.0}
                return divide(multiply(left, clearing), multiply(right, clearing))
        return multiply(left, {(("sum", _divided(ordered, scale), -1),): 1 / scale})
    quotient = multiply(left, constant(1 / scale))
    for kind, argument, power in lead:
        if kind == "sum":
            for _ in range(-power):
                quotient = multiply(quotient, dict(argument))
        elif kind == "exp":
            quotient = multiply(quotient, {((kind, _divided(argument, -1.0), 1),): 1.0})
        else:
            quotient = multiply(quotient, {((kind, argument, -power),): 1.0})
    return quotient


def apply(function: str, argument: Formula) -> Formula:
    if argument.keys() <= {ONE}:
        try:
            return constant(getattr(math, function)(argument.get(ONE, 0.0)))
        except ValueError:
            raise ArithmeticError("outside the function's domain") from None
    ordered = _ordered(argument)
    lead = ordered[0][1]
    if function == "exp":
        varying = tuple(entry for entry in ordered if entry[0])
        return {(("exp", varying, 1),): math.exp(argument.get(ONE, 0.0))}
    if function in ("sin", "cos"):
        sign = math.copysign(1.0, lead)
        return {((function, _divided(ordered, sign), 1),): sign if function == "sin" else 1.0}
    term = ((function, _divided(ordered, abs(lead)), 1),)
    if function == "sqrt":
        return {term: math.sqrt(abs(lead))}
    return add({term: 1.0}, constant(math.log(abs(lead))))


def _product(first: Term, second: Term) -> Term:
    if not first or not second:
        return first or second
    powers: dict[tuple[str, Any], int] = {}
    exponent: Formula = {}
    for kind, argument, power in first + second:
        if kind == "exp":
            exponent = add(exponent, dict(argument))
        else:
            powers[kind, argument] = powers.get((kind, argument), 0) + power
    if exponent:
        powers["exp", _ordered(exponent)] = 1
    return tuple(sorted((*base, power) for base, power in powers.items() if power))


def _ordered(formula: Formula) -> Sum:
    return tuple(sorted(formula.items(), key=lambda entry: (-size(entry[0]), entry[0])))


def _divided(ordered: Sum, scale: float) -> Sum:
    return tuple((term, value / scale) for term, value in ordered)


@lru_cache(maxsize=_CACHE)
def size(term: Term) -> int:
    """What it takes to describe a term and its coefficient: 3 for 1, 5 for x y, 6 for exp(x).

    Inner constants and functions of more than a bare variable count extra: they can take so many
    shapes that some would always fit by chance.
    """
    return _COEFFICIENT + _symbols(term)


def _symbols(term: Term) -> int:
    total = int(any(power < 0 for _, _, power in term))
    for kind, argument, power in term:
        if kind == "x":
            total += abs(power)
            continue
        inside = sum(_symbols(inner) for inner, _ in argument) + len(argument) - 1
        fitted = sum(abs(value) != 1 for _, value in argument)
        total += abs(power) - 1 + inside + _INNER_CONSTANT * fitted
        if kind != "sum":
            total += _FUNCTION if inside == 1 else _COMPOSITE
    return total


def _slots(term: Term) -> Iterator[float]:
    for kind, argument, _ in term:
        if kind != "x":
            for place, (inner, value) in enumerate(argument):
                if place or kind not in SCALE_FREE:
                    yield value
                yield from _slots(inner)


@lru_cache(maxsize=_CACHE)
def constants(term: Term) -> tuple[float, ...]:
    """The inner constants. One that is exactly ±1 is unwritten, and costs nothing."""
    return tuple(_slots(term))


def with_constants(term: Term, values: Iterator[float]) -> Term:
    """The term with new inner constants, in the order of `constants`."""
    factors = []
    for kind, argument, power in term:
        if kind != "x":
            entries = []
            for place, (inner, value) in enumerate(argument):
                chosen = next(values) if place or kind not in SCALE_FREE else value
                entries.append((with_constants(inner, values), chosen))
            argument = tuple(entries)
        factors.append((kind, argument, power))
    return tuple(factors)


@lru_cache(maxsize=_CACHE)
def skeleton(term: Term) -> Term:
    """What terms that differ only in their fitted constants have in common."""
    return with_constants(term, (value if abs(value) == 1 else 0.0 for value in constants(term)))


def operators_in(term: Term) -> set[str]:
    """The operators that the term needs; "+" stands for a sum of either sign."""
    used = {"/"} if any(power < 0 for _, _, power in term) else set()
    if sum(max(power, 0) for _, _, power in term) > 1:
        used.add("*")
    for kind, argument, _ in term:
        if kind in FUNCTIONS:
            used.add(kind)
        if kind != "x":
            used.update("+" * (len(argument) > 1), *(operators_in(inner) for inner, _ in argument))
    return used


class Evaluator:
    """Terms at fixed points (n, variables). Call it with NumPy's warnings off.

    A term is NaN if a denominator changes sign within the first `measured` points: the motion
    cannot have passed through a pole. Under log and sqrt, a variable that is at most its `slack`
    below zero counts as just above it, since only noise took it there.
    """

    def __init__(self, points: Array, measured: int, slack: Array) -> None:
        self._variables = np.ascontiguousarray(points.T)
        self._ones = np.ones(len(points))
        self._measured = measured
        self._slack = {((variable(k), 1.0),): value for k, value in enumerate(slack)}
        self._factor = lru_cache(maxsize=400)(self._factor_values)

    def __call__(self, term: Term) -> Array:
        if not term:
            return self._ones
        values = self._factor(term[0])
        for factor in term[1:]:
            values = values * self._factor(factor)
        return values

    def _factor_values(self, factor: Factor) -> Array:
        kind, argument, power = factor
        if kind == "x":
            base = self._variables[argument]
        else:
            base = argument[0][1] * self(argument[0][0])
            for inner, value in argument[1:]:
                base += value * self(inner) if inner else value
            if kind in ("log", "sqrt") and (slack := self._slack.get(argument)):
                base = np.where(base > -slack, np.maximum(base, slack / 300), base)
            if kind in FUNCTIONS:
                base = FUNCTIONS[kind](base)
        if power < 0:
            seen = base[: self._measured]
            base = (1.0 if seen.min() * seen.max() > 0 else np.nan) / base
        values = base
        for _ in range(abs(power) - 1):
            values = values * base
        return values
