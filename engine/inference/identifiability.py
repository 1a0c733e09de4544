"""Which constants the data determines, and which only in combination."""

import itertools
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.inference.law import Law
from engine.inference.likelihood import Breakdown, triangular_factor
from engine.inference.shooting import Linearised, with_gaps_closed
from engine.inference.widening import few_samples_factor, widening

_UNDETERMINED = 0.6  # a relative error beyond which the straight-line estimate of it fails
_COMBINED = 0.2  # the relative error of a product or sum that is worth stating
_NEGLIGIBLE = 0.1  # of a constant's natural size: one that is surely smaller is known to be about 0
_VAGUE = 10.0  # the relative error that stands for no knowledge
_DERIVATIVE_ERROR = 1e-6  # of forward differences


@dataclass(frozen=True)
class Combination:
    """A product of constants with these powers of ±1, or with `is_sum` their signed sum."""

    places: tuple[int, ...]
    signs: tuple[int, ...]
    is_sum: bool
    value: float
    error: float


@dataclass(frozen=True)
class Knowledge:
    """`errors` are infinite for constants that the data does not determine. `covariance` covers
    only the directions that it does, and `loose_covariance` all.
    `free_states` are unmeasured states of unknown size."""

    errors: Array
    covariance: Array
    loose_covariance: Array
    combinations: list[Combination]
    free_states: list[int]


def knowledge_of(law: Law, natural: Array) -> Knowledge:
    """`natural` has the natural size of each constant, or 0 for none."""
    values, nodes = law.solution.values, law.nodes
    sizes = nonzero_scale(np.maximum(np.abs(values), _NEGLIGIBLE * natural))
    level = np.maximum(nodes.levels(law.squares), 1e-3) * law.inflation * few_samples_factor(law)
    linear = Linearised(nodes, law.solution)
    with suppress(Breakdown):
        # The least gap between nodes would hide that two effects cancel exactly.
        linear = with_gaps_closed(linear, level)
    rows, follows, unseen = _sensitivities(linear, level)
    strengths, axes = np.linalg.svd(triangular_factor(rows * sizes))[1:]

    def covariance(vagueness: float) -> Array:
        return (axes.T / (strengths**2 + vagueness**-2)) @ axes * np.outer(sizes, sizes)

    wide, wider = covariance(_VAGUE), covariance(10 * _VAGUE)
    errors = np.sqrt(np.diag(wide))
    lost = (errors > _UNDETERMINED * sizes) | (np.diag(wider) > 4 * np.diag(wide))
    firm = strengths > 1 / _UNDETERMINED
    narrow = (axes[firm].T / strengths[firm] ** 2) @ axes[firm] * np.outer(sizes, sizes)
    spreads = np.sqrt(np.abs(np.einsum("sp,pq,sq->s", follows, wide, follows)))
    hidden = np.abs(law.solution.states[:, len(nodes.names) :]).mean(axis=0)
    free = (len(nodes.names) + np.flatnonzero((spreads > _UNDETERMINED * hidden) | unseen)).tolist()
    combinations = _combinations(values, wide, np.flatnonzero(lost).tolist())
    onto_firm = axes[firm].T @ axes[firm] * sizes[:, None] / sizes
    more = onto_firm @ widening(law) @ onto_firm.T
    errors = np.sqrt(np.diag(wide + more))
    return Knowledge(np.where(lost, np.inf, errors), narrow + more, wide + more, combinations, free)


def _sensitivities(linear: Linearised, level: Array) -> tuple[Array, Array, Array]:
    """The constants' effects on the residuals with the starts refitted, and on the means of the
    unmeasured states. Last, which of those can start elsewhere with no effect on the data."""
    nodes, model = linear.nodes, linear.at.model
    d, m, p = len(model.names), len(nodes.names), len(linear.at.values)
    if d == m:
        return linear.bind(np.inf, level).rows[:, :-1], np.empty((0, p)), np.empty(0, bool)
    # The fit damps unmeasured states, which would pass for knowledge. So solve for the effects.
    loose = [state for state in range(d) if state not in dict(model.starts)]
    paths = np.empty((len(nodes.t), d, p + len(loose)))
    for node, first in enumerate(nodes.first):
        if first:
            paths[node] = np.hstack([np.zeros((d, p)), np.diag(linear.spread)[:, loose]])
        else:
            paths[node] = linear.transitions[node - 1] @ paths[node - 1]
            paths[node, :, :p] += linear.effects[node - 1]
    weighted = paths[:, :m] / np.sqrt(nodes.variance * level)[..., None]
    blocks, means, unseen = [], [], np.zeros(d, bool)
    for run in np.split(np.arange(len(nodes.t)), np.flatnonzero(nodes.first)[1:]):
        effects, starts = np.split(weighted[run].reshape(-1, paths.shape[2]), [p], axis=1)
        absorbed = np.linalg.lstsq(starts, effects, rcond=_DERIVATIVE_ERROR)[0]
        unseen[loose] |= np.diag(np.linalg.pinv(starts, _DERIVATIVE_ERROR) @ starts) < 0.99
        blocks.append(effects - starts @ absorbed)
        means.append((paths[run, m:, :p] - paths[run, m:, p:] @ absorbed).mean(axis=0))
    return np.concatenate(blocks), np.mean(means, axis=0), unseen[m:]


def _combinations(values: Array, covariance: Array, lost: list[int]) -> list[Combination]:
    """The smallest products, ratios and sums of lost constants that are known well."""
    found: list[Combination] = []
    groups = (group for size in (2, 3) for group in itertools.combinations(lost[:12], size))
    for places in groups:
        if any(set(places) >= set(known.places) for known in found) or len(found) >= len(lost) - 1:
            continue
        own, block = values[list(places)], covariance[np.ix_(places, places)]
        options = []
        for rest in itertools.product((1, -1), repeat=len(places) - 1):
            signs = np.array([1, *rest])
            product = float(np.prod(nonzero_scale(np.abs(own)) ** signs * np.sign(own)))
            ways = (False, product, product * signs / own), (True, float(signs @ own), signs)
            for is_sum, value, slopes in ways:
                error = float(np.sqrt(abs(slopes @ block @ slopes)))
                options.append(Combination(places, (1, *rest), is_sum, value, error))
        best = min(options, key=lambda each: each.error / (abs(each.value) + 1e-300))
        if best.error < _COMBINED * abs(best.value):
            found.append(best)
    return found
