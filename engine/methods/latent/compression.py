"""Frames as a few numbers each, by a truncated SVD, so that the networks can be small."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, as_floats, chunks
from engine.errors import InputError

MIN_FRAMES = 30  # the splines, pairs and forecast windows each need a few
_LOST_VARIANCE = 1e-4  # an error of 1% of the signal, which no eye sees in a frame
_SPARE_MODES = 10  # the oversampling that Halko, Martinsson and Tropp advise
_CHUNK_VALUES = 2_000_000  # 16 MB at a time, so that frames are never copied whole


@dataclass(frozen=True, eq=False)
class Compression:
    """A frame is about mean + scale · codes @ modes. The codes' variances add up to 1.

    `kept` is the share of the frames' variance that the modes hold.
    """

    mean: Array
    modes: Array
    scale: float
    kept: float

    def compress(self, frames: Array) -> Array:
        modes = self.modes.T.astype(float)
        parts = [
            (frames[rows] - self.mean).reshape(-1, self.mean.size) @ modes
            for rows in frame_chunks(frames)
        ]
        return np.concatenate(parts) / self.scale

    def expand(self, codes: Array) -> Array:
        frames = (self.scale * codes @ self.modes).reshape(-1, *self.mean.shape)
        frames += self.mean
        return frames


def frame_chunks(frames: Array) -> list[slice]:
    return list(chunks(len(frames), max(1, _CHUNK_VALUES // frames[0].size)))


def as_frames(frames: object, what: str) -> Array:
    """Finite numbers. Single precision and whole numbers are not copied: frames can be large."""
    plain = type(frames) in (np.ndarray, np.memmap) and np.asarray(frames).dtype.kind in "fiu"
    values = np.asarray(frames) if plain else as_floats(frames, what)
    if values.size and not np.isfinite([values.min(), values.max()]).all():
        raise InputError(f"{what} must hold no missing or infinite values. Fill or remove them.")
    return values


def checked_frames(frames: object, t: object) -> tuple[Array, Array]:
    values, times = as_frames(frames, "The frames"), as_floats(t, "The time")
    if values.ndim < 2 or values.size == 0:
        raise InputError("The frames must be an array (samples, ...) with one frame a sample.")
    if times.shape not in ((len(values),), (len(values), 1)):
        raise InputError(
            f"There are {times.size} times for {len(values)} frames. Give one time a frame, with "
            "the frames along the first axis."
        )
    times = times.ravel()
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError("The time must increase from frame to frame. Sort it and remove repeats.")
    if len(values) < MIN_FRAMES:
        raise InputError(
            f"There are {len(values)} frames to learn from, and at least {MIN_FRAMES} are needed. "
            "Record more."
        )
    return values, times


def fit_compression(frames: Array, least: int, most: int) -> Compression:
    """Between `least` and `most` modes, by a randomised SVD (Halko, Martinsson and Tropp 2011)."""
    if frames[0].size < least:
        raise InputError(
            f"A frame has {frames[0].size} values, too few for {least} latent dimensions. "
            "Lower the dimension."
        )
    mean = frames.mean(axis=0, dtype=float)
    size = float((frames.max(axis=0).astype(float) - frames.min(axis=0)).max())
    if size == 0:
        raise InputError("The frames never change, so there is no motion to model. Check the data.")
    centred, energy = np.empty((len(frames), mean.size), dtype=np.float32), 0.0
    for rows in frame_chunks(frames):
        centred[rows] = part = ((frames[rows] - mean) / size).reshape(-1, mean.size)
        energy += float(np.vdot(part, part))
    probes = min(most + _SPARE_MODES, *centred.shape)
    span = np.random.default_rng(0).standard_normal((len(frames), probes), dtype=np.float32)
    for _ in range(2):
        span = np.linalg.qr(centred @ np.linalg.qr(centred.T @ span)[0])[0]
    _, values, modes = np.linalg.svd((span.T @ centred).astype(float), full_matrices=False)
    held = np.cumsum(values**2)
    count = int(np.searchsorted(held, (1 - _LOST_VARIANCE) * energy)) + 1
    count = max(least, min(count, most, _above_noise(values, energy, centred.shape)))
    scale = size * np.sqrt(held[count - 1] / len(frames))
    return Compression(
        mean,
        modes[:count].astype(np.float32),
        float(scale),
        min(float(held[count - 1]) / energy, 1.0),
    )


def _above_noise(values: Array, energy: float, shape: tuple[int, ...]) -> int:
    """How many singular values pass the largest that white noise of the leftover size gives."""
    rows, columns = shape
    if min(shape) <= 2 * len(values):
        return len(values)  # too little is left over to tell the noise by
    leftover = max(energy - (values**2).sum(), 0) / ((rows - len(values)) * (columns - len(values)))
    # The edge of the Marchenko-Pastur law, with a tenth to spare for a finite matrix.
    return int((values > 1.1 * np.sqrt(leftover) * (np.sqrt(rows) + np.sqrt(columns))).sum())
