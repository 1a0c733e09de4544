"""The last fit of a law: to more of the data, or under the plainest noise that it allows."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from engine.data.noise_model import NoiseModel, fit_noise
from engine.data.trajectories import Trajectories
from engine.inference.law import Law
from engine.inference.likelihood import Breakdown
from engine.inference.model import Model
from engine.inference.nodes import Nodes, build_nodes
from engine.inference.search import Search
from engine.inference.shooting import fit_solution, smoothed_states
from engine.inference.starting import fitted_law

_NOISE_PENALTY = 12.0  # that of a term: a model's own errors can look like any kind of noise
_SAME_WEIGHTS = 0.1  # in their logarithm: weights that differ by less give the same fit
_FINER = 4  # growth and chaos magnify a solver's error that is small over one interval
_ENOUGH_SUBSTEPS = 8  # four thousand times as exact as one
_FINAL_VALUES = 40_000  # nodes times states in the winner's last fit: about half a second


def on_more_data(search: Search, data: Trajectories, law: Law) -> Law | None:
    """The search sees only a part of long data, so its winner is fitted again to more of it."""
    known, count = law.form.known, len(law.form.known.names)
    budget = _FINAL_VALUES / count / max(count / 4, 1)
    nodes = build_nodes(data, search.noise, budget, every_run=bool(known.by_run))
    nodes = nodes.restarted(search.stretch) if search.restarted else nodes
    with suppress(Breakdown):
        start = replace(law.solution, states=smoothed_states(nodes, count))
        solution, covariance = fit_solution(nodes, start)
        final = Law(law.form.with_values(solution.values), solution, covariance, nodes)
        # A law that is not exact may lose its phase over longer runs.
        if final.squares.sum() / nodes.seen.sum() < 4 * law.squares.sum() / law.nodes.seen.sum():
            return final
    return None


def polished(search: Search, law: Law) -> Search:
    """A search that holds only the law, refitted under one variance for all states (plain least
    squares), one for each, or one that grows with the state: whichever pays for its parameters."""
    nodes, states = search.nodes, law.solution.states[:, : len(search.nodes.names)]
    errors = np.where(nodes.seen, (nodes.measured - states) * np.sqrt(nodes.counts), np.nan)
    squares, zeros = np.nanmean(errors**2, axis=0), np.zeros(len(nodes.names))
    floor, options = search.noise.floor, []
    tried: list[np.ndarray] = []
    noises = [
        (NoiseModel(zeros + squares.mean(), zeros, floor), 1),
        (NoiseModel(squares, zeros, floor), len(zeros)),
        (fit_noise(errors, states**2, floor, zeros > 0, law.inflation), 2 * len(zeros)),
        (search.noise, 2 * len(zeros)),
    ]
    for noise, parameters in noises:
        weighted = replace(nodes.weighted(noise, states), pooled=parameters == 1)
        shape = np.log(weighted.variance[nodes.seen])
        if any(np.ptp(shape - other) < _SAME_WEIGHTS for other in tried):
            continue
        tried += [shape] * (parameters > 1 or len(zeros) == 1)
        with suppress(Breakdown):
            refitted = _refitted(law, weighted, law.form.known)
            score = _deviance(refitted) / law.inflation + _NOISE_PENALTY * parameters
            options.append((score, refitted, noise))
    _, best, noise = min(options, key=lambda option: option[0], default=(0, law, search.noise))
    best = _from_nothing(best)
    fresh = Search(best.nodes, noise, 1)
    fresh.add(best)
    return fresh


def _from_nothing(law: Law) -> Law:
    """A first sample of exactly 0 seldom is a reading: it says that there was none of a product.
    Such starts are fixed, unless freeing them pays the penalty of parameters."""
    nodes, model = law.nodes, law.form.known
    absent = (nodes.seen & (nodes.measured == 0))[nodes.openings].all(axis=0)
    zeros = [(k, 0.0) for k in np.flatnonzero(absent).tolist() if k not in dict(model.starts)]
    with suppress(Breakdown):
        if zeros and len(nodes.openings) == nodes.first.sum():
            fixed = _refitted(law, nodes, replace(model, starts=(*model.starts, *zeros)))
            penalty = len(zeros) * len(nodes.openings) * np.log(nodes.seen.sum())
            return fixed if (_deviance(fixed) - _deviance(law)) / law.inflation < penalty else law
    return law


def _refitted(law: Law, nodes: Nodes, model: Model) -> Law:
    had = law.solution.substeps
    substeps = max(had, min(_FINER * had, _ENOUGH_SUBSTEPS))
    signed = replace(model, positive=law.solution.model.positive)
    start = replace(law.solution, model=signed, substeps=substeps)
    return fitted_law(nodes, model, *fit_solution(nodes, start, patience=2))


def _deviance(law: Law) -> float:
    nodes = law.nodes
    variance = nodes.variance * np.maximum(nodes.levels(law.squares), 1e-3)
    return float(np.log(variance[nodes.seen]).sum())
