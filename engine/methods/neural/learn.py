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
    """Train a network as the vector field: the baselines of Huh, Yang, Hwang and Shin (2020).

    It minimises Σ_k ‖f_k(x(t)) − x(t + kΔ)‖², where f_k is k ≤ 10 Runge-Kutta steps of the field.
    The best model so far is the partial answer of `progress`.

    Args:
        method: "neural-ode" assumes nothing. "hamiltonian-ode" is q̇ = ∇K(p), ṗ = −∇V(q).
            "trs-oden" adds a penalty on ‖R f_k(x) − f_−k(R x)‖², where R flips the momenta.
        positions, momenta: names of states. The k-th momentum belongs to the k-th position.
        order: 2 adds estimated velocities, `<name>_dot`, as states.
        seed: of the first weights and the batches.
        settings: the fields of `NeuralSettings`.

    >>> from engine import simulate_dataset, typed_system
    >>> data = simulate_dataset(typed_system("x' = -x"), noise=0.01).train
    >>> train_neural(data, steps=20).simulate([1.0], [0, np.log(2)]).round(1).tolist()
    [[1.0], [0.5]]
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
