"""Adding measurement noise to clean trajectories."""

import numpy as np

from engine.data.trajectories import Trajectories

NOISE_KINDS = ("additive", "multiplicative")


def add_noise(
    clean: Trajectories, level: float, kind: str, generator: np.random.Generator
) -> Trajectories:
    """Additive noise is `level` times each state's spread; multiplicative is x (1 + level ε)."""
    spread = np.concatenate(clean.x).std(axis=0)
    return clean.with_states(
        [
            run + level * (spread if kind == "additive" else run) * generator.normal(size=run.shape)
            for run in clean.x
        ]
    )
