"""Fitting a typed model with no starting guess, from many starts.

Hundreds of guesses are drawn about the constants' natural sizes. Each carries its unmeasured states
along the data, and is ranked by how well its rates then explain the changes of the measured states
and their velocities. The best are tuned to those changes, and then fitted in full,
until several agree.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy
from scipy.optimize import least_squares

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
_TWIN = 0.01  # starts that differ by less than this share lead to one optimum
_IGNORED = 1e-7  # an equation's weight: enough to set the constants that no other holds
_TUNING = 40  # steps: a guess that needs more lies in no valley
_FAR = 1e8  # times a typical change: an error that stands for any larger one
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
        seen = _seen_states(model, nodes, sizes[:p])
        paths = _carried(model, nodes, seen, values, starts)
        values = np.hstack([values[:, : count // 3], _regressed(model, nodes, seen, values, paths)])
        paths = _carried(model, nodes, seen, values, np.hstack([starts[:, : count // 3], starts]))
        errors = _unexplained(model, nodes, seen, values, paths)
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
        guess, path = values[:, chosen], paths[:, chosen]
        # Noise misleads the tuning, so every third guess stays as it was drawn.
        if p and len(seen) == len(path) and attempt % 3 < 2 and (attempt or not typed.guesses):
            guess = _tuned(model, nodes, seen, guess, path)
        yield Solution(model, guess, path.T.copy())


def split_guess(guess: Solution, model: Model, nodes: Nodes) -> Solution:
    """A guess for all runs, as one for a `model` that has constants by run."""
    known = dict(zip(guess.model.constants, guess.values, strict=True))
    known |= {constant: known[symbol] for symbol, own in model.by_run for _, constant in own}
    values, path = np.array([known[constant] for constant in model.constants]), guess.states.T
    with np.errstate(all="ignore"):
        seen = _seen_states(model, nodes, values)
        if len(seen) < len(path):
            return Solution(model, values, guess.states)
        # No small steps take a constant such as the z of 1/z to its other sign.
        factors = np.outer([1, -1], np.geomspace(1, 30, 4)).ravel()
        for constant in (constant for _, own in model.by_run for _, constant in own):
            options = values[:, None].repeat(len(factors), axis=1)
            options[model.constants.index(constant)] *= factors
            errors = _unexplained(
                model, nodes, seen, options, path[:, None].repeat(len(factors), 1)
            )
            sums = np.nan_to_num((errors**2).sum(axis=(0, 2)), nan=np.inf)
            values = options[:, np.argmax(sums <= sums.min() * (1 + 1e-9))]
    return Solution(model, _tuned(model, nodes, seen, values, path), guess.states)


def _seen_states(model: Model, nodes: Nodes, sizes: Array) -> dict[int, Array]:
    """By number, the states that the data shows: the measured ones, and their velocities."""
    m, x = len(nodes.names), nodes.measured.T
    around = nodes.surroundings(0.0) | dict(zip(model.constants, sizes, strict=True))
    padded = np.vstack([x, np.ones((len(model.names) - m, len(nodes.t)))])[:, :-1]
    if not np.isfinite(model.slopes(padded, around)).all():
        # A reading that was rounded to 0 has no logarithm, though the state has one.
        least = np.where(x != 0, np.abs(x), np.inf).min(axis=1, keepdims=True)
        x = np.where(x == 0, least / 3, x)
    seen = dict(enumerate(x))
    velocities = {
        model.states.index(rate): state
        for state, rate in enumerate(model.equations[:m])
        if rate in model.states[m:]
    }
    smooth = smoothed_states(nodes, 2 * m).T if velocities else x
    seen |= {state: smooth[state] for state in velocities.values()}
    return seen | {velocity: smooth[m + state] for velocity, state in velocities.items()}


def _tuned(model: Model, nodes: Nodes, seen: dict[int, Array], guess: Array, path: Array) -> Array:
    """The nearest constants whose rates explain the changes best. However the model is written,
    that brings its terms to their right sizes, for a fraction of the cost of a fit."""
    sizes, nudges = nonzero_scale(np.abs(guess)), 1e-6 * np.eye(len(guess) + 1)[1:]

    def errors(factors: Array) -> Array:
        paths = path[:, None].repeat(factors.shape[1], axis=1)
        left = _unexplained(model, nodes, seen, factors * sizes[:, None], paths)
        return (
            np.nan_to_num(left, nan=_FAR)
            .clip(-_FAR, _FAR)
            .swapaxes(1, 2)
            .reshape(-1, left.shape[1])
        )

    def slopes(factors: Array) -> Array:
        each = errors(factors[:, None] + nudges)
        return (each[:, 1:] - each[:, :1]) / 1e-6

    with np.errstate(all="ignore"):
        fit = least_squares(
            lambda factors: errors(factors[:, None])[:, 0], guess / sizes, slopes, max_nfev=_TUNING
        )
    return np.asarray(fit.x * sizes)


def _carried(
    model: Model, nodes: Nodes, seen: dict[int, Array], values: Array, starts: Array
) -> Array:
    """States (d, guesses, nodes): the `seen` ones on the data, the others solved along it."""
    m, count = len(nodes.names), values.shape[1]
    paths = np.empty((len(model.names), count, len(nodes.t)))
    paths[list(seen)] = np.array(list(seen.values()))[:, None]
    hidden = [state for state in range(len(paths)) if state not in seen]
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


def _unexplained(
    model: Model, nodes: Nodes, seen: dict[int, Array], values: Array, paths: Array
) -> Array:
    """The `seen` changes over short windows, less what the rates add up to: (states, guesses,
    windows). A position whose rate is its velocity has nothing to explain."""
    rows = [
        state for state in seen if model.equations[state] not in model.states[len(nodes.names) :]
    ] or list(seen)
    around = nodes.surroundings(0.5) | dict(zip(model.constants, values[..., None], strict=True))
    slopes = model.slopes((paths[..., 1:] + paths[..., :-1]) / 2, around)[rows]
    changes = np.diff([seen[state] for state in rows]) * nodes.active
    cuts = np.arange(0, len(nodes.steps), int(np.clip(nodes.longest // _WINDOWS, 1, 4)))
    sizes = nonzero_scale(np.sqrt((np.add.reduceat(changes, cuts, axis=1) ** 2).mean(axis=1)))
    return np.add.reduceat(changes[:, None] - slopes * nodes.steps, cuts, 2) / sizes[:, None, None]


def _regressed(
    model: Model, nodes: Nodes, seen: dict[int, Array], values: Array, paths: Array
) -> Array:
    """The guesses, with the constants that enter linearly found by least squares."""
    places = [model.constants.index(constant) for constant in linear_constants(model)]
    base = _unexplained(model, nodes, seen, values, paths)
    columns = np.empty((len(places), *base.shape))
    for column, place in zip(columns, places, strict=True):
        doubled = values * (1 + np.eye(len(values))[place, :, None])
        column[:] = base - _unexplained(model, nodes, seen, doubled, paths)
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
    if len(model.names) > len(seen):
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
    tried: list[tuple[Array, Law | None]] = []
    for attempt, guess in enumerate(guesses):
        # Guesses that were tuned to the same constants, but for their signs, need only one fit.
        twins = [law for other, law in tried if np.allclose(abs(guess.values), other, _TWIN, 0)]
        law = twins[0] if twins else _fitted(search, guess)
        tried.append((abs(guess.values), law))
        found += [law] if law else []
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
    best = _positive(min(agreeing, key=lambda law: (law.solution.values < 0).sum()))
    # Signs were held so far, and a constant that sank to zero may belong beyond it.
    with suppress(Breakdown):
        free = replace(best.solution, model=best.form.known)
        released = fitted_law(search.nodes, best.form.known, *fit_solution(search.nodes, free))
        best = released if scorer.deviance(released) < scorer.deviance(best) - 4 * _SAME else best
    return best


def _positive(law: Law) -> Law:
    """With a positive value for each constant whose sign makes no difference, as in w²."""
    model, values = law.form.known, law.solution.values
    groups = {symbol: [c for _, c in own] for symbol, own in model.by_run}
    groups |= {c: [c] for c in model.constants if any(rate.has(c) for rate in model.equations)}
    even = {
        constant
        for symbol, own in groups.items()
        if all(rate.xreplace({symbol: -symbol}) == rate for rate in model.equations)
        for constant in own
    }
    signs = np.where(np.array([c in even for c in model.constants], bool) & (values < 0), -1, 1)
    solution = replace(law.solution, values=values * signs)
    return fitted_law(law.nodes, model, solution, law.covariance * np.outer(signs, signs))


def _fitted(search: Search, guess: Solution) -> Law | None:
    model, nodes = guess.model, search.nodes
    velocities = set(model.equations[: len(nodes.names)])
    linear = linear_constants(model) if velocities >= set(model.states[len(nodes.names) :]) else []
    free = {*linear, *(constant for _, own in model.by_run for _, constant in own)}
    signed = replace(model, positive=frozenset(model.constants) - free)
    with suppress(Breakdown):
        fitted = fit_solution(nodes, replace(guess, model=signed), None, _PATIENCE)
        law = fitted_law(nodes, model, *fitted)
        search.scorer.note(law)
        return law
    return None


def fitted_law(nodes: Nodes, model: Model, solution: Solution, covariance: Array) -> Law:
    return Law(Form(model, (), tuple(solution.values.tolist())), solution, covariance, nodes)
