"""`symmetries_of` and `invariants_of`: what a result's equations, or typed ones, keep fixed."""

import numpy as np
import sympy

from engine.arrays import Array
from engine.errors import InputError
from engine.formulas.numeric import symbols_of
from engine.formulas.terms import terms_of
from engine.methods.result import Result, Uncertainty
from engine.symmetry.of_equations import (
    Equations,
    conserved_quantities,
    generators_of,
    maps_of,
    without_multiples,
)
from engine.symmetry.stated import StatedSymmetry
from engine.systems.typed import parse_equations

_ASSUMED_ERROR = 0.02  # of a coefficient, where a method gives none: usual for SINDy on fair data


def symmetries_of(equations: Result | str) -> list[StatedSymmetry]:
    """Polynomial generators other than the flow, then discrete maps, then time reversals.

    equations   a result, whose fitted constants may move within their errors, or typed equations

    >>> [str(found) for found in symmetries_of("x' = v; v' = -sin(x)")]
    ['map: -x, -v', 'reverse: x, -v', 'reverse: -x, v']
    """
    given = _equations(equations)
    parts = [*without_multiples(generators_of(given), given), *maps_of(given)]
    return [StatedSymmetry(given.names, (part,)) for part in parts]


def invariants_of(equations: Result | str) -> list[sympy.Expr]:
    """Independent quantities C with ∇C · h = 0: polynomials, logarithms and potentials.

    equations   a result, whose fitted constants may move within their errors, or typed equations

    >>> invariants_of("x' = v; v' = -sin(x)")
    [v**2 - 2*cos(x)]
    """
    return conserved_quantities(_equations(equations))


def _equations(given: object) -> Equations:
    if isinstance(given, str):
        names, right_sides = parse_equations(given)
        return Equations(names, right_sides, np.ones(len(names)))
    if not isinstance(given, Result):
        raise InputError('Give a result of discover, or equations as text such as "x\' = -x".')
    right_sides = tuple(map(sympy.S, given.equations))
    uncertainty = given.uncertainty or _assumed_uncertainty(right_sides)
    template = uncertainty.as_template(right_sides)
    constants = symbols_of(template.names)
    numbers = dict(zip(constants, map(sympy.Float, template.values.tolist()), strict=True))
    # A constant that the data does not determine could make any symmetry hold, so it stays put.
    known = np.isfinite(np.diag(template.covariance))
    covariance = np.where(np.outer(known, known), template.covariance, 0)
    values = template.values if uncertainty.template else uncertainty.values
    inputs = tuple(given.variables[len(given.names) :])
    size: Array = np.ones(len(given.names)) if given.scale is None else given.scale
    return Equations(
        tuple(given.names),
        right_sides,
        np.append(size, np.ones(len(inputs))),
        inputs,
        [[entry.diff(c).xreplace(numbers) for entry in template.equations] for c in constants],
        covariance,
    ).with_least_errors(values)


def _assumed_uncertainty(equations: tuple[sympy.Expr, ...]) -> Uncertainty:
    found = {
        (k, term): c for k, entry in enumerate(equations) for term, c in terms_of(entry).items()
    }
    values = np.array(list(found.values()))
    covariance = np.diag((_ASSUMED_ERROR * values) ** 2)
    return Uncertainty(list(found), values, covariance, np.ones(len(values)))
