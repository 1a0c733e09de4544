"""Fitting a typed model with no starting guess, from many starts.

Hundreds of guesses are drawn about the constants' natural sizes. Each carries its unmeasured states
along the data, and is ranked by how well its rates then explain the measured changes. The best are
fitted in full, until several agree.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy

from engine.arrays import Array, nonzero_scale
from engine.inference.law import Law
from engine.inference.likelihood import Breakdown
from engine.inference.model import Model
from engine.inference.model_text import TypedModel
from engine.inference.nodes import Nodes
from engine.inference.scales import natural_sizes
from engine.inference.search import Search
from engine.inference.shooting import Solution, fit_solution, smoothed_states
from engine.inference.terms import Form

_GUESS_VALUES = 1_200_000  # guesses times nodes times states: a few tenths of a second
_DECADES = 0.8  # the spread of the guesses: a third of them are off by over a factor of six
_ATTEMPTS = 30  # a few seconds, if none of them fits
_ROUGH = 0.15  # of the spread: many starts can agree on a fit this bad, and still be wrong
_PATIENCE = 3  # times the steps that a search gives to a law with a good start
_SAME = 1.0  # scores closer than this belong to one optimum
_IGNORED = 1e-7  # an equation's weight: enough to set the constants that no other holds
_WINDOWS = 40  # changes over a fortieth of a run stand out from the noise, yet show its shape


def ranked_guesses(typed: TypedModel, nodes: Nodes, seed: int) -> Iterator[Solution]:
    """Starts for a fit, the likeliest first, but with some luck mixed in."""
    model, generator = typed.model, np.random.default_rng(seed)
    count = int(np.clip(_GUESS_VALUES / nodes.measured.size / (1 + len(model.constants)), 60, 600))
    sizes, p = natural_sizes(model, nodes), len(model.constants)
    exponents = {s for e in model.equations for w in e.atoms(sympy.Pow) for s in w.exp.free_symbols}
    spread = [_DECADES / (4 if c in exponents else 1) for c in [*model.constants, *model.states]]
    drawn = sizes * 10 ** (spread[: len(sizes)] * generator.normal(size=(count, len(sizes))))
    drawn[:, :p] *= np.where(generator.random((count, p)) < 0.06, -1, 1)
    drawn[:, p:] *= generator.random(drawn[:, p:].shape) > 0.25  # products start from nothing
    for constant, value in typed.guesses.items():
        if constant in model.constants and value:
            drawn[: count // 2, model.constants.index(constant)] = value
    values, starts = drawn[:, :p].T.copy(), drawn[:, p:].T
    with np.errstate(all="ignore"):
        paths = _carried(model, nodes, values, starts)
        values = np.hstack([values[:, : count // 3], _regressed(model, nodes, values, paths)])
        paths = _carried(model, nodes, values, np.hstack([starts[:, : count // 3], starts]))
        errors = _unexplained(nodes, _slopes(model, nodes, values, paths))
        shares = (errors**2).mean(axis=2)
        # A fast state's rate is lost in noise, so beyond a point its error says little.
        shares = np.minimum(shares, 1 + np.log1p(shares) / 10)
        scores = np.nan_to_num(np.log(shares + 1e-12).sum(axis=0), nan=np.inf)
    usable = np.isfinite(scores) & np.isfinite(paths).all(axis=(0, 2))
    order = [k for k in np.argsort(scores) if usable[k]]
    if typed.guesses and usable[0]:
        order.insert(0, 0)
    for attempt in range(min(_ATTEMPTS, len(order))):
        # With unmeasured states the ranking is rough, so every other start comes from further down.
        reach = min(attempt**2 // 2 if attempt % 2 else 0, len(order) // 2)
        chosen = order.pop(generator.integers(reach + 1))
        yield Solution(model, values[:, chosen], paths[:, chosen].T.copy())


def _carried(model: Model, nodes: Nodes, values: Array, starts: Array) -> Array:
    """States (d, guesses, nodes): the measured ones on the data, the others solved along it."""
    m, count = len(nodes.names), values.shape[1]
    paths = np.empty((len(model.names), count, len(nodes.t)))
    paths[:m] = nodes.measured.T[:, None]
    hidden = list(range(m, len(model.names)))
    for state, equation in enumerate(model.equations[:m]):
        if equation in model.states[m:] and (velocity := model.states.index(equation)) in hidden:
            paths[velocity] = smoothed_states(nodes, 2 * m)[:, m + state]
            hidden.remove(velocity)
    paths[hidden, :, 0] = starts[np.array(hidden, dtype=int) - m]
    for state, value in model.starts:
        if state in hidden:
            paths[state, :, 0] = value
    around = nodes.surroundings(0.5)
    constants = dict(zip(model.constants, values, strict=True))
    shifts = np.eye(len(paths))[:, [0, *hidden], None] * np.append(0, np.ones(len(hidden)))[:, None]
    for node in range(len(nodes.t) - 1 if hidden else 0):
        paths[hidden, :, node + 1] = paths[hidden, :, 0 if nodes.first[node + 1] else node]
        x = (paths[:, :, node] + paths[:, :, node + 1]) / 2
        nudges = 1e-6 * np.abs(x) + 1e-12
        here = {symbol: series[node] for symbol, series in around.items()} | constants
        slopes = model.slopes(x[:, None] + shifts * nudges[:, None], here)[hidden]
        own = slopes[range(len(hidden)), range(1, len(hidden) + 1)]
        # Exponential Euler, which is stable however fast a state decays.
        decay = np.minimum((own - slopes[:, 0]) / nudges[hidden] * nodes.steps[node], 3) + 1e-12
        paths[hidden, :, node + 1] += nodes.steps[node] * slopes[:, 0] * np.expm1(decay) / decay
    return paths


def _slopes(model: Model, nodes: Nodes, values: Array, paths: Array) -> Array:
    """The measured states' rates amid each interval, (m, guesses, intervals)."""
    around = nodes.surroundings(0.5) | dict(zip(model.constants, values[..., None], strict=True))
    return model.slopes((paths[..., 1:] + paths[..., :-1]) / 2, around)[: len(nodes.names)]


