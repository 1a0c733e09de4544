"""Built-in moving patterns: the paper's spiral, and others that rotate, travel or flash."""

import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.arrays import Array
from engine.errors import require_choice
from engine.formulas.integration import integrate
from engine.home import home_folder
from engine.progress import Reporter, ignore_progress
from engine.systems.reaction_diffusion import SIDE, STEP, spiral_frames, square_grid

_CACHE_VERSION = 1  # raise it when the solver's output changes

Formula = Callable[[Array, Array], Array]
"""The field at points x + iy of the square [−10, 10)², and at times, which broadcast."""


@dataclass(frozen=True)
class Pattern:
    """`count` square frames of `size` points a side. Without a `formula` it is the spiral."""

    title: str
    summary: str
    formula: Formula | None = None
    size: int = 40
    count: int = 3000

    @property
    def t(self) -> Array:
        return STEP * np.arange(self.count)

    def first_frames(self, count: int, progress: Reporter = ignore_progress) -> Array:
        if self.formula is None:
            return spiral_frames(self.size, count, progress)
        return self.formula(square_grid(self.size), self.t[:count, None, None]).astype(np.float32)

    def frames(self, progress: Reporter = ignore_progress) -> Array:
        """All frames. Those that take a solver are kept on disk."""
        if self.formula is not None:
            return self.first_frames(self.count)
        path = home_folder() / "cache" / f"spiral-{_CACHE_VERSION}-{self.size}-{self.count}.npy"
        with suppress(OSError, ValueError, EOFError):  # a missing or damaged file is made again
            frames = np.load(path, allow_pickle=False)
            if frames.shape == (self.count, self.size, self.size):
                return frames
        frames = self.first_frames(self.count, progress)
        _store(frames, path)
        return frames


def _store(frames: Array, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder) / path.name
            np.save(draft, frames)
            draft.replace(path)
    except OSError as error:
        warnings.warn(f"The frames could not be cached, only computed: {error}", stacklevel=3)


def _around(x: Array) -> Array:
    """The distance from 0, with its sign, on the periodic side of the square."""
    return (x + SIDE / 2) % SIDE - SIDE / 2


def _two_arms(grid: Array, t: Array) -> Array:
    radius = np.abs(grid)
    wave = np.cos(2 * np.angle(grid) - 0.9 * radius - 1.4 * t)
    return np.tanh(radius / 2) ** 2 * np.tanh(2 * wave) * np.exp(-0.012 * radius**2)


def _orbiting_spots(grid: Array, t: Array) -> Array:
    place = 5.5 * np.exp(0.8j * t)
    return np.exp(-(np.abs(grid - place) ** 2) / 6) + 0.7 * np.exp(-(np.abs(grid + place) ** 2) / 6)


def _pulse(grid: Array, t: Array) -> Array:
    return np.cosh(_around(grid.real + 0.04 * grid.imag**2 - 3.7 * t) / 1.2) ** -2.0


def _vortex_street(grid: Array, t: Array) -> Array:
    phase = 0.7 * grid.real - 1.9 * t
    upper, lower = (
        np.exp(2 * (side * np.cos(phase) - 1) - (grid.imag - 2 * side) ** 2 / 6) for side in (1, -1)
    )
    return (upper - lower) * np.exp(-0.04 * (grid.real + 10))


def _relaxation(grid: Array, t: Array) -> Array:
    """Two fixed shapes, lit by the position and the speed of Van der Pol's oscillator."""

    def van_der_pol(_: float, states: Array) -> Array:
        x, v = states.T
        return np.column_stack([v, 3 * (1 - x**2) * v - x])

    on_cycle = np.array([[1.0, -0.78]])  # just before a jump
    x, v = integrate(van_der_pol, on_cycle, t.ravel())[0].T[..., None, None]
    radius = np.abs(grid)
    return x * np.exp(-(radius**2) / 12) + 0.5 * v * np.exp(-((radius - 7) ** 2) / 4)


def _settling(grid: Array, t: Array) -> Array:
    """A spiral whose size and speed follow the Hopf normal form, from near its unstable centre."""
    crowding = 1 + 0.01 * np.exp(0.06 * t)
    size, phase = np.sqrt(1 - 1 / crowding), t + 8 * np.log(crowding)
    radius = np.abs(grid)
    wave = np.cos(np.angle(grid) - 0.7 * radius - phase)
    return size * np.tanh(radius / 2) * wave * np.exp(-0.012 * radius**2)


_SPIRAL = "A spiral wave of the λ-ω reaction-diffusion system"

PATTERNS = {
    "spiral": Pattern("Reaction-diffusion spiral, quick", f"{_SPIRAL}.", size=50),
    "spiral-paper": Pattern(
        "Reaction-diffusion spiral, paper size",
        f"{_SPIRAL}, at the size of Yang et al. (2024).",
        size=100,
        count=6000,
    ),
    "two-arms": Pattern("Two-armed spiral", "A rigid spiral with sharp fronts.", _two_arms),
    "spots": Pattern(
        "Orbiting spots",
        "Two unequal spots. The picture almost repeats every half turn, which misleads an SVD.",
        _orbiting_spots,
    ),
    "pulse": Pattern("Travelling pulse", "A narrow curved front, with many harmonics.", _pulse),
    "vortices": Pattern(
        "Vortex street", "Two rows of vortices that fade as they drift, by formula.", _vortex_street
    ),
    "relaxation": Pattern(
        "Relaxation oscillation",
        "A disc and a ring that flash as Van der Pol's oscillator does: slowly, then all at once. "
        "Two SVD modes hold every frame, yet no linear equation moves them.",
        _relaxation,
    ),
    "settling": Pattern(
        "Spiral that settles",
        "A spiral that grows and speeds up until it reaches its cycle. No equation of degree 2 "
        "does that: set the degree to 3 under Training settings.",
        _settling,
    ),
}


def find_pattern(key: str) -> Pattern:
    require_choice("pattern", key, PATTERNS)
    return PATTERNS[key]
