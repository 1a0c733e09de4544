"""Reasons why a model that replays its data may still be the wrong law, in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from engine.arrays import Array, nonzero_scale
from engine.data.inputs import bridge_gaps
from engine.data.trajectories import Trajectories
from engine.errors import listed, quoted
from engine.formulas.fields import slopes_at
from engine.formulas.library import Library
from engine.formulas.parser import written_name
from engine.formulas.printing import formula_text, number_text, sum_text
from engine.formulas.terms import terms_of
from engine.methods.result import Result, Rival

MATERIAL = 0.05
"""Two laws differ materially if their rates differ by this share near the data."""

_NEAR = 0.15  # of the spread: how far from the data a law is still expected to hold
_PROBES = 300  # a mean over these is good to about 6%
_DOUBTFUL_WEIGHT = 0.08  # of the evidence, held by materially different laws
_CLOSE = 0.01  # of the spread: a misfit within which a function's shape is borne out
_LEVEL = 1.005  # a ratio of errors that a few hundred samples cannot tell from 1
_LOOSE = 0.03  # a standard error at which a material error is no longer rare
_ONWARD = 0.6  # of the spread, from the mean to that of the later half; a ramp has 0.87
_COLLINEAR = 0.01  # a mix that varies less than this is lost in ordinary noise


@dataclass(frozen=True)
class Probes:
    """Points (count, states then inputs) around the data, with their times."""

    variables: list[str]
    centres: Array
    points: Array
    times: Array

    def slopes(self, equations: Sequence[sympy.Expr], points: Array | None = None) -> Array:
        at = self.points if points is None else points
        return slopes_at(equations, self.variables, at, self.times)

    def difference(self, first: Sequence[sympy.Expr], second: Sequence[sympy.Expr]) -> Array:
        """For each equation, how far the second's rates are from the first's, as a share."""
        own, other = self.slopes(first), self.slopes(second)
        rows = np.isfinite(own).all(axis=1)
        gaps = np.nan_to_num(np.abs(other - own)[rows], nan=np.abs(own[rows]).max(initial=0))
        sizes = np.maximum(np.linalg.norm(own[rows], axis=0), 1e-300)
        with np.errstate(over="ignore"):
            return np.linalg.norm(np.minimum(gaps, 1e150), axis=0) / sizes


def probes_around(data: Trajectories, names: Sequence[str], states: list[Array]) -> Probes:
    """`states` has an array (samples, names) for each run: the data, or a solution through it."""
    stride = max(1, data.sample_count // _PROBES)
    rows = np.concatenate(
        [
            np.column_stack([t, x, *(bridge_gaps(t, u[run]) for u in data.inputs.values())])
            for run, (t, x) in enumerate(zip(data.t, states, strict=True))
        ]
    )[::stride]
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = np.tile(rows, (_PROBES // max(len(rows), 1) + 1, 1))[: 2 * _PROBES]
    times, centres = rows[:, 0], rows[:, 1:]
    if len(rows) == 0:
        return Probes([*names, *data.inputs], centres, centres, times)
    moves = _NEAR * centres.std(axis=0) * np.random.default_rng(0).normal(size=centres.shape)
    moves[:, len(names) :] = 0
    # An amount stays an amount.
    least = np.where(centres.min(axis=0) > -0.05 * centres.max(axis=0), centres / 2, -np.inf)
    return Probes([*names, *data.inputs], centres, np.maximum(centres + moves, least), times)


def doubts_about(result: Result, data: Trajectories) -> list[str]:
    evidence, played, names = result.evidence, result.replay, result.names
    assert evidence is not None and played is not None
    found: list[str | None] = []
    if other := evidence.other_order:
        name, rate = max(list(other.items())[-data.dimension :], key=lambda pair: pair[1] != 0)
        found.append(
            f"A law of {'second' if len(other) > data.dimension else 'first'} order fits about as "
            f"well: {name}' = {sum_text(rate, 3)}. Runs from other starts would decide."
        )
    if evidence.ended_early:
        found.append(
            "With so many columns the search ended early, and a better law may exist. Choose "
            "fewer states, or give a library."
        )
    if lost := [name for name, error in result.constant_errors.items() if not np.isfinite(error)]:
        sentence = f"The data cannot determine {listed(lost)}"
        if evidence.combinations:
            sentence += f", only {' and '.join(evidence.combinations)}"
        found.append(
            f"{sentence}. The size of the unmeasured {listed(free)} is open too: measure it, or "
            f"fix a start with {written_name(free[0])}(0) = …."
            if (free := evidence.free_states)
            else f"{sentence}. Fix a value, or record runs under other conditions."
        )
    if not played.diverges:
        states = [np.hstack(pair) for pair in zip(played.x, played.hidden, strict=True)]
        probes = probes_around(data, names, states)
        close = close_rivals(result.rivals, names, probes)
        found.append(close or (None if lost else loose_constants(result.rivals[0], names, probes)))
        if not result.model:
            found.append(imitation(result.equations, names, played.misfit.max()))
            curved = result.library is None or result.library.degree > 1
            if curved and evidence.symmetry_check is None and len(names) == data.dimension:
                found.append(single_orbit(result.equations, names, probes))
    return [doubt for doubt in found if doubt]


def close_rivals(rivals: Sequence[Rival], names: Sequence[str], probes: Probes) -> str | None:
    """The first rival is the chosen model."""
    chosen, total = rivals[0], sum(rival.weight or 0 for rival in rivals)
    others = [
        (rival, gaps)
        for rival in rivals[1:]
        if (rival.weight or 0) > 0.01 * total
        and (gaps := probes.difference(chosen.equations, rival.equations)).max() > MATERIAL
    ]
    if sum(rival.weight or 0 for rival, _ in others) < _DOUBTFUL_WEIGHT * total:
        return _twin(rivals, names, probes, total) or _fuller(rivals, names, probes, total)
    rival, gaps = max(others, key=lambda other: other[0].weight or 0)
    return _rivalry(chosen, rival, int(gaps.argmax()), names, probes)


def _twin(
    rivals: Sequence[Rival], names: Sequence[str], probes: Probes, total: float
) -> str | None:
    """A law of another kind, such as a sine for a cubic: alike here, but not further out."""

    def kinds(equation: sympy.Expr) -> tuple[set[type], int]:
        powers = (p.exp for p in equation.atoms(sympy.Pow) if p.base.is_Symbol or p.exp.is_negative)
        functions = {type(function) for function in equation.atoms(sympy.Function)}
        return functions, sum(not (power.is_Integer and power > 0) for power in powers)

    chosen = rivals[0]
    for rival in rivals[1:]:
        for index, pair in enumerate(zip(chosen.equations, rival.equations, strict=True)):
            if kinds(pair[0]) == kinds(pair[1]):
                continue
            # A sine and its series part only far out, and the series is dearer but no less true.
            series = {bool(each.has(sympy.sin, sympy.cos)) for each in pair} == {True, False}
            series &= any(each.is_polynomial() for each in pair)
            longest = chosen.size + (-1 if pair[0].is_polynomial() else 1)
            level = series and rival.error < _LEVEL * chosen.error and rival.size <= longest
            if not (level or (rival.weight or 0) > _DOUBTFUL_WEIGHT / 2 * total):
                continue
            own, other = (set(terms_of(equation)) for equation in pair)
            points = _far_points(probes, len(names), 5 if series else 2)
            far = probes.slopes(pair, points)
            apart = np.nanmean((far[:, 0] - far[:, 1]) ** 2) > MATERIAL**2 * np.nanmean(far**2)
            if apart and not (_is_linear(pair[:1]) or own <= other):
                return _rivalry(chosen, rival, index, names, probes, 5 if series else 2)
    return None


def _fuller(
    rivals: Sequence[Rival], names: Sequence[str], probes: Probes, total: float
) -> str | None:
    """Another linear law. Which entries of a matrix vanish is less of a law than their price
    assumes, so slighter evidence counts."""
    for rival in rivals[1:] if _is_linear(rivals[0].equations) else ():
        if (rival.weight or 0) > _DOUBTFUL_WEIGHT / 25 * total and _is_linear(rival.equations):
            gaps = probes.difference(rivals[0].equations, rival.equations)
            if gaps.max() > MATERIAL * 2 / 3:
                return _rivalry(rivals[0], rival, int(gaps.argmax()), names, probes)
    return None


def curved_terms(equation: sympy.Expr) -> list[sympy.Expr]:
    return [term for term in terms_of(equation) if not (term.is_Symbol or term == 1)]


def _is_linear(equations: Sequence[sympy.Expr]) -> bool:
    return not any(map(curved_terms, equations))


def _far_points(probes: Probes, states: int, reach: float) -> Array:
    """Up to `reach` times as far out as the data goes."""
    centres, mean = probes.centres, probes.centres.mean(axis=0)
    amounts = centres.min(axis=0) > -0.05 * centres.max(axis=0)
    far = np.where(amounts, np.abs(centres) * reach, mean + reach * (centres - mean))
    far[::2] = np.where(amounts, far[::2] / reach**2, far[::2])
    far[:, states:] = centres[:, states:]
    return far


def _rivalry(
    chosen: Rival, rival: Rival, index: int, names: Sequence[str], probes: Probes, reach: float = 2
) -> str:
    far = _far_points(probes, len(names), reach)
    rates = probes.slopes([chosen.equations[index], rival.equations[index]], far)
    start = far[np.nan_to_num(np.abs(rates[:, 0] - rates[:, 1])).argmax()]
    place = ", ".join(f"{n} = {number_text(x, 2)}" for n, x in zip(names[:6], start, strict=False))
    return (
        "The data cannot separate this model from its rivals. This fits about as well: "
        f"{names[index]}' = {sum_text(rival.equations[index], 3)}. "
        f"A run from {place} would tell them apart."
    )


def loose_constants(chosen: Rival, names: Sequence[str], probes: Probes) -> str | None:
    """Whether the standard errors leave the rates near the data materially in doubt."""
    if not (chosen.uncertainty and (chosen.uncertainty.entries or chosen.uncertainty.template)):
        return None
    effects, covariance = _effects(chosen, probes)
    own = probes.slopes(chosen.equations)
    rows = np.isfinite(effects).all(axis=(1, 2)) & np.isfinite(own).all(axis=1)
    variances = ((effects[rows] @ covariance) * effects[rows]).sum(axis=(0, 2))
    errors = np.sqrt(np.abs(variances) / nonzero_scale((own[rows] ** 2).sum(axis=0)))
    if not errors.max() > _LOOSE:
        return None
    return (
        f"The data fixes the constants only loosely: the rate of {quoted(names[errors.argmax()])} "
        f"is uncertain by {min(errors.max(), 1):.0%}. More or longer runs would help."
    )


def _effects(chosen: Rival, probes: Probes) -> tuple[Array, Array]:
    """The rates' derivatives (points, states, constants), and the constants' covariance."""
    assert chosen.uncertainty is not None
    if (template := chosen.uncertainty.template) is None:
        equations, terms = zip(*chosen.uncertainty.entries, strict=True)
        effects = np.zeros((len(probes.points), len(chosen.equations), len(terms)))
        effects[:, equations, range(len(terms))] = probes.slopes(terms)
        return effects, chosen.uncertainty.covariance
    nudges = 1e-6 * nonzero_scale(np.abs(template.values))
    values = template.values + np.vstack([0 * nudges, np.diag(nudges)])
    constants = np.repeat(values[:, None], len(probes.times), axis=1)
    points = np.concatenate([np.tile(probes.points, (len(values), 1, 1)), constants], axis=2)
    rates = slopes_at(template.equations, probes.variables + template.names, points, probes.times)
    return (rates[1:] - rates[0]).transpose(1, 2, 0) / nudges, template.covariance


def imitation(equations: Sequence[sympy.Expr], names: Sequence[str], misfit: float) -> str | None:
    """Signs that the true function is none of those on offer: every power of one variable, a
    patchwork of functions, or a function with a free shape that still misses."""
    for name, equation in zip(names, equations, strict=True):
        terms, curved = terms_of(equation), curved_terms(equation)
        named = [term for term in curved if not term.is_polynomial()]
        shaped = misfit > _CLOSE and any(term.atoms(sympy.Float) for term in named)
        if shaped or (named and len(curved) > 2):
            return (
                f"The equation of {quoted(name)} may only imitate a function that is not on offer: "
                f"{'it does not fit exactly' if shaped else 'it needs many nonlinear terms'}."
            )
        for variable in sorted(equation.free_symbols, key=str):
            if all(variable**power in terms for power in range(4)):
                return (
                    f"The equation of {quoted(name)} uses a constant and every power of "
                    f"{formula_text(variable)}, so it may only imitate another function."
                )
    return None


def single_orbit(
    equations: Sequence[sympy.Expr], names: Sequence[str], probes: Probes
) -> str | None:
    """A curved relation among the states. Straight ones are reported when the data is prepared."""
    states = probes.centres[:, : len(names)]
    standard = (states - states.mean(axis=0)) / nonzero_scale(states.std(axis=0))
    # Laws that share a cycle may differ off it. Short polynomials hardly share an open path.
    late = probes.times > np.median(probes.times)
    onward = late.any() and np.abs(standard[late].mean(axis=0)).max() > _ONWARD
    short = all(rate.is_polynomial() and len(curved_terms(rate)) < 2 for rate in equations)
    if short and (onward or len(names) > 3):
        return None
    # Among the many products of more states, some mix is always small.
    if not 2 <= len(names) <= 6 or _weakest(standard)[0] < _COLLINEAR:
        return None
    quadratics = Library(tuple(names), 2)
    columns = quadratics.evaluate(standard)[:, 1:]
    if len(np.unique(columns, axis=0)) <= columns.shape[1]:
        return None
    size, relation = _weakest(columns)
    if size >= _COLLINEAR:
        return None
    factors = list(quadratics.monomials)[1:]
    involved = sorted({k for index in np.flatnonzero(relation > 0.1) for k in factors[index]})
    return (
        f"Terms in {listed(names[k] for k in involved)} are nearly collinear: the data stays on "
        "one curve or surface, as a single orbit does. Other equations fit it equally well and "
        "differ elsewhere; the simplest is shown. Add runs from other starts."
    )


def _weakest(columns: Array) -> tuple[float, Array]:
    """How nearly some mix of the columns is constant, and the weight of each in that mix."""
    centred = columns - columns.mean(axis=0)
    unit = centred / nonzero_scale(np.linalg.norm(centred, axis=0))
    _, sizes, directions = np.linalg.svd(unit, full_matrices=False)
    return float(sizes[-1]), np.abs(directions[-1])
