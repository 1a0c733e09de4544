"""The space of the laws that have a symmetry.

Its named terms are g(I) E(x), summed over any maps. I is an invariant of the generators, E a field
of low degree that they allow, and g a named function. With no generator, I is any variable.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import sympy

from engine.formulas.library import Library
from engine.formulas.numeric import symbols_of
from engine.formulas.terms import terms_of
from engine.inference.analysis import Analysis
from engine.inference.atoms import constrained_atoms
from engine.inference.choice import MAX_POSITIONS, Choices, second_order_library
from engine.inference.composed import ALL_SHAPES
from engine.inference.families import ALWAYS, RADIAL, SHAPES, A, Shape, X
from engine.inference.model import blank_model
from engine.inference.spaces import MAX_NAMED_GROUPS, Menu, Space, monomial_fields
from engine.inference.terms import Prior, Site, Term, atom_terms
from engine.regression.subspaces import restrict
from engine.symmetry.constraints import MAX_SAMPLED_COEFFICIENTS, constraint_basis
from engine.symmetry.invariants import linear_invariants, ratios, squared_lengths
from engine.symmetry.parsing import parse_symmetry
from engine.symmetry.stated import Part, StatedSymmetry
from engine.symmetry.ties import MapTies, SymmetryTies

_NEIGHBOURS = 6  # variables in products and functions: in a ring, one or two parts on either side
# A ratio is no monomial, so the library lacks even its first powers.
_OF_RATIOS = (
    Shape("powers", X, ALWAYS, -2),
    Shape("powers", X**2, ALWAYS),
    *(shape for shape in SHAPES if shape.family != "time" and shape.arity == 1),
)


def on_states(symmetry: StatedSymmetry, names: Sequence[str]) -> StatedSymmetry:
    """With an action on positions extended to their velocities."""
    return symmetry if symmetry.names == tuple(names) else parse_symmetry(symmetry.text, names)


def with_gradient_terms(library: Library, symmetry: StatedSymmetry) -> Library:
    """A conserved quantity's law is made of its slopes: an energy with cos x needs sin x."""
    quantities = [part.components[0] for part in symmetry.parts if part.kind == "conserve"]
    real = {sympy.Symbol(name): sympy.Dummy(real=True) for name in symmetry.names}
    back = {dummy: symbol for symbol, dummy in real.items()}
    slopes = (entry.xreplace(real).diff(x).xreplace(back) for entry in quantities for x in back)
    terms = dict.fromkeys(term for slope in slopes for term in terms_of(slope))
    # The 1/x of a logarithm is cleared by a factor x, as in Lotka and Volterra's laws.
    fresh = (t for t in terms if not ((1 / t).is_Symbol or t.has(sympy.DiracDelta)))
    return replace(
        library, extras=library.extras + tuple(t for t in fresh if t not in library.terms)
    )


def symmetric_spaces(
    analysis: Analysis, symmetry: StatedSymmetry, choices: Choices | None
) -> list[Space]:
    """The laws with the symmetry: of first order, then perhaps of second order."""
    if choices is None:
        return [analysis.space(analysis.allowed(constraint_basis(symmetry, analysis.library)))]
    points = analysis.grid.measured
    spaces = [symmetric_space(symmetry, analysis.library, analysis.order, choices.families, points)]
    library = second_order_library(analysis, choices)
    # A conserved function of the positions alone is a rigid link, not a force.
    if library and all(part.kind != "conserve" for part in symmetry.parts):
        points, extended = np.hstack([points, 0 * points]), on_states(symmetry, library.names)
        space = symmetric_space(extended, replace(library, degree=3), 2, choices.families, points)
        spaces += [space] * (0 < len(space.groups) <= MAX_POSITIONS)
    return spaces


