"""Laws that a symmetry builds: sums of g(I) E(x).

I is an invariant of the symmetry, E an equivariant field of degree 0 or 1, and g a named function
with its inner constants. Every such sum has the symmetry, so the search is over functions of one
number instead of functions of all the states.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy
from sympy import Rational, exp, log, sqrt

from engine.arrays import Array
from engine.formulas.library import Library
from engine.formulas.numeric import evaluate_at
from engine.inference.analysis import Analysis
from engine.inference.atoms import Atoms, constrained_atoms
from engine.inference.families import SHAPES, A, B, Shape, Span, X, Y
from engine.inference.likelihood import Breakdown
from engine.inference.merit import Law
from engine.inference.search import RIVAL, Search, Space
from engine.inference.shooting import smoothed_states
from engine.inference.vocabulary import Form, Piece, Term, Terms, atom_terms, named_term
from engine.regression.subspaces import restrict
from engine.symmetry.constraints import constraint_basis
from engine.symmetry.invariants import linear_invariants, ratios, squared_lengths
from engine.symmetry.stated import StatedSymmetry

_MAX_COLUMNS = 3000  # a screen then takes about a second; the rarest terms are left out
_SHARED_FITS = 8  # over a short range, about so many functions bend alike
_BETWEEN_STARTS = (0.8, 1, 1.25)  # starts are a factor 2 apart, and a fit from far off is given up
_WHOLE_POWER = 1.5  # the rarity of a rounded exponent, so that no power of r is favoured


def _always(_: Span) -> list[tuple[()]]:
    return [()]


def _rates(x: Span) -> Array:
    return np.array([0.3, 1, 3]) / x.size


def _radial_rates(x: Span) -> Array:
    return np.array([0.3, 1, 3]) / x.size**0.5


def _cores(x: Span) -> Array:
    return np.array([0.03, 0.2, 1]) * x.size


# X is a squared length r². A force f(r) is f(r)/r times the position.
_RADIAL = (
    Shape("powers", X**A, lambda _: [-3.2, -2.2, -1.7, -1.25, -0.75, -0.25, 0.7], exponent=A),
    *(
        Shape("powers", X ** Rational(k, 2), _always, _WHOLE_POWER)
        for k in (-14, -8, -6, -5, -4, -3, -2, -1, 1, 3, 4)
    ),
    Shape("powers", log(X), _always, 2),
    Shape("powers", exp(-A * X), _rates, 2, (A,)),
    Shape("powers", exp(-A * sqrt(X)) / sqrt(X), _radial_rates, 2, (A,)),
    Shape(
        "powers",
        exp(-A * sqrt(X)) * (1 + A * sqrt(X)) / X ** Rational(3, 2),
        _radial_rates,
        2,
        (A,),
    ),
    Shape("saturation", 1 / (A + X), _cores, 1, (A,)),
    Shape(
        "saturation", (A + X) ** B, lambda x: [(a, -1.4) for a in _cores(x)], 1, (A,), exponent=B
    ),
)
# A ratio is no monomial, so the library lacks even its first powers.
_OF_RATIOS = (Shape("powers", X, _always, -2), Shape("powers", X**2, _always))


class _BuiltSpace(Space):
    """Its terms include named ones, each once for every start of its inner constants."""

    def holds(self, form: Form) -> bool:
        return form.known == self.known


def built_laws(
    analysis: Analysis, symmetry: StatedSymmetry, atoms: Atoms, families: Sequence[str]
) -> list[Law]:
    """The laws made of the `atoms` and of functions of the invariants, best first.

    Call it before any other search of the analysis, whose laws it would take for its own.
    """
    search, whole = analysis.search, analysis.space(atoms)
    plain = search.kinematic(whole)
    settled = {term.equation for term in set(whole.terms) - set(plain.terms)}
    fields = [field for field in _fields(analysis, symmetry) if field.equation not in settled]
    states = smoothed_states(search.nodes, len(symmetry.names))
    named = sorted(_named(symmetry, fields, states, families), key=lambda term: term.complexity)
    if not named:
        return []
    space = _BuiltSpace(plain.known, [*plain.terms, *named[:_MAX_COLUMNS]])
    search.climb(space, named=False)
    if search.reweigh():
        search.climb(space, named=False)
    for law in search.ranked()[:2]:
        with suppress(Breakdown):
            _share_one_function(search, law, named[:_MAX_COLUMNS])
    search.simplify(space)
    spelled = {_spelling(law.form): law for law in search.ranked()[::-1]}
    return sorted(spelled.values(), key=search.merit.score)


def _fields(analysis: Analysis, symmetry: StatedSymmetry) -> list[Term]:
    """The E. At order 2 they leave the positions' equations alone."""
    library = Library(analysis.library.names, 1)
    entries = np.arange(len(library.names) * len(library))
    kinematic = entries < (len(library.names) - analysis.measured.dimension) * len(library)
    basis = restrict(constraint_basis(symmetry, library).reshape(-1, len(entries)), kinematic)
    return atom_terms(constrained_atoms(basis, entries, library))


