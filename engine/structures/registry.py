"""Every structure, and the laws and symmetries that they give for some data."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property

import numpy as np
import sympy

from engine.data.noise_model import estimate_noise
from engine.data.preparation import prepare
from engine.data.trajectories import Trajectories
from engine.errors import InputError, quoted, require_choice
from engine.formulas.terms import terms_of
from engine.inference.analysis import new_search
from engine.inference.likelihood import Breakdown
from engine.inference.schedule import Structures
from engine.inference.spaces import Space
from engine.structures import (
    bodies,
    central,
    flight,
    mechanical,
    populations,
    reactions,
    rigid_body,
)
from engine.structures.identical import IDENTICAL, RING
from engine.structures.parts import Parts
from engine.structures.structure import Structure, Subject
from engine.symmetry.spaces import restricted
from engine.symmetry.stated import StatedSymmetry

STRUCTURES: dict[str, Structure] = {
    structure.name: structure
    for structure in (
        central.STRUCTURE,
        flight.STRUCTURE,
        bodies.STRUCTURE,
        rigid_body.STRUCTURE,
        IDENTICAL,
        RING,
        reactions.STRUCTURE,
        populations.STRUCTURE,
        mechanical.STRUCTURE,
    )
}
NO_STRUCTURE = "none"


def require_structure(name: object) -> None:
    """None leaves the choice to `auto`."""
    if name is not None:
        require_choice("structure", name, [*STRUCTURES, NO_STRUCTURE])


def stated_structure(name: str, subject: Subject) -> Structure:
    if not STRUCTURES[name].applies(subject):
        order = ", or leave the order out" * (len(subject.orders) == 1)
        raise InputError(
            f"The structure {quoted(name)} does not suit this data. It needs "
            f"{STRUCTURES[name].needs}. Choose other columns or another structure{order}."
        )
    return STRUCTURES[name]


def subject_of(data: Trajectories, parts: Parts | None = None) -> Subject:
    """For questions about measured data that need no fit."""
    data = prepare(data)
    return Subject(new_search(data, estimate_noise(data), 1), (), (1, 2), parts, stated=True)


def suitable_structures(data: Trajectories, parts: Parts | None = None) -> list[Structure]:
    """Those that can be stated for these columns."""
    subject = subject_of(data, parts)
    return [structure for structure in STRUCTURES.values() if structure.applies(subject)]


def implied_symmetry(name: str, data: Trajectories, parts: Parts | None = None) -> str:
    """As text about the data's columns. It is empty if the structure implies no symmetry."""
    subject = subject_of(data, parts)
    return "; ".join(stated_structure(name, subject).symmetry(subject))


class Weighed(Structures):
    """Every structure that suits the data, within a symmetry if one is stated."""

    def __init__(self, subject: Callable[[], Subject], symmetry: StatedSymmetry | None) -> None:
        self._subject, self._symmetry = cache(subject), symmetry

    @cached_property
    def _quick(self) -> list[Space]:
        return list(self._spaces(False))

    def quick(self) -> list[Space]:
        return self._quick

    def _spaces(self, slow: bool) -> Iterator[Space]:
        for structure in STRUCTURES.values():
            # A stated map has tied the parts already, and in more ways than a ring would.
            redundant = structure is RING and self._symmetry and not self._symmetry.generators
            if structure.slow == slow and not redundant and structure.applies(self._subject()):
                yield from spaces_of(structure, self._subject(), self._symmetry)

    def slow(self) -> Iterator[Space]:
        return self._spaces(True)

    def holding(self, equations: Sequence[sympy.Expr]) -> Iterator[Space]:
        return (space for space in self.quick() if _covers(space, equations))


def spaces_of(
    structure: Structure, subject: Subject, symmetry: StatedSymmetry | None
) -> Iterator[Space]:
    inputs = subject.search.nodes.input_names
    # Data that cannot even be smoothed, or a column of zeros, has no law of this structure.
    with suppress(Breakdown, np.linalg.LinAlgError):
        for space in structure.spaces(subject):
            if own := restricted(space, symmetry, inputs) if symmetry else space:
                yield own


def _covers(space: Space, equations: Sequence[sympy.Expr]) -> bool:
    """Whether the space has terms that add up to just the monomials of the equations."""
    if len(space.known.names) != len(equations) or space.known.constants:
        return False
    wanted = {(k, term) for k, rate in enumerate(equations) for term in terms_of(rate)}
    used, found = sympy.Tuple(*equations), set(enumerate(space.known.equations))
    for term in (term for term in space.terms if not term.shape):
        if all(used[k].has(*x.free_symbols) or x.is_number for k, x, _ in term.sites):
            own = {(k, part) for k, factor, _ in term.sites for part in terms_of(factor)}
            found |= own if own <= wanted else set()
    return wanted <= found
