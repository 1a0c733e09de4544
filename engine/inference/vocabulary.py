"""The terms from which a search builds laws, and the laws as models to fit."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache

import numpy as np
import sympy

from engine.arrays import Array
from engine.inference.atoms import Atoms
from engine.inference.families import SHAPES, A, B, Shape, Span, X, Y
from engine.inference.model import Model

_NAMED = 6.0  # about twice the logarithm of the shapes that suit a variable
_TIMES_A_STATE = 2.5  # twice the logarithm of the states that could be the factor
_ROUNDED = 1.5  # an unusual whole exponent is still cheaper than a free one
_SHARP = 0.1  # relative error; at this, rounding may already move a constant by a third
_SAME_CONSTANT = 0.25  # two equations share an inner constant if their own values are this close


@dataclass(frozen=True)
class Piece:
    """A shape applied to particular variables."""

    shape: Shape
    arguments: tuple[sympy.Expr, ...]

    @cached_property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        return _inner_symbols(self, 0)

    @property
    def expression(self) -> sympy.Expr:
        return _applied(self)


@lru_cache(maxsize=10_000)
def _inner_symbols(piece: Piece, copy: int) -> tuple[sympy.Symbol, ...]:
    return tuple(map(sympy.Dummy, piece.shape.inner_names))


@lru_cache(maxsize=10_000)
def _applied(piece: Piece) -> sympy.Expr:
    placed = dict(zip((X, Y), piece.arguments, strict=False))
    return piece.shape.template.xreplace(
        placed | dict(zip(piece.shape.inner, _inner_symbols(piece, 0), strict=True))
    )


@dataclass(frozen=True)
class Term:
    """What one coefficient multiplies: a factor for each equation that it enters (a symmetry ties
    several), times a `piece` with its `inner` constants. `complexity` adds to its price."""

    parts: tuple[tuple[int, sympy.Expr], ...]
    degree: int
    complexity: float
    piece: Piece | None = None
    inner: tuple[float, ...] = field(default=(), compare=False)
    coefficient: float = field(default=0.0, compare=False)

    @property
    def equation(self) -> int:
        return self.parts[0][0]

    @cached_property
    def symbols(self) -> set[sympy.Symbol]:
        """The variables in its factors."""
        return {symbol for _, factor in self.parts for symbol in factor.free_symbols}

    @cached_property
    def _hash(self) -> int:
        return hash((self.parts, self.piece))

    def __hash__(self) -> int:
        return self._hash


Terms = tuple[Term, ...]


def named_term(piece: Piece, equation: int, factor: sympy.Expr, inner: Sequence[float]) -> Term:
    """A piece in an equation, multiplied by 1 or by a variable."""
    complexity = _NAMED + piece.shape.rarity + _TIMES_A_STATE * factor.is_Symbol
    return Term(((equation, factor),), 0, complexity, piece, tuple(inner))


def atom_terms(atoms: Atoms, skipped: int = 0) -> list[Term]:
    """One term an atom, without the first `skipped` equations."""
    library, terms = atoms.library, []
    for vector, degree in zip(atoms.vectors, atoms.complexities.tolist(), strict=True):
        sums: dict[int, sympy.Expr] = {}
        for position in np.flatnonzero(vector):
            equation, term = divmod(int(atoms.entries[position]), len(library))
            weight = float(vector[position])
            part = library.terms[term] if weight == 1 else weight * library.terms[term]
            sums[equation] = sums[equation] + part if equation in sums else part
        parts = tuple(item for item in sorted(sums.items()) if item[0] >= skipped)
        terms.append(Term(parts, degree, degree + 0.3 * (np.count_nonzero(vector) - 1)))
    return terms


def pieces(
    families: Sequence[str], spans: dict[sympy.Expr, Span], time: sympy.Expr, clock: Span
) -> Iterator[tuple[Piece, Array]]:
    """Each shape on each variable that it suits, with starts (count, inner constants)."""
    for shape in SHAPES:
        if shape.family not in families:
            continue
        choices = {time: clock} if shape.family == "time" else spans
        usable = {
            variable: starts
            for variable, span in choices.items()
            if span.width > 0 and len(starts := list(shape.starts(span)))
        }
        for arguments in _argument_lists(shape, list(usable)):
            starts = usable[arguments[0]]
            yield Piece(shape, arguments), np.array(starts).reshape(len(starts), len(shape.inner))


def _argument_lists(shape: Shape, variables: list[sympy.Expr]) -> Iterator[tuple[sympy.Expr, ...]]:
    if not shape.template.has(Y):
        return itertools.combinations(variables, 1)
    choose = itertools.combinations if _is_symmetric(shape) else itertools.permutations
    return choose(variables, 2)


@cache
def _is_symmetric(shape: Shape) -> bool:
    return shape.template.xreplace({X: Y, Y: X}) in (shape.template, -shape.template)


@cache
def _coefficient(position: int) -> sympy.Symbol:
    return sympy.Dummy(f"c{position}")


@dataclass(frozen=True)
class Form:
    """Terms added to the `known` part of each equation. Its constants are the terms'
    coefficients, then their inner constants, then those of the known part."""

    known: Model
    terms: Terms
    known_values: tuple[float, ...] = field(default=(), compare=False)

    @cached_property
    def term_symbols(self) -> list[tuple[sympy.Symbol, ...]]:
        """Each term's inner constants. Terms with one piece and like values share them."""
        symbols: list[tuple[sympy.Symbol, ...]] = []
        for position, term in enumerate(self.terms):
            earlier = [k for k in range(position) if self.terms[k].piece == term.piece]
            alike = [
                symbols[k]
                for k in (earlier if term.inner else ())
                if np.allclose(self.terms[k].inner, term.inner, _SAME_CONSTANT, 0)
            ]
            own = _inner_symbols(term.piece, len(earlier)) if term.piece else ()
            symbols.append(alike[0] if alike else own)
        return symbols

    @cached_property
    def inner(self) -> dict[sympy.Symbol, float]:
        pairs = zip(self.term_symbols, self.terms, strict=True)
        return {s: v for own, term in pairs for s, v in zip(own, term.inner, strict=True)}

    @cached_property
    def key(self) -> tuple[Model, frozenset[Term], int]:
        return self.known, frozenset(self.terms), len(self.inner)

    @cached_property
    def variables(self) -> set[sympy.Expr]:
        """What the right sides depend on."""
        used = {symbol for entry in self.known.equations for symbol in entry.free_symbols}
        inside = (entry.free_symbols for t in self.terms if t.piece for entry in t.piece.arguments)
        return used.union(*(term.symbols for term in self.terms), *inside)

    @cached_property
    def functions(self) -> list[sympy.Expr]:
        """Each term's piece, in this form's own inner constants; 1 for a term without one."""
        return [
            term.piece.expression.xreplace(dict(zip(term.piece.symbols, own, strict=True)))
            if term.piece
            else sympy.S.One
            for term, own in zip(self.terms, self.term_symbols, strict=True)
        ]

    def named_terms(self) -> list[sympy.Expr]:
        """Its terms with a named function of the states, as a library would list them."""
        numbers = {symbol: sympy.Float(value) for symbol, value in self.inner.items()}
        pairs = zip(self.terms, self.functions, strict=True)
        terms = (term.parts[0][1] * own.xreplace(numbers) for term, own in pairs if term.piece)
        return list(dict.fromkeys(t for t in terms if t.free_symbols <= set(self.known.states)))

    @cached_property
    def model(self) -> Model:
        known, coefficients = self.known, tuple(map(_coefficient, range(len(self.terms))))
        sums = [[equation] for equation in known.equations]
        positive = set(known.positive)
        for position, term in enumerate(self.terms):
            for equation, factor in term.parts:
                sums[equation].append(coefficients[position] * factor * self.functions[position])
            if term.piece:
                shape, own = term.piece.shape, self.term_symbols[position]
                positive |= {own[shape.inner.index(constant)] for constant in shape.positive}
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
        fitted = Form(self.known, terms, tuple(numbers[s] for s in self.known.constants))
        fitted.__dict__["term_symbols"] = self.term_symbols  # what is shared stays so
        return fitted


