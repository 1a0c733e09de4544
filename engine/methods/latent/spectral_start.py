"""Where the encoder starts: the oscillations that tell the most about the frames.

From a random start an autoencoder often winds a cycle twice or crosses it over itself, and no
small step undoes that. Dynamic mode decomposition (Schmid 2010) offers coordinates that turn
evenly; applied to the encoder's untrained features, it also offers a cycle's base frequency when
the frames hold only its harmonics.
"""

import numpy as np
from scipy.spatial.distance import cdist

from engine.arrays import Array, nonzero_scale
from engine.methods.latent.motion import Motion

_ROWS = 800  # frames on which candidates are scored: a dozen for each bump
_BUMPS = 60  # stand in for a decoder, and resolve a cycle to a few degrees
_SHORTLIST = 4  # of each kind: a base frequency and its first harmonics
# A candidate's score is the variance that it cannot decode, plus these. They are empirical, and
# fall in size so that each mostly breaks the ties of those before it.
_UNEVENNESS_COST, _FADING_COST, _RANK_COST = 0.3, 0.03, 0.005
_FEATURES_HANDICAP = 1.3  # the networks' many features fit some of the noise too
_REPEATED = 0.2  # a least singular value under this share of the largest: no new coordinate
_MOVING = 0.3  # of a unit eigenfunction's size; the constant one has no spread


def spectral_start(motion: Motion, features: Array, dimension: int) -> Array:
    """Weights (dimension, 1 + modes + features) that give latent states of mean square 1."""
    columns = np.column_stack([np.ones(len(features)), motion.codes, features])
    modes = motion.codes.shape[1]
    rows = np.random.default_rng(0).permutation(len(columns) - 4 * motion.gap)[:_ROWS]
    now, codes = columns[rows], motion.codes[rows]
    later = columns[rows[:, None] + (motion.gap, 4 * motion.gap)]
    # Each candidate has its rank of complexity: the plainest wins unless another is clearly better.
    # The first is the constant, for a dimension that the frames do not need.
    candidates = [(row[None], 0) for row in np.eye(columns.shape[1])[: 1 + dimension]]
    for used in sorted({dimension, min(dimension + 6, modes), modes}):
        found = _oscillations(columns, 1 + used, motion)
        candidates += [(weights, int(used > dimension)) for weights in found]
    if len(columns) > 2 * columns.shape[1]:  # with fewer frames, the features fit any motion
        candidates += [(weights, 2) for weights in _oscillations(columns, len(columns.T), motion)]

    def fault(weights: Array, rank: int) -> float:
        z, z_later = now @ weights.T, (later @ weights.T).reshape(len(rows), -1)
        missed = _unexplained(_bumps(z), codes, ridge=1e-5) * (
            _FEATURES_HANDICAP if rank == 2 else 1.0
        )
        unevenness = _unexplained(z, z_later, ridge=1e-9) / _change(np.tile(z, 2), z_later)
        # Among coordinates that tell as much, prefer those that do not fade with a transient.
        fading = float(np.linalg.norm(z, axis=1).std())
        return missed + _UNEVENNESS_COST * unevenness + _FADING_COST * fading + _RANK_COST * rank

    chosen = np.empty((0, columns.shape[1]))
    while len(chosen) < dimension:
        options = []
        for weights, rank in candidates:
            size = np.sqrt(np.mean((columns @ weights.T) ** 2))
            joined = np.vstack([chosen, weights / nonzero_scale(size)])
            if len(joined) <= dimension:
                spread = np.linalg.svd(now @ joined.T, compute_uv=False)
                repeats = spread[-1] < _REPEATED * spread[0]
                options.append((fault(joined, rank) + repeats, joined))
        chosen = min(options, key=lambda option: option[0])[1]
    return chosen


def _oscillations(columns: Array, used: int, motion: Motion) -> list[Array]:
    """Eigenfunctions in the first `used` columns: the slowest, and the most like the frames.

    One that turns has two rows of weights, one that only grows or decays has one.
    """
    now, later = columns[: -motion.gap, :used], columns[motion.gap :, :used]
    variances, axes = np.linalg.eigh(now.T @ now / len(now))
    sound = variances > 1e-8 * variances[-1]
    whiten = axes[:, sound] / np.sqrt(variances[sound])
    factors, vectors = np.linalg.eig(whiten.T @ (now.T @ later / len(now)) @ whiten)
    weights = whiten @ vectors
    values = now @ weights
    moving = np.flatnonzero((factors.imag >= 0) & (values.std(axis=0) > _MOVING))
    likeness = np.linalg.norm(motion.codes[: -motion.gap].T @ values[:, moving], axis=0)
    # A lasting oscillation has a factor on the unit circle, so leaving that counts tenfold.
    pace = np.abs(factors[moving] - 1) + 10 * np.abs(1 - np.abs(factors[moving]))
    found = []
    for index in moving[
        np.union1d(np.argsort(-likeness)[:_SHORTLIST], np.argsort(pace)[:_SHORTLIST])
    ]:
        column = np.pad(weights[:, index], (0, columns.shape[1] - used))
        found.append(np.array([column.real, column.imag] if factors[index].imag else [column.real]))
    return found


def _bumps(z: Array) -> Array:
    return np.hstack([z, np.exp(-cdist(z, z[:_BUMPS], "sqeuclidean") / (0.25 * z.shape[1]))])


def _change(z: Array, later: Array) -> float:
    return float(((later - z) ** 2).sum(axis=1).mean()) + 1e-12


def _unexplained(design: Array, targets: Array, ridge: float) -> float:
    """The mean squared error that a linear fit with a constant leaves."""
    design, targets = design - design.mean(axis=0), targets - targets.mean(axis=0)
    gram = design.T @ design + ridge * len(design) * np.eye(design.shape[1])
    return _change(design @ np.linalg.solve(gram, design.T @ targets), targets)
