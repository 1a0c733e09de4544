"""Amounts that turn into each other, by mass action. Every rate constant is positive."""

import itertools
from collections import Counter
from collections.abc import Iterator

import sympy

from engine.inference.model import blank_model
from engine.inference.spaces import Space
from engine.inference.terms import Site, Term
from engine.structures.structure import Structure, Subject, space_of

_MAX_SPECIES = 8  # the reactions between pairs then number over a thousand


def _applies(subject: Subject) -> bool:
    return subject.are_amounts and 2 - subject.stated <= len(subject.names) <= _MAX_SPECIES


def _reactions(count: int) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    """What meets, and what is there afterwards."""
    species = range(count)
    for i in species:
        others = [k for k in species if k != i]
        yield from (((), (i,)), ((i,), ()), ((i, i), ()))
        for k in others:
            yield from (((i,), (k,)), ((i,), (i, k)), ((i,), (k, k)), ((i, i), (k,)))
            # k may only help, or be copied as in an infection.
            yield from (((i, k), (k,)), *(((i, k), (k, j)) for j in others))
        yield from (((i,), pair) for pair in itertools.combinations(others, 2))
    for pair in itertools.combinations(species, 2):
        others = [k for k in species if k not in pair]
        yield from ((pair, ()), *((pair, (k,)) for k in others))
        yield from ((pair, (*pair, k)) for k in others)


def _spaces(subject: Subject) -> Iterator[Space]:
    x, terms = subject.columns, []
    for before, after in _reactions(len(x)):
        changes, rate = Counter(after), sympy.Mul(*(x[k] for k in before))
        changes.subtract(before)
        sites = tuple(Site(k, change * rate) for k, change in sorted(changes.items()) if change)
        # A gain from nothing is rarer than a transfer, and so is a reaction with many changes.
        rarity = 2 * (min(changes.values()) >= 0) + max(sum(map(abs, changes.values())) - 2, 0)
        terms.append(Term(sites, len(before), len(before) // 2 + rarity, sign=1))
    terms += [Term((Site(k, u),), sign=1) for k in range(len(x)) for u in subject.inputs]
    yield space_of("reactions", blank_model(subject.names, 1), terms)


STRUCTURE = Structure(
    "reactions",
    "Amounts that turn into each other",
    "Each amount is lost in proportion to itself, and what one loses, another may gain.",
    f"up to {_MAX_SPECIES} amounts that are never negative",
    _applies,
    _spaces,
)
