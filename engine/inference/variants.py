"""Small changes to a fitted law that the screen is too rough to propose."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import sympy

from engine.arrays import Array
from engine.inference.families import RADIAL, ROUNDED, SHAPES, A, B, Shape, X, shape_of
from engine.inference.law import Law
from engine.inference.terms import Form, Term

_SHARP = 0.1  # relative error; at this, rounding may already move a constant by a third


def _changed(form: Form, like: Term, change: Callable[[Term], Term]) -> Form:
    """With the change made to every term that has the same function."""
    terms = (change(term) if term.function == like.function else term for term in form.terms)
    return replace(form, terms=tuple(terms))


def special_cases(form: Form, errors: Array) -> Iterator[Form]:
    """The form with an inner constant fixed at a round value that lies within its error: an
    exponent at a half or a third, a phase at a quarter turn, or a factor at 1."""
    error_of = dict(zip(form.model.constants, errors, strict=True))
    for term, symbols in zip(form.terms, form.term_symbols, strict=True):
        for place, (value, symbol) in enumerate(zip(term.inner, symbols, strict=True)):
            assert term.shape is not None
            near = (
                special
                for simple in _round_values(term.shape, place, value, error_of[symbol])
                if abs(float(simple) - value) < 3.5 * error_of[symbol]
                and (special := _with_constant(term.shape, place, simple))
            )
            if special := next(near, None):
                yield _changed(form, term, _fixing(place, *special))


def _fixing(place: int, shape: Shape, sign: int, power: float) -> Callable[[Term], Term]:
    def fixed(term: Term) -> Term:
        inner = [value**power for value in term.inner[:place] + term.inner[place + 1 :]]
        return replace(term.with_shape(shape, inner), coefficient=sign * term.coefficient)

    return fixed


def _round_values(shape: Shape, place: int, value: float, error: float) -> list[sympy.Expr]:
    if shape.inner[place] == shape.exponent:
        fractions = (sympy.Rational(round(value * parts), parts) for parts in (1, 2, 3))
        return [fraction for fraction in fractions if fraction != 0]
    if shape.inner_names[place] == "phi":
        return [round(2 * value / np.pi) * sympy.pi / 2]
    # A loose factor is near a round value by chance, and would get its parameter for nothing.
    return [sympy.S.One, -sympy.S.One, sympy.pi / 180] if error < _SHARP * abs(value) else []


@cache
def _with_constant(shape: Shape, place: int, value: sympy.Expr) -> tuple[Shape, int, float] | None:
    """The shape that results, its sign, and the power of the other constant that it takes."""
    fixed = shape.inner[place]
    sign, template = shape.template.xreplace({fixed: value}).as_coeff_Mul()
    template = template.xreplace({B: A})
    power = value if fixed == shape.exponent and template.has(A**value) else sympy.S.One
    for known in () if shape.composed else RADIAL if shape.radial else SHAPES:
        if known.template == template.xreplace({A**power: A}) and known.family == shape.family:
            return known, int(sign), float(power)
    if fixed != shape.exponent:
        return None
    positive = tuple(constant for constant in shape.positive if constant != fixed)
    rarity = shape.rarity + ROUNDED
    return replace(shape, template=template, positive=positive, exponent=None, rarity=rarity), 1, 1


def freed_exponents(form: Form) -> Iterator[Form]:
    """The form with one function's fixed exponent set free: the reverse of a special case."""
    for like in {term.function: term for term in form.terms if term.shape}.values():
        for general in _generalisations(like.shape):
            yield _changed(form, like, _freeing(*general))


def _freeing(shape: Shape, place: int, exponent: float, power: float) -> Callable[[Term], Term]:
    def freed(term: Term) -> Term:
        inner = [value ** (1 / power) for value in term.inner]
        return term.with_shape(shape, [*inner[:place], exponent, *inner[place:]])

    return freed


@cache
def _generalisations(shape: Shape) -> list[tuple[Shape, int, float, float]]:
    """Shapes with a free exponent, its place and value, and the other constant's power."""
    powers = {p.exp for p in shape.template.atoms(sympy.Pow) if p.base == X} or {sympy.S.One}
    found = []
    for general, value in itertools.product(RADIAL if shape.radial else SHAPES, powers):
        if general.exponent and not shape.exponent:
            place = general.inner.index(general.exponent)
            special = _with_constant(general, place, value)
            if special and special[0].template == shape.template:
                found.append((general, place, float(value), special[2]))
    return found


def hard_limits(form: Form) -> Iterator[Form]:
    """tanh(a x) as the sign x that it tends to."""
    for term in form.terms:
        if term.shape is shape_of(sympy.tanh(A * X)) and not term.symbols:
            yield _changed(form, term, _fixing(0, shape_of(sympy.sign(X)), 1, 1))


def complements(form: Form) -> Iterator[Form]:
    """c − c s, for a share s such as x/(K + x), as the one term c (1 − s)."""
    for term, plain in itertools.product(form.terms, repeat=2):
        factors = [{site[:2] for site in each.sites} for each in (term, plain)]
        if term.shape and not plain.shape and factors[0] == factors[1]:
            rest = [other for other in form.terms if other not in (term, plain)]
            for shape in _complements(term.shape):
                yield replace(form, terms=(term.with_shape(shape, term.inner), *rest))


@cache
def _complements(shape: Shape) -> list[Shape]:
    below = shape.template.as_numer_denom()[1]
    fractions = (s for s in SHAPES if s is not shape and s.template.as_numer_denom()[1] == below)
    return list(fractions) if below.is_Add else []


def shared_functions(form: Form) -> Iterator[Form]:
    """The form with one function wherever it has functions of the same variables. Equations are
    screened one by one, but action and reaction, or a loss and a gain, have the same function."""
    for like in (term for term in form.terms if term.shape):
        assert like.shape is not None
        terms = tuple(
            term.with_shape(like.shape, like.inner)
            if term.shape
            and term.shape.radial == like.shape.radial
            and (like.shape.radial or term.sites[0].arguments == like.sites[0].arguments)
            else term
            for term in form.terms
        )
        if len(set(terms)) == len(terms):
            yield replace(form, terms=terms)


def without_term(law: Law, place: int) -> Form:
    """The other constants move as far as they are correlated with that term's coefficient."""
    values, link = law.solution.values, law.covariance[place]
    moved = values - link * values[place] / max(link[place], 1e-300)
    # Far from the fit, that straight line is no guide to a constant inside a function.
    inner = np.arange(len(values)) >= len(law.form.terms)
    moved = np.where(inner & (np.abs(moved - values) > np.abs(values) / 2), values, moved)
    form = law.form.with_values(moved)
    return replace(form, terms=form.terms[:place] + form.terms[place + 1 :])


def with_principal_phases(form: Form) -> Form:
    """The same law with each phase within half a turn of zero, and its term's sign positive."""
    terms = []
    for term in form.terms:
        names = term.shape.inner_names if term.shape else []
        if "phi" in names and sum(other.function == term.function for other in form.terms) == 1:
            inner, place = list(term.inner), names.index("phi")
            # In time a source is positive; a restoring force has the least offset.
            timed = "omega" in names
            turns = term.coefficient < 0 if timed else round(inner[place] / np.pi) % 2
            inner[place] = (inner[place] + np.pi * (turns + 1)) % (2 * np.pi) - np.pi
            term = replace(term, inner=tuple(inner), coefficient=term.coefficient * (-1) ** turns)
        terms.append(term)
    return replace(form, terms=tuple(terms))
