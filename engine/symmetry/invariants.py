"""The invariants of a symmetry: functions I with v · ∇I = 0 and I(g x) = I(x)."""

import itertools

import numpy as np
import sympy

from engine.arrays import Array, nonzero_scale
from engine.formulas.library import Library
from engine.formulas.numeric import symbols_of
from engine.inference.atoms import constrained_atoms
from engine.regression.subspaces import null_space, without_dust
from engine.symmetry.stated import StatedSymmetry, combined_part, plain_number

_RATIO_POWERS = ((1, 1), (1, 2), (2, 1), (1, 3), (3, 1), (2, 3), (3, 2))  # as in the search


def linear_invariants(symmetry: StatedSymmetry) -> list[sympy.Expr]:
    """The sparsest ones, such as each difference of positions under a translation."""
    library = Library(symmetry.names, 1)
    return [_written(row, library) for row in _polynomial_invariants(symmetry, library)]


def squared_lengths(symmetry: StatedSymmetry) -> list[sympy.Expr]:
    """The quadratic invariants that are never negative, such as x² + y² under a rotation, and
    that no linear one spells."""
    d, library = len(symmetry.names), Library(symmetry.names, 2)
    linear = _polynomial_invariants(symmetry, Library(symmetry.names, 1))[:, 1:]
    found = []
    for row in _polynomial_invariants(symmetry, library):
        form = np.zeros((d, d))
        form[np.triu_indices(d)] = row[1 + d :] / 2
        form += form.T
        sign = np.sign(form.trace())
        if not sign or np.linalg.eigvalsh(sign * form)[0] < -1e-9 * np.abs(form).max():
            continue
        if np.linalg.matrix_rank(np.vstack([linear, form])) == np.linalg.matrix_rank(linear):
            continue
        whole = np.column_stack([form, row[1 : 1 + d] / 2]) * sign / np.abs(form).max()
        found.append(_sum_of_squares(whole, symmetry.names))
    return found


def _sum_of_squares(rows: Array, names: tuple[str, ...]) -> sympy.Expr:
    """xᵀ A x + 2 bᵀ x from the rows of [A, b], with each square completed."""
    total, terms = sympy.S.Zero, [*symbols_of(names), sympy.S.One]
    for k in range(len(rows)):
        if (weight := rows[k, k]) > 1e-9:
            line = rows[k] / weight
            rows = without_dust(rows - np.outer(rows[:, k], line), np.abs(rows))
            root = combined_part("conserve", line[None], terms, names).components[0]
            total += plain_number(float(weight)) * root**2
    return total


def ratios(symmetry: StatedSymmetry, points: Array) -> list[sympy.Expr]:
    """The invariants xᵃ/yᵇ of scalings, for states that keep one sign at the points."""
    states, d = symbols_of(symmetry.names), len(symmetry.names)
    if len(symmetry.generators) < len(symmetry.parts):
        return []
    usable = np.flatnonzero((points > 0).all(axis=0) | (points < 0).all(axis=0))
    rates = symmetry.field(points[:: 1 + len(points) // 20]).reshape(-1, d)
    x = np.tile(points[:: 1 + len(points) // 20], (len(symmetry.generators), 1))
    found = []
    for (i, j), (a, b) in itertools.product(itertools.permutations(usable, 2), _RATIO_POWERS):
        above, below = a * rates[:, i] / x[:, i], b * rates[:, j] / x[:, j]
        if above.any() and np.allclose(above, below, rtol=1e-9, atol=0):
            found.append(states[i] ** a / states[j] ** b)
    return found


def _polynomial_invariants(symmetry: StatedSymmetry, library: Library) -> Array:
    """Rows of coefficients, with no constant term."""
    x = np.random.default_rng(0).uniform(0.1, 2, (2 * len(library) + 10, len(library.names)))
    conditions = []
    for part in symmetry.parts:
        if part.kind == "generator":
            summands = library.jacobian(x) * part.values(x)[:, None]
        elif part.kind == "conserve":
            continue
        else:
            summands = np.stack([library.evaluate(part.values(x)), -library.evaluate(x)], axis=2)
        conditions.append(without_dust(summands.sum(axis=2), np.abs(summands).sum(axis=2)))
    rows = np.vstack([*conditions, np.eye(len(library))[:1]])
    basis = null_space(rows[np.isfinite(rows).all(axis=1)])
    vectors = constrained_atoms(basis, np.arange(len(library)), library).vectors
    leads = vectors[np.arange(len(vectors)), (vectors != 0).argmax(axis=1)]
    return vectors / nonzero_scale(np.abs(leads))[:, None]


def _written(row: Array, library: Library) -> sympy.Expr:
    return combined_part("conserve", row[None], library.terms, library.names).components[0]
