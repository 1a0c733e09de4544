"""The symmetries and conserved quantities of given equations dx/dt = h(x).

    generator v       J_v h − J_h v = 0
    map g             J_g h(x) − h(g x) = 0, with + for a time reversal
    conserved C       ∇C · h = 0

The first and last are linear in the coefficients of v and C, so they are null spaces. Each
condition is imposed at random states, within the errors of h's constants.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy

from engine.arrays import Array, nonzero_scale
from engine.errors import InputError
from engine.formulas.fields import time_symbol
from engine.formulas.library import Library
from engine.formulas.numeric import evaluate_at, jacobian_at, symbols_of
from engine.symmetry.candidates import fixed_points, signed_permutations
from engine.symmetry.stated import Kind, Part, combined_part, linear_part
from engine.symmetry.tolerance import NullSearch, in_lowest_terms, vanishes

MAX_STATES = 16  # affine generators alone then have 272 unknowns
_MAX_UNKNOWNS = 150  # coefficients of one generator or quantity: a search then takes about a second
_GENERATOR_DEGREE = 3  # enough for a quadratic energy times a linear flow
_QUANTITY_DEGREE = 4  # the energy of a cubic force
_LEAST_ERROR = 1e-4  # of a constant: on clean data the quadrature's bias exceeds its error
_ROWS_PER_UNKNOWN = 3  # with two, chance alone could leave a null vector


@dataclass(frozen=True, eq=False)
class Equations:
    """Right sides whose fitted constants have a `covariance`.

    `changes` hold each equation's derivative by each fitted constant. `size` is the usual size of
    each state, then of each input. Inputs and time are left alone by every symmetry.
    """

    names: tuple[str, ...]
    right_sides: Sequence[sympy.Expr]
    size: Array
    inputs: tuple[str, ...] = ()
    changes: Sequence[Sequence[sympy.Expr]] = ()
    covariance: Array | None = None

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return (*self.names, *self.inputs, time_symbol(self.names + self.inputs).name)

    @cached_property
    def errors(self) -> Array:
        """Independent changes of the constants, one standard error long: (errors, constants)."""
        if self.covariance is None or not self.changes:
            return np.empty((0, len(self.changes)))
        spread = nonzero_scale(np.sqrt(np.abs(np.diag(self.covariance))))
        variances, directions = np.linalg.eigh(self.covariance / np.outer(spread, spread))
        return (directions * np.sqrt(np.abs(variances))).T[variances > 1e-12] * spread

    def with_least_errors(self, constants: Array) -> "Equations":
        assert self.covariance is not None
        return replace(self, covariance=self.covariance + np.diag((_LEAST_ERROR * constants) ** 2))

    def _mixed(self, parts: Array) -> Array:
        parts = np.moveaxis(parts.reshape(len(parts), -1, len(self.names), *parts.shape[2:]), 1, 0)
        return np.concatenate([parts[:1], np.tensordot(self.errors, parts[1:], 1)])

    @cached_property
    def _expressions(self) -> list[sympy.Expr]:
        return [sympy.S(entry) for row in (self.right_sides, *self.changes) for entry in row]

    def values(self, points: Array) -> Array:
        """h, then its change with each error: (1 + errors, n, d)."""
        return self._mixed(evaluate_at(self._expressions, self.variables, points))

    def jacobians(self, points: Array) -> Array:
        partials = jacobian_at(self._expressions, self.variables, points)
        return self._mixed(partials[..., : len(self.names)])

    def points(self, count: int) -> Array:
        """Random values of the variables at which the equations are defined."""
        if len(self.names) > MAX_STATES:
            raise InputError(
                f"Symmetries are derived for at most {MAX_STATES} states, and these equations have "
                f"{len(self.names)}. State one, and check it against the data."
            )
        # Near zero, sin x and exp x are polynomials to within rounding.
        curved = {f.args[0] for entry in self._expressions for f in entry.atoms(sympy.Function)}
        least = [symbol in curved for symbol in symbols_of(self.variables)]
        size = np.maximum(np.append(nonzero_scale(self.size), 1), least)
        generator = np.random.default_rng(0)
        for signs in ((-1, 1), (1,)):
            shape = (4 * count, len(size))
            points = generator.uniform(0.1, 2, shape) * generator.choice(signs, shape) * size
            with np.errstate(all="ignore"):
                slopes = np.abs(self.values(points)).sum(axis=(0, 2))
                usable = slopes + np.abs(self.jacobians(points)).sum(axis=(0, 2, 3)) < 1e100
            if usable.sum() >= count:
                return points[usable][:count]
        raise InputError(
            "The equations are undefined at almost every state. Check their roots, logarithms "
            "and divisions."
        )


def _degree(states: int, copies: int, highest: int) -> int:
    fits = (k for k in range(highest, 1, -1) if copies * math.comb(states + k, k) <= _MAX_UNKNOWNS)
    return next(fits, 1)


def _search(tensor: Array, parts: Array) -> NullSearch:
    """From conditions (1 + errors, rows, columns), and the sizes of what each is summed from."""
    rows = nonzero_scale(np.linalg.norm(parts / nonzero_scale(np.median(parts, axis=0)), axis=1))
    return NullSearch(tensor / rows[:, None], np.linalg.norm(parts / rows[:, None], axis=0))


def _rank(vectors: Iterable[Array], tolerance: float = 1e-6) -> int:
    rows = np.array([vector.ravel() / (np.linalg.norm(vector) or 1) for vector in vectors])
    return int(np.linalg.matrix_rank(rows, tol=tolerance))


def generators_of(
    equations: Equations, degree: int = _GENERATOR_DEGREE, implied: bool = False
) -> list[Part]:
    """Polynomial generators, lowest degree first, without the flow itself.

    Without `implied`, one that is not affine is also left out if the flow and those before it add
    up to it.
    """
    names, d = equations.names, len(equations.names)
    library = Library(names, _degree(d, d, degree))
    unknowns = d * len(library) + len(equations.errors)
    points = equations.points(_ROWS_PER_UNKNOWN * max(unknowns // d, len(library)) + 20)
    size = nonzero_scale(equations.size[:d])
    terms, slopes = library.evaluate(points[:, :d]), library.jacobian(points[:, :d])
    h, jacobians = equations.values(points), equations.jacobians(points)
    carried = np.einsum("ai,knj->knaij", np.eye(d), np.einsum("njs,kns->knj", slopes, h))
    pushed = np.einsum("knai,nj->knaij", jacobians, terms)
    # The highest degree leads, so that it is what an echelon basis separates by.
    degrees = np.tile(library.complexities, d)
    order = np.argsort(-degrees, kind="stable")

    def columns(array: Array) -> Array:
        return (array / size[:, None, None]).reshape(len(array), -1, len(order))[..., order]

    search = _search(columns(carried - pushed), columns(abs(carried[:1]) + abs(pushed[:1]))[0])
    fields: list[Array] = []

    def matrix(vector: Array) -> Array:
        return vector[np.argsort(order)].reshape(d, -1)

    def field(vector: Array) -> Array:
        return terms @ matrix(vector).T / size

    def is_new(vector: Array) -> bool:
        """The flow is that of any constants, since the search moves them."""
        flows, own = [*(h / size)], field(vector)
        beside = fields if vector[degrees[order] > 1].any() and not implied else []
        known = np.array([entry.ravel() for entry in (*flows, *beside)]).T
        norms = nonzero_scale(np.linalg.norm(known, axis=0))
        # Each error may enter by a few standard errors, in proportion to the flow.
        share = np.linalg.lstsq(known[:, [0, *range(len(flows), len(norms))]], own.ravel())[0][0]
        prior = np.eye(len(norms))[1 : len(flows)] * 1e-7 * np.linalg.norm(own) / (abs(share) or 1)
        rows, target = np.vstack([known, prior]), np.append(own, np.zeros(len(prior)))
        weights = np.linalg.lstsq(rows / norms, target, rcond=1e-13)[0] / norms
        return bool(np.linalg.norm(rows @ weights - target) > 1e-6 * np.linalg.norm(own))

    found = []
    for highest in range(library.degree + 1):
        for vector in search.vectors(degrees[order] <= highest, is_new):
            fields.append(field(vector))
            rows = matrix(in_lowest_terms(vector))
            found.append(combined_part("generator", rows, library.terms, names))
    return found


def without_multiples(generators: list[Part], equations: Equations) -> list[Part]:
    """A conserved quantity times a generator, or times the flow, is a generator again. Those that
    are not affine are left out, since the quantity says it all."""
    if not conserved_quantities(equations):
        return generators
    points, d = equations.points(5), len(equations.names)
    size = nonzero_scale(equations.size[:d])
    tolerance = 0.02 if len(equations.errors) else 1e-6  # the search has moved the constants
    fields, kept = [equations.values(points)[0]], []
    for part in generators:
        own = part.values(points[:, :d])
        ranks = [
            max(_rank(np.array(rows) / size, tolerance) for rows in zip(*at, strict=True))
            for at in (fields, [*fields, own])
        ]
        if part.affine() is not None or ranks[1] > ranks[0]:
            fields.append(own)
            kept.append(part)
    return kept


def maps_of(equations: Equations) -> list[Part]:
    """Sign flips and swaps that are symmetries or reverse time, about zero or a resting state."""
    names, d = equations.names, len(equations.names)
    points = equations.points(_ROWS_PER_UNKNOWN * len(equations.errors) + 30)
    size, h = nonzero_scale(equations.size[:d]), equations.values(points)
    used = {symbol.name for entry in equations.right_sides for symbol in entry.free_symbols}

    def with_others(x: Array) -> Array:
        return np.hstack([x, points[: len(x), d:]])

    def holds(kind: Kind, matrix: Array, shift: Array) -> bool:
        with np.errstate(all="ignore"):
            there = equations.values(with_others(points[:, :d] @ matrix.T + shift)) / size
        here = h @ matrix.T / size * (-1 if kind == "reverse" else 1)
        if not np.isfinite(there).all():
            return False
        sizes = nonzero_scale(np.abs(here[0]) + np.abs(there[0]) + np.abs(here[0]).mean(axis=0))
        return vanishes(((here - there) / sizes).reshape(len(h), -1), sizes.size**0.5)

    centres = fixed_points(
        lambda x: equations.values(with_others(x))[0],
        lambda x: equations.jacobians(with_others(x))[0],
        points[:12, :d],
        size,
    )
    digits = 4 if len(equations.errors) else 13
    # A reversal would have to run the inputs and the time backwards too.
    kinds: tuple[Kind, ...] = ("map", "reverse") if used <= set(names) else ("map",)
    found: list[Part] = []
    for kind in kinds:
        inverses = set()
        for matrix, _ in signed_permutations(names):
            shifts = (
                np.array([float(f"{entry:.{digits}g}") for entry in centre - matrix @ centre])
                for centre in (np.zeros(d), *centres)
            )
            if (matrix + 0.0).tobytes() in inverses:
                continue
            if (shift := next((b for b in shifts if holds(kind, matrix, b)), None)) is not None:
                inverses.add((matrix.T + 0.0).tobytes())
                found.append(linear_part(kind, matrix, names, shift))
    return found


def _potentials(equations: Equations) -> Iterator[sympy.Expr]:
    """The functions whose derivatives the equations hold, and the logarithm of each state."""
    states = symbols_of(equations.names)
    parts = {p for entry in equations.right_sides for p in entry.atoms(sympy.Function, sympy.Pow)}
    for part in sorted((p for p in parts if p.free_symbols <= set(states)), key=str):
        inner = part.args[0]
        if isinstance(part, sympy.sin | sympy.cos):
            yield from (sympy.cos(inner), sympy.sin(inner))
        elif isinstance(part, sympy.exp):
            yield part
        elif isinstance(part, sympy.tanh):
            yield sympy.log(sympy.exp(inner) + sympy.exp(-inner))
        elif isinstance(part, sympy.sign):
            yield sympy.Abs(inner)
        elif isinstance(part, sympy.Abs | sympy.log):
            yield from (inner * part, inner**2 * part)
        elif part.is_Pow and not (part.exp.is_Integer and part.exp > 0) and part.exp.is_number:
            yield sympy.log(inner) if float(part.exp) == -1 else inner ** (part.exp + 1)
    yield from map(sympy.log, states)


def conserved_quantities(equations: Equations, degree: int = _QUANTITY_DEGREE) -> list[sympy.Expr]:
    """Simplest first; none is a function of the others."""
    names, d = equations.names, len(equations.names)
    library = Library(names, _degree(d, 1, degree))
    monomials = sorted(range(1, len(library)), key=lambda k: -library.complexities[k])
    functions = [term for term in dict.fromkeys(_potentials(equations)) if term.free_symbols]
    terms = [*(library.terms[k] for k in monomials), *functions]
    degrees = np.append(library.complexities[monomials], np.zeros(len(functions)))
    points = equations.points(_ROWS_PER_UNKNOWN * (len(terms) + len(equations.errors)) + 20)
    gradients = np.concatenate(
        [
            library.jacobian(points[:, :d])[:, monomials],
            jacobian_at(functions, names, points[:, :d]),
        ],
        axis=1,
    )
    defined = np.isfinite(gradients).all(axis=(0, 2))
    gradients = np.where(defined[:, None], gradients, 0)
    h = equations.values(points)
    search = _search(
        np.einsum("njs,kns->knj", gradients, h), np.einsum("njs,ns->nj", abs(gradients), abs(h[0]))
    )
    normals: list[Array] = []

    def normal(vector: Array) -> Array:
        return vector @ gradients[:3] * nonzero_scale(equations.size[:d])

    def is_new(vector: Array) -> bool:
        at_points = zip(*normals, normal(vector), strict=True)
        return max(map(_rank, at_points)) > len(normals)

    found: list[sympy.Expr] = []
    for highest in range(1, library.degree + 1):
        for least in (1, 0) if highest > 1 or library.degree == 1 else (1,):
            if len(found) < d - bool(h[0].any()):
                allowed = defined & (degrees >= least) & (degrees <= highest)
                for vector in search.vectors(allowed, is_new):
                    normals.append(normal(vector))
                    found += combined_part("conserve", vector[None], terms, names).components
    return found