def _unexplained(nodes: Nodes, slopes: Array) -> Array:
    """The measured changes over short windows, less what the slopes add up to."""
    changes = np.diff(nodes.measured, axis=0).T * nodes.active
    cuts = np.arange(0, len(nodes.steps), int(np.clip(nodes.longest // _WINDOWS, 1, 4)))
    sizes = nonzero_scale(np.sqrt((np.add.reduceat(changes, cuts, axis=1) ** 2).mean(axis=1)))
    return np.add.reduceat(changes[:, None] - slopes * nodes.steps, cuts, 2) / sizes[:, None, None]


def _regressed(model: Model, nodes: Nodes, values: Array, paths: Array) -> Array:
    """The guesses, with the constants that enter linearly found by least squares."""
    places = [model.constants.index(constant) for constant in linear_constants(model)]
    base = _unexplained(nodes, _slopes(model, nodes, values, paths))
    columns = np.empty((len(places), *base.shape))
    for column, place in zip(columns, places, strict=True):
        doubled = values * (1 + np.eye(len(values))[place, :, None])
        column[:] = base - _unexplained(nodes, _slopes(model, nodes, doubled, paths))
    if len(base) > 1:
        # Noise in a fast state drags every constant in its equation to zero. So every other guess
        # all but ignores one equation.
        guesses = np.arange(1, base.shape[1], 2)
        ignored = guesses // 2 % len(base), guesses
        base[ignored] *= _IGNORED
        columns[:, *ignored] *= _IGNORED
    gram = np.nan_to_num(np.einsum("amgk,bmgk->gab", columns, columns), posinf=0, neginf=0)
    pulls = np.nan_to_num(np.einsum("amgk,mgk->ga", columns, base), posinf=0, neginf=0)
    gram[:, range(len(places)), range(len(places))] *= 1 + 1e-6
    factors = 1 + np.linalg.solve(gram + 1e-12 * np.eye(len(places)), pulls[..., None])[..., 0]
    regressed = values.copy()
    regressed[places] *= nonzero_scale(np.abs(factors.T)) * np.where(factors.T < 0, -1, 1)
    if len(model.names) > len(nodes.names):
        # A wrong unmeasured state turns signs, and a typed constant is nearly always positive.
        regressed[:, ::2] = np.abs(regressed[:, ::2])
    return regressed


def linear_constants(model: Model) -> list[sympy.Symbol]:
    """As many constants as enter the equations linearly, all at once."""

    def degree(part: sympy.Expr, chosen: set[sympy.Symbol]) -> int:
        if part.is_Add or part.is_Mul:
            return (max if part.is_Add else sum)([degree(each, chosen) for each in part.args])
        return int(part in chosen) if part.is_Atom else 2 * bool(part.free_symbols & chosen)

    chosen: list[sympy.Symbol] = []
    for constant in model.constants:
        if all(degree(equation, {*chosen, constant}) < 2 for equation in model.equations):
            chosen.append(constant)
    return chosen


def fit_from_guesses(
    search: Search, guesses: Iterator[Solution], report: Callable[[float, Law | None], None]
) -> Law | None:
    """The best fit. `report` hears of the share of the attempts made, and the best so far."""
    scorer, found = search.scorer, list[Law]()
    for attempt, guess in enumerate(guesses):
        model = guess.model
        linear = linear_constants(model) if len(model.names) == len(scorer.counts) else []
        signed = replace(model, positive=frozenset(model.constants) - set(linear))
        with suppress(Breakdown):
            fitted = fit_solution(search.nodes, replace(guess, model=signed), None, _PATIENCE)
            found.append(fitted_law(search.nodes, model, *fitted))
            scorer.note(found[-1])
        found.sort(key=scorer.deviance)
        report((attempt + 1) / _ATTEMPTS, found[0] if found else None)
        agreeing = [
            law for law in found if scorer.deviance(law) < scorer.deviance(found[0]) + _SAME
        ]
        close = bool(found) and scorer.misfit(found[0]).max() < _ROUGH
        if close and len(agreeing) >= (2 if scorer.is_exact(found[0]) else 5):
            break
    if not found:
        return None
    # Of equal fits, such as F cos(φ) and −F cos(φ + π), the one that was meant is positive.
    best = min(agreeing, key=lambda law: (law.solution.values < 0).sum())
    # Signs were held so far, and a constant that sank to zero may belong beyond it.
    with suppress(Breakdown):
        free = replace(best.solution, model=best.form.known)
        released = fitted_law(search.nodes, best.form.known, *fit_solution(search.nodes, free))
        best = released if scorer.deviance(released) < scorer.deviance(best) - 4 * _SAME else best
    return best


def fitted_law(nodes: Nodes, model: Model, solution: Solution, covariance: Array) -> Law:
    return Law(Form(model, (), tuple(solution.values.tolist())), solution, covariance, nodes)
