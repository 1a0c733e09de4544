"""A space of laws: all that a free, symmetric, structured or typed search differs in."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
import sympy

from engine.arrays import Array
from engine.formulas.numeric import symbols_of
from engine.inference.composed import ALL_SHAPES
from engine.inference.families import Shape, Span, X
from engine.inference.model import Model
from engine.inference.terms import NO_ASSUMPTION, Arguments, Form, Prior, Site, Term, Terms
from engine.regression.subspaces import coupled_columns

MAX_NAMED_GROUPS = 8
"""With more equations that no symmetry ties, named functions take too long to screen."""

_MAX_COMPOSED = 4  # variables: their pairs and triples then make a few thousand columns

Menu = tuple[Sequence[Shape], Sequence[sympy.Expr]]
"""Functions, and the variables that they may take."""

Offered = list[tuple[Term, Array]]
"""Named terms, each with starts (count, inner constants)."""


class Level(IntEnum):
    """Which terms a round of the search offers."""

    PLAIN = 0
    NAMED = 1
    COMPOSED = 2


class Ties:
    """What a symmetry does to terms. This base class stands for no symmetry."""

    def tie(self, term: Term) -> Term | None:
        """The term with all of its images, or None if no symmetric term comes of it."""
        return term

    def images(self, variable: sympy.Expr) -> Iterable[sympy.Expr]:
        return [variable]


@dataclass(frozen=True, eq=False)
class Space:
    """The laws that add `terms`, and named terms, to a `known` model.

    A named term is one of the `fields` times a function on the `menus`, tied by `ties`. Of the
    functions, only those of the `families` are used.

    known_values, states   where a fit of the known model begins
    seeds                  whole laws to fit first
    fixed                  by equation, the one term that it may have
    suspects               narrows the search to some equations, and to functions of some variables
    """

    known: Model
    terms: Sequence[Term]
    families: Sequence[str] = ()
    fields: Sequence[Term] = ()
    menus: Sequence[Menu] = ()
    ties: Ties = Ties()
    prior: Prior = NO_ASSUMPTION
    known_values: tuple[float, ...] = ()
    states: Array | None = None
    seeds: Sequence[Terms] = ()
    fixed: Mapping[int, Term] = field(default_factory=dict)
    suspects: Mapping[int, Collection[sympy.Symbol]] | None = None

    def form(self, terms: Iterable[Term]) -> Form:
        return Form(self.known, tuple(terms), self.known_values, self.prior)

    def holds(self, form: Form) -> bool:
        allowed = (self.fixed.get(term.equation, term) == term for term in form.terms)
        return form.prior is self.prior and form.known == self.known and all(allowed)

    @cached_property
    def groups(self) -> list[list[int]]:
        """The equations that can get terms. Those that a term ties together form one group."""
        fields = (self.ties.tie(term) or term for term in self.fields if self.families)
        terms = [*self.terms, *fields]
        touched = np.zeros((len(terms), len(self.known.names)), dtype=bool)
        for row, term in zip(touched, terms, strict=True):
            row[[site.equation for site in term.sites]] = True
        used = np.any(touched, axis=0, keepdims=True)[0]
        return [group.tolist() for group in coupled_columns(touched) if used[group[0]]]

    @cached_property
    def velocities(self) -> set[sympy.Expr]:
        """The states that are all of another's rate."""
        rates = (site.factor for term in self.fixed.values() for site in term.sites)
        return {rate for rate in (*self.known.equations, *rates) if rate in self.known.states}

    def tied(self, terms: Terms) -> Terms:
        """The terms of another space as this one has them, with the mean of their constants."""
        members, found = {term: term for term in self.terms}, defaultdict(list)
        for term in terms:
            if (own := self.ties.tie(term)) and (own in members or self._offers(own)):
                found[members.get(own, own)].append(term.inner)
        return tuple(replace(t, inner=tuple(np.mean(inner, axis=0))) for t, inner in found.items())

    def _offers(self, term: Term) -> bool:
        """Under a symmetry, any tied term will do. A structure without one has only its own."""
        named = any(term.shape in shapes for shapes, _ in self.menus) and bool(self.families)
        return type(self.ties) is not Ties and (named or not term.shape)

    def with_fixed(self, fixed: dict[int, Term]) -> "Space":
        terms = [term for term in self.terms if fixed.get(term.equation, term) == term]
        fields = [term for term in self.fields if term.equation not in fixed]
        return replace(self, terms=terms, fields=fields, fixed=fixed)

    def without(self, gone: set[sympy.Symbol]) -> "Space":
        """With no term in the equations of these states, and none that uses them."""

        def kept(terms: Sequence[Term]) -> list[Term]:
            states = self.known.states
            return [t for t in terms if gone.isdisjoint({states[t.equation], *t.symbols})]

        menus = [(shapes, [x for x in own if not x.has(*gone)]) for shapes, own in self.menus]
        narrow = replace(self, terms=kept(self.terms), fields=kept(self.fields), menus=menus)
        return narrow if gone else self

    def functions(
        self, level: Level, series: Callable[[sympy.Expr], Array], clock: tuple[sympy.Expr, Span]
    ) -> Iterator[tuple[Shape, Arguments, Array]]:
        """Each function on the variables that it suits, with starts for its inner constants.

        `series` gives a variable's values. `clock` is the time with its values.
        """
        suspects = None if self.suspects is None else set().union(*self.suspects.values())
        for shapes, variables in self.menus:
            spans = {}
            for variable in (x for x in variables if suspects is None or x.has(*suspects)):
                values = np.concatenate([*map(series, self.ties.images(variable))])
                # A depth has a root and a logarithm as much as a height does.
                sign = -1 if values.max() < -0.05 * values.min() else 1
                if np.ptp(values) > 0:
                    spans[sign * variable] = Span(sign * values)
            for shape in (shape for shape in shapes if shape.family in self.families):
                timed = shape.family == "time"
                many = shape.arity > 1 and len(spans) > _MAX_COMPOSED
                if (shape.composed and (level < Level.COMPOSED or many)) or (timed and suspects):
                    continue
                own = dict([clock]) if timed else spans
                # A velocity is no angle, though its sine may by chance fit better than itself.
                usable = [x for x in own if shape.family != "waves" or not x.has(*self.velocities)]
                choose = itertools.permutations if shape.is_ordered else itertools.combinations
                for arguments in choose(usable, shape.arity):
                    if len(starts := np.array([*shape.starts(*map(own.get, arguments))], float)):
                        yield shape, arguments, starts.reshape(len(starts), len(shape.inner))

    def named_terms(
        self,
        group: list[int],
        functions: Iterable[tuple[Shape, Arguments, Array]],
        level: Level | None = None,
    ) -> Offered:
        """The composed level leaves out most of the named level. With no level, all are kept."""
        fields = [term for term in self.fields if term.equation in group]
        found: dict[Term, Array] = {}
        lowest = min((term.degree for term in fields), default=0)
        for (shape, arguments, starts), plain in itertools.product(functions, fields):
            degree = plain.degree - lowest
            late = shape.composed or degree > 1
            wanted = not late if level is Level.NAMED else late or not (shape.inner or degree)
            suits = (wanted or not level) and (not degree or _may_multiply(shape, arguments, plain))
            if suits and (term := self.ties.tie(plain.times(shape, arguments, starts[0].tolist()))):
                found.setdefault(term, starts)
        return list(found.items())


