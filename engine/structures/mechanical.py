"""A machine: the Euler-Lagrange equations of a sparse L, with friction and inputs.

The kinetic energy is chosen in weak form, and becomes the known part of a space. Potentials and
forces enter the accelerations linearly, so they are that space's terms.
"""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import sympy

from engine.inference.spaces import Space
from engine.inference.terms import Form, Points, Prior, Term
from engine.structures.lagrangians import Piece, pieces_of, sparse_lagrangians
from engine.structures.structure import PENALTY, Motion, Structure, Subject

_MAX_COORDINATES = 4  # the inverse of a larger mass matrix is too long to write out
_KINETIC_ENERGIES = 2  # that are fitted in full; the weak form is seldom further off
_CANDIDATES = 20  # among which they are sought; later ones fit much worse


@dataclass(frozen=True, eq=False)
class Machine(Prior):
    """`potentials` has the part of L that each term comes from, or else `pushes` its forces."""

    kinetic: sympy.Expr = sympy.S.Zero
    potentials: Mapping[Term, sympy.Expr] = field(default_factory=dict)
    pushes: Mapping[Term, tuple[sympy.Expr, ...]] = field(default_factory=dict)

    def forces(self, form: Form) -> list[sympy.Expr]:
        """Friction and inputs on each coordinate. The list is empty if the law has none."""
        own = [[t.coefficient * f for f in self.pushes[t]] for t in form.terms if t in self.pushes]
        return [sympy.Add(*forces) for forces in zip(*own, strict=True)]

    def lagrangian(self, form: Form) -> sympy.Expr:
        values = dict(zip(form.known.constants, map(sympy.Float, form.known_values), strict=True))
        terms = (term.coefficient * self.potentials.get(term, 0) for term in form.terms)
        return sympy.Add(self.kinetic.xreplace(values), *terms)


def _applies(subject: Subject) -> bool:
    # Unasked, one coordinate is left to the free search, which has all of its terms.
    count = len(subject.motion.positions) if subject.motion else 0
    return 2 - subject.stated <= count <= _MAX_COORDINATES and len(subject.search.nodes.t) >= 20


def _spaces(subject: Subject) -> Iterator[Space]:
    motion, nodes = subject.motion, subject.search.nodes
    assert motion is not None
    pieces = pieces_of(motion, np.ptp(subject.paths(motion.positions), axis=0), subject.inputs)
    inputs = np.hstack([nodes.inputs - nodes.input_changes / 2, nodes.inputs[:, -1:]])
    values = dict(zip(subject.inputs, inputs, strict=True))
    values.update(zip(motion.known.states, subject.paths(motion.known.states).T, strict=True))
    found = sparse_lagrangians(pieces, Points(values, len(nodes.t)), nodes)
    tried: set[frozenset[int]] = set()
    if len(motion.positions) == 1:  # nearly always a constant mass, which is the first piece
        found = itertools.chain([({0: 0.5}, {0})], found)
    for weights, units in itertools.islice(found, _CANDIDATES):
        kinetic = frozenset(k for k in weights if pieces[k].momenta)
        if kinetic not in tried and len(tried) < _KINETIC_ENERGIES:
            tried.add(kinetic)
            yield _space(motion, pieces, weights, units)


def _space(
    motion: Motion, pieces: list[Piece], weights: dict[int, float], units: set[int]
) -> Space:
    q, v = motion.positions, sympy.Matrix(motion.velocities)
    moving = [k for k in sorted(weights) if pieces[k].momenta]
    constants = {k: sympy.Dummy("I") for k in moving if k not in units}
    kinetic = sympy.Add(*(constants.get(k, sympy.S.Half) * pieces[k].energy for k in moving))
    energy = sympy.Matrix([kinetic])
    momenta = energy.jacobian(v).T
    mass = momenta.jacobian(v)
    # Stand-ins keep SymPy from multiplying the entries out.
    blanks = {entry: sympy.Dummy() for entry in mass if entry != 0}
    entries = {blank: entry for entry, blank in blanks.items()}
    short = mass.applyfunc(lambda entry: blanks.get(entry, 0))
    inverse = (short.adjugate() / short.det()).xreplace(entries)
    inertial = inverse * (energy.jacobian(q).T - momenta.jacobian(q) * v)
    rates = dict(zip(motion.velocities, inertial, strict=True))
    pairs = zip(motion.known.states, motion.known.equations, strict=True)
    known = replace(
        motion.known,
        equations=tuple(rates.get(state, rate) for state, rate in pairs),
        constants=tuple(constants.values()),
    )
    terms = {
        k: motion.force(
            inverse * sympy.Matrix(piece.forces),
            degree=2
            - all(sympy.S(f).is_polynomial() and sympy.total_degree(f) < 2 for f in piece.forces),
            complexity=2 * piece.rarity,
        )
        for k, piece in enumerate(pieces)
        if not piece.momenta
    }
    potentials = {term: pieces[k].energy for k, term in terms.items() if pieces[k].energy}
    pushes = {term: pieces[k].forces for k, term in terms.items() if not pieces[k].energy}
    # An inertia that changes with the position is nonlinear, and rarer than a coupling.
    steps = sum(1 + (pieces[k].leads is not None) for k in moving if pieces[k].energy.has(*q))
    # Each kinetic term was chosen from a list too.
    penalty = PENALTY + sum(np.log(len(pieces)) + 2 * pieces[k].rarity for k in constants)
    return Space(
        known,
        list(terms.values()),
        prior=Machine("mechanical", len(terms), penalty, steps, kinetic, potentials, pushes),
        known_values=tuple(weights[k] for k in constants),
        seeds=[tuple(replace(terms[k], coefficient=weights[k]) for k in weights if k in terms)],
    )


STRUCTURE = Structure(
    "mechanical",
    "A machine",
    "The columns are its angles or lengths. Its motion follows from its energy, with friction.",
    f"20 or more samples of up to {_MAX_COORDINATES} angles or lengths",
    _applies,
    _spaces,
    slow=True,
)
