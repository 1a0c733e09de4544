"""Finding linear generators and discrete maps by the criterion that chooses the equations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from engine.arrays import Array, nonzero_scale
from engine.data.preparation import prepare
from engine.data.trajectories import Trajectories
from engine.formulas.library import Library
from engine.inference.analysis import Analysis
from engine.inference.atoms import Atoms
from engine.inference.ranking import Ranking
from engine.regression.subsets import deviance
from engine.symmetry.candidates import Guess, commuting_generators, resonant, standard_guesses
from engine.symmetry.check import evidence_for
from engine.symmetry.constraints import constraint_basis, linear_basis, map_action
from engine.symmetry.stated import StatedSymmetry, linear_part

_MARGIN = 2.0
_SCREEN = 8.0
_FITTED = 8
_TUNED_STATES = 4
_ONLY_THE_FLOW = (
    "The only symmetry found is the flow itself. Every system has that one, so it says nothing new."
)


@dataclass(frozen=True)
class Finding:
    """`evidence` is twice the log odds against the best model without the symmetry."""

    symmetry: StatedSymmetry
    description: str
    evidence: float
    free_parameters: int


def search_symmetries(data: Trajectories, library: Library) -> list[Finding]:
    """The symmetries that the data supports, best first; empty if none is found.

    One that a better one implies is left out. A library with twice the data's states is taken to
    be for a second-order model.
    """
    order = len(library.names) // data.dimension
    return search_prepared(prepare(data, order), library, order)


def search_prepared(data: Trajectories, library: Library, order: int) -> list[Finding]:
    analysis = Analysis(data, library, order)
    free = analysis.free
    if not free.best.subset or (not free.exact and free.best.error > 0.2):
        return []
    guesses = [*standard_guesses(library.names), *_fitted_guesses(analysis)]
    scored = []
    for guess, atoms in _screened(analysis, guesses)[:_FITTED]:
        ranking = analysis.rank(atoms)
        if ranking.exact != free.exact or _only_pads(guess, ranking, free):
            continue
        price = _price(guess, ranking, free, len(guesses))
        evidence = evidence_for(ranking, free) - price
        if evidence > _MARGIN and ranking.best.score + price < free.best.score + 1:
            scored.append(
                (round(ranking.best.score + price, 1), atoms.freedom, evidence, guess, atoms)
            )
    findings: list[tuple[Finding, Atoms]] = []
    for _, _, evidence, guess, atoms in sorted(scored, key=lambda entry: entry[:2]):
        if not any(_implies(better, atoms, guess.tuned > 0) for _, better in findings):
            symmetry = _stated(guess, library)
            count = len(constraint_basis(symmetry, library))
            findings.append((Finding(symmetry, guess.description, evidence, count), atoms))
    return _flow_noted([finding for finding, _ in findings], analysis)


def _stated(guess: Guess, library: Library) -> StatedSymmetry:
    return StatedSymmetry(library.names, (linear_part(guess.kind, guess.matrix, library.names),))


def _only_pads(guess: Guess, ranking: Ranking, free: Ranking) -> bool:
    """Whether a map's model is cheap only because it fits many terms in tied pairs.

    Data on one side of a mirror never tests the other side, so nothing else would refute it.
    """
    more_terms = ranking.terms(ranking.best).sum() > free.terms(free.best).sum()
    return guess.kind == "map" and bool(more_terms)


def _price(guess: Guess, ranking: Ranking, free: Ranking, guesses: int) -> float:
    """The cost of choosing among guesses; none if the best free model has those terms anyway."""
    if guess.tuned == 0 and np.array_equal(ranking.terms(ranking.best), free.terms(free.best)):
        return 0.0
    return float(np.log(guesses) + guess.tuned * np.log(max(free.regression.rows, 2)))


def _screened(analysis: Analysis, guesses: list[Guess]) -> list[tuple[Guess, Atoms]]:
    """The guesses whose best model is competitive in the linearised fit, best first."""
    regression, library = analysis.free.regression, analysis.library
    hint = analysis.free.coefficients(analysis.free.best)
    baseline = regression.search(analysis.atoms, [hint], kicks=0)
    bar = baseline.scores[baseline.best] + _SCREEN
    seen, kept = set(), []
    for guess in guesses:
        atoms = analysis.allowed(linear_basis(guess.kind, guess.matrix, library))
        key = atoms.vectors.tobytes()
        if key in seen or not 0 < atoms.freedom < analysis.atoms.freedom:
            continue
        seen.add(key)
        if deviance((regression.residual(atoms.vectors) ** 2).sum(), max(regression.rows, 1)) < bar:
            search = regression.search(atoms, [hint], kicks=2)
            score = search.scores[search.best] + guess.tuned * np.log(max(regression.rows, 2))
            if score < bar:
                kept.append((round(score, 1), atoms.freedom, guess, atoms))
    return [(guess, atoms) for _, _, guess, atoms in sorted(kept, key=lambda entry: entry[:2])]


def _fitted_guesses(analysis: Analysis) -> Iterator[Guess]:
    """Generators in any coordinates, read off the best free model and tuned to the data."""
    library, free = analysis.library, analysis.free
    if len(library.names) > 2 * _TUNED_STATES:
        return
    points = analysis.grid.points[:: max(1, len(analysis.grid.t) // 200)]
    matrices = commuting_generators(free.coefficients(free.best), library, points)
    for matrix in matrices[:4]:
        if _is_flow(analysis.grid.measured @ matrix.T, analysis):
            continue
        whole = np.round(matrix / np.abs(matrix).max() * 6) / 6
        rounded = len(np.unique(np.abs(whole[whole != 0]))) - 1
        if np.allclose(whole, matrix / np.abs(matrix).max(), rtol=0.08, atol=0):
            yield Guess("generator", _readable(whole), "Linear generator", rounded)
        snapped = resonant(matrix)
        if snapped is None or library.extras or len(library.names) > _TUNED_STATES:
            continue
        turning = np.abs(np.linalg.eigvals(snapped).imag).max() > 0.5
        tuned = _tune(snapped, analysis)
        numbers = np.count_nonzero(tuned) - np.count_nonzero(np.diag(tuned)) - turning
        if numbers > 0:
            kind = "Rotation" if turning else "Scaling"
            yield Guess(
                "generator", _rounded(tuned, library), f"{kind} in other axes", int(numbers)
            )


def _readable(matrix: Array) -> Array:
    return np.round(matrix / np.abs(matrix[matrix != 0]).min(), 9)


def _tune(matrix: Array, analysis: Analysis) -> Array:
    """P L P⁻¹ for the change of axes P that fits best, keeping the zeros of L where it can."""
    library, regression = analysis.library, analysis.free.regression
    d = len(matrix)
    basis = linear_basis("generator", matrix, library)
    size = nonzero_scale(np.abs(analysis.grid.measured).mean(axis=0))
    rescale_only = not np.diag(matrix).any()
    movable = np.eye(d, dtype=bool) if rescale_only else (matrix != 0)

    def axes(change: Array) -> Array:
        step = np.zeros((d, d))
        step[movable] = change
        return np.eye(d) + step * size[:, None] / size

    def residual(change: Array) -> Array:
        moved = axes(change) @ basis @ map_action(np.linalg.inv(axes(change)), np.zeros(d), library)
        vectors = moved.reshape(len(basis), -1)[:, analysis.atoms.entries]
        return np.concatenate([regression.residual(vectors), change])

    if len(basis) == 0:
        return matrix
    best = axes(least_squares(residual, np.zeros(movable.sum()), bounds=(-0.2, 0.2), max_nfev=8).x)
    tuned = best @ matrix @ np.linalg.inv(best)
    return np.where(np.abs(tuned * size / size[:, None]) > 1e-10, tuned, 0.0)


def _rounded(matrix: Array, library: Library) -> Array:
    """As few digits as leave the same number of free parameters."""
    freedom = len(linear_basis("generator", matrix, library))
    for digits in (4, 12):
        short = np.array([[float(f"{entry:.{digits}g}") for entry in row] for row in matrix])
        if len(linear_basis("generator", short, library)) == freedom:
            break
    return short


def _implies(better: Atoms, other: Atoms, roughly: bool) -> bool:
    """Whether `other` allows all that `better` does; `roughly`, since it was tuned to the data."""
    if roughly and better.freedom == other.freedom:
        return bool((better.support.any(axis=0) <= other.support.any(axis=0)).all())
    both = np.vstack([better.vectors, other.vectors])
    both = both / nonzero_scale(np.abs(both).max(axis=0))
    return int(np.linalg.matrix_rank(both, tol=1e-7)) == other.freedom


def _is_flow(field: Array, analysis: Analysis) -> bool:
    """Whether a field on the grid's nodes is a multiple of the best model's own."""
    coefficients = analysis.free.coefficients(analysis.free.best)
    spread = nonzero_scale(analysis.grid.measured.std(axis=0))
    slopes, field = (
        analysis.library.evaluate(analysis.grid.points) @ coefficients.T / spread,
        field / spread,
    )
    return bool(
        abs((field * slopes).sum()) > 0.9995 * np.linalg.norm(field) * np.linalg.norm(slopes)
    )


def _flow_noted(findings: list[Finding], analysis: Analysis) -> list[Finding]:
    if len(findings) != 1 or not findings[0].symmetry.generators:
        return findings
    found = findings[0]
    if not _is_flow(found.symmetry.field(analysis.grid.measured)[0], analysis):
        return findings
    symmetry = replace(found.symmetry, notes=(_ONLY_THE_FLOW,))
    return [replace(found, symmetry=symmetry, description=f"{found.description} (the flow itself)")]
