"""From trajectories to a trained baseline."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.data.preparation import prepare
from engine.data.trajectories import Trajectories, require_trajectories
from engine.errors import InputError, require_choice, require_seed, require_whole
from engine.extras import require_torch
from engine.methods.neural.baselines import BASELINES, NeuralSettings, obstacle
from engine.methods.neural.model import NeuralModel
from engine.methods.neural.rollouts import sample_rollouts
from engine.progress import Progress, Reporter, ignore_progress
from engine.settings import build_settings


def train_neural(
    data: Trajectories,
    method: str = "neural-ode",
    positions: Sequence[str] = (),
    momenta: Sequence[str] = (),
    order: int = 1,
    seed: int = 0,
    *,
    progress: Reporter = ignore_progress,
    **settings: Any,
) -> NeuralModel:
    """Train one of `BASELINES`. The k-th of the `momenta` belongs to the k-th of the `positions`.

    Further keywords are those of `NeuralSettings`. The best model so far is the partial answer.
    """
    started = time.perf_counter()
    require_trajectories(data)
    require_choice("neural baseline", method, BASELINES)
    require_whole("The order", order, 1, 2)
    require_seed(seed)
    own_settings, baseline = build_settings(NeuralSettings, settings, method), BASELINES[method]
    progress(Progress(0.0, "Smoothing the data"))
    data = prepare(data, order)
    roles = [[role] if isinstance(role, str) else list(role) for role in (positions, momenta)]
    if reason := obstacle(method, data.names, roles[0], roles[1], list(data.inputs)):
        raise InputError(reason)
    q, p = ([data.names.index(name) for name in role if name in data.names] for role in roles)
    rollouts = sample_rollouts(data, np.random.default_rng(seed))
    centre, spread = rollouts.centre, rollouts.spread
    into = np.diag(1 / spread), -centre / spread
    out_of = np.diag(spread / rollouts.time_unit), np.zeros(len(spread))

    require_torch()
    # torch takes seconds to import.
    from engine.methods.neural.training import Trainer
    from engine.symmetry.laligan.networks import seeded_single_thread

    with seeded_single_thread(seed):
        for done, losses, network in Trainer(rollouts, baseline, q, p, own_settings).run():
            seconds = time.perf_counter() - started
            scale = np.abs(centre) + spread
            model = NeuralModel(method, data.names, network.between(into, out_of), scale, seconds)
            stopped = replace(model, warnings=[f"Training was stopped at {done:.0%}."])
            progress(Progress(done, "Training", losses, stopped))
    return model
