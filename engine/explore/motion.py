"""How a symmetry moves a trajectory, for pictures of it."""

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.symmetry.base import Symmetry
from engine.symmetry.stated import StatedSymmetry


def reach(symmetry: Symmetry, generator: int, states: Array) -> float:
    """How far along the group to go: half a turn of a rotation, or about the size of the data."""
    if not isinstance(symmetry, StatedSymmetry):
        return 2.0  # a learned generator is scaled so that ε is about an angle
    if affine := symmetry.generators[generator].affine():
        rates = np.linalg.eigvals(affine[0])
        if np.abs(rates.imag).max() > 10 * np.abs(rates.real).max():
            return float(f"{np.pi / np.abs(rates.imag).max():.3g}")
    speeds = np.abs(symmetry.field(states)[generator]) / nonzero_scale(np.ptp(states, axis=0))
    fastest = speeds[np.isfinite(speeds)].max(initial=0.0)
    return float(f"{0.8 / fastest:.1g}") if fastest > 0 else 1.0


def most_moved(states: Array, change: Array) -> tuple[int, int]:
    """The two states that a change moves most, in their own order."""
    share = np.nan_to_num(np.abs(change)).mean(axis=0) / nonzero_scale(np.ptp(states, axis=0))
    if len(share) == 1:
        return 0, 1
    first, second = sorted(np.argsort(-share, kind="stable")[:2])
    return int(first), int(second)


def plane_grid(states: Array, axes: tuple[int, int], points: Array) -> Array:
    """`points` (n, 2) of the plane of two states, with the others held at their means."""
    grid = np.tile(states.mean(axis=0), (len(points), 1))
    grid[:, list(axes)] = points
    return grid
