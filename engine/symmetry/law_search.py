"""Finding symmetries of a law that is no polynomial: each candidate is a space of the same search.

Its evidence is the gain in score, less 2 log G for having been one of G candidates. If the best
free law has the symmetry already, it is that law's lead over the best one that lacks it.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from engine.arrays import nonzero_scale
from engine.inference.analysis import Analysis
from engine.inference.choice import Choices
from engine.inference.law import Law
from engine.inference.schedule import adopt, find_laws, try_structure
from engine.inference.score import RIVAL
from engine.inference.spaces import Level, Space
from engine.symmetry.candidates import Finding, Guess, guesses_for_parts, standard_guesses
from engine.symmetry.check import ROUGH_ERROR, SUPPORT, compare_laws
from engine.symmetry.spaces import symmetric_spaces

_NEARLY = 0.25  # of the rates: what noise and an imitation leave of a true symmetry
_EXACTLY = 1e-5  # the error of a difference quotient is below this
_FITTED = 6  # of the candidates that the free law nearly has


def asymmetry(law: Law, guess: Guess) -> float:
    """How far the law is from having the symmetry along its solution, as a share of its rates."""
    model, x = law.solution.model, law.solution.states[:-1].T
    known = law.nodes.surroundings(0.0) | dict(
        zip(model.constants, law.solution.values, strict=True)
    )
    matrix, sign = guess.matrix, -1 if guess.kind == "reverse" else 1
    with np.errstate(all="ignore"):
        rates = model.slopes(x, dict(known))
        sizes = nonzero_scale(np.linalg.norm(rates, axis=1))
        if guess.kind == "conserve":
            weights = np.pad(matrix[0, 1:], (0, len(x) - matrix.size + 1))
            return float(np.linalg.norm(weights @ rates) / (np.abs(weights) @ sizes))
        if len(x) > len(matrix):  # the velocities follow the positions
            matrix = np.kron(np.diag([1, sign]), matrix)
        if guess.kind == "generator":
            shift = np.zeros(len(x)) if guess.shift is None else guess.shift * x.std()
            move = 1e-5 * (matrix @ x + np.pad(shift, (0, len(x) - len(shift)))[:, None])
            there = (
                model.slopes(x + move, dict(known)) - model.slopes(x - move, dict(known))
            ) / 2e-5
        else:
            there = sign * model.slopes(matrix @ x, dict(known))
        error = (np.linalg.norm(there - matrix @ rates, axis=1) / sizes).max()
    return float(np.nan_to_num(error, nan=np.inf))


def law_findings(analysis: Analysis, choices: Choices, free: Sequence[Space]) -> list[Finding]:
    """Best first. The `free` spaces have been searched already."""
    search, names = analysis.search, analysis.library.names
    likely, best = list(guesses_for_parts(names)), search.ranked(*free)[0]
    guesses = {guess.symmetry(names): guess for guess in [*standard_guesses(names), *likely]}
    errors = {symmetry: asymmetry(best, guess) for symmetry, guess in guesses.items()}
    near = [each for each in sorted(errors, key=errors.__getitem__) if errors[each] < _NEARLY]
    for space in free:
        search.advance(space, None, Level.PLAIN)
    tried: dict[Guess, list[Space]] = {}
    for symmetry in dict.fromkeys([*(g.symmetry(names) for g in likely), *near[:_FITTED]]):
        search.work.clear()
        spaces = symmetric_spaces(analysis, symmetry, choices)
        for space in spaces if symmetry in near else ():
            adopt(search, space, [best])
        adopted = search.best_score(*spaces) < search.scorer.score(best) + SUPPORT
        so_far = search.ranked()[0]
        plain = search.explains(so_far) and so_far.size <= 3 * len(names)
        worth = asymmetry(so_far, guesses[symmetry]) < _NEARLY or not plain
        if not adopted and worth and any(try_structure(search, each, free) for each in spaces):
            find_laws(search, spaces)
        tried[guesses[symmetry]] = spaces
    found = sorted(_supported(analysis, tried, free, len(guesses)), key=lambda entry: entry[:2])
    winner = found[0][2] if found else None
    # A symmetry of a rival law, which the best one has beaten, is no finding.
    return [
        finding for *_, guess, finding in found if winner and asymmetry(winner, guess) < _NEARLY / 5
    ]


def _supported(
    analysis: Analysis, tried: dict[Guess, list[Space]], free: Sequence[Space], count: int
) -> Iterator[tuple[float, int, Law, Guess, Finding]]:
    search = analysis.search
    scorer, others = search.scorer, search.ranked(*free)
    for guess, spaces in tried.items():
        for law in search.ranked(*spaces)[:1]:
            gain = scorer.score(others[0]) - scorer.score(law) - 2 * math.log(count)
            evidence = gain
            if law.size == others[0].size and asymmetry(others[0], guess) < _EXACTLY:
                rival = next((each for each in others if asymmetry(each, guess) > _EXACTLY), None)
                evidence = scorer.score(rival) - scorer.score(others[0]) if rival else RIVAL
                gain = min(gain, 0)
            fits = scorer.misfit(law).max() < ROUGH_ERROR
            if fits and evidence > SUPPORT and compare_laws(search, law, others) != "contradicted":
                terms = next(len(space.terms) for space in spaces if space.holds(law.form))
                symmetry = guess.symmetry(analysis.library.names)
                finding = Finding(symmetry, guess.description, evidence, terms)
                yield -round(max(gain, 0)), terms, law, guess, finding
