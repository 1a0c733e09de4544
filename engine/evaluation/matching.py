"""Recognising a true term in one that is written differently, or has other inner constants."""

import math
from functools import lru_cache

import numpy as np
import sympy

from engine.formulas.numeric import evaluate_at
from engine.formulas.terms import term_order, terms_of

INNER_TOLERANCE = 0.1  # relative, for a constant inside a term, such as the 0.3 of x/(0.3 + x)

Terms = dict[sympy.Expr, float]
_Shape = tuple[str, tuple[float, ...]]


def simplified_terms(expression: sympy.Expr) -> Terms:
    """Like `terms_of`, with one spelling for each term: 2/(2x + 1) and 1/(x + 0.5) agree."""
    return terms_of(_tidied(sympy.S(expression)))


def inner_distance(true: sympy.Expr, found: sympy.Expr) -> float | None:
    """The squared distance between two simplified terms' inner constants; None if they differ."""
    (true_form, true_values), (form, values) = _shape(true), _shape(found)
    if form != true_form:
        return None
    pairs = list(zip(true_values, values, strict=True))
    if any(abs(a - b) > INNER_TOLERANCE * abs(a) for a, b in pairs):
        return None
    return sum((a - b) ** 2 for a, b in pairs)


def rewritten(found: Terms, true: Terms) -> Terms | None:
    """`found` in the true terms with its own inner constants, if it equals such a sum exactly.

    So 1 − 0.31/(0.31 + x) becomes x/(0.31 + x), but 1 − 0.3/(0.31 + x) does not.
    """
    own = sorted({part for term in found for part in _inner_parts(term)}, key=str)
    swaps = {
        part: near
        for term in true
        for part in _inner_parts(term)
        for near in own
        if inner_distance(part, near) is not None
    }
    terms = [term.xreplace(swaps) for term in true]
    names = sorted({symbol.name for term in (*found, *terms) for symbol in term.free_symbols})
    points = np.exp(np.random.default_rng(0).uniform(-1.5, 1.0, (200, len(names))))
    values = evaluate_at([*terms, *found], names, points)
    values = values[(np.abs(values) < 1e100).all(axis=1)]
    if not terms or len(values) < 3 * values.shape[1]:
        return None
    design, target = values[:, : len(terms)], values[:, len(terms) :] @ list(found.values())
    norms = np.linalg.norm(design, axis=0) + 1e-300
    solution = np.linalg.lstsq(design / norms, target)[0]
    # Against the smallest term found, so that no spurious one can pass as rounding.
    sizes = np.linalg.norm(values[:, len(terms) :], axis=0) * np.abs(list(found.values()))
    rounding = min(1e-11 * sizes.max(initial=0), 1e-3 * sizes.min(initial=np.inf))
    if not np.linalg.norm(design / norms @ solution - target) < rounding:
        return None
    return {
        term: float(value / norm)
        for term, value, norm in zip(terms, solution, norms, strict=True)
        if abs(value) > 100 * rounding
    }


def _is_inner(part: sympy.Expr) -> bool:
    if part.is_Pow:
        return not part.exp.is_Integer or bool(part.base.is_Add and part.exp < 0)
    return bool(part.is_Function)


def _inner_parts(term: sympy.Expr) -> list[sympy.Expr]:
    """The term's functions, roots and denominators, without their whole powers."""
    parts = [f.base if f.is_Pow and f.exp.is_Integer else f for f in sympy.Mul.make_args(term)]
    return [part for part in parts if part.args]


def _sum_of(terms: Terms, scale: float = 1.0) -> sympy.Expr:
    ratios = ((term, float(f"{value / scale:.14g}")) for term, value in terms.items())
    return sympy.Add(*(term * (int(r) if r.is_integer() else r) for term, r in ratios))


def _leading(terms: Terms) -> float:
    return terms[max(terms, key=lambda term: (term_order(term)[0], _shape(term)))]


def _tidied(part: sympy.Expr) -> sympy.Expr:
    """Move out of every function and power what an outer coefficient can absorb."""
    if part.is_number:
        return part if part.is_Rational else sympy.Float(float(part))
    if part.is_Pow and part.exp.is_Float and float(2 * part.exp).is_integer():
        return _tidied(part.base ** sympy.Rational(int(2 * part.exp), 2))
    if part.is_Pow and part.base.is_number:
        return _tidied(sympy.exp(part.exp * math.log(part.base)))
    if not _is_inner(part):
        return part.func(*map(_tidied, part.args)) if part.args else part
    terms = simplified_terms(part.args[0])
    if terms.keys() <= {sympy.S.One}:
        return part.func(_sum_of(terms), *part.args[1:]).evalf()
    if isinstance(part, sympy.exp):
        shift = math.exp(terms.pop(sympy.S.One, 0.0))
        return shift * sympy.Mul(*(sympy.exp(_sum_of({k: v})) for k, v in terms.items()))
    if isinstance(part, sympy.log):
        scale = abs(_leading(terms))
        return math.log(scale) + sympy.expand_log(sympy.log(_sum_of(terms, scale)), force=True)
    if part.is_Pow and part.exp.is_Integer:
        above, below = _sum_of(terms).as_numer_denom()
        if any(f.is_Pow and f.exp.is_negative for t in terms for f in sympy.Mul.make_args(t)):
            return _tidied(above**part.exp) * _tidied(below**-part.exp)
    if part.is_Pow and part.exp.is_number:
        scale = _leading(terms) if part.exp.is_Integer else abs(_leading(terms))
        factors = sympy.Mul.make_args(sympy.factor_terms(_sum_of(terms, scale)))
        if len(factors) > 1 and not any(factor.is_number for factor in factors):
            return scale**part.exp * sympy.Mul(*(factor**part.exp for factor in factors))
        return scale**part.exp * _sum_of(terms, scale) ** part.exp
    return part.func(_sum_of(terms), *part.args[1:])


@lru_cache(maxsize=4096)
def _shape(part: sympy.Expr) -> _Shape:
    """A simplified term without its constants, and those in order. Unwritten 1s count."""
    if part.is_Symbol or part.is_number:
        return repr(part.name) if part.is_Symbol else "", ()
    if part.is_Mul:
        return _joined("*", [_shape(factor) for factor in part.args])
    if part.is_Add:
        return _sum_shape(part)
    if part.is_Pow and (2 * part.exp).is_Integer:
        return _joined(f"^{part.exp}", [_shape(part.base)])
    forms, values = zip(*map(_sum_shape, part.args), strict=True)
    return f"{type(part).__name__}{forms}", sum(values, ())


def _sum_shape(part: sympy.Expr) -> _Shape:
    summands = (summand.as_coeff_Mul() for summand in sympy.Add.make_args(part))
    shapes = [(_shape(term)[0], (float(value), *_shape(term)[1])) for value, term in summands]
    return _joined("+", shapes)


def _joined(operator: str, shapes: list[_Shape]) -> _Shape:
    forms, values = zip(*sorted(shapes), strict=True)
    return f"{operator}({','.join(forms)})", sum(values, ())