def special_cases(form: Form, errors: Array) -> Iterator[Form]:
    """The form with an inner constant fixed at a round value that lies within its error: an
    exponent at a half or a third, a phase at a quarter turn, or a factor at 1."""
    error_of = dict(zip(form.model.constants, errors, strict=True))
    for term, symbols in zip(form.terms, form.term_symbols, strict=True):
        for place, (value, symbol) in enumerate(zip(term.inner, symbols, strict=True)):
            assert term.piece is not None
            shape = term.piece.shape
            near = (
                special
                for simple in _round_values(shape, place, value, error_of[symbol])
                if abs(float(simple) - value) < 3.5 * error_of[symbol]
                and (special := _with_constant(shape, place, simple))
            )
            if special := next(near, None):
                terms = (
                    _specialised(other, place, *special) if other.piece == term.piece else other
                    for other in form.terms
                )
                yield replace(form, terms=tuple(terms))


def freed_exponents(form: Form) -> Iterator[Form]:
    """The form with one piece's fixed exponent set free: the reverse of a special case."""
    for piece in dict.fromkeys(term.piece for term in form.terms if term.piece):
        for general, place, exponent, power in _generalisations(piece.shape):
            freed = Piece(general, piece.arguments)
            terms = list(form.terms)
            for k, term in enumerate(terms):
                if term.piece == piece:
                    inner = [value ** (1 / power) for value in term.inner]
                    inner.insert(place, exponent)
                    complexity = term.complexity + general.rarity - piece.shape.rarity
                    terms[k] = replace(term, piece=freed, inner=tuple(inner), complexity=complexity)
            yield replace(form, terms=tuple(terms))


