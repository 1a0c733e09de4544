"""Equiscope's public interface."""

from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.methods.discovery import discover
from engine.symmetry.constraints import equivariant_basis

__all__ = ["InputError", "Trajectories", "discover", "equivariant_basis"]
