"""A learned symmetry: encode, act linearly, decode. It needs no torch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm

from engine.arrays import Array
from engine.symmetry.base import Symmetry
from engine.symmetry.laligan.frozen import FrozenNetwork
from engine.symmetry.laligan.quality import Quality
from engine.symmetry.laligan.settings import LaliganSettings
from engine.symmetry.stated import StatedSymmetry


@dataclass(frozen=True, eq=False)
class LearnedSymmetry(Symmetry):
    """g·x = x + ψ(exp(εL) z) − ψ(z) with z = φ(x), for each L in `algebra` (generators, d, d).

    Adding back the reconstruction error makes ε = 0 exactly the identity. Otherwise that error
    would swamp every small move. `quality` is None only while it is being measured.
    `closed_form` is a formula that agrees with the networks and with their training data.
    """

    names: tuple[str, ...]
    encoder: FrozenNetwork
    decoder: FrozenNetwork
    algebra: Array
    settings: LaliganSettings
    seed: int
    quality: Quality | None = None
    closed_form: StatedSymmetry | None = None

    @property
    def network(self) -> "LearnedSymmetry":
        """Without the closed form, so that a method must use the networks themselves."""
        return replace(self, closed_form=None)

    def facing_formula(self, x: Array) -> "LearnedSymmetry":
        """L and −L give one group. This takes the sign that agrees with the formula at `x`."""
        if self.closed_form is None or len(formula := self.closed_form.field(x)) != len(
            self.algebra
        ):
            return self
        opposed = np.nansum(self.field(x) * formula, axis=(1, 2)) < 0
        return replace(self, algebra=np.where(opposed[:, None, None], -self.algebra, self.algebra))

    def renamed(self, names: Sequence[str]) -> "LearnedSymmetry":
        formula = self.closed_form and self.closed_form.renamed(names)
        return replace(self, names=tuple(names), closed_form=formula)

    def describe(self) -> str:
        count = "1 generator" if len(self.algebra) == 1 else f"{len(self.algebra)} generators"
        return f"learned by LaLiGAN ({count}, {self.settings.objective} objective)"

    @property
    def warnings(self) -> list[str]:
        judged = self.quality if self.closed_form is None else None
        return judged.warnings(self.settings.objective) if judged else []

    def latent(self, x: Array) -> Array:
        """z = φ(x), as (n, d)."""
        return self.encoder(self._states(x))

    def reconstruct(self, x: Array) -> Array:
        return self.decoder(self.latent(x))

    def latent_orbits(self, z: Array, epsilons: Array) -> Array:
        """exp(εL) z, as (generators, n, len(epsilons), d)."""
        elements = expm(np.asarray(epsilons)[:, None, None] * self.algebra[:, None])
        return np.einsum("geij,nj->gnei", elements, z)

    def field(self, x: Array) -> Array:
        z = self.latent(x)
        return self.decoder.slopes(z, z @ self.algebra.mT)

    def field_jacobian(self, x: Array) -> Array:
        z, columns = self.latent(x), self._encoder_columns(x)
        bending = self.decoder.curvatures(z, z @ self.algebra.mT, columns)
        return np.moveaxis(bending + self.decoder.slopes(z, columns @ self.algebra.mT), 0, -1)

    def transform(self, x: Array, epsilon: float) -> Array:
        z = self.latent(x)
        moved = self.decoder(z @ expm(epsilon * self.algebra).mT)
        return self._states(x) + (moved - self.decoder(z))

    def transform_jacobian(self, x: Array, epsilon: float) -> Array:
        z, columns = self.latent(x), self._encoder_columns(x)
        elements = expm(epsilon * self.algebra).mT
        moved = self.decoder.slopes(z @ elements, columns @ elements)
        change = moved - self.decoder.slopes(z, columns)
        return np.eye(len(self.names)) + np.moveaxis(change, 0, -1)

    def _encoder_columns(self, x: Array) -> Array:
        """∂z/∂x_k, as (d, 1, n, d): the second axis broadcasts over the generators."""
        return self.encoder.slopes(self._states(x), np.eye(len(self.names))[:, None, None])

    def __repr__(self) -> str:
        return f"LearnedSymmetry({list(self.names)}, {self.describe()})"
