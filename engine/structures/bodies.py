"""Several bodies that pull or push on each other: xᵢ'' = Σ mⱼ g(rᵢⱼ) (xⱼ − xᵢ), with one g."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy

from engine.inference.families import RADIAL, Shape, Span, X
from engine.inference.spaces import Space
from engine.inference.terms import Site, Term
from engine.structures.statements import rotations, translations
from engine.structures.structure import Structure, Subject, space_of, squared_length

_GRAVITY = next(shape for shape in RADIAL if shape.template == X ** sympy.Rational(-3, 2))


def bodies_of(subject: Subject) -> list[list[sympy.Symbol]]:
    """The positions of each body."""
    positions = subject.motion.positions if subject.motion else []
    return [[x for x in part if x in positions] for part in subject.parts]


def _applies(subject: Subject) -> bool:
    sizes = {len(body) for body in bodies_of(subject)}
    return len(subject.parts) > 1 and sizes in ({2}, {3}, {1} if subject.given_parts else None)


def _spaces(subject: Subject) -> Iterator[Space]:
    motion, bodies = subject.motion, bodies_of(subject)
    assert motion is not None
    rows = dict(
        zip(motion.positions, map(motion.known.states.index, motion.velocities), strict=True)
    )
    squares, pulls = {}, [list[Site]() for _ in bodies]
    for (i, own), (j, other) in itertools.permutations(enumerate(bodies), 2):
        square = squared_length(
            a - b for a, b in zip(*(own, other)[:: 1 if i < j else -1], strict=True)
        )
        squares[square] = ((subject.paths(own) - subject.paths(other)) ** 2).sum(axis=1)
        pulls[j] += [Site(rows[a], b - a, (square,)) for a, b in zip(own, other, strict=True)]
    masses = [Term((*sites,), shape=_GRAVITY, name=f"m{k}") for k, sites in enumerate(pulls, 1)]
    # It is the sum of the others. Its small cost keeps it from replacing one of them in a law.
    equal = Term(tuple(itertools.chain(*pulls)), shape=_GRAVITY, name="m", complexity=1)
    springs = [
        Term(tuple(site._replace(arguments=()) for site in t.sites)) for t in (*masses, equal)
    ]
    span = Span(np.concatenate([*squares.values()]))
    others = [
        (shape, np.ravel(start).tolist())
        for shape in RADIAL
        for start in (shape.starts(span) if shape.family in subject.families else ())
    ]

    def force(term: Term, shape: Shape, inner: list[float]) -> Term:
        return replace(
            term,
            shape=shape,
            inner=tuple(inner),
            complexity=term.complexity + 2 * (shape is not _GRAVITY),
        )

    seeds = [tuple(force(t, *each) for t in own) for each in others for own in (masses, [equal])]
    whole = [force(equal, *each) for each in others if not each[1] and each[0] is not _GRAVITY]
    terms = [*masses, equal, *springs, *whole, motion.force(motion.velocities, complexity=2)]
    yield space_of("bodies", motion.known, terms, seeds=seeds)


def _symmetry(subject: Subject) -> Iterator[str]:
    yield from translations(subject, bodies_of(subject))
    yield from rotations(subject, bodies_of(subject))


STRUCTURE = Structure(
    "bodies",
    "Bodies that pull or push on each other",
    "Every pair feels the same law of force, along the line between them.",
    "the positions of two or more bodies. Name them as in x1, y1, x2, y2, or give them as parts",
    _applies,
    _spaces,
    _symmetry,
)
