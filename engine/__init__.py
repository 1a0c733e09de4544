"""Equiscope's public interface."""

from engine.data.readers import load, load_frames
from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.methods.discovery import discover
from engine.methods.latent import discover_latent
from engine.methods.neural import train_neural
from engine.methods.symmetries import invariants_of, symmetries_of
from engine.symmetry.constraints import equivariant_basis
from engine.symmetry.laligan import load_symmetry, save_symmetry
from engine.symmetry.learning import learn_symmetry
from engine.systems.catalogue import find_system
from engine.systems.datasets import simulate_dataset
from engine.systems.typed import typed_system

__all__ = [
    "InputError",
    "Trajectories",
    "discover",
    "discover_latent",
    "equivariant_basis",
    "find_system",
    "invariants_of",
    "learn_symmetry",
    "load",
    "load_frames",
    "load_symmetry",
    "save_symmetry",
    "simulate_dataset",
    "symmetries_of",
    "train_neural",
    "typed_system",
]
