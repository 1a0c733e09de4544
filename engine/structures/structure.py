"""What a structure is, and what it is told about the data."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from engine.arrays import Array
from engine.data.preparation import velocity_names
from engine.formulas.numeric import symbols_of
from engine.inference.model import Model, blank_model
from engine.inference.search import Search
from engine.inference.spaces import Space, monomial_fields
from engine.inference.terms import NO_ASSUMPTION, Prior, Site, Term
from engine.structures.parts import Parts, guessed_parts

PENALTY = 2 * math.log(10)
"""What a law pays for being of one structure among about ten."""


@dataclass(frozen=True)
class Motion:
    """Positions with their velocities, measured or not. `known` says only that x' = v."""

    known: Model
    positions: list[sympy.Symbol]
    velocities: list[sympy.Symbol]

    def force(self, components: Iterable[Any], **properties: Any) -> Term:
        """The term with these accelerations, one for each position."""
        pairs = zip(self.velocities, map(sympy.S, components), strict=True)
        sites = (Site(self.known.states.index(v), each) for v, each in pairs if each != 0)
        return Term(tuple(sites), **properties)

    def along(self, axis: int, size: sympy.Expr, **properties: Any) -> Term:
        return self.force((size * int(k == axis) for k in range(len(self.positions))), **properties)


@dataclass(frozen=True)
class Subject:
    """The data that a structure is asked about. `orders` are those that its laws may have."""

    search: Search
    families: tuple[str, ...]
    orders: tuple[int, ...]
    given_parts: Parts | None = None
    stated: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return self.search.nodes.names

    @cached_property
    def columns(self) -> list[sympy.Symbol]:
        return symbols_of(self.names)

    @cached_property
    def inputs(self) -> list[sympy.Symbol]:
        return symbols_of(self.search.nodes.input_names)

    @cached_property
    def parts(self) -> list[list[sympy.Symbol]]:
        parts = self.given_parts or guessed_parts(self.names, self.search.nodes.input_names)
        return [symbols_of(part) for part in parts]

    @cached_property
    def _linear(self) -> Space:
        terms = monomial_fields(range(len(self.names)), [*self.columns, *self.inputs], 1)
        return Space(blank_model(self.names, 1), terms)

    @cached_property
    def unexplained_rates(self) -> float:
        """The share of the columns' rates that no linear law of first order explains."""
        return self.search.blank(self._linear).start((*self._linear.terms,), NO_ASSUMPTION)[1]

    @cached_property
    def motion(self) -> Motion | None:
        """None if the columns cannot be positions, or positions and their velocities."""
        count, columns = len(self.names), self.columns
        rates = self.search.kinematic(self._linear).fixed if 1 in self.orders and count > 1 else {}
        velocities = [term.factor for term in rates.values()]
        if len({*velocities, *(columns[k] for k in rates)}) == 2 * len(rates) == count:
            equations = (rates[k].factor if k in rates else sympy.S.Zero for k in range(count))
            return Motion(Model(self.names, (*equations,)), [columns[k] for k in rates], velocities)
        added = velocity_names(list(self.names))
        if 2 not in self.orders or set(added) & {*self.names, *self.search.nodes.input_names}:
            return None
        return Motion(blank_model((*self.names, *added), 2), columns, symbols_of(added))

    @cached_property
    def are_amounts(self) -> bool:
        """Whether the columns can be amounts. Noise may carry one a little below zero."""
        measured = self.search.nodes.measured
        return 1 in self.orders and bool((measured.min(axis=0) > -0.1 * measured.max(axis=0)).all())

    def paths(self, symbols: Sequence[sympy.Symbol]) -> Array:
        """(nodes, symbols): smoothed positions or velocities of the `motion`."""
        assert self.motion is not None
        states = self.motion.known.states
        return self.search.smoothed(len(states))[:, [*map(states.index, symbols)]]

    def has_one_scale(self, symbols: Sequence[sympy.Symbol], ratio: float) -> bool:
        """Whether these columns could be in the same unit."""
        sizes = np.abs(self.search.nodes.measured[:, [*map(self.columns.index, symbols)]]).max(0)
        return self.stated or bool(sizes.max() < ratio * sizes.min())


@dataclass(frozen=True)
class Structure:
    """One entry of `STRUCTURES`.

    title, sentence   what the user says, and what follows from it
    needs             the data that it suits, for the message when `applies` is false
    spaces            its laws
    symmetry          what it implies for the paper's methods, as statements about the columns
    slow              it is weighed unasked only while no law passes through the noise
    """

    name: str
    title: str
    sentence: str
    needs: str
    applies: Callable[[Subject], bool]
    spaces: Callable[[Subject], Iterable[Space]]
    symmetry: Callable[[Subject], Iterable[str]] = lambda _: ()
    slow: bool = False


def space_of(name: str, known: Model, terms: Sequence[Term], steps: int = 0, **rest: Any) -> Space:
    return Space(known, terms, prior=Prior(name, max(len(terms), 2), PENALTY, steps), **rest)


def squared_length(vector: Iterable[sympy.Expr]) -> sympy.Expr:
    return sympy.Add(*(component**2 for component in vector))
