"""Terms, and the laws that are sums of them.

A term is a vector field with one coefficient. It may reach into several equations: a symmetry ties
x₂/(K + x₂) in the first equation to x₁/(K + x₁) in the second, with one K.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from engine.arrays import Array
from engine.formulas.evaluation import Values, evaluator
from engine.inference.atoms import Atoms
from engine.inference.families import VARIABLES, Shape
from engine.inference.model import Model

_NAMED = 6.0  # about twice the logarithm of the shapes that suit a variable
_TIMES_A_STATE = 2.5  # twice the logarithm of the states that could be the factor
_SAME_CONSTANT = 0.25  # two terms share an inner constant if their own values are this close

Arguments = tuple[sympy.Expr, ...]


class Site(NamedTuple):
    """One summand of a term: in this equation, the factor times the shape of the arguments."""

    equation: int
    factor: sympy.Expr
    arguments: Arguments = ()


@dataclass(frozen=True, eq=False)
class Term:
    """Terms with the same sites and shape are equal, whatever their constants.

    degree       of its factors; up to 1, it counts as linear
    complexity   adds to its penalty
    shape        its named function, if it has one, and `inner` the constants in that
    sign         1 if the coefficient must be positive, else 0
    name         of the coefficient, if that is a quantity such as a mass
    """

    sites: tuple[Site, ...]
    degree: int = 1
    complexity: float = 0.0
    shape: Shape | None = None
    inner: tuple[float, ...] = ()
    coefficient: float = 0.0
    sign: int = 0
    name: str = ""

    @property
    def equation(self) -> int:
        return self.sites[0].equation

    @property
    def factor(self) -> sympy.Expr:
        return self.sites[0].factor

    @cached_property
    def symbols(self) -> set[sympy.Symbol]:
        """The variables in its factors."""
        return {symbol for site in self.sites for symbol in _symbols_in(site.factor)}

    @cached_property
    def variables(self) -> set[sympy.Symbol]:
        """All that it depends on."""
        return self.symbols.union(*(_symbols_in(x) for site in self.sites for x in site.arguments))

    @cached_property
    def function(self) -> object:
        """Equal for the terms that may share their inner constants; None without a shape."""
        if self.shape is None or self.shape.radial:
            return self.shape
        return self.shape, frozenset(site.arguments for site in self.sites)

    @cached_property
    def _key(self) -> tuple[frozenset[Site], Shape | None]:
        return frozenset(self.sites), self.shape

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def times(self, shape: Shape, arguments: Arguments, inner: Sequence[float] = ()) -> "Term":
        """This plain term, multiplied by a named function."""
        sites = tuple(Site(site.equation, site.factor, arguments) for site in self.sites)
        complexity = _NAMED + shape.rarity + _TIMES_A_STATE * self.degree
        return Term(sites, self.degree, complexity, shape, tuple(inner))

    def with_shape(self, shape: Shape, inner: Sequence[float]) -> "Term":
        assert self.shape is not None
        complexity = max(self.complexity + shape.rarity - self.shape.rarity, 0)
        return replace(self, shape=shape, inner=tuple(inner), complexity=complexity)

    def expressions(self, inner: Arguments) -> list[tuple[int, sympy.Expr]]:
        """Each site's equation and formula, with these inner constants."""
        return [(site.equation, _formula(site, self.shape, inner)) for site in self.sites]


Terms = tuple[Term, ...]


@lru_cache(maxsize=20_000)
def _symbols_in(expression: sympy.Expr) -> set[sympy.Symbol]:
    return expression.free_symbols


@lru_cache(maxsize=20_000)
def _formula(site: Site, shape: Shape | None, inner: Arguments) -> sympy.Expr:
    if shape is None:
        return site.factor
    placed = [*zip(VARIABLES, site.arguments, strict=False), *zip(shape.inner, inner, strict=True)]
    return site.factor * shape.template.xreplace(dict(placed))


def atom_terms(atoms: Atoms, skipped: int = 0) -> list[Term]:
    """One term an atom, without the first `skipped` equations."""
    library, terms = atoms.library, []
    for vector, degree in zip(atoms.vectors, atoms.complexities.tolist(), strict=True):
        sums: dict[int, sympy.Expr] = {}
        for position in np.flatnonzero(vector):
            equation, term = divmod(int(atoms.entries[position]), len(library))
            weight = float(vector[position])
            part = library.terms[term] * (int(weight) if weight.is_integer() else weight)
            sums[equation] = sums[equation] + part if equation in sums else part
        sites = tuple(Site(*item) for item in sorted(sums.items()) if item[0] >= skipped)
        terms.append(Term(sites, degree, degree + 0.3 * (np.count_nonzero(vector) - 1)))
    return terms


def _evaluated(expression: sympy.Expr, values: Values) -> Array:
    if not isinstance(expression, sympy.sign):
        return evaluator(expression)(values)
    # At rest, an estimated velocity takes either sign while friction does nothing.
    speed = evaluator(expression.args[0])(values)
    return np.tanh(50 * speed / np.abs(speed).max())


