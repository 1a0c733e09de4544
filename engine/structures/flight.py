"""A body that is thrown, falls or slides. No place is special, so no term has a position."""

import itertools
from collections.abc import Iterator

import sympy

from engine.inference.spaces import Space
from engine.structures.statements import translations
from engine.structures.structure import Structure, Subject, space_of, squared_length


def _applies(subject: Subject) -> bool:
    return subject.motion is not None and len(subject.motion.positions) <= 3


def _spaces(subject: Subject) -> Iterator[Space]:
    motion = subject.motion
    assert motion is not None
    v, axes = motion.velocities, range(len(motion.positions))
    speed = sympy.sqrt(squared_length(v)) if len(v) > 1 else sympy.Abs(v[0])
    terms = [motion.along(k, push) for k in axes for push in (sympy.S.One, *subject.inputs)]
    terms.append(motion.force(v, complexity=1))
    terms.append(motion.force((speed * each for each in v), degree=2, complexity=1))
    if len(v) == 1:
        terms.append(motion.force([sympy.sign(v[0])], complexity=1))
    else:
        terms.append(motion.force((each / speed for each in v), degree=2, complexity=2))
    # The Magnus force on a spinning ball turns its velocity in one plane.
    for i, j in itertools.combinations(axes, 2):
        turned = [{i: v[j], j: -v[i]}.get(k, 0) for k in axes]
        terms.append(motion.force(turned, complexity=2))
    yield space_of("flight", motion.known, terms)


def _symmetry(subject: Subject) -> Iterator[str]:
    assert subject.motion is not None
    return translations(subject, [subject.motion.positions])


STRUCTURE = Structure(
    "flight",
    "A body that is thrown, falls or slides",
    "No place is special. The force depends on the velocity, but not on the position.",
    "up to three positions of one body",
    _applies,
    _spaces,
    _symmetry,
)
