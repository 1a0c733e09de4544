"""Seeded training, validation and test runs of a system."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.data.noise import add_noise
from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.systems.system import DataSettings, System


@dataclass(frozen=True)
class Dataset:
    """`train` and `validation` are noisy. `clean` is `train` before the noise; `test` has none."""

    train: Trajectories
    validation: Trajectories
    test: Trajectories
    clean: Trajectories


def simulate_dataset(
    system: System, settings: DataSettings | None = None, **changes: Any
) -> Dataset:
    """Solve the system from random starts, and measure it as y = x + noise · std(x) · ε.

    ε is standard normal, as in Yang et al. (2024). With `noise_kind="multiplicative"` it is
    y = x (1 + noise · ε).

    Starts and noise have their own random streams, so that changing the noise level rescales the
    same noise on the same runs, and adding runs keeps the earlier ones.

    Args:
        settings: in place of the system's preset.
        changes: fields of `DataSettings`, such as `runs`, `samples`, `step`, `noise` and `seed`.

    >>> from engine import find_system
    >>> [run.shape for run in simulate_dataset(find_system("lorenz"), runs=2, samples=50).train.x]
    [(50, 3), (50, 3)]
    """
    settings = replace(settings or system.preset, **changes)
    t = np.arange(settings.samples) * settings.step
    counts = (settings.runs, settings.validation_runs, settings.test_runs)
    clean, validation, test = (
        _runs(system, t, count, stream)
        for count, stream in zip(counts, _streams(settings)[:3], strict=True)
    )
    return add_measurement_noise(Dataset(clean, validation, test, clean), settings)


def add_measurement_noise(noise_free: Dataset, settings: DataSettings) -> Dataset:
    """What `simulate_dataset` gives for these settings, from its result for noise 0."""
    train, validation = (
        add_noise(runs, settings.noise, settings.noise_kind, stream)
        for runs, stream in zip(
            (noise_free.clean, noise_free.validation), _streams(settings)[3:], strict=True
        )
    )
    return replace(noise_free, train=train, validation=validation)


def _streams(settings: DataSettings) -> list[np.random.Generator]:
    return np.random.default_rng(settings.seed).spawn(5)


def _runs(system: System, t: np.ndarray, count: int, stream: np.random.Generator) -> Trajectories:
    starts = system.starts(stream, count)
    # The first run alone shows most divergences, without the wait for all the others.
    for batch in (starts[:1], starts)[count == 1 :]:
        x = system.solve(batch, t)
        if (lost := np.isnan(x).any(axis=(0, 2))).any():
            raise InputError(
                f"The equations diverge, become undefined or move too fast to follow near "
                f"t = {t[lost.argmax()]:.3g}. Use shorter runs or other starts, or check the signs."
            )
    return Trajectories(t, x, system.names)