def _may_multiply(shape: Shape, arguments: Arguments, plain: Term) -> bool:
    """A factor on its own function would mostly spell another shape: x · x/(K + x), x · xᵃ."""
    repeats = any(x in plain.symbols or -x in plain.symbols for x in arguments)
    distinct = shape.composed or (shape.template.is_Function and shape.template != sympy.log(X))
    return plain.degree <= shape.factors and (distinct or not repeats or len(plain.symbols) > 1)


def open_space(
    known: Model, terms: Sequence[Term], inputs: Sequence[str], families: Sequence[str]
) -> Space:
    """The terms, and any function of any variable times any of those up to degree 2."""
    space = Space(known, terms)
    if not families or len(space.groups) > MAX_NAMED_GROUPS:
        return space
    variables = [*known.states, *symbols_of(inputs)]
    fields = monomial_fields(range(len(known.names)), variables)
    equations = {term.equation for term in terms}
    fields = [term for term in fields if term.equation in equations]
    return replace(space, families=families, fields=fields, menus=[(ALL_SHAPES, variables)])


def monomial_fields(
    equations: Iterable[int], variables: Sequence[sympy.Expr], degree: int | None = None
) -> list[Term]:
    """Each monomial in each equation. By default, those that may multiply a named function."""
    degree = degree or (2 if len(variables) <= _MAX_COMPOSED else 1)
    products = (itertools.combinations_with_replacement(variables, k) for k in range(degree + 1))
    monomials = [(sympy.Mul(*each), len(each)) for each in itertools.chain(*products)]
    return [Term((Site(k, x),), power, power) for k in equations for x, power in monomials]
