"""The three rates of a spinning object: Euler's equations, with damping."""

from collections.abc import Iterator

from engine.inference.model import blank_model
from engine.inference.spaces import Space
from engine.inference.terms import Site, Term
from engine.structures.statements import map_text
from engine.structures.structure import Structure, Subject, space_of


def _applies(subject: Subject) -> bool:
    return len(subject.names) == 3 and 1 in subject.orders


def _spaces(subject: Subject) -> Iterator[Space]:
    w = subject.columns
    euler = tuple(Term((Site(k, w[k - 1] * w[k - 2]),)) for k in range(3))
    damping = [Site(k, rate) for k, rate in enumerate(w)]
    others = [*damping, *(Site(k, torque) for k in range(3) for torque in subject.inputs)]
    terms = [*euler, Term(tuple(damping), 1, 1), *(Term((site,), 1, 2) for site in others)]
    yield space_of("rigid-body", blank_model(subject.names, 1), terms, steps=1, seeds=[euler])


def _symmetry(subject: Subject) -> Iterator[str]:
    """A half turn about one axis flips the other two rates."""
    for pair in (subject.columns[:2], subject.columns[1:]):
        yield map_text(subject, {rate: -rate for rate in pair})


STRUCTURE = Structure(
    "rigid-body",
    "A spinning object",
    "The columns are its three rates of turning. Each changes with the product of the other two.",
    "three rates of turning",
    _applies,
    _spaces,
    _symmetry,
)
