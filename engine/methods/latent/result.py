"""What latent discovery returns: equations, and the way between frames and their states."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from engine.arrays import Array, as_floats
from engine.errors import InputError
from engine.formulas.library import Library
from engine.methods.latent.compression import Compression, as_frames
from engine.methods.latent.motion import Motion
from engine.methods.result import Result
from engine.symmetry.laligan.frozen import FrozenNetwork


@dataclass(frozen=True)
class Embedding:
    """The way between SVD codes and latent states, with the motion on those states' own clock.

    `generator` and `coefficients` are there if the method trains them by gradient.
    """

    encoder: FrozenNetwork
    decoder: FrozenNetwork
    motion: Motion
    generator: Array | None = None
    coefficients: Array | None = None


@dataclass(frozen=True, eq=False)
class LatentResult:
    """`model` is the latent equation as any other method would return it.

    `states` are the training frames' latent states, at times `t`. `generator` is the learned L, if
    the method learns one, and `basis` its Q (r, d, p) in `library`, if the equation was held to it.
    """

    model: Result
    degree: int
    compression: Compression
    encoder: FrozenNetwork
    decoder: FrozenNetwork
    t: Array
    states: Array
    generator: Array | None
    basis: Array | None

    @property
    def names(self) -> list[str]:
        return self.model.names

    @property
    def library(self) -> Library:
        return Library(tuple(self.names), self.degree)

    @property
    def equations(self) -> list[sympy.Expr]:
        return self.model.equations

    @property
    def warnings(self) -> list[str]:
        return self.model.warnings

    def encode(self, frames: object) -> Array:
        """The latent states (samples, d) of frames (samples, ...)."""
        values, shape = as_frames(frames, "The frames"), self.compression.mean.shape
        if values.shape[1:] not in (shape, (self.compression.mean.size,)) or not len(values):
            raise InputError(
                f"A frame must have the shape {shape} of the training frames, "
                f"not {values.shape[1:]}."
            )
        return self.encoder(self.compression.compress(values.reshape(-1, *shape)))

    def decode(self, states: object) -> Array:
        """The frames (samples, ...) of latent states (samples, d)."""
        z = as_floats(states, "The latent states")
        if z.ndim != 2 or z.shape[1] != len(self.names):
            raise InputError(f"The latent states must be an array (samples, {len(self.names)}).")
        return self.compression.expand(self.decoder(z))

    def forecast_states(self, frame: object, t: Sequence[float] | Array) -> Array:
        """The latent states (len(t), d) that follow from `frame` at `t[0]`."""
        return self.model.simulate(self.encode(as_frames(frame, "The frame")[np.newaxis])[0], t)

    def forecast(self, frame: object, t: Sequence[float] | Array) -> Array:
        """The frames (len(t), ...) that follow from `frame` at `t[0]`; NaN from a divergence."""
        return self.decode(self.forecast_states(frame, t))

    def __str__(self) -> str:
        return str(self.model)
