"""Errors for real recordings, whose residuals are seldom white noise.

The usual covariance counts every sample as new evidence. If the residuals speak against that, two
things are added: what the runs, or stretches of the run, disagree by (a jackknife), and what a
steady drift of each sensor could do to the constants.
"""

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.inference.law import Law
from engine.inference.likelihood import Breakdown
from engine.inference.shooting import Linearised

_STRETCHES = 4  # shorter ones share their errors, and so agree too well
_FLAWED = 2.2  # standard errors: white noise shows such a sign in about one recording of twenty
_DRIFT = 0.02  # of the spread, at either end of a run: what a sensor may drift by unseen
_LEFT_OUT = 0.85  # of a stretch's weight. Leaving all out fails if it alone fixes a constant
_MAX_DRIFTS = 60  # runs times columns; so many drifts average out, and the runs show the rest


def few_samples_factor(law: Law) -> float:
    """On the covariance: the fit absorbs some noise, and few residuals estimate the rest loosely,
    which widens Student's interval."""
    nodes, known = law.nodes, law.form.known
    count = max(nodes.seen.sum(), 1)
    spare = max(count - law.size - nodes.first.sum() * (len(known.names) - len(known.starts)), 1)
    return float(count / spare * (1 + 1.3 / spare) ** 2)


def widening(law: Law) -> Array:
    """What to add to the covariance of the law's constants. Zero if the residuals are white."""
    nodes, nothing = law.nodes, np.zeros((law.size, law.size))
    try:
        linear = Linearised(nodes, law.solution)
        linear.bind(np.inf, np.maximum(nodes.levels(law.squares), 1e-3))
    except Breakdown:
        return nothing
    # A fit that is exact but for rounding has residuals with a pattern, and no error to speak of.
    if not law.size or (law.squares < 1e-3 * nodes.seen.sum(axis=0)).all():
        return nothing
    sizes = nonzero_scale(np.linalg.norm(linear.rows[:, :-1], axis=0))
    # In these coordinates the usual covariance is the identity.
    effects, strengths, axes = np.linalg.svd(linear.rows[:, :-1] / sizes, full_matrices=False)
    seen = strengths > 1e-6
    effects, back = effects[:, seen], axes[seen].T / strengths[seen] / sizes[:, None]
    residual = linear.rows[:, -1] - effects @ (effects.T @ linear.rows[:, -1])
    scatter, disagreement = _jackknife(law, effects, residual)
    drift, slope = _drift(law, linear, effects, residual)
    if max(_memory(law), slope, disagreement - 1) < _FLAWED:
        return nothing
    variances, directions = np.linalg.eigh(scatter)
    excess = directions * np.maximum(variances - law.inflation, 0) @ directions.T
    return np.asarray(back @ (excess + drift) @ back.T)


def _memory(law: Law) -> float:
    """How closely each residual follows the one before, in standard errors."""
    series = (z[seen] for z, seen in zip(law.residuals.T, law.nodes.seen.T, strict=True))
    return max(
        (z[1:] @ z[:-1] / (z @ z + 1e-300) * len(z) + 3) / (len(z) + 1) ** 0.5 for z in series
    )


def _jackknife(law: Law, effects: Array, residual: Array) -> tuple[Array, float]:
    """The covariance that leaving out each part in turn implies, and by how many standard errors
    the parts disagree beyond chance."""
    nodes = law.nodes
    runs = np.repeat(nodes.run[1:], law.solution.states.shape[1])
    whole = np.split(np.arange(len(runs)), np.flatnonzero(np.diff(runs)) + 1)
    parts = [
        rows for run in whole for rows in np.array_split(run, max(_STRETCHES // len(whole), 1))
    ]
    shifts, squares, freedom = [], 0.0, -effects.shape[1]
    for rows in parts:
        weight, pull = effects[rows].T @ effects[rows], effects[rows].T @ residual[rows]
        shifts.append(np.linalg.solve(np.eye(len(pull)) - _LEFT_OUT * weight, pull))
        alone, _, rank, _ = np.linalg.lstsq(weight, pull, rcond=1e-6)
        squares, freedom = squares + alone @ pull, freedom + rank
    scatter = np.transpose(shifts) @ shifts * (1 - 1 / len(parts))
    return scatter, float((squares - freedom) / np.sqrt(2 * max(freedom, 1)))


def _drift(law: Law, linear: Linearised, effects: Array, residual: Array) -> tuple[Array, float]:
    """The mean square shift of the constants, under the drifts that the residuals allow, and the
    clearest drift in standard errors."""
    nodes, columns = law.nodes, range(len(law.nodes.names))
    places = [(nodes.run == run, k) for run in np.unique(nodes.run) for k in columns]
    if len(places) > _MAX_DRIFTS:
        return np.zeros((effects.shape[1],) * 2), 0.0
    ramps = np.zeros((*law.solution.states.shape, len(places)))
    for place, (rows, k) in enumerate(places):
        along = np.interp(nodes.t[rows], (nodes.t[rows].min(), nodes.t[rows].max()), (-1, 1))
        ramps[rows, k, place] = _DRIFT * nodes.measured[rows, k].std() * along
    drifts = linear.whiten(
        (ramps[1:] - linear.transitions @ ramps[:-1]) * nodes.active[:, None, None]
    )
    absorbed = effects.T @ drifts
    left = drifts - effects @ absorbed
    weight, pull = left.T @ left, left.T @ residual
    covariance = np.linalg.inv(weight / law.inflation + np.eye(len(places)))
    likeliest = covariance @ pull / law.inflation
    clearest = np.abs(pull / np.sqrt(nonzero_scale(np.diag(weight)))).max()
    # Among several drifts, the clearest stands out more by chance.
    chance = 0.3 * np.log(len(places))
    return absorbed @ (covariance + np.outer(likeliest, likeliest)) @ absorbed.T, clearest - chance
