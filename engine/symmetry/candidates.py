"""The symmetries that the search tries on any data."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.formulas.library import Library
from engine.symmetry.constraints import constraint_basis, linear_basis
from engine.symmetry.stated import Kind, StatedSymmetry, combined_part, linear_part

_NEWTON_STEPS = 20  # from a start in a simple root's basin, ten are enough


@dataclass(frozen=True)
class Finding:
    """`evidence` is twice the log odds against the best model without the symmetry."""

    symmetry: StatedSymmetry
    description: str
    evidence: float
    free_parameters: int


@dataclass(frozen=True, eq=False)
class Guess:
    """`matrix` times the states, plus `shift`; a conserved quantity's one row is over the
    monomials up to degree 2. `tuned` numbers of the matrix were fitted to the data, and `centred`
    coordinates of the centre. A `derived` guess is a property of the best free model."""

    kind: Kind
    matrix: Array
    description: str
    tuned: int = 0
    shift: Array | None = None
    centred: int = 0
    derived: bool = False

    @property
    def fitted(self) -> int:
        return self.tuned + self.centred

    def symmetry(self, names: tuple[str, ...]) -> StatedSymmetry:
        if self.kind == "conserve":
            terms = Library(names, 2).terms[: self.matrix.size]
            return StatedSymmetry(names, (combined_part(self.kind, self.matrix, terms, names),))
        return StatedSymmetry(names, (linear_part(self.kind, self.matrix, names, self.shift),))

    def basis(self, library: Library) -> Array:
        if self.kind == "conserve" or (self.shift is not None and self.shift.any()):
            return constraint_basis(self.symmetry(library.names), library)
        return linear_basis(self.kind, self.matrix, library)


def standard_guesses(names: tuple[str, ...]) -> Iterator[Guess]:
    """Plane rotations, whole scalings, sign flips, swaps, translations, totals and reversals: all
    of them for few states."""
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
    for matrix, description in signed_permutations(names):
        yield Guess("map", matrix, description)
    for chosen in _vectors(range(2), d):
        which = ", ".join(names[k] for k in np.flatnonzero(chosen))
        yield Guess("generator", np.zeros((d, d)), f"Translation of {which}", shift=chosen * 1.0)
        yield Guess("reverse", np.diag(1.0 - 2 * chosen), f"Time reversal that flips {which}")
        if chosen.sum() > 1:
            yield Guess("conserve", np.append(0.0, chosen)[None], f"Conserved total of {which}")


def guesses_for_parts(names: tuple[str, ...]) -> Iterator[Guess]:
    """Those that act on all of a system's parts at once, and so tie the most terms."""
    d, unit = len(names), np.eye(len(names))
    for size in (size for size in range(1, d // 2 + 1) if d % size == 0):
        # A part's states lie side by side, or the positions of all come before the velocities.
        cycle = np.roll(np.eye(d // size), 1, axis=1)
        for matrix in (np.kron(cycle, np.eye(size)), np.kron(np.eye(size), cycle))[
            : 1 + (size > 1)
        ]:
            moved = ", ".join(names[k] for k in matrix.argmax(axis=1))
            yield Guess(
                "map", matrix, f"{'Swap' if d == 2 * size else 'Shift'} of parts to {moved}"
            )
    if d % 2 == 0:
        turn, half = np.kron(np.eye(d // 2), [[0, 1], [-1, 0]]), np.repeat([1.0, 0.0], d // 2)
        yield Guess("generator", turn, f"Rotation of {', '.join(names)}")
        yield Guess("generator", 0 * unit, f"Translation of {', '.join(names[: d // 2])}", 0, half)
    if d > 1:
        total = np.append(0.0, np.ones(d))[None]
        yield Guess("conserve", total, f"Conserved total of {', '.join(names)}")


def signed_permutations(names: tuple[str, ...]) -> Iterator[tuple[Array, str]]:
    """Sign flips, then swaps, each with its description."""
    d = len(names)
    for flipped in _vectors(range(2), d):
        which = ", ".join(names[k] for k in np.flatnonzero(flipped))
        yield np.diag(1.0 - 2 * flipped), f"Sign flip of {which}"
    for order in _permutations(d):
        moved = ", ".join(names[k] for k in range(d) if order[k] != k)
        for signs in itertools.product((1.0, -1.0), repeat=d) if d <= 3 else [np.ones(d)]:
            matrix = np.diag(signs) @ np.eye(d)[list(order)]
            yield matrix, _swap_description(matrix, moved)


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


def fixed_points(
    field: Callable[[Array], Array], jacobian: Callable[[Array], Array], starts: Array, size: Array
) -> list[Array]:
    """The distinct resting states that Newton's method reaches, nearest to the starts first."""
    x = starts
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            slopes, matrices = field(x) / size, jacobian(x) * size / size[:, None]
            sound = np.abs(slopes).sum(axis=1) + np.abs(matrices).sum(axis=(1, 2)) < 1e100
            inverses = np.linalg.pinv(np.where(sound[:, None, None], matrices, 0), 1e-10)
            x = x - (inverses @ slopes[..., None])[..., 0] * size
        speed = np.abs(field(x) / size).max(axis=1)
        x = x[speed <= 1e-10 * np.median(np.abs(field(starts) / size).max(axis=1))]
    x = np.where(np.abs(x) > 1e-9 * size, x, 0.0)
    found: list[Array] = []
    for point in x[np.argsort(np.abs((x - starts.mean(axis=0)) / size).sum(axis=1))]:
        if not any(np.abs((point - other) / size).max() < 1e-4 for other in found):
            found.append(point)
    return found
