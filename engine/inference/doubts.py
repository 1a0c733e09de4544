"""Reasons not to trust a chosen model, in plain words."""

import numpy as np

from engine.arrays import nonzero_scale
from engine.errors import listed, quoted
from engine.formulas.library import Library
from engine.formulas.printing import formula_text
from engine.inference.analysis import Analysis
from engine.inference.ranking import Ranking

_FIRM_SUPPORT = 0.9
_CLOSE_SCORE = 2.0
_PLAUSIBLE_SCORE = 9.0
_SLIGHT_MISFIT = 0.01
_SERIOUS_MISFIT = 0.1
_COLLINEAR = 0.01
_DIVERGES = "Run from the start of the data, this model diverges. Do not trust its forecasts."


def doubts(analysis: Analysis, ranking: Ranking) -> list[str]:
    found = [
        _misfit(analysis, ranking),
        _DIVERGES if ranking.diverges else None,
        _close_rivals(ranking),
        _power_series(ranking),
        _single_orbit(analysis),
        _lost_in_noise(analysis, ranking),
    ]
    return [sentence for sentence in found if sentence]


def _misfit(analysis: Analysis, ranking: Ranking) -> str | None:
    if ranking.exact:
        return None
    missed = analysis.knee.unexplained(ranking.coefficients(ranking.best))
    worst = int(missed.argmax())
    if missed[worst] < _SLIGHT_MISFIT:
        return None
    gap = f"{missed[worst]:.0%} of the rate of change of {quoted(analysis.data.names[worst])}"
    if analysis.free.exact:
        return f"No equation with this symmetry explains the data: the model misses {gap}."
    if missed[worst] < _SERIOUS_MISFIT:
        return (
            f"The library cannot explain the data to within its noise: the model misses {gap}. "
            "That is usual for measurements. Only terms that clearly help are kept; the rivals "
            "offer larger models."
        )
    return (
        f"The library falls short: it cannot explain the data, and the model misses {gap}. Treat "
        "it as a rough approximation. Try a higher degree, other functions, or a second-order "
        "model; a state or an input may also be missing."
    )


def _close_rivals(ranking: Ranking) -> str | None:
    chosen = ranking.terms(ranking.best)
    unsure = chosen & (ranking.support < _FIRM_SUPPORT)
    values, covariance = ranking.estimate(ranking.best)
    notable = np.maximum(3 * np.sqrt(np.abs(np.diag(covariance))), 0.08 * np.abs(values))
    for rival in ranking.candidates[1:6]:
        behind = rival.score - ranking.best.score
        # A rival further behind still matters if it would overturn a coefficient.
        if behind < _CLOSE_SCORE or (
            behind < _PLAUSIBLE_SCORE
            and (np.abs(ranking.estimate(rival)[0] - values) > notable)[chosen].any()
        ):
            unsure |= ranking.terms(rival) != chosen
    if not unsure.any():
        return None
    library = ranking.atoms.library
    entries = ranking.atoms.entries[unsure][np.argsort(-ranking.support[unsure], kind="stable")]
    places = [divmod(int(entry), len(library)) for entry in entries]
    texts = ["the constant", *map(formula_text, library.terms[1:])]
    named = [f"{texts[term]} in {library.names[row]}'" for row, term in places]
    more = " and others" if len(named) > 4 else ""
    return (
        "The data cannot separate this model from its rivals, which fit about as well. "
        f"In doubt: {', '.join(named[:4])}{more}. More runs, a symmetry or a lower degree would "
        "help."
    )


def _power_series(ranking: Ranking) -> str | None:
    """An equation with every power of one variable is seldom a true polynomial."""
    library = ranking.atoms.library
    if library.degree < 3:
        return None
    for name, row in zip(library.names, ranking.coefficients(ranking.best), strict=True):
        for k, variable in enumerate(library.variables):
            if all(row[library.monomials[(k,) * power]] for power in range(library.degree + 1)):
                return (
                    f"The equation of {quoted(name)} uses a constant and every power of "
                    f"{quoted(variable)}, so it may only imitate a function that the library "
                    "lacks. Try adding sin, cos or exp, or a genetic search."
                )
    return None


def _single_orbit(analysis: Analysis) -> str | None:
    """A curved relation among the states. Straight ones are reported when the data is prepared."""
    library, states = analysis.library, analysis.states
    states = states[:: max(1, len(states) // 2000)]
    standard = (states - states.mean(axis=0)) / nonzero_scale(states.std(axis=0))
    if library.degree < 2 or len(library.names) < 2 or _weakest(standard)[0] < _COLLINEAR:
        return None
    quadratics = Library(library.names, 2)
    columns = quadratics.evaluate(standard)[:, 1:]
    if len(columns) <= columns.shape[1]:
        return None
    size, relation = _weakest(columns)
    if size >= _COLLINEAR:
        return None
    factors = list(quadratics.monomials)[1:]
    involved = sorted({k for index in np.flatnonzero(relation > 0.1) for k in factors[index]})
    return (
        f"Library terms in {listed(library.names[k] for k in involved)} are nearly collinear: the "
        "data stays on one curve or surface, as a single orbit does. Other equations fit it "
        "equally well and differ elsewhere; the simplest is shown. Add runs from other starts."
    )


def _weakest(columns: np.ndarray) -> tuple[float, np.ndarray]:
    """How nearly some mix of the columns is constant, and the weight of each in that mix."""
    centred = columns - columns.mean(axis=0)
    unit = centred / nonzero_scale(np.linalg.norm(centred, axis=0))
    _, sizes, directions = np.linalg.svd(unit, full_matrices=False)
    return float(sizes[-1]), np.abs(directions[-1])


def _lost_in_noise(analysis: Analysis, ranking: Ranking) -> str | None:
    spread = analysis.grid.measured.std(axis=0)
    still = ~ranking.coefficients(ranking.best).any(axis=1) & (spread > 0)
    if not still.any():
        return None
    names = listed(name for name, flag in zip(analysis.data.names, still, strict=True) if flag)
    return f"No term explains any change in {names}: it is steady, or its motion is lost in noise."
