"""Equations as sums of coefficients times terms."""

from collections.abc import Collection, Sequence
from functools import lru_cache

import sympy

from engine.arrays import Array


def terms_of(expression: sympy.Expr) -> dict[sympy.Expr, float]:
    """Each term of the multiplied-out expression with its coefficient, simplest first."""
    return dict(_terms_of(sympy.S(expression)))


@lru_cache(maxsize=512)
def _terms_of(expression: sympy.Expr) -> dict[sympy.Expr, float]:
    found: dict[sympy.Expr, float] = {}
    for part in sympy.Add.make_args(_multiplied_out(expression)):
        coefficient, term = part.as_independent(*expression.free_symbols, as_Add=False)
        if part.is_number:
            coefficient, term = part, sympy.S.One
        found[term] = found.get(term, 0.0) + float(coefficient)
    return {term: found[term] for term in sorted(found, key=term_order) if found[term] != 0}


def split_terms(
    expression: sympy.Expr, variables: Collection[sympy.Symbol]
) -> dict[sympy.Expr, sympy.Expr]:
    """Each term in the `variables` with its coefficient: a formula in the other symbols."""
    found: dict[sympy.Expr, sympy.Expr] = {}
    for part in sympy.Add.make_args(_multiplied_out(expression)):
        factor, term = part.as_independent(*variables, as_Add=False) if variables else (part, 1)
        if factor != 0:
            found[sympy.S(term)] = found.get(term, 0) + factor
    return found


def _multiplied_out(expression: sympy.Expr) -> sympy.Expr:
    """Products of sums expanded, with function arguments, roots and denominators left whole."""
    closed = [
        part
        for part in expression.atoms(sympy.Function, sympy.Pow)
        if part.is_Function or (part.base.is_Add and not (part.exp.is_Integer and part.exp > 0))
    ]
    stand_ins = {part: sympy.Dummy() for part in closed}
    expanded = sympy.expand(expression.xreplace(stand_ins))
    return expanded.xreplace({dummy: part for part, dummy in stand_ins.items()})


def term_order(term: sympy.Expr) -> tuple[int, list[str]]:
    """Sort key: the constant, monomials by degree, then everything else."""
    if term.is_number:
        return 0, []
    powers = term.as_powers_dict()
    if all(base.is_Symbol and power.is_Integer and power > 0 for base, power in powers.items()):
        factors = sorted(base.name for base, power in powers.items() for _ in range(power))
        return len(factors), factors
    return 1000, [str(term)]


def combine(coefficients: Array, terms: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """The equations W Θ for a coefficient matrix (equations, terms)."""
    return [
        sympy.Add(*(sympy.Float(float(row[index])) * terms[index] for index in row.nonzero()[0]))
        for row in coefficients
    ]
