"""The symmetry's side of the objective: FGIE, with the group's action worked out in advance."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.errors import InputError, quoted
from engine.methods.genetic.misfits import Misfit, spread_rows
from engine.symmetry.base import Symmetry
from engine.symmetry.stated import StatedSymmetry

_ROWS = 600  # a fifth of the misfit's, so the penalty adds little time
_MIN_POINTS = 20  # for each part, however many states and parts share those rows
_STATED_STEP = 0.5  # how far g moves a typical point, in standard deviations
_LEARNED_STEP = 0.1  # a learned action holds only near the data

_Action = tuple[Array, Array, float, float]
"""g·x, the matrices L, the sign s, and the size of the residual when the symmetry fails."""


@dataclass(frozen=True)
class Penalty:
    """Residuals L h(x) − s h(g·x), one for each point and state, whose squares add up to λ FGIE.

    L is `matrices` (points, d, d) and s is `signs` (points, d), both scaled already.
    """

    points: Array
    moved: Array
    matrices: Array
    signs: Array

    def weighted(self, weight: float) -> "Penalty":
        return replace(self, matrices=self.matrices * weight**0.5, signs=self.signs * weight**0.5)

    def residuals(self, state: int, here: Array, there: Array) -> Array:
        """(..., points × d) for functions that are h's only component, from values at x and g·x."""
        rows = here[..., None] * self.matrices[:, :, state]
        rows[..., state] -= there * self.signs[:, state]
        return rows.reshape(*here.shape[:-1], -1)


def symmetry_penalty(symmetry: Symmetry, misfit: Misfit) -> Penalty:
    """FGIE's denominator is frozen at the measured slopes, state by state, so it is quadratic."""
    d = misfit.slopes.shape[1]
    parts = len(symmetry.parts) if isinstance(symmetry, StatedSymmetry) else 1
    points = misfit.points[spread_rows(len(misfit.points), max(_MIN_POINTS, _ROWS // (d * parts)))]
    spreads = nonzero_scale(misfit.points[:, :d].std(axis=0))
    speeds = np.sqrt(np.mean(misfit.slopes**2, axis=0))
    speeds = nonzero_scale(np.maximum(speeds, 0.01 * spreads * np.max(speeds / spreads)))
    with np.errstate(all="ignore"):
        actions = _generator_actions(symmetry, points[:, :d], spreads)
        if isinstance(symmetry, StatedSymmetry):
            actions += _other_actions(symmetry, points[:, :d], speeds)
    blocks = []
    for moved, matrices, sign, step in actions:
        sound = np.isfinite(moved).all(axis=1) & np.isfinite(matrices).all(axis=(1, 2))
        if sound.mean() < 0.25:
            raise InputError(
                f"The symmetry {quoted(symmetry)} is undefined on most of this data. "
                "State one that holds where the runs are."
            )
        scale = 1 / (speeds * step * np.sqrt(sound.sum()))
        signs = np.tile(sign * scale, (sound.sum(), 1))
        there = np.hstack([moved, points[:, d:]])
        blocks.append((points[sound], there[sound], matrices[sound] * scale[:, None], signs))
    if not blocks:
        raise InputError("The symmetry moves none of this data. State or learn another.")
    return Penalty(*map(np.concatenate, zip(*blocks, strict=True)))


def _generator_actions(symmetry: Symmetry, x: Array, spreads: Array) -> list[_Action]:
    step = _STATED_STEP if isinstance(symmetry, StatedSymmetry) else _LEARNED_STEP
    actions = []
    for index, field in enumerate(symmetry.field(x)):
        lengths = np.linalg.norm(np.nan_to_num(field) / spreads, axis=1)
        if (speed := float(np.sqrt(np.mean(lengths**2)))) > 0:
            moved = symmetry.transform(x, step / speed)[index]
            actions.append((moved, symmetry.transform_jacobian(x, step / speed)[index], 1.0, step))
    return actions


def _other_actions(symmetry: StatedSymmetry, x: Array, speeds: Array) -> list[_Action]:
    actions = []
    for part in symmetry.parts:
        if part.kind == "conserve":
            # L projects h on the gradient of the conserved quantity.
            normal = part.jacobian(x)[:, 0] * speeds
            normal /= np.linalg.norm(normal, axis=1, keepdims=True)
            actions.append(
                (x, (normal * speeds)[:, :, None] * (normal / speeds)[:, None], 0.0, 1.0)
            )
        elif part.kind != "generator":
            sign = 1.0 if part.kind == "map" else -1.0
            actions.append((part.values(x), part.jacobian(x), sign, 1.0))
    return actions