class Points:
    """Evaluates terms at `count` points. `values` has a number or an array for each symbol."""

    def __init__(self, values: Values, count: int) -> None:
        self.values, self._zeros = values, np.zeros(count)
        self._series: dict[sympy.Expr, Array] = {}
        self._functions: dict[object, Array] = {}

    def series(self, expression: sympy.Expr) -> Array:
        if expression not in self._series:
            with np.errstate(all="ignore"):
                self._series[expression] = _evaluated(expression, self.values) + self._zeros
        return self._series[expression]

    def _function(self, shape: Shape, arguments: Arguments, inner: Array) -> Array:
        if (key := (shape, arguments, inner.tobytes())) not in self._functions:
            values = self.values | dict(zip(shape.inner, inner.T[..., None], strict=True))
            values.update(zip(VARIABLES, map(self.series, arguments), strict=False))
            self._functions[key] = _evaluated(shape.template, values)
        return self._functions[key]

    def field(self, term: Term, inner: Array, equations: Sequence[int]) -> Array:
        """(rows of `inner`, equations, points): the term at each set of inner constants."""
        field = np.zeros((len(inner), len(equations), len(self._zeros)))
        with np.errstate(all="ignore"):
            for equation, factor, arguments in term.sites:
                function = self._function(term.shape, arguments, inner) if term.shape else 1
                field[:, equations.index(equation)] += function * self.series(factor)
        return field


@dataclass(frozen=True, eq=False)
class Prior:
    """What is assumed before any term is chosen, such as a symmetry or a `structure`.

    A law pays the assumption's `penalty` once. Each of its terms is then one of only `choices`.
    `steps` is how far from linear all such laws are.
    """

    structure: str | None = None
    choices: int | None = None
    penalty: float = 0.0
    steps: int = 0


NO_ASSUMPTION = Prior()


@cache
def _coefficient(position: int) -> sympy.Symbol:
    return sympy.Dummy(f"c{position}")


@lru_cache(maxsize=10_000)
def _inner_symbols(shape: Shape, _function: object, _copy: int) -> tuple[sympy.Symbol, ...]:
    """The same for equal functions, so that their formulas are found in caches."""
    return tuple(map(sympy.Dummy, shape.inner_names))


@dataclass(frozen=True)
class Form:
    """Terms added to the `known` part of each equation. Its constants are the terms'
    coefficients, then their inner constants, then those of the known part."""

    known: Model
    terms: Terms
    known_values: tuple[float, ...] = field(default=(), compare=False)
    prior: Prior = NO_ASSUMPTION

    @cached_property
    def term_symbols(self) -> list[tuple[sympy.Symbol, ...]]:
        """Each term's inner constants. Terms with one function and like values share them."""
        symbols: list[tuple[sympy.Symbol, ...]] = []
        for position, term in enumerate(self.terms):
            earlier = [k for k in range(position) if self.terms[k].function == term.function]
            alike = [
                symbols[k]
                for k in (earlier if term.inner else ())
                if np.allclose(self.terms[k].inner, term.inner, _SAME_CONSTANT, 0)
            ]
            own = _inner_symbols(term.shape, term.function, len(earlier)) if term.shape else ()
            symbols.append(alike[0] if alike else own)
        return symbols

    @cached_property
    def inner(self) -> dict[sympy.Symbol, float]:
        pairs = zip(self.term_symbols, self.terms, strict=True)
        return {s: v for own, term in pairs for s, v in zip(own, term.inner, strict=True)}

    @cached_property
    def key(self) -> tuple[Model, frozenset[Term], int]:
        """Equal for forms with the same equations, whatever their prior."""
        return self.known, frozenset(self.terms), len(self.inner)

    @cached_property
    def variables(self) -> set[sympy.Expr]:
        """What the right sides depend on."""
        used = (*map(_symbols_in, self.known.equations), *(term.variables for term in self.terms))
        return set().union(*used)

    @cached_property
    def model(self) -> Model:
        known, coefficients = self.known, tuple(map(_coefficient, range(len(self.terms))))
        sums = [[equation] for equation in known.equations]
        positive = set(known.positive)
        for term, coefficient, own in zip(self.terms, coefficients, self.term_symbols, strict=True):
            for equation, formula in term.expressions(own):
                sums[equation].append(coefficient * formula)
            if term.shape:
                positive |= {own[term.shape.inner.index(each)] for each in term.shape.positive}
        constants = (*coefficients, *self.inner, *known.constants)
        equations = tuple(sympy.Add(*parts) for parts in sums)
        return replace(
            known, equations=equations, constants=constants, positive=frozenset(positive)
        )

    @property
    def values(self) -> Array:
        coefficients = [term.coefficient for term in self.terms]
        return np.array([*coefficients, *self.inner.values(), *self.known_values], dtype=float)

    def with_values(self, values: Array) -> "Form":
        numbers = dict(zip(self.model.constants, values.tolist(), strict=True))
        terms = tuple(
            replace(term, coefficient=float(value), inner=tuple(numbers[s] for s in own))
            for term, own, value in zip(self.terms, self.term_symbols, values, strict=False)
        )
        known_values = tuple(numbers[s] for s in self.known.constants)
        fitted = Form(self.known, terms, known_values, self.prior)
        # What is shared stays so, though the values have moved.
        vars(fitted).update(term_symbols=self.term_symbols, model=self.model)
        return fitted
