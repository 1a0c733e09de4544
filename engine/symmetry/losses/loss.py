"""A symmetry's conditions, summed into one relative loss with its gradient."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.errors import require_choice
from engine.formulas.library import Library
from engine.symmetry.base import Symmetry
from engine.symmetry.losses import conditions
from engine.symmetry.losses.conditions import Action, Condition, Probes
from engine.symmetry.stated import Part, StatedSymmetry

_BUILDERS: dict[str, Callable[[Probes, Action], Condition]] = {
    "igfe": conditions.igfe,
    "fgfe": conditions.fgfe,
    "fgie": conditions.fgie,
    "igie": conditions.igie,
}
LOSSES = tuple(_BUILDERS)
"""An infinitesimal or finite group element, then the finite-time flow or the equation itself."""


@dataclass(frozen=True)
class SymmetryLoss:
    """Σ mean |gap|² / mean |reference|² over the conditions, with states in units of `scale`.

    `notes` say where a part of the symmetry needed another loss than the one asked for.
    """

    conditions: list[Condition]
    scale: Array
    notes: list[str]

    def residuals(self, coefficients: Array) -> tuple[Array, Array]:
        """r with loss = |r|², and ∂r/∂W as (len(r), W.size). Not finite if the flow diverges."""
        values, slopes = [], []
        with np.errstate(all="ignore"):
            for condition in self.conditions:
                gap, reference = (side.scaled(1 / self.scale) for side in condition(coefficients))
                size = np.sqrt((reference.value**2).sum() + 1e-24)
                growth = np.tensordot(reference.value, reference.slope, axes=2) / size**2
                values.append(gap.value.ravel() / size)
                slopes.append(
                    gap.slope.reshape(-1, len(growth)) / size - np.outer(values[-1], growth)
                )
        return np.concatenate(values), np.concatenate(slopes)

    def __call__(self, coefficients: Array) -> tuple[float, Array]:
        """The loss of W (d, p), and its gradient."""
        values, slopes = self.residuals(coefficients)
        with np.errstate(all="ignore"):
            return float(values @ values), (2 * values @ slopes).reshape(coefficients.shape)


def symmetry_loss(
    kind: str,
    symmetry: Symmetry,
    library: Library,
    points: Array,
    tau: float = 0.1,
    epsilon: float = 0.1,
    scale: Array | None = None,
    steps: int = 2,
) -> SymmetryLoss:
    """The loss `kind` at `points` (n, variables), with f_τ taken in `steps` Runge-Kutta steps."""
    require_choice("loss", kind, LOSSES)
    scale = np.ones(len(library.names)) if scale is None else scale
    probes = Probes(library, points, scale, tau, steps)
    built = [
        _BUILDERS[kind](probes, action)
        for action in _continuous_actions(symmetry, epsilon if kind[0] == "f" else None)
    ]
    finite = conditions.fgfe if kind.endswith("fe") else conditions.fgie
    notes = []
    for part in symmetry.parts if isinstance(symmetry, StatedSymmetry) else ():
        if part.kind == "conserve":
            built.append(conditions.conservation(probes, _stated_action(part)))
            notes.append(
                "A conserved quantity has one loss, its rate of change, whichever is chosen."
            )
        elif part.kind != "generator":
            built.append(finite(probes, _stated_action(part), -1 if part.kind == "reverse" else 1))
            if kind[0] == "i":
                notes.append(
                    f"A map or time reversal has no generator, so it enters through "
                    f"F{kind[1:].upper()}, the finite form of {kind.upper()}."
                )
    return SymmetryLoss(built, scale, list(dict.fromkeys(notes)))


def _stated_action(part: Part) -> Action:
    return lambda x: (part.values(x), part.jacobian(x))


def _continuous_actions(symmetry: Symmetry, epsilon: float | None) -> list[Action]:
    """Each generator v, or with `epsilon` each element exp(εv)."""

    def stated(part: Part) -> Action:
        return _stated_action(part) if epsilon is None else lambda x: part.flow(x, epsilon)

    def general(index: int) -> Action:
        if epsilon is None:
            return lambda x: (symmetry.field(x)[index], symmetry.field_jacobian(x)[index])
        return lambda x: (
            symmetry.transform(x, epsilon)[index],
            symmetry.transform_jacobian(x, epsilon)[index],
        )

    if isinstance(symmetry, StatedSymmetry):
        return [stated(part) for part in symmetry.generators]
    return [general(index) for index in range(len(symmetry.field(np.zeros(len(symmetry.names)))))]
