"""Candidate symmetries whose numbers are read off the best free model, and tuned to the data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy
from scipy.linalg import qr
from scipy.optimize import least_squares

from engine.arrays import Array, nonzero_scale
from engine.formulas.library import Library
from engine.formulas.terms import combine, terms_of
from engine.inference.analysis import Analysis
from engine.symmetry.candidates import Guess, fixed_points
from engine.symmetry.constraints import linear_basis, map_action
from engine.symmetry.of_equations import Equations, conserved_quantities, generators_of

_MAX_STATES = 8  # with more, the null spaces take longer than the rest of the search
_TUNED_STATES = 4  # each step of a tuning expands every monomial in the new axes
_COMMUTING = 0.12  # the relative bracket that noise leaves a true generator on scarce data
_SKEWED = 4  # generators tried in other axes; a plane has no more
_RESONANT = 0.15  # how far from whole a ratio of eigenvalues may be; halves are 0.5 away
_CENTRES = 3  # resting states tried as a centre: those of a double well
_FAR = 8.0  # spreads from the data: so distant a centre is no better than a translation
_OFF_CENTRE = 20.0  # the χ² that tuning can regain from a resting state's own error
_ROUNDING = 3.0  # the χ² that a rounder centre may cost: under two standard errors
_MAX_SKEW = 0.2  # tuning only polishes the axes that the free model gave
_DIGITS = 4  # a generator that needs more to keep its resonance is no use to a reader


def free_equations(analysis: Analysis) -> Equations:
    """The best model without a symmetry, with its errors."""
    free, library = analysis.free, analysis.library
    values, covariance = free.estimate(free.best)
    used = np.flatnonzero(values)
    units = (free.atoms.matrix(np.arange(len(values)) == entry) for entry in used)
    inputs = library.input_names[: len(library.input_names) - library.timed]
    return Equations(
        library.names,
        combine(free.atoms.matrix(values), library.terms),
        np.abs(analysis.grid.points).max(axis=0)[: len(library.names) + len(inputs)],
        inputs,
        [combine(unit, library.terms) for unit in units],
        covariance[np.ix_(used, used)],
    ).with_least_errors(values[used])


def fitted_guesses(analysis: Analysis, standard: list[Guess], bar: float) -> Iterator[Guess]:
    """`bar` is the χ² beyond which the `standard` generators are not worth a centre."""
    library = analysis.library
    if len(library.names) > _MAX_STATES:
        return
    yield from _derived(analysis)
    if library.extras or len(library.names) > _TUNED_STATES:
        return
    centres = _resting_states(analysis)
    for centre in centres:
        moved = map_action(np.eye(len(centre)), -centre, library)
        for guess in standard:
            if guess.kind == "generator" and (guess.matrix @ centre).any():
                basis = guess.basis(library) @ moved
                if len(basis) and (_residual(basis, analysis) ** 2).sum() < bar + _OFF_CENTRE:
                    yield from tuned(guess, centre, analysis)
    for matrix in _commuting_matrices(analysis, centres)[:_SKEWED]:
        for centre in [0 * matrix[0], *centres[:1]]:
            yield from in_other_axes(matrix, centre, analysis)


def _derived(analysis: Analysis) -> Iterator[Guess]:
    """The affine generators and the linear or quadratic quantities that the free model has."""
    equations = free_equations(analysis)
    for part in generators_of(equations, degree=1):
        affine = part.affine()
        assert affine is not None
        label = "Linear generator" if affine[0].any() else "Translation"
        # With more numbers it only restates the model, as each power of a linear law's matrix does.
        if (count := _numbers(np.append(*affine))) <= 1:
            yield Guess(
                "generator", _short(affine[0]), label, count, _short(affine[1]), derived=count > 0
            )
    quadratic = Library(equations.names, 2).terms
    for quantity in conserved_quantities(equations, degree=2):
        if (terms := terms_of(quantity)).keys() <= set(quadratic):
            row = np.array([[terms.get(term, 0.0) for term in quadratic]])
            kind = "quadratic" if sympy.total_degree(quantity) > 1 else "linear"
            label, count = f"A conserved {kind} quantity", _numbers(row)
            yield Guess("conserve", _short(row), label, count, derived=count > 0)


def _numbers(values: Array) -> int:
    """How many ratios it takes to state them."""
    return len(np.unique(np.abs(values[values != 0]).round(9))) - 1


def _resting_states(analysis: Analysis) -> list[Array]:
    """The free model's, near the data and away from the origin."""
    library, points = analysis.library, analysis.grid.points
    coefficients, d = analysis.free.coefficients(analysis.free.best), len(library.names)
    mean, spread = points.mean(axis=0), nonzero_scale(points.std(axis=0))[:d]

    def with_inputs(x: Array) -> Array:
        return np.hstack([x, np.tile(mean[d:], (len(x), 1))])

    found = fixed_points(
        lambda x: library.evaluate(with_inputs(x)) @ coefficients.T,
        lambda x: library.field_jacobian(coefficients, with_inputs(x)),
        np.vstack([mean, points[:: 1 + len(points) // 12]])[:, :d],
        spread,
    )
    return [x for x in found if x.any() and (np.abs(x - mean[:d]) < _FAR * spread).all()][:_CENTRES]


def _commuting_matrices(analysis: Analysis, centres: list[Array]) -> list[Array]:
    """Sparse matrices L for which L x, plus a shift if there are centres, nearly commutes with the
    free model on the data."""
    library, free, d = analysis.library, analysis.free, len(analysis.library.names)
    coefficients = free.coefficients(free.best)
    points = analysis.grid.points[:: max(1, len(analysis.grid.t) // 200)]
    slopes = library.evaluate(points) @ coefficients.T
    found: list[Array] = []
    for centre in [np.zeros(d), *centres[:1]]:
        size = nonzero_scale(np.sqrt(((points[:, :d] - centre) ** 2).mean(axis=0)))
        jacobian = library.field_jacobian(coefficients, points) * size / size[:, None]
        x = (points[:, :d] - centre) / size
        pushed = np.einsum("nai,nj->naij", jacobian, x).reshape(-1, d * d)
        pulled = np.einsum("ai,nj->naij", np.eye(d), slopes / size).reshape(-1, d * d)
        _, errors, directions = np.linalg.svd(pushed - pulled, full_matrices=False)
        sides = np.linalg.norm(pulled @ directions.T, axis=0)
        near = directions[errors <= _COMMUTING * sides.clip(0.2 * np.linalg.norm(slopes / size))]
        if len(near):
            pivots = qr(near, mode="r", pivoting=True)[1][: len(near)]
            rows = np.linalg.solve(near[:, pivots], near)
            found += [_without_traces(row).reshape(d, d) * size[:, None] / size for row in rows]
    return found


def _without_traces(values: Array) -> Array:
    """Entries of a few percent of the largest are what noise leaves of a zero."""
    return np.where(np.abs(values) < 0.03 * np.abs(values).max(), 0.0, values)


def in_other_axes(matrix: Array, centre: Array, analysis: Analysis) -> Iterator[Guess]:
    """The rotation or scaling near this matrix, if there is one, with its axes tuned."""
    few = len(matrix) <= _TUNED_STATES
    if not few or (snapped := _resonant(matrix)) is None:
        return
    turning = np.abs(np.linalg.eigvals(snapped).imag).max() > 0.5
    if (numbers := np.count_nonzero(snapped) - np.count_nonzero(np.diag(snapped)) - turning) > 0:
        label = f"{'Rotation' if turning else 'Scaling'} in other axes"
        yield from tuned(Guess("generator", snapped, label, int(numbers)), centre, analysis)


def _resonant(matrix: Array) -> Array | None:
    """The nearest matrix whose eigenvalues are whole multiples of 1 or of i, if one is near.

    Only such generators leave room for nonlinear terms.
    """
    values, vectors = np.linalg.eig(matrix)
    if np.abs(values).max() <= 1e-9 * np.abs(matrix).max() or np.linalg.cond(vectors) > 1e8:
        return None
    unit = 1j if np.abs(values.imag).max() > np.abs(values.real).max() else 1
    parts = (values / unit).real
    for largest in (1, 2, 3):
        scaled = parts * largest / parts[np.abs(parts).argmax()]
        if np.abs(scaled - scaled.round()).max() < _RESONANT:
            snapped = ((vectors * scaled.round() * unit) @ np.linalg.inv(vectors)).real
            return np.where(np.abs(snapped) > 1e-10 * np.abs(snapped).max(), snapped, 0.0)
    return None


def _residual(basis: Array, analysis: Analysis) -> Array:
    vectors = basis.reshape(len(basis), -1)[:, analysis.atoms.entries]
    return analysis.free.regression.residual(vectors)


def tuned(guess: Guess, centre: Array, analysis: Analysis) -> Iterator[Guess]:
    """P L P⁻¹ (x − c) for the centre c that fits best, unless it is zero, and for the best axes P
    if the guess has fitted numbers. Nothing if it cannot be written in a few digits."""
    library, matrix, d = analysis.library, guess.matrix, len(centre)
    if len(basis := linear_basis("generator", matrix, library)) == 0:
        return
    spread = nonzero_scale(analysis.grid.measured.std(axis=0))
    size = nonzero_scale(np.abs(analysis.grid.measured - centre).mean(axis=0))
    skewed = (matrix != 0 if np.diag(matrix).any() else np.eye(d, dtype=bool)) & (guess.tuned > 0)
    shifted = matrix.any(axis=0) & centre.any()

    def placed(change: Array) -> tuple[Array, Array]:
        step, where = np.zeros((d, d)), centre * shifted
        step[skewed] = change[: skewed.sum()]
        where[shifted] += change[skewed.sum() :] * spread[shifted]
        return np.eye(d) + step * size[:, None] / size, where

    def misfit(axes: Array, where: Array) -> Array:
        inverse = np.linalg.inv(axes)
        return _residual(axes @ basis @ map_action(inverse, -inverse @ where, library), analysis)

    def residual(change: Array) -> Array:
        return np.concatenate([misfit(*placed(change)), change])

    reach = np.repeat([_MAX_SKEW, 1.0], [skewed.sum(), shifted.sum()])
    axes, where = placed(least_squares(residual, 0 * reach, bounds=(-reach, reach), max_nfev=8).x)
    best = axes @ matrix @ np.linalg.inv(axes)
    best = _short(np.where(np.abs(best * size / size[:, None]) > 1e-10, best, 0.0))
    if len(linear_basis("generator", best, library)) < len(basis):
        return
    least, units = (misfit(axes, where) ** 2).sum(), 10 ** np.floor(np.log10(spread))
    for unit in np.outer(10.0 ** -np.arange(_DIGITS + 1), units):
        if (misfit(axes, short := np.round(where / unit) * unit) ** 2).sum() < least + _ROUNDING:
            break
    where = short
    about = f" about ({', '.join(f'{value + 0:.10g}' for value in where)})" if where.any() else ""
    yield replace(
        guess,
        matrix=best,
        description=guess.description + about,
        shift=-best @ where,
        centred=int(shifted.sum()),
    )


def _short(values: Array) -> Array:
    return np.reshape([float(f"{entry:.{_DIGITS}g}") for entry in values.flat], values.shape)
