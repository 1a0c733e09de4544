"""Choosing the order and the terms of a law, from the simplest familiar ones upwards."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy

from engine.data.preparation import velocity_names
from engine.data.resolution import stretch_length
from engine.formulas.library import Library
from engine.formulas.numeric import symbols_of
from engine.inference.analysis import Analysis
from engine.inference.atoms import free_atoms
from engine.inference.merit import SMALL_MISFIT, Law
from engine.inference.model import blank_model
from engine.inference.ranking import Ranking
from engine.inference.search import RIVAL, Space
from engine.inference.shooting import smoothed_states
from engine.inference.vocabulary import Form, atom_terms

MAX_NAMED_STATES = 8
"""With more states, the named functions are too many to screen in half a minute."""

_MAX_POSITIONS = 4  # with more columns, some are surely velocities already
_FEW_ROWS = 150  # with fewer, a passing test of whiteness says little
_SLIGHT_DRIFT = 8.0  # twice the log odds; white noise seldom gives more


def is_settled(analysis: Analysis, families: Sequence[str]) -> bool:
    """Whether an exact polynomial is beyond doubt from both a simpler law and a named function."""
    return _is_sound(analysis) and not (families and _series(analysis.free))


def _is_sound(analysis: Analysis) -> bool:
    """Whether a polynomial fits exactly, on enough data, and no simpler law could do."""
    ranking = analysis.exact
    if ranking is None or analysis.data.inputs or analysis.drift > _SLIGHT_DRIFT:
        return False
    degree = ranking.atoms.complexities[list(ranking.best.subset)].max(initial=0)
    coefficients = ranking.coefficients(ranking.best)
    enough = _FEW_ROWS * min(len(coefficients), 2) / 2
    if not coefficients.any(axis=1).all() or analysis.grid.freedom < enough:
        return False
    if degree < 2:
        return bool(ranking.best.error * _noise_share(analysis) < 0.5)
    return not _is_nearly_linear(analysis, ranking)


def _noise_share(analysis: Analysis) -> float:
    """The noise of a node, as a share of the spread, in the cleanest state."""
    grid = analysis.grid
    seen = grid.counts.any(axis=0)
    variance = (analysis.noise.variance(grid.measured) / np.maximum(grid.counts, 1)).mean(axis=0)
    return float(np.sqrt(variance / np.maximum(grid.measured.var(axis=0), 1e-300))[seen].min())


def _is_nearly_linear(analysis: Analysis, ranking: Ranking) -> bool:
    atoms, regression = ranking.atoms, ranking.regression
    left = regression.residual(atoms.vectors[atoms.complexities < 2])
    excess = max(left @ left - regression.rows, 0) / regression.rows
    return bool(np.sqrt(excess) * _noise_share(analysis) < SMALL_MISFIT / 2)


def _series(ranking: Ranking) -> dict[int, set[sympy.Symbol]]:
    """By equation, the variables in which it may be the start of a series: two of its terms differ
    only in that variable's power, and reach its square."""
    library, found = ranking.atoms.library, defaultdict(set)
    if len(library.names) > MAX_NAMED_STATES:
        return {}
    for equation, row in enumerate(ranking.coefficients(ranking.best)):
        exponents = library.exponents[np.flatnonzero(row[: len(library.exponents)])]
        for place, variable in enumerate(symbols_of(library.variables)):
            rest = np.delete(exponents, place, axis=1)
            alike = (rest[:, None] == rest).all(axis=2).sum(axis=1)
            if ((alike >= 2) & (exponents[:, place] >= 2)).any():
                found[equation].add(variable)
    return found


def climb_ladder(analysis: Analysis, families: Sequence[str], any_order: bool) -> list[Law]:
    """Every law fitted on the way, best first. `any_order` adds second-order laws."""
    search, data = analysis.search, analysis.measured
    families = families if len(analysis.library.names) <= MAX_NAMED_STATES else ()
    whole = analysis.space(analysis.atoms, families)
    if analysis.exact is not None:
        _adopt(analysis, analysis.exact)
    if analysis.adopted and _is_sound(analysis) and analysis.grid.freedom > 1.5 * _FEW_ROWS:
        search.advance(replace(whole, suspects=_series(analysis.free)), analysis.adopted, True)
        if search.ranked()[0] is analysis.adopted:
            return search.ranked()
    first = search.kinematic(whole)
    if analysis.exact is None or analysis.grid.freedom < 2 * _FEW_ROWS or data.dimension == 1:
        search.advance(first, None, named=False)

    def is_explained() -> bool:
        leaders = search.ranked()
        return bool(leaders) and search.merit.is_exact(leaders[0]) and bool(leaders[0].form.terms)

    if not is_explained():
        search.climb(first, named=False)
    spaces = [first]
    free_names = not set(velocity_names(data.names)) & {*data.names, *data.inputs}
    possible = any_order and free_names and data.dimension <= _MAX_POSITIONS and first is whole
    if possible and (data.dimension == 1 or not is_explained()):
        spaces.append(_second_order(analysis, families if data.dimension <= 2 else ()))
        search.advance(spaces[1], None, named=False)
    if search.loses_phase() and search.restart_every(stretch_length(data)):
        for space in spaces:
            search.advance(space, None, named=False)
            search.climb(space, named=False)
    search.reweigh()
    if search.laws and (lawless := search.merit.lawless(search.ranked()[0])):
        # Named functions would trace any column a little, and at most of the search's cost.
        first, whole, *spaces = _narrowed([first, whole, *spaces], lawless)
    for rank, space in enumerate(sorted(spaces, key=search.best_score)):
        behind = search.best_score(space) - search.best_score()
        if rank and space is not first and behind > RIVAL and is_explained():
            continue
        search.climb(space, named=True)
        leaders = search.ranked(space)
        # A poor leader misleads the screen, so look again with no law in mind.
        if not leaders or search.merit.misfit(leaders[0]).max() > SMALL_MISFIT / 2:
            search.advance(space, None, named=True)
            search.climb(space, named=True)
    if first is not whole:
        search.climb(whole, named=not is_explained())
    winner = min(spaces if first is whole else [first, whole], key=search.best_score)
    if search.reweigh():
        search.climb(winner, named=True)
    search.simplify(winner)
    return search.ranked() or analysis.laws(whole)


def _narrowed(spaces: list[Space], states: set[sympy.Symbol]) -> list[Space]:
    narrow = {space: space.without(states) for space in spaces}
    return [narrow[space] for space in spaces]


def _adopt(analysis: Analysis, ranking: Ranking) -> None:
    """Fit the exact ranking's best on the search's scale."""
    search, known = analysis.search, blank_model(analysis.library.names, analysis.order)
    terms = atom_terms(ranking.atoms, len(known.names) - analysis.measured.dimension)
    values = ranking.estimate(ranking.best)[0]
    chosen = (replace(terms[k], coefficient=values[k]) for k in ranking.best.subset)
    form = Form(known, tuple(term for term in chosen if term.parts))
    analysis.adopted = search.fit(form, smoothed_states(search.nodes, len(known.names)))


def _second_order(analysis: Analysis, families: Sequence[str]) -> Space:
    data = analysis.measured
    names = (*data.names, *velocity_names(data.names))
    library = Library(names, 3 if len(names) <= 4 else 2, (), tuple(data.inputs))
    entries = np.arange(data.dimension * len(library), len(names) * len(library))
    return Space(blank_model(names, 2), atom_terms(free_atoms(entries, library)), families)
