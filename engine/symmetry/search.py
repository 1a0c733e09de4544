"""Finding symmetries by the criterion that chooses the equations.

A candidate's best model is set against the best free one, on the scale of −2 log probability:

    evidence = gain in score + 2 log [ C(N, k) / (G · C(n, k)) ] − penalty of its fitted numbers

for a model of k parameters, of which the symmetry allows n and the library N, and G candidates. The
bracket is the prior odds: a symmetry that leaves few terms to choose from explains why just those
appear.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.data.preparation import prepare
from engine.data.trajectories import Trajectories
from engine.formulas.library import Library
from engine.inference.analysis import Analysis
from engine.inference.atoms import Atoms
from engine.inference.choice import Choices, choose, free_spaces
from engine.inference.criterion import parameter_penalty
from engine.inference.law import Law
from engine.inference.ranking import Ranking
from engine.inference.score import SMALL_MISFIT
from engine.regression.subsets import deviance
from engine.symmetry.candidates import Finding, Guess, standard_guesses
from engine.symmetry.check import ROUGH_ERROR, SUPPORT, evidence_for
from engine.symmetry.constraints import constraint_basis
from engine.symmetry.fitted_guesses import fitted_guesses
from engine.symmetry.law_search import law_findings

_SCREEN = 8.0  # the linearised score is good to about this much
_FITTED = 10  # candidates fitted in full, at the cost of one model search each
_RESTARTS = 2  # candidates from which a free fit that failed is tried again
_PARALLEL = 0.9995  # a cosine: within 2 degrees of the flow, a fitted generator is the flow
_ONLY_THE_FLOW = (
    "The only symmetry found is the flow itself. Every system has that one, so it says nothing new."
)
_ONLY_SIMPLER = (
    "Equations without the symmetry that the search found fit about as well. It was preferred "
    "because it explains which terms appear. More runs would settle it."
)


@dataclass(frozen=True)
class _Scored:
    """`terms` are those of the best model with the symmetry. `gain` is the evidence against the
    best free model, whether or not that has the symmetry."""

    guess: Guess
    atoms: Atoms
    terms: Array
    gain: float
    evidence: float
    notes: tuple[str, ...] = ()


def search_symmetries(
    data: Trajectories, library: Library, choices: Choices | None = None
) -> list[Finding]:
    """The symmetries that the data supports, best first; empty if none is found.

    One that a better one implies or refutes is left out. A library with twice the data's states
    is taken to be for a second-order model.
    With `choices`, the law may have terms beyond the library.
    """
    order = len(library.names) // data.dimension
    return search_prepared(prepare(data, order), library, order, choices)


def search_prepared(
    data: Trajectories, library: Library, order: int, choices: Choices | None = None
) -> list[Finding]:
    analysis, standard = Analysis(data, library, order), list(standard_guesses(library.names))
    if choices:
        spaces = free_spaces(analysis, choices)
        choice = choose(analysis, analysis.exact, choices, lambda: spaces)
        if not (choice.ranking or _is_close_polynomial(analysis, choice.laws[0])):
            return law_findings(analysis, choices, spaces)
    candidates = _screened(analysis, standard)
    # A symmetry can lead a fit to the solution that it missed with all terms on offer.
    for guess, _ in candidates[:_RESTARTS] if not analysis.free.exact else ():
        if (again := Analysis(data, library, order, guess.basis(library))).exact:
            analysis, candidates = again, _screened(again, standard)
            break
    free = analysis.free
    if not free.best.subset or (not free.exact and free.best.error > ROUGH_ERROR):
        return []
    scored = (_scored(*candidate, analysis, len(standard)) for candidate in candidates[:_FITTED])
    supported = [entry for entry in scored if entry and entry.evidence > SUPPORT]
    findings: list[tuple[Finding, Atoms]] = []
    supported.sort(key=lambda entry: (-round(entry.gain, 1), entry.atoms.freedom))
    for entry in supported:
        guess = entry.guess
        if (entry.terms & ~supported[0].terms).any() and entry.gain < supported[0].gain - SUPPORT:
            continue  # it belongs to a rival law, which the best finding's has beaten
        if not any(_implies(better, entry.atoms, guess.fitted > 0) for _, better in findings):
            symmetry = replace(guess.symmetry(library.names), notes=entry.notes)
            count = len(constraint_basis(symmetry, library))
            findings.append(
                (Finding(symmetry, guess.description, entry.evidence, count), entry.atoms)
            )
    return _flow_noted([finding for finding, _ in findings], analysis)


def _is_close_polynomial(analysis: Analysis, law: Law) -> bool:
    """Then its centres and axes can be tuned, as those of an exact one are."""
    plain = law.form.known.names == analysis.library.names and not any(
        t.shape for t in law.form.terms
    )
    return plain and analysis.search.scorer.misfit(law).max() < SMALL_MISFIT


def _scored(guess: Guess, atoms: Atoms, analysis: Analysis, guesses: int) -> _Scored | None:
    ranking, free = analysis.rank(atoms), analysis.free
    if ranking.exact != free.exact or _only_pads(guess, ranking, free):
        return None
    odds = _prior_odds(len(ranking.best.subset), atoms, guesses) - _penalty(guess, free)
    gain, lead = free.best.score - ranking.best.score, evidence_for(ranking, free)
    if np.array_equal(terms := ranking.terms(ranking.best), free.terms(free.best)):
        # The free model has these terms anyway, so there was no choice among guesses to pay for.
        if guess.derived:
            firm = _lead_of_terms(free) * (gain > _penalty(guess, free) - _SCREEN)
            return _Scored(guess, atoms, terms, min(gain + odds, 0) - _SCREEN, firm)
        if not guess.fitted and gain > -1 and lead > SUPPORT:
            return _Scored(guess, atoms, terms, gain + odds, lead + max(odds, 0))
    if guess.derived:
        return None
    notes = (_ONLY_SIMPLER,) if lead - _penalty(guess, free) < SUPPORT else ()
    if notes and _is_one_sided(guess, analysis):
        return None
    return _Scored(guess, atoms, terms, gain + odds, min(gain, lead) + odds, notes)


def _prior_odds(size: int, atoms: Atoms, guesses: int) -> float:
    choices = math.comb(atoms.freedom, min(size, atoms.freedom)) * guesses
    return 2 * (math.log(math.comb(len(atoms.entries), size)) - math.log(choices))


def _penalty(guess: Guess, free: Ranking) -> float:
    """A number in the matrix can mimic any term, so it costs what one does. A centre's coordinate
    is chosen from no list, so it costs only its precision."""
    base, caution = parameter_penalty(free.regression.rows, len(free.atoms.entries))
    return caution * (
        guess.tuned * (base + 2) + guess.centred * math.log(max(free.regression.rows, 2))
    )


def _lead_of_terms(free: Ranking) -> float:
    """How far the best model is ahead of the next."""
    return free.candidates[1].score - free.best.score if len(free.candidates) > 1 else 0.0


def _only_pads(guess: Guess, ranking: Ranking, free: Ranking) -> bool:
    """Whether a map's model is cheap only because it fits many terms in tied pairs.

    Data on one side of a mirror never tests the other side, so nothing else would refute it.
    """
    more_terms = ranking.terms(ranking.best).sum() > free.terms(free.best).sum()
    return guess.kind == "map" and bool(more_terms)


def _is_one_sided(guess: Guess, analysis: Analysis) -> bool:
    """Whether a map flips a state that never changes sign, so that the data cannot refute it."""
    states = analysis.grid.measured
    one_sign = (states >= 0).all(axis=0) | (states <= 0).all(axis=0)
    return guess.kind == "map" and bool((np.diag(guess.matrix)[one_sign] < 0).any())


def _screened(analysis: Analysis, standard: list[Guess]) -> list[tuple[Guess, Atoms]]:
    """The guesses whose best model is competitive in the linearised fit, best first."""
    free, library = analysis.free, analysis.library
    regression, hint = free.regression, free.coefficients(free.best)
    baseline = regression.search(analysis.atoms, [hint], kicks=0)
    bar = baseline.scores[baseline.best] + _SCREEN
    seen, kept = set(), []
    for guess in [*standard, *fitted_guesses(analysis, standard, bar)]:
        atoms = analysis.allowed(guess.basis(library))
        key = atoms.vectors.tobytes()
        if key in seen or not 0 < atoms.freedom < analysis.atoms.freedom:
            continue
        seen.add(key)
        if deviance((regression.residual(atoms.vectors) ** 2).sum(), max(regression.rows, 1)) < bar:
            search = regression.search(atoms, [hint], kicks=2)
            if (score := search.scores[search.best] + _penalty(guess, free)) < bar:
                score -= _prior_odds(len(search.best), atoms, len(standard))
                kept.append((round(score, 1), atoms.freedom, guess, atoms))
    return [(guess, atoms) for _, _, guess, atoms in sorted(kept, key=lambda entry: entry[:2])]


def _implies(better: Atoms, other: Atoms, roughly: bool) -> bool:
    """Whether `other` allows all that `better` does; `roughly`, since it was tuned to the data."""
    if roughly and better.freedom == other.freedom:
        return bool((better.support.any(axis=0) <= other.support.any(axis=0)).all())
    both = np.vstack([better.vectors, other.vectors])
    both = both / nonzero_scale(np.abs(both).max(axis=0))
    return int(np.linalg.matrix_rank(both, tol=1e-7)) == other.freedom


def _is_flow(field: Array, analysis: Analysis) -> bool:
    """Whether a field on the grid's nodes is a constant multiple of the best model's own."""
    coefficients = analysis.free.coefficients(analysis.free.best)
    spread = nonzero_scale(analysis.grid.measured.std(axis=0))
    slopes, field = (
        analysis.library.evaluate(analysis.grid.points) @ coefficients.T / spread,
        field / spread,
    )
    return bool(
        abs((field * slopes).sum()) > _PARALLEL * np.linalg.norm(field) * np.linalg.norm(slopes)
    )


def _flow_noted(findings: list[Finding], analysis: Analysis) -> list[Finding]:
    if len(findings) != 1 or not findings[0].symmetry.generators:
        return findings
    found = findings[0]
    if not _is_flow(found.symmetry.field(analysis.grid.measured)[0], analysis):
        return findings
    symmetry = replace(found.symmetry, notes=(_ONLY_THE_FLOW,))
    return [replace(found, symmetry=symmetry, description=f"{found.description} (the flow itself)")]
