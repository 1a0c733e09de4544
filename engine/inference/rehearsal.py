"""Checking that an approximate model, run on its own, ends up behaving as the data does.

Among collinear terms, a model can match every rate of change and still be unstable, or never leave
the start. Only a forecast shows that.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.formulas.integration import integrate
from engine.formulas.library import Library
from engine.formulas.numeric import vector_function
from engine.formulas.terms import combine
from engine.inference.grid import Grid
from engine.inference.ranking import Ranking

_MAX_NODES = 2000
_FAILURE = 0.7
_SUCCESS = 0.08
_UNDERSTUDIES = 150
_DEMOTION = 10.0


def rehearsed(ranking: Ranking, grid: Grid) -> Ranking:
    """The ranking, led by the best rival whose forecast holds if the leader's fails grossly."""
    library = ranking.atoms.library
    if library.input_names:
        return ranking
    nodes = np.flatnonzero(grid.stretch == np.bincount(grid.stretch).argmax())[:_MAX_NODES]
    t, x = grid.t[nodes], grid.measured[nodes]
    slope = vector_function(
        combine(ranking.coefficients(ranking.best), library.terms), library.names
    )
    scale = np.abs(x).max(axis=0)
    leader = integrate(
        lambda _, state: slope(state), x[:1], t, 1e-5, scale, bound=1e3 * scale.max()
    )
    if _mismatch(leader, x)[0] <= _FAILURE:
        return ranking
    rivals = ranking.candidates[1 : _UNDERSTUDIES + 1]
    models = np.array([ranking.coefficients(rival) for rival in rivals])
    held = np.zeros(0, dtype=bool)
    if rivals:
        held = _mismatch(_run_together(models, library, x[0], t), x) < _SUCCESS
    if not held.any():
        return replace(ranking, diverges=not np.isfinite(leader).all())
    demoted = rivals[int(np.argmax(held))].score + _DEMOTION
    failed = {ranking.best.subset} | {
        r.subset for r, ok in zip(rivals, held, strict=True) if not ok
    }
    candidates = [
        replace(model, score=max(model.score, demoted)) if model.subset in failed else model
        for model in ranking.candidates
    ]
    return replace(ranking, candidates=sorted(candidates, key=lambda model: model.score))


def _run_together(models: Array, library: Library, start: Array, t: Array) -> Array:
    """Forecasts (models, len(t), d) by Runge-Kutta steps, in which no model can delay another."""

    def slope(x: Array) -> Array:
        return np.einsum("mdp,mp->md", models, library.evaluate(x))

    path = [np.tile(start, (len(models), 1))]
    with np.errstate(all="ignore"):
        for step in np.diff(t):
            first = slope(path[-1])
            second = slope(path[-1] + step / 2 * first)
            third = slope(path[-1] + step / 2 * second)
            fourth = slope(path[-1] + step * third)
            path.append(path[-1] + step / 6 * (first + 2 * second + 2 * third + fourth))
    return np.stack(path, axis=1)


def _habits(runs: Array) -> Array:
    """The level, swing and pace of the last third: what a good forecast keeps even out of phase."""
    late = runs[:, -max(runs.shape[1] // 3, 3) :]
    return np.stack([late.mean(axis=1), late.std(axis=1), np.diff(late, axis=1).std(axis=1)], 1)


def _mismatch(forecasts: Array, x: Array) -> Array:
    """For each forecast, the habit in which it differs most from the data, in the data's spread."""
    spreads = nonzero_scale(
        np.array([x.std(axis=0), x.std(axis=0), np.diff(x, axis=0).std(axis=0)])
    )
    with np.errstate(all="ignore"):
        gaps = (_habits(forecasts) - _habits(x[None])) / spreads
        return np.nan_to_num(np.sqrt((gaps**2).mean(axis=2)).max(axis=1), nan=np.inf)
