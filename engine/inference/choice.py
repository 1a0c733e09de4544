"""Choosing a law: by the fast polynomial fit where that leaves no doubt, or else by the search."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy

from engine.arrays import nonzero_scale
from engine.data.preparation import velocity_names
from engine.formulas.library import Library
from engine.formulas.numeric import symbols_of
from engine.inference.analysis import Analysis, no_law
from engine.inference.law import Law
from engine.inference.model import blank_model
from engine.inference.ranking import Ranking
from engine.inference.schedule import (
    NO_STRUCTURES,
    Structures,
    adopt,
    find_laws,
    may_be_positions,
    try_structure,
)
from engine.inference.score import SMALL_MISFIT, steps_from_linear
from engine.inference.search import LONG_EQUATION
from engine.inference.spaces import MAX_NAMED_GROUPS, Level, Space, monomial_fields, open_space
from engine.inference.terms import atom_terms

MAX_POSITIONS = 4
"""With more columns that no symmetry ties, some are surely velocities already."""

_FEW_ROWS = 150  # with fewer, a passing test of whiteness says little
_SLIGHT_DRIFT = 8.0  # twice the log odds; white noise seldom gives more
_EARNED = 2.0  # the best of many named functions gains this much by chance
_CLEARLY_BETTER = 6.0  # the two fitters differ by this much in their grids and weights


@dataclass(frozen=True)
class Choices:
    """What is left to `auto`: terms of the `families` beyond the library, and perhaps the order."""

    families: tuple[str, ...]
    order: bool


@dataclass(frozen=True)
class Choice:
    """The polynomial fit's `ranking` if its best law stands, and the search's `laws`, best first.
    `polynomial` is that best law as the search fitted it."""

    ranking: Ranking | None
    laws: Sequence[Law] = ()
    polynomial: Law | None = None


def second_order_library(analysis: Analysis, choices: Choices | None) -> Library | None:
    """With a velocity for each column, if `auto` may choose the second order."""
    data = analysis.measured
    names = (*data.names, *velocity_names(data.names))
    if not (choices and choices.order) or len({*names, *data.inputs}) < len(names) + len(
        data.inputs
    ):
        return None
    return Library(names, 3 if len(names) <= 4 else 2, (), tuple(data.inputs))


def free_spaces(analysis: Analysis, choices: Choices | None) -> list[Space]:
    """The laws of first order, then perhaps those of second order."""
    families, data = choices.families if choices else (), analysis.measured
    plain = analysis.space(analysis.atoms)
    spaces = [open_space(plain.known, plain.terms, list(data.inputs), families)]
    if data.dimension <= MAX_POSITIONS and (library := second_order_library(analysis, choices)):
        rows = range(data.dimension, len(library.names))
        terms = monomial_fields(rows, symbols_of(library.variables), library.degree)
        few = families if data.dimension <= 2 else ()
        spaces.append(open_space(blank_model(library.names, 2), terms, list(data.inputs), few))
    return spaces


def choose(
    analysis: Analysis,
    ranking: Ranking | None,
    choices: Choices | None,
    spaces: Callable[[], Sequence[Space]],
    structures: Structures = NO_STRUCTURES,
) -> Choice:
    """`ranking` is the polynomial fit in the first of the `spaces`, if that is exact."""
    if ranking and choices is None:
        return Choice(ranking)
    suspects = _series(ranking) if ranking and choices and choices.families else {}
    sound = ranking and _is_sound(analysis, _FEW_ROWS * (1.5 if suspects else 1))
    rivals = list(structures.holding(ranking.equations)) if ranking and sound else []
    one_path = sound and analysis.data.run_count == 1 and analysis.data.dimension > 1
    paths = (
        [s for s in structures.quick() if len(s.known.names) > len(analysis.library.names)]
        if one_path
        else []
    )
    if sound and not (suspects or rivals or paths):
        return Choice(ranking)
    search, own = analysis.search, spaces()
    polynomial = _refitted(analysis, ranking, own[0]) if ranking else None
    if sound and polynomial and suspects:
        search.advance(replace(own[0], suspects=suspects), polynomial, Level.NAMED)
    if sound and polynomial and search.ranked(*own)[0] is polynomial:
        for space in rivals:
            if any(len(term.sites) > 1 for term in space.terms):
                try_structure(search, space, own)
            else:  # it ties nothing, so it has the polynomial as it is
                adopt(search, space, [polynomial])
        for space in paths if may_be_positions(polynomial) else ():
            rivals += [space] * try_structure(search, space, own)
        laws = search.ranked(*own, *rivals)
    elif sound and not suspects:
        return Choice(ranking)
    elif not (laws := find_laws(search, own, structures)):
        raise no_law()
    return _against(analysis, Choice(ranking, laws, polynomial))


def _refitted(analysis: Analysis, ranking: Ranking, space: Space) -> Law | None:
    """The ranking's best law, on the search's scale."""
    search, count = analysis.search, len(space.known.names)
    terms = atom_terms(ranking.atoms, count - analysis.measured.dimension)
    vectors = ranking.atoms.vectors[list(ranking.best.subset)]
    weights = np.linalg.lstsq(vectors.T, ranking.estimate(ranking.best)[0])[0].tolist()
    pairs = zip(ranking.best.subset, weights, strict=True)
    chosen = (replace(terms[k], coefficient=weight) for k, weight in pairs if terms[k].sites)
    return search.fit(space.form(chosen), search.rough_start(space))


def _against(analysis: Analysis, choice: Choice) -> Choice:
    """The polynomial stands unless the search found a simpler law, or a clearly better one."""
    scorer, best, polynomial = analysis.search.scorer, choice.laws[0], choice.polynomial
    if polynomial is None:
        return Choice(None, choice.laws)
    if best.form.key == polynomial.form.key:
        return choice
    gain, terms = scorer.score(polynomial) - scorer.score(best), best.form.terms
    plain = best.form.known == polynomial.form.known and not any(term.shape for term in terms)
    as_long = steps_from_linear(terms) >= steps_from_linear(polynomial.form.terms)
    margin = _CLEARLY_BETTER * as_long if plain and not best.form.prior.structure else _EARNED
    return choice if gain < margin else Choice(None, choice.laws)


def _is_sound(analysis: Analysis, rows: float) -> bool:
    """Whether a polynomial fits exactly, on enough data, and no simpler law could do."""
    ranking = analysis.exact
    if ranking is None or analysis.data.inputs or analysis.drift > _SLIGHT_DRIFT:
        return False
    degree = ranking.atoms.complexities[list(ranking.best.subset)].max(initial=0)
    coefficients = ranking.coefficients(ranking.best)
    enough = rows * min(len(coefficients), 2) / 2
    if not coefficients.any(axis=1).all() or analysis.grid.freedom < enough:
        return False
    if degree < 2:
        return bool(ranking.best.error * _noise_share(analysis) < 0.5)
    if len(ranking.best.subset) > LONG_EQUATION * len(coefficients):
        return False
    atoms, regression = ranking.atoms, ranking.regression
    left = regression.residual(atoms.vectors[atoms.complexities < 2])
    excess = max(left @ left - regression.rows, 0) / regression.rows
    return bool(np.sqrt(excess) * _noise_share(analysis) >= SMALL_MISFIT / 2)


def _noise_share(analysis: Analysis) -> float:
    """The noise of a node, as a share of the spread, in the cleanest state."""
    grid = analysis.grid
    seen = grid.counts.any(axis=0)
    variance = (analysis.noise.variance(grid.measured) / nonzero_scale(grid.counts)).mean(axis=0)
    return float(np.sqrt(variance / np.maximum(grid.measured.var(axis=0), 1e-300))[seen].min())


def _series(ranking: Ranking) -> dict[int, set[sympy.Symbol]]:
    """By equation, the variables in which it may be the start of a series: two of its terms differ
    only in that variable's power, and reach its square."""
    library, found = ranking.atoms.library, defaultdict(set)
    if len(library.names) > MAX_NAMED_GROUPS:
        return {}
    for equation, row in enumerate(ranking.coefficients(ranking.best)):
        exponents = library.exponents[np.flatnonzero(row[: len(library.exponents)])]
        for place, variable in enumerate(symbols_of(library.variables)):
            rest = np.delete(exponents, place, axis=1)
            alike = (rest[:, None] == rest).all(axis=2).sum(axis=1)
            if ((alike >= 2) & (exponents[:, place] >= 2)).any():
                found[equation].add(variable)
    return found
