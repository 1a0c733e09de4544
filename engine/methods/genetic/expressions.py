"""Between the search's normal form and SymPy."""

from collections.abc import Sequence
from functools import lru_cache, reduce

import sympy

from engine.formulas.parser import FUNCTIONS
from engine.methods.genetic import algebra
from engine.methods.genetic.algebra import Formula, Sum, Term


@lru_cache(maxsize=4096)
def sum_expression(terms: Sum, variables: tuple[str, ...]) -> sympy.Expr:
    return sympy.Add(
        *(
            (int(value) if abs(value) == 1 else value) * _term_expression(term, variables)
            for term, value in terms
        )
    )


@lru_cache(maxsize=4096)
def _term_expression(term: Term, variables: tuple[str, ...]) -> sympy.Expr:
    factors = []
    for kind, argument, power in term:
        base = (
            sympy.Symbol(variables[argument])
            if kind == "x"
            else sum_expression(argument, variables)
        )
        factors.append((FUNCTIONS[kind](base) if kind in FUNCTIONS else base) ** power)
    return sympy.Mul(*factors)


def formula_of(expression: sympy.Expr, variables: Sequence[str]) -> Formula:
    """The normal form. Raises ArithmeticError for what the search's operators cannot write."""
    if expression.is_number:
        return algebra.constant(float(expression))
    if expression.is_Symbol:
        return {algebra.variable(variables.index(expression.name)): 1.0}
    if expression.is_Pow and (2 * expression.exp).is_Integer:
        base = formula_of(expression.base, variables)
        whole, half = divmod(abs(int(2 * expression.exp)), 2)
        factors = [base] * whole + ([algebra.apply("sqrt", base)] if half else [])
        step = algebra.multiply if expression.exp > 0 else algebra.divide
        return reduce(step, factors, algebra.constant(1.0))
    parts = [formula_of(part, variables) for part in expression.args]
    if expression.is_Pow:  # SymPy turns exp(0.7*log(x)) into a power
        return algebra.apply("exp", algebra.multiply(parts[1], algebra.apply("log", parts[0])))
    if expression.is_Add or expression.is_Mul:
        return reduce(algebra.add if expression.is_Add else algebra.multiply, parts)
    if (function := type(expression).__name__) in algebra.FUNCTIONS:
        return algebra.apply(function, parts[0])
    raise ArithmeticError(f"{function} is not one of the search's operators")
