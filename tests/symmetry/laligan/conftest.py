import pytest

from engine.symmetry.laligan import LaliganSettings, learn_laligan
from engine.systems.catalogue import SYSTEMS
from engine.systems.datasets import simulate_dataset


@pytest.fixture(scope="session")
def oscillator():
    return simulate_dataset(SYSTEMS["oscillator"], runs=30, samples=50, noise=0.05)


@pytest.fixture(scope="session")
def bent():
    """Two barely trained generators of three states, with networks that are far from linear."""
    data = simulate_dataset(SYSTEMS["lorenz"], runs=1, samples=300).train
    return learn_laligan(data, LaliganSettings(generators=2, steps=30, learning_rate=0.1, width=6))