@cache
def _generalisations(shape: Shape) -> list[tuple[Shape, int, float, float]]:
    """Shapes with a free exponent, its place and value, and the other constant's power."""
    found = []
    for general in (each for each in SHAPES if each.exponent and not shape.exponent):
        place = general.inner.index(general.exponent)
        for value in {p.exp for p in shape.template.atoms(sympy.Pow) if p.base == X} or {
            sympy.S.One
        }:
            special = _with_constant(general, place, value)
            if special and special[0].template == shape.template:
                found.append((general, place, float(value), special[2]))
    return found


def hard_limits(form: Form, families: Sequence[str]) -> Iterator[Form]:
    """tanh(a x) as the sign x that it tends to."""
    jumps = [s for s in SHAPES if s.template == sympy.sign(X) and s.family in families]
    for term, jump in itertools.product(form.terms, jumps):
        if term.piece and term.piece.shape.template == sympy.tanh(A * X) and not term.symbols:
            hard = _specialised(term, 0, jump, 1, 1)
            yield replace(form, terms=tuple(hard if t == term else t for t in form.terms))


def complements(form: Form) -> Iterator[Form]:
    """c − c s, for a share s such as x/(K + x), as the one term c (1 − s)."""
    for term, plain in itertools.product(form.terms, repeat=2):
        if term.piece is None or plain.piece is not None or plain.parts != term.parts:
            continue
        for shape in _complements(term.piece.shape):
            other = named_term(Piece(shape, term.piece.arguments), *term.parts[0], term.inner)
            yield replace(form, terms=(other, *(t for t in form.terms if t not in (term, plain))))


@cache
def _complements(shape: Shape) -> list[Shape]:
    below = shape.template.as_numer_denom()[1]
    fractions = (s for s in SHAPES if s is not shape and s.template.as_numer_denom()[1] == below)
    return list(fractions) if below.is_Add else []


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
    for known in SHAPES:
        if known.template == template.xreplace({A**power: A}) and known.family == shape.family:
            return known, int(sign), float(power)
    if fixed != shape.exponent:
        return None
    positive = tuple(constant for constant in shape.positive if constant != fixed)
    rarity = shape.rarity + _ROUNDED
    return replace(shape, template=template, positive=positive, exponent=None, rarity=rarity), 1, 1


def _specialised(term: Term, place: int, shape: Shape, sign: int, power: float) -> Term:
    assert term.piece is not None
    inner = [value**power for value in term.inner[:place] + term.inner[place + 1 :]]
    complexity = term.complexity + shape.rarity - term.piece.shape.rarity
    piece = Piece(shape, term.piece.arguments)
    return Term(term.parts, 0, complexity, piece, tuple(inner), sign * term.coefficient)


def with_principal_phases(form: Form) -> Form:
    """The same law with each phase within half a turn of zero, and its term's sign positive."""
    terms = []
    for term in form.terms:
        names = term.piece.shape.inner_names if term.piece else []
        if "phi" in names and sum(other.piece == term.piece for other in form.terms) == 1:
            inner, place = list(term.inner), names.index("phi")
            # In time a source is positive; a restoring force has the least offset.
            timed = "omega" in names
            turns = term.coefficient < 0 if timed else round(inner[place] / np.pi) % 2
            inner[place] = (inner[place] + np.pi * (turns + 1)) % (2 * np.pi) - np.pi
            term = replace(term, inner=tuple(inner), coefficient=term.coefficient * (-1) ** turns)
        terms.append(term)
    return replace(form, terms=tuple(terms))
