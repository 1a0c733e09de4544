"""Parts that obey one law. Each feels all the others (`identical`) or its neighbours (`ring`)."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import sympy

from engine.formulas.numeric import symbols_of
from engine.inference.composed import ALL_SHAPES
from engine.inference.families import A, X, shape_of
from engine.inference.model import Model, blank_model
from engine.inference.schedule import FIRST_ORDER
from engine.inference.spaces import Space, monomial_fields
from engine.inference.terms import Site, Term
from engine.structures.statements import map_text
from engine.structures.structure import Structure, Subject, space_of
from engine.symmetry.spaces import distinct_terms
from engine.symmetry.ties import Map, MapTies, permutation

_Parts = list[list[sympy.Symbol]]
_OF_DIFFERENCES = [shape_of(f) for f in (sympy.tanh(A * X), sympy.exp(A * X), sympy.sin(X + A))]
_ALIKE = 20.0  # parts whose sizes differ by a larger factor are hardly of one kind
_MANY = 8  # parts: sums over all pairs, or a zero for each, then take seconds to set up
_CUBIC = 7  # variables: with more, a part's cubic terms would number over a hundred


def _orders(count: int, is_ring: bool) -> list[list[int]]:
    """The permutations that generate the group: a turn, and for identical parts a swap too."""
    turn, swap = [*range(1, count), 0], [1, 0, *range(2, count)]
    return [turn] if is_ring or count == 2 else [turn, swap]


def _images(parts: _Parts, order: Sequence[int]) -> dict[sympy.Expr, sympy.Expr]:
    return dict(zip(itertools.chain(*parts), (x for k in order for x in parts[k]), strict=True))


def _applies(is_ring: bool, subject: Subject) -> bool:
    kinds = [kind for kind in zip(*subject.parts, strict=True) if kind[0] in subject.columns]
    alike = all(subject.has_one_scale(kind, _ALIKE) for kind in kinds)
    return len(subject.parts) > 1 + is_ring and alike and (is_ring or _affordable(subject))


def _affordable(subject: Subject) -> bool:
    return subject.stated or len(subject.parts) <= _MANY


class _OwnZeros(MapTies):
    """Each part's sensor reads the state plus a zero of its own."""

    def __init__(self, maps: Sequence[Map], zeros: dict[sympy.Symbol, sympy.Symbol]) -> None:
        super().__init__(maps)
        self._shift = {x: x - zero for x, zero in zeros.items()}

    def shifted(self, term: Term) -> Term:
        sites = (
            Site(k, factor.xreplace(self._shift), tuple(x.xreplace(self._shift) for x in inside))
            for k, factor, inside in term.sites
        )
        return replace(term, sites=tuple(sites))

    def tie(self, term: Term) -> Term | None:
        return (tied := self.summed(term)) and self.shifted(tied)


def _spaces(is_ring: bool, subject: Subject) -> Iterator[Space]:
    motion, knowns = subject.motion, []
    if 1 in subject.orders and not (motion and motion.known.names == subject.names):
        knowns.append(blank_model(subject.names, 1))
    if motion and (subject.stated or not knowns or subject.unexplained_rates > FIRST_ORDER):
        knowns.append(motion.known)
    for known in knowns:
        hidden = {x: v for x in subject.columns for v in symbols_of([f"{x}_dot"])}
        hidden = hidden if known.names != subject.names else {}
        parts = [[*part, *(hidden[x] for x in part if x in hidden)] for part in subject.parts]
        yield from _spaces_of(is_ring, subject, known, parts)


def _spaces_of(is_ring: bool, subject: Subject, known: Model, parts: _Parts) -> Iterator[Space]:
    states, own = known.states, parts[0]
    maps = [permutation(_images(parts, order), states) for order in _orders(len(parts), is_ring)]
    others = [parts[1], parts[-1]] if is_ring else [parts[1]]
    shared = [u for u in subject.inputs if not any(u in part for part in parts)]
    near = [*own, *itertools.chain(*others), *shared]
    rows = [k for k, x in enumerate(states) if x in own and known.equations[k] == 0]
    gaps = [b - a for other in others for a, b in zip(own, other, strict=True) if a in states]
    plain = monomial_fields(rows, near, 3 if len(near) <= _CUBIC else 2)
    plain += [Term((Site(k, gap**n),), n, n) for k in rows for gap in gaps for n in (1, 2, 3)]
    ties = MapTies(maps)
    # Most rings look the same in a mirror, so both neighbours may share a coefficient.
    mirror = permutation(_images(parts, [0, *range(len(parts) - 1, 0, -1)]), states)
    both = MapTies([*maps, mirror])
    pairs = [term for term in plain if is_ring and term.symbols <= {*own, *parts[1]}]
    # Like its sensor's zero, the gain of a part's own input may be its own.
    gains = [
        Term((Site(states.index(x), u),), 1, 2)
        for part in parts
        for x, first in zip(part, own, strict=True)
        for u in part
        if u in subject.inputs and first in states and states.index(first) in rows
    ]
    terms = gains + distinct_terms([*map(ties.tie, plain), *map(both.tie, pairs)])
    space = space_of(
        "ring" if is_ring else "identical",
        known,
        terms,
        families=subject.families,
        fields=monomial_fields(rows, near),
        menus=[(ALL_SHAPES, near), (_OF_DIFFERENCES, gaps)],
        ties=ties,
    )
    yield space
    if len(subject.parts) <= _MANY and (zeros := _zeros(subject, known)):
        symbols = {x: sympy.Dummy("zero") for x in zeros}
        shifting = _OwnZeros(maps, symbols)
        yield replace(
            space,
            known=replace(known, constants=tuple(symbols.values())),
            terms=[shifting.shifted(term) for term in terms],
            ties=shifting,
            families=subject.families * subject.stated,
            known_values=tuple(zeros.values()),
        )


def _zeros(subject: Subject, known: Model) -> dict[sympy.Symbol, float]:
    """A guess of each sensor's zero, from that of the first part. Velocities have none."""
    measured = subject.search.nodes.measured
    # Driven parts start alike, and free ones end alike or swing about the same level.
    levels = measured[0] if subject.inputs else np.median(measured[len(measured) // 2 :], axis=0)
    level = dict(zip(subject.columns, levels.tolist(), strict=True))
    pairs = (
        pair for part in subject.parts[1:] for pair in zip(part, subject.parts[0], strict=True)
    )
    return {x: level[x] - level[y] for x, y in pairs if x in level and x not in known.equations}


def _symmetry(is_ring: bool, subject: Subject) -> Iterator[str]:
    # A stated symmetry leaves the inputs alone, so it cannot swap parts that have their own.
    if set(subject.parts[0]).isdisjoint(subject.inputs):
        for order in _orders(len(subject.parts), is_ring):
            yield map_text(subject, _images(subject.parts, order))


def _structure(name: str, title: str, sentence: str, needs: str) -> Structure:
    ring = name == "ring"
    return Structure(
        name,
        title,
        sentence,
        needs,
        partial(_applies, ring),
        partial(_spaces, ring),
        partial(_symmetry, ring),
    )


IDENTICAL = _structure(
    "identical",
    "Identical parts",
    "Every part obeys the same law, and feels all the others alike.",
    "two or more parts",
)
RING = _structure(
    "ring",
    "Identical parts in a ring",
    "Every part obeys the same law, and feels only its two neighbours.",
    "three or more parts",
)
