"""The λ-ω reaction-diffusion system, by a Fourier spectral method.

With A = u + iv it reads A_t = (1 − |A|²) A − i |A|² A + 0.1 ∇²A, on the periodic square [−10, 10)².
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from engine.arrays import Array
from engine.progress import Progress, Reporter, ignore_progress

# The settings of the paper's data.
SIDE = 20.0
STEP = 0.05
DIFFUSION = 0.1
PIXEL_NOISE = 1e-6


def square_grid(size: int) -> Array:
    """The points x + iy, with y along the rows."""
    axis = (np.arange(size) / size - 0.5) * SIDE
    return axis + 1j * axis[:, None]


def evolve(start: Array, step: float) -> Iterator[Array]:
    """A at every step from `start`. Runge-Kutta of order 4, with the linear part solved exactly."""
    waves = 2 * np.pi * fft.fftfreq(len(start), SIDE / len(start))
    half = np.exp(step / 2 * (1 - DIFFUSION * (waves**2 + waves[:, None] ** 2)))

    def reaction(field: Array) -> Array:
        return fft.fft2((field.real**2 + field.imag**2) * field) * (-step * (1 + 1j))

    field, spectrum = start, fft.fft2(start)
    while True:
        yield field
        drifted, first = half * spectrum, half * reaction(field)
        second = reaction(fft.ifft2(drifted + first / 2))
        third = reaction(fft.ifft2(drifted + second / 2))
        fourth = reaction(fft.ifft2(half * (drifted + third)))
        spectrum = half * (drifted + (first + 2 * (second + third)) / 6) + fourth / 6
        field = fft.ifft2(spectrum)


def spiral_frames(size: int, count: int, progress: Reporter = ignore_progress) -> Array:
    """(count, size, size): u of a one-armed spiral, faded towards the edges as in the paper."""
    grid = square_grid(size)
    radius = np.abs(grid)
    start = np.tanh(radius) * np.exp(1j * (np.angle(grid) - radius))
    window, noise = np.exp(-0.01 * radius**2), np.random.default_rng(0)
    frames = np.empty((count, size, size), dtype=np.float32)
    for index, field in zip(range(count), evolve(start, STEP), strict=False):
        frames[index] = field.real * window + noise.normal(0, PIXEL_NOISE, grid.shape)
        if index % 100 == 0:
            progress(Progress(index / count, "Simulating the reaction and diffusion"))
    return frames
