"""What the `?` of a typed model may stand for, with or without a symmetry."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy

from engine.arrays import Array
from engine.formulas.library import Library
from engine.formulas.terms import split_terms
from engine.inference.atoms import constrained_atoms, free_atoms
from engine.inference.model import Model
from engine.inference.model_text import TypedModel
from engine.inference.spaces import Space
from engine.inference.terms import Site, Term, atom_terms

_ZERO = 1e-8  # of a basis element's entries, which are of size 1


def typed_terms(model: Model) -> dict[tuple[int, sympy.Expr], sympy.Expr]:
    """By equation and term, the coefficient: a number, or a formula in the constants."""
    return {
        (place, term): factor
        for place, rate in enumerate(model.equations)
        for term, factor in split_terms(rate, rate.free_symbols - set(model.constants)).items()
    }


def _given(typed: TypedModel, library: Library) -> dict[int, sympy.Expr]:
    """The entries of W that are settled: those typed, then the rest of closed equations."""
    places, size = {term: k for k, term in enumerate(library.terms)}, len(library)
    given = {
        equation * size + places[term]: factor
        for (equation, term), factor in typed_terms(typed.model).items()
        if term in places
    }
    closed = (k for k in range(len(library.names) * size) if k // size not in typed.open)
    return given | {entry: sympy.S.Zero for entry in closed if entry not in given}


def free_rest(typed: TypedModel, library: Library) -> list[Term]:
    entries = np.setdiff1d(range(len(library.names) * len(library)), list(_given(typed, library)))
    return atom_terms(free_atoms(entries, library))


def symmetric_rest(typed: TypedModel, library: Library, basis: Array, space: Space) -> Space:
    """The whole field is to lie in the span of `basis` (r, d, p). So each typed term brings its
    partners into the open equations, and the terms on offer are those that touch nothing typed.
    `space` has the symmetry's named terms."""
    given, size = _given(typed, library), len(library)
    rows = basis.reshape(len(basis), len(library.names) * size).copy()
    pivots: dict[int, int] = {}
    for entry in given:
        free = [row for row in range(len(rows)) if row not in pivots]
        row = max(free, key=lambda k: abs(rows[k, entry]), default=None)
        if row is not None and abs(rows[row, entry]) > _ZERO:
            pivot = rows[row] / rows[row, entry]
            rows -= np.outer(rows[:, entry], pivot)
            rows[row], pivots[row] = pivot, entry
    rest = np.delete(rows, list(pivots), axis=0)
    equations, entries = list(typed.model.equations), np.arange(rows.shape[1])
    for row, entry in pivots.items():
        for other in set(np.flatnonzero(np.abs(rows[row]) > _ZERO).tolist()) - given.keys():
            weight = sympy.nsimplify(rows[row, other], tolerance=_ZERO, rational=True)
            equations[other // size] += weight * given[entry] * library.terms[other % size]
    terms = atom_terms(constrained_atoms(rest, entries, library)) if len(rest) else []
    # A term with a constant inside is in no library, but the maps can carry it over.
    inside = [
        (k, term * c)
        for (k, term), c in typed_terms(typed.model).items()
        if term.has(*typed.model.constants)
    ]
    for k, term in inside:
        tied = space.ties.tie(Term((Site(k, term),)))
        for other, image, _ in tied.sites if tied else ():
            if other in typed.open and other not in dict(inside):
                equations[other] += image
    known = replace(typed.model, equations=tuple(equations))
    return replace(space, known=known, terms=terms, fields=_open(typed, space, space.fields))


def structured_rest(typed: TypedModel, space: Space) -> Space:
    """The typed part, plus those of a structure's terms that the open equations can take."""
    pairs = enumerate(zip(typed.model.equations, space.known.equations, strict=True))
    known = replace(
        typed.model,
        equations=tuple(
            own + other * int(k in typed.open and not other.is_Symbol) for k, (own, other) in pairs
        ),
        constants=(*typed.model.constants, *space.known.constants),
    )
    terms, fields = _open(typed, space, space.terms), _open(typed, space, space.fields)
    return replace(space, known=known, terms=terms, fields=fields, seeds=())


def _open(typed: TypedModel, space: Space, terms: Sequence[Term]) -> list[Term]:
    tied = ((term, space.ties.tie(term) or term) for term in terms)
    return [term for term, own in tied if all(site[0] in typed.open for site in own.sites)]