def _named(
    symmetry: StatedSymmetry, fields: list[Term], states: Array, families: Sequence[str]
) -> Iterator[Term]:
    usual = [shape for shape in SHAPES if shape.family != "time" and not shape.template.has(Y)]
    constant = [field for field in fields if field.degree == 0]
    choices = (
        (linear_invariants(symmetry), usual, constant or fields),
        (squared_lengths(symmetry), _RADIAL, fields),
        (ratios(symmetry, states), [*_OF_RATIOS, *usual], fields),
    )
    for invariants, shapes, factors in choices:
        for invariant in invariants:
            values = evaluate_at([invariant], symmetry.names, states)[:, 0]
            # A distance is more useful than its negative: it has powers and a logarithm.
            sign = -1 if values.max() < -0.05 * values.min() else 1
            span = Span(sign * values)
            for shape in shapes if span.width > 0 else ():
                for start in shape.starts(span) if shape.family in families else ():
                    piece = Piece(shape, (sign * invariant,))
                    inner = np.ravel(np.array(start, dtype=float)).tolist()
                    lone = named_term(piece, 0, sympy.S.One, inner)
                    for field in factors:
                        complexity = lone.complexity + field.complexity
                        yield replace(lone, parts=field.parts, complexity=complexity)


def _share_one_function(search: Search, law: Law, named: list[Term]) -> None:
    """Equations are screened one by one, but action and reaction share their function. So fit the
    law again with one function in every place: those that suit its linearisation best."""
    own = [term for term in law.form.terms if term.piece]
    if len(own) < 2:
        return
    screen, scored = search.about(law), []
    models = (
        replace(term, inner=tuple(factor * value for value in term.inner))
        for term in named
        if term.parts == own[0].parts
        for factor in (_BETWEEN_STARTS if len(term.inner) == 1 else (1,))
    )
    for model in (*own, *models):
        terms = (replace(model, parts=t.parts) if t.piece else t for t in law.form.terms)
        rows = screen.regression(shared := tuple(dict.fromkeys(terms)))
        if np.isfinite(rows).all():
            scored.append((abs(np.linalg.qr(rows, mode="r")[-1][-1]), model.piece, shared))
    starts: dict[Piece | None, Terms] = {}
    for _, piece, shared in sorted(scored, key=lambda entry: entry[0]):
        starts.setdefault(piece, shared)
    for shared in list(starts.values())[:_SHARED_FITS]:
        search.fit(screen.start(shared), law.solution.states, search.best_score() + RIVAL)


def _spelling(form: Form) -> object:
    """A power that was rounded is the same law as one that was whole from the start."""
    pairs = zip(form.terms, form.functions, strict=True)
    return frozenset((term.parts, function) for term, function in pairs)
