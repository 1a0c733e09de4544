"""The linear generators and discrete maps that the symmetry search tries."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from engine.arrays import Array, nonzero_scale
from engine.formulas.library import Library
from engine.symmetry.stated import Kind

_COMMUTING = 0.12


@dataclass(frozen=True)
class Guess:
    """`tuned` counts the numbers in `matrix` that were fitted to the data."""

    kind: Kind
    matrix: Array
    description: str
    tuned: int = 0


def standard_guesses(names: tuple[str, ...]) -> Iterator[Guess]:
    """Plane rotations, integer scalings, sign flips and swaps: all of them for few states."""
    d = len(names)
    for i, j in itertools.combinations(range(d), 2):
        matrix = np.zeros((d, d))
        matrix[i, j], matrix[j, i] = 1, -1
        yield Guess("generator", matrix, f"Rotation of {names[i]} and {names[j]}")
    for weights in _vectors(range(-3, 4) if d <= 3 else range(-1, 3) if d == 4 else range(2), d):
        if np.gcd.reduce(weights) == 1 and weights[np.flatnonzero(weights)[0]] > 0:
            scaled = ", ".join(f"{names[k]} by a^{w}" for k, w in enumerate(weights) if w)
            yield Guess(
                "generator", np.diag(weights * 1.0), f"Scaling of {scaled}".replace("^1", "")
            )
    for flipped in _vectors(range(2), d):
        which = ", ".join(names[k] for k in np.flatnonzero(flipped))
        yield Guess("map", np.diag(1.0 - 2 * flipped), f"Sign flip of {which}")
    for order in _permutations(d):
        moved = ", ".join(names[k] for k in range(d) if order[k] != k)
        for signs in itertools.product((1.0, -1.0), repeat=d) if d <= 3 else [np.ones(d)]:
            matrix = np.diag(signs) @ np.eye(d)[list(order)]
            yield Guess("map", matrix, _swap_description(matrix, moved))


def _swap_description(matrix: Array, moved: str) -> str:
    pair = np.flatnonzero(np.diag(matrix) == 0)
    if len(pair) == 2 and matrix[np.ix_(pair, pair)].sum() == 0:
        kind, flips = "Quarter turn", np.diag(matrix).min() < 0
    else:
        kind, flips = "Swap", matrix.min() < 0
    return f"{kind} of {moved}{', with a sign flip' if flips else ''}"


def _vectors(values: range, d: int) -> Iterator[Array]:
    """Nonzero vectors of these entries; with many states, only those of one, two or all ones."""
    if d <= 6:
        yield from (np.array(v) for v in itertools.product(values, repeat=d) if any(v))
        return
    for places in itertools.combinations_with_replacement(range(d), 2):
        yield np.isin(np.arange(d), places).astype(int)
    yield np.ones(d, dtype=int)


def _permutations(d: int) -> list[tuple[int, ...]]:
    if d <= 4:
        return list(itertools.permutations(range(d)))[1:]
    states = np.arange(d)
    return [tuple(np.roll(states, -1)), tuple(states[::-1]), tuple(np.roll(states, d // 2))]


def commuting_generators(coefficients: Array, library: Library, points: Array) -> list[Array]:
    """Matrices L whose field L x nearly commutes with W Θ at the points, as sparse as can be."""
    d = len(library.names)
    size = nonzero_scale(np.sqrt((points[:, :d] ** 2).mean(axis=0)))
    x = points[:, :d] / size
    slopes = library.evaluate(points) @ coefficients.T / size
    jacobian = library.field_jacobian(coefficients, points) * size / size[:, None]
    pushed = np.einsum("nai,nj->naij", jacobian, x).reshape(-1, d * d)
    pulled = np.einsum("ai,nj->naij", np.eye(d), slopes).reshape(-1, d * d)
    _, errors, directions = np.linalg.svd(pushed - pulled, full_matrices=False)
    sides = np.linalg.norm(pulled @ directions.T, axis=0)
    near = directions[errors <= _COMMUTING * np.maximum(sides, 0.2 * np.linalg.norm(slopes))]
    if len(near) == 0:
        return []
    pivots = qr(near, mode="r", pivoting=True)[1][: len(near)]
    rows = np.linalg.solve(near[:, pivots], near)
    rows[np.abs(rows) < 0.03 * np.abs(rows).max(axis=1, keepdims=True)] = 0
    return [row.reshape(d, d) * size[:, None] / size for row in rows]


def resonant(matrix: Array) -> Array | None:
    """The nearest matrix whose eigenvalues are whole multiples of 1 or of i, if one is near.

    Only such generators leave room for nonlinear terms.
    """
    values, vectors = np.linalg.eig(matrix)
    if np.abs(values).max() < 1e-9 * np.abs(matrix).max() or np.linalg.cond(vectors) > 1e8:
        return None
    unit = 1j if np.abs(values.imag).max() > np.abs(values.real).max() else 1
    parts = (values / unit).real
    for largest in (1, 2, 3):
        scaled = parts * largest / parts[np.abs(parts).argmax()]
        if np.abs(scaled - scaled.round()).max() < 0.15:
            snapped = ((vectors * scaled.round() * unit) @ np.linalg.inv(vectors)).real
            return np.where(np.abs(snapped) > 1e-10 * np.abs(snapped).max(), snapped, 0.0)
    return None
