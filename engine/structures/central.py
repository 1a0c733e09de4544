"""One body, pulled towards a centre: x'' = g(r) (x − c), with drag."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy

from engine.arrays import Array
from engine.inference.families import RADIAL
from engine.inference.spaces import Space
from engine.structures.statements import rotations
from engine.structures.structure import Structure, Subject, space_of, squared_length

# Powers of r that multiply the position, with their rarity: gravity, a spring, 1/r, a steady pull.
_POWERS = {-3: 0, 0: 0, -2: 2, -1: 2}
_AT_THE_ORIGIN = 0.02  # of the distance: the error of a centre from noisy velocities


def _applies(subject: Subject) -> bool:
    motion = subject.motion
    return motion is not None and 2 <= len(motion.positions) <= 3


def _centre(subject: Subject) -> Array:
    """Kepler's second law: (x − c) ∧ v is constant in each run, which is linear in c."""
    assert subject.motion is not None
    x, v = subject.paths(subject.motion.positions), subject.paths(subject.motion.velocities)
    run, axes, rows = subject.search.nodes.run, np.eye(x.shape[1]), []
    for (i, j), own in itertools.product(itertools.combinations(range(len(axes)), 2), set(run)):
        wedge = np.outer(v[:, j], axes[i]) - np.outer(v[:, i], axes[j])
        block = np.column_stack([wedge, (wedge * x).sum(axis=1)])[run == own]
        rows.append(block - block.mean(axis=0))
    table = np.vstack(rows)
    return np.linalg.lstsq(table[:, :-1], table[:, -1])[0]


def _spaces(subject: Subject) -> Iterator[Space]:
    """About the origin, and about a centre that is fitted."""
    motion = subject.motion
    assert motion is not None
    speed = sympy.sqrt(squared_length(motion.velocities))
    fitted = tuple(sympy.Dummy(f"c{axis}") for axis in "xyz"[: len(motion.positions)])
    for centre, values in (((), ()), (fitted, tuple(_centre(subject).tolist()))):
        arm = [x - c for x, c in itertools.zip_longest(motion.positions, centre, fillvalue=0)]
        square = squared_length(arm)
        terms = [
            motion.force(
                (x * square ** sympy.Rational(power, 2) for x in arm),
                degree=1 + bool(power),
                complexity=rarity,
            )
            for power, rarity in _POWERS.items()
        ]
        terms.append(motion.force(motion.velocities, complexity=1))
        terms.append(motion.force((speed * v for v in motion.velocities), degree=2, complexity=2))
        yield space_of(
            "central",
            replace(motion.known, constants=centre),
            terms,
            families=subject.families,
            fields=[motion.force(arm)],
            menus=[(RADIAL, [square])],
            known_values=values,
        )


def _symmetry(subject: Subject) -> Iterator[str]:
    assert subject.motion is not None
    centre, x = _centre(subject), subject.paths(subject.motion.positions)
    apart = np.linalg.norm(centre) > _AT_THE_ORIGIN * np.linalg.norm(x - centre, axis=1).mean()
    return rotations(subject, [subject.motion.positions], centre.tolist() if apart else (0, 0, 0))


STRUCTURE = Structure(
    "central",
    "One body pulled towards a centre",
    "The force points at one place, and its size depends only on the distance.",
    "two or three positions of one body",
    _applies,
    _spaces,
    _symmetry,
)
