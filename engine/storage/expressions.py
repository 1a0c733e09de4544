"""Expressions as JSON trees. Reading one builds SymPy objects from a fixed list; no text is run."""

import math
from typing import Any

import sympy

from engine.formulas.parser import FUNCTIONS, MAX_DEPTH, is_too_large

_OTHER_SPELLINGS = ("ln", "sqrt", "Abs", "Heaviside")
_OPERATIONS: dict[str, Any] = {
    "add": sympy.Add,
    "multiply": sympy.Mul,
    "power": sympy.Pow,
    "cot": sympy.cot,  # what SymPy makes of a shifted tangent
    **{name: function for name, function in FUNCTIONS.items() if name not in _OTHER_SPELLINGS},
}
_NAMES = {operation: name for name, operation in _OPERATIONS.items()}
_CONSTANTS = {"pi": sympy.pi, "e": sympy.E}
_MAX_EXACT_BITS = 700  # over 1e200: any number that the parser admits, squared


def expression_tree(expression: sympy.Expr) -> Any:
    """A number, a variable's name, or a list of an operation and its operands."""
    if expression.is_Symbol:
        return expression.name
    if expression.is_Integer:
        return int(expression)
    if expression.is_Rational:
        return ["ratio", int(expression.p), int(expression.q)]
    if expression.is_Float:
        return float(expression)
    for name, constant in _CONSTANTS.items():
        if expression is constant:
            return [name]
    if expression.func not in _NAMES:
        raise ValueError(f"a formula holds {expression.func.__name__}")
    return [_NAMES[expression.func], *map(expression_tree, expression.args)]


def tree_expression(tree: Any) -> sympy.Expr:
    """The inverse of `expression_tree`; a ValueError or TypeError for anything else."""
    expression = _build(tree, 0)
    if any(map(is_too_large, sympy.Add.make_args(expression))):
        raise ValueError("a formula is too large")
    return expression


def _build(tree: Any, depth: int) -> sympy.Expr:
    if isinstance(tree, str):
        return sympy.Symbol(tree)
    if type(tree) is int and tree.bit_length() <= _MAX_EXACT_BITS:
        return sympy.Integer(tree)
    if type(tree) is float and math.isfinite(tree):
        return sympy.Float(tree)
    if not isinstance(tree, list) or not tree or depth > 3 * MAX_DEPTH:
        raise ValueError("a formula has the wrong form")
    name, operands = tree[0], [_build(operand, depth + 1) for operand in tree[1:]]
    if name in _CONSTANTS and not operands:
        return _CONSTANTS[name]
    if name == "ratio" and len(operands) == 2 and operands[1] != 0:
        return sympy.Rational(*operands)
    if name not in _OPERATIONS:
        raise ValueError("a formula holds an unknown operation")
    if name in ("add", "multiply"):
        return _OPERATIONS[name](*operands)
    # Unevaluated, or a tower of exact powers would be worked out digit by digit.
    expression = _OPERATIONS[name](*operands, evaluate=False)
    if expression.is_number and not math.isfinite(float(expression.evalf(5))):
        raise ValueError("a formula holds a number that is too large")
    return expression
