"""The library Θ of candidate terms."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from engine.arrays import Array
from engine.errors import InputError, quoted, require_choice, require_whole
from engine.formulas.fields import time_symbol
from engine.formulas.numeric import evaluate_at, jacobian_at, symbols_of
from engine.formulas.parser import FUNCTIONS, parse_formulas
from engine.formulas.printing import formula_text

LIBRARY_FUNCTIONS = ("exp", "sin", "cos")
DEFAULT_DEGREE = 3  # the lowest that holds Van der Pol, Duffing and Hopf
MAX_DEGREE = 10  # higher powers are collinear to rounding error
MAX_TERMS = 500  # a solve is cubic in them, and is repeated for every term dropped


@dataclass(frozen=True)
class Library:
    """All monomials up to `degree` in the states and inputs, followed by `extras`.

    Points are arrays (..., variables), with the states before the inputs. With `timed`, the last
    input is the time, which only the extras use.
    """

    names: tuple[str, ...]
    degree: int
    extras: tuple[sympy.Expr, ...] = ()
    input_names: tuple[str, ...] = ()
    timed: bool = False

    @property
    def variables(self) -> tuple[str, ...]:
        return self.names + self.input_names

    def __len__(self) -> int:
        variables = len(self.variables) - self.timed
        return math.comb(variables + self.degree, self.degree) + len(self.extras)

    @cached_property
    def monomials(self) -> dict[tuple[int, ...], int]:
        """The position of each monomial, keyed by its factors: x₁²x₂ is (0, 0, 1)."""
        factors = (
            combination
            for degree in range(self.degree + 1)
            for combination in itertools.combinations_with_replacement(
                range(len(self.variables) - self.timed), degree
            )
        )
        return {combination: position for position, combination in enumerate(factors)}

    @cached_property
    def terms(self) -> list[sympy.Expr]:
        symbols = symbols_of(self.variables)
        products = [sympy.Mul(*(symbols[k] for k in factors)) for factors in self.monomials]
        return products + list(self.extras)

    @cached_property
    def exponents(self) -> Array:
        """The power of each variable in each monomial, (monomials, variables)."""
        variables = range(len(self.variables))
        return np.array([[factors.count(k) for k in variables] for factors in self.monomials])

    @cached_property
    def complexities(self) -> Array:
        """The degree of a monomial. Other terms were asked for by name, and count as linear."""
        return np.array([len(factors) for factors in self.monomials] + [1] * len(self.extras))

    @cached_property
    def differentiation(self) -> Array:
        """D (variables, monomials, monomials) with ∂Θ/∂x_k = D[k] Θ."""
        count = len(self.monomials)
        matrices = np.zeros((len(self.variables), count, count))
        for factors, position in self.monomials.items():
            for place, variable in enumerate(factors):
                lower = self.monomials[factors[:place] + factors[place + 1 :]]
                matrices[variable, position, lower] += 1
        return matrices

    def _monomial_values(self, points: Array) -> Array:
        values = np.empty((len(self.monomials), *points.shape[:-1]))
        values[0] = 1.0
        for factors, position in itertools.islice(self.monomials.items(), 1, None):
            values[position] = values[self.monomials[factors[:-1]]] * points[..., factors[-1]]
        return values.transpose(*range(1, values.ndim), 0)

    def evaluate(self, points: Array) -> Array:
        """Θ at the points, (..., terms)."""
        values = self._monomial_values(points)
        if not self.extras:
            return values
        return np.concatenate([values, evaluate_at(self.extras, self.variables, points)], axis=-1)

    def jacobian(self, points: Array) -> Array:
        """∂Θ/∂x at the points, (..., terms, states)."""
        return self.field_jacobian(np.eye(len(self)), points)

    def field_jacobian(self, coefficients: Array, points: Array) -> Array:
        """The Jacobian of W Θ, (..., equations, states), without forming that of Θ."""
        states, count = len(self.names), len(self.monomials)
        slopes = coefficients[:, :count] @ self.differentiation[:states]
        jacobian = np.tensordot(self._monomial_values(points), slopes.T, axes=1)
        if self.extras:
            partials = jacobian_at(self.extras, self.variables, points)[..., :states]
            jacobian += coefficients[:, count:] @ partials
        return jacobian

    def require_finite(self, values: Array) -> None:
        """Refuse values of Θ that overflowed or left a term's domain."""
        sound = (np.abs(values) < 1e140).reshape(-1, len(self)).all(axis=0)
        if not sound.all():
            term = formula_text(self.terms[int(np.argmin(sound))])
            raise InputError(
                f"The library term {quoted(term)} is undefined or overflows on this data. "
                "Leave it out, or rescale the data."
            )


def _texts(given: Sequence[str] | str | None, what: str) -> list[str]:
    if given is None or isinstance(given, str):
        return [given] if given else []
    if not isinstance(given, list | tuple | set | frozenset):
        raise InputError(f"{what} must be a list of texts, not {quoted(given)}.")
    return sorted(given, key=str) if isinstance(given, set | frozenset) else list(given)


def build_library(
    names: Sequence[str],
    degree: int = 3,
    functions: Sequence[str] | None = (),
    terms: Sequence[str] | None = (),
    input_names: Sequence[str] = (),
) -> Library:
    """Polynomials, then `functions` of each state, then the typed `terms`, without repeats."""
    require_whole("The degree", degree, 0, MAX_DEGREE)
    polynomials = Library(tuple(names), int(degree), (), tuple(input_names))
    _require_small(polynomials)
    extras = []
    for function in _texts(functions, "functions"):
        require_choice("library function", function, LIBRARY_FUNCTIONS)
        extras += [FUNCTIONS[function](symbol) for symbol in symbols_of(names)]
    time = time_symbol(polynomials.variables)
    for text in _texts(terms, "terms"):
        typed = parse_formulas(text, [*polynomials.variables, time.name])
        extras += [term.as_coeff_Mul()[1] for term in typed]
    present = set(polynomials.terms) if extras else set()
    fresh = tuple(
        term for term in dict.fromkeys(extras) if term.free_symbols and term not in present
    )
    timed = any(term.has(time) for term in fresh)
    library = Library(tuple(names), int(degree), fresh, (*input_names, *[time.name] * timed), timed)
    _require_small(library)
    return library


def largest_degree(variables: int) -> int:
    """The default degree, or the highest below it whose library is within the limit."""
    degrees = range(DEFAULT_DEGREE, 0, -1)
    return next((k for k in degrees if math.comb(variables + k, k) <= MAX_TERMS), 1)


def _require_small(library: Library) -> None:
    if len(library) > MAX_TERMS:
        raise InputError(
            f"A degree {library.degree} library in {len(library.variables)} variables has "
            f"{len(library)} terms, over the limit of {MAX_TERMS}. "
            "Lower the degree, or use fewer states or terms."
        )
