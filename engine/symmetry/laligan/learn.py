"""From trajectories to a judged symmetry."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.data.trajectories import Trajectories, require_trajectories
from engine.errors import InputError, listed, require_seed
from engine.extras import require_torch
from engine.progress import Progress, Reporter, ignore_progress
from engine.symmetry.laligan.affine_start import affine_start
from engine.symmetry.laligan.closed_form import find_closed_form
from engine.symmetry.laligan.learned import LearnedSymmetry
from engine.symmetry.laligan.pairs import sample_pairs
from engine.symmetry.laligan.quality import Quality, measure_quality
from engine.symmetry.laligan.settings import LaliganSettings


def require_learnable(data: Trajectories, settings: LaliganSettings) -> None:
    require_trajectories(data)
    if data.inputs:
        raise InputError(
            f"LaLiGAN needs data in which the state alone decides what comes next, and this data "
            f"is driven by {listed(data.inputs)}. State a symmetry, or use runs without inputs."
        )
    if not any((np.fmax.reduce(run) > np.fmin.reduce(run)).any() for run in data.x):
        raise InputError(
            "The states never change, so there is no symmetry to learn. Check the data."
        )
    if settings.generators > data.dimension**2:
        raise InputError(
            f"{data.dimension} states allow at most {data.dimension**2} independent generators, "
            f"not {settings.generators}. Ask for fewer."
        )


def learn_laligan(
    data: Trajectories,
    settings: LaliganSettings | None = None,
    seed: int = 0,
    progress: Reporter = ignore_progress,
) -> LearnedSymmetry:
    """Train on four fifths of the data, measure the quality on the rest, and seek a formula."""
    settings = settings or LaliganSettings()
    require_learnable(data, settings)
    require_seed(seed)
    pairs = sample_pairs(data, settings.gap, np.random.default_rng(seed))
    start = affine_start(pairs.standardised[~pairs.held_out])
    if settings.objective == "auto":
        settings = replace(settings, objective=start.objective)

    require_torch()
    from engine.symmetry.laligan.training import train  # torch takes seconds to import

    def assembled(networks: Any) -> LearnedSymmetry:
        encoder, decoder, algebra = networks
        return LearnedSymmetry(tuple(data.names), encoder, decoder, algebra, settings, int(seed))

    def report(update: Progress) -> None:
        progress(replace(update, partial=assembled(update.partial)))

    symmetry = assembled(train(pairs, start, settings, seed, report))
    quality = measure_quality(symmetry.field, symmetry.reconstruct, pairs)
    if quality.collapsed or not quality.holds:
        return replace(symmetry, quality=quality)
    formula = find_closed_form(symmetry, data, pairs.states[:, 0])
    return replace(symmetry, quality=quality, closed_form=formula)


def quality_on(symmetry: LearnedSymmetry, data: Trajectories) -> Quality:
    """How well a symmetry holds on any data with its states, not only where it was learned."""
    require_learnable(data, symmetry.settings)
    pairs = sample_pairs(data, None, np.random.default_rng(symmetry.seed))
    return measure_quality(symmetry.field, symmetry.reconstruct, pairs)
