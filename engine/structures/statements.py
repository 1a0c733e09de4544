"""The symmetries that structures imply, as text that `parse_symmetry` reads."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import sympy

from engine.formulas.printing import formula_text
from engine.structures.structure import Subject


def map_text(subject: Subject, images: Mapping[sympy.Expr, sympy.Expr]) -> str:
    return "map: " + ", ".join(formula_text(images.get(x, x)) for x in subject.columns)


def generator_text(subject: Subject, moves: Mapping[sympy.Expr, sympy.Expr]) -> str:
    return ", ".join(formula_text(sympy.S(moves.get(x, 0)), 6) for x in subject.columns)


def translations(subject: Subject, bodies: Sequence[Sequence[sympy.Symbol]]) -> Iterator[str]:
    """All bodies move together, along each axis."""
    for axis in zip(*bodies, strict=True):
        yield generator_text(subject, dict.fromkeys(axis, sympy.S.One))


def rotations(
    subject: Subject, bodies: Sequence[Sequence[sympy.Symbol]], centre: Sequence[float] = (0, 0, 0)
) -> Iterator[str]:
    """All bodies turn together with their velocities, in each plane."""
    assert subject.motion is not None
    velocity = dict(zip(subject.motion.positions, subject.motion.velocities, strict=True))
    for i, j in itertools.combinations(range(len(bodies[0])), 2):
        moves: dict[sympy.Expr, sympy.Expr] = {}
        for body in bodies:
            x, y = body[i], body[j]
            moves |= {x: y - centre[j], y: centre[i] - x}
            moves |= {velocity[x]: velocity[y], velocity[y]: -velocity[x]}
        yield generator_text(subject, moves)
