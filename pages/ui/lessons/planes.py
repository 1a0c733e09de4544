"""What the lessons' phase planes have in common."""

from typing import Any

import numpy as np

from engine.arrays import Array
from pages.ui.stage.plot import Axis, Plot

WIDE_GREY: dict[str, Any] = {"width": 8, "opacity": 0.45}


def plane(across: tuple[float, float], up: tuple[float, float]) -> Plot:
    return Plot(Axis("x₁", *across), Axis("x₂", *up), {"square": True})


def rings(radius: float, count: int = 5) -> Array:
    """Points for arrows, where a square grid would hide the symmetry of a rotation."""
    circles = [
        radius * ring / count * np.exp(2j * np.pi * np.arange(6 * ring) / (6 * ring))
        for ring in range(1, count + 1)
    ]
    return np.concatenate(circles)[:, None].view(float)