def symmetric_space(
    symmetry: StatedSymmetry,
    library: Library,
    order: int,
    families: Sequence[str],
    points: np.ndarray,
    constants: Sequence[sympy.Symbol] = (),
) -> Space:
    """`points` are states that the data visits. `constants` are those of a typed model."""
    known, inputs = blank_model(library.names, order), symbols_of(library.input_names)
    ties = SymmetryTies(symmetry.parts, library.input_names, dict.fromkeys(constants, 0.9))
    rows = range(len(known.names) - len(known.names) // order, len(known.names))
    leading = leading_states(ties, known.states)
    near = [*_neighbours(ties, leading, known.states), *inputs]
    equations = [k for k in rows if known.states[k] in leading]
    if ties.others:
        plain = _polynomials(ties.others, library, rows)
        low = replace(library, degree=1 + (len(near) <= 4), extras=())
        fields = _polynomials(ties.others, low, rows, whole=True)
        fields = [term for term in fields if any(site[0] in equations for site in term.sites)]
    else:
        degree = max(library.degree, 3 * (len(near) <= _NEIGHBOURS + 2))
        plain = monomial_fields(equations, near, degree)
        others = (*known.states, *library.extras)
        plain += [Term((Site(k, x),), 1, 1) for k in equations for x in others]
        fields = monomial_fields(equations, near)
    terms = distinct_terms(map(ties.summed, plain))
    menus = _menus(symmetry, near, inputs, points)
    space = Space(known, terms, families, fields, menus, ties, Prior(choices=max(len(terms), 4)))
    return space if len(space.groups) <= MAX_NAMED_GROUPS else replace(space, families=())


def leading_states(ties: MapTies, states: Sequence[sympy.Symbol]) -> list[sympy.Symbol]:
    """The first of each set of states that the maps turn into each other."""
    reached = [{s for image in ties.images(x) for s in image.free_symbols} for x in states]
    return [x for k, x in enumerate(states) if reached[k].isdisjoint(states[:k])]


def _neighbours(
    ties: MapTies, leading: list[sympy.Symbol], states: list[sympy.Symbol]
) -> list[sympy.Symbol]:
    """The leading states, and as many others as are a few steps of a map from them."""
    near = list(leading)
    for x in near:
        linked = (y for y in states if any(g(x).has(y) or g(y).has(x) for g in ties.maps))
        fresh = [y for y in linked if y not in near]
        near += fresh if len(near) + len(fresh) <= _NEIGHBOURS else []
    return [x for x in states if x in near]


def distinct_terms(terms: Iterable[Term | None]) -> list[Term]:
    """Without those that vanish, or repeat an earlier one but for its sign."""
    found: dict[Term, None] = {}
    for term in filter(None, terms):
        sign = term.factor.could_extract_minus_sign()
        sites = tuple(site._replace(factor=-site.factor) for site in term.sites if sign)
        found.setdefault(replace(term, sites=sites) if sign and not term.sign else term)
    return list(found)


def _polynomials(
    parts: tuple[Part, ...], library: Library, rows: range, whole: bool = False
) -> list[Term]:
    """The sparsest that the parts allow. `whole` ones need no term in the other rows."""
    while library.degree > 1 and len(library.names) * len(library) > MAX_SAMPLED_COEFFICIENTS:
        library = replace(library, degree=library.degree - 1)
    entries = np.arange(len(library.names) * len(library))
    basis = constraint_basis(StatedSymmetry(library.names, parts), library)
    basis = restrict(basis.reshape(-1, len(entries)), whole & (entries < rows[0] * len(library)))
    terms = atom_terms(constrained_atoms(basis, entries, library), rows[0]) if len(basis) else []
    return [term for term in terms if term.sites]


def _menus(
    symmetry: StatedSymmetry,
    near: list[sympy.Symbol],
    inputs: list[sympy.Symbol],
    points: np.ndarray,
) -> list[Menu]:
    shapes = list(ALL_SHAPES)
    if any(part.kind == "reverse" for part in symmetry.parts):
        # Any function of time could be mirrored into the past, where no data refutes it.
        waves = (sympy.cos(A * X), sympy.sin(A * X))
        shapes = [shape for shape in shapes if shape.family != "time" or shape.template in waves]
    if not symmetry.generators:
        return [(shapes, near)]
    moving = replace(symmetry, parts=tuple(symmetry.generators))
    linear, lengths = (
        [each for each in found if each.free_symbols <= set(near)]
        for found in (linear_invariants(moving), squared_lengths(moving))
    )
    few = list(itertools.islice(linear, 2 * _NEIGHBOURS))
    return [(shapes, [*few, *inputs]), (RADIAL, lengths), (_OF_RATIOS, ratios(moving, points))]


def restricted(space: Space, symmetry: StatedSymmetry, inputs: Sequence[str]) -> Space | None:
    """The part of a structure's space that has the symmetry too; None if there is none."""
    if space.known.constants and isinstance(space.ties, MapTies):
        return None  # sensors with zeros of their own are not symmetric
    constants = dict(zip(space.known.constants, space.known_values, strict=True))
    parts = on_states(symmetry, space.known.names).parts
    ties = SymmetryTies(parts, inputs, constants, space.ties)
    given = Term(tuple(Site(k, rate) for k, rate in enumerate(space.known.equations) if rate != 0))
    if given.sites and ties.tie(given) != given:
        return None
    seeds = [tuple(distinct_terms(map(ties.tie, seed))) for seed in space.seeds]
    terms = distinct_terms(map(ties.tie, space.terms))
    return replace(space, terms=terms, ties=ties, seeds=seeds) if terms else None
