"""The affine generators that hold best on the pairs: where training starts, and what it needs.

A flow that never returns has endless symmetries, since any of them times a conserved quantity is
another. From a random start the networks settle on one that no formula describes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from engine.arrays import Array
from engine.data.bumps import fit_bumps

_HOLDS = 0.01  # of the mean affine field's error; true generators score under a third of this


@dataclass(frozen=True)
class AffineStart:
    """`fields` (generators, d, d + 1) hold [M, b] for v = M x + b, best first."""

    fields: Array
    ratios: Array

    @property
    def holding(self) -> Array:
        return self.fields[self.ratios < _HOLDS]

    @property
    def objective(self) -> str:
        """A discriminator wants moved states to stay among the data, which only turning does."""
        values = np.linalg.eigvals(self.holding[..., :-1])
        turning = np.abs(values.imag).max(axis=1) > 0.5 * np.abs(values).max(axis=1)
        return "direct" if len(values) and not turning.any() else "adversarial"


def affine_start(states: Array) -> AffineStart:
    """Minimise |J_F v(x) − v(F x)|² / |v|² for a flow map F fitted to the pairs (n, 2, d)."""
    x, d = states[:, 0], states.shape[2]
    change = fit_bumps(x, states[:, 1] - x)
    x = x[:: 1 + len(x) // 1000]
    slopes = np.stack([change.slope(x, unit + 0 * x) for unit in np.eye(d)], axis=2)
    terms, steps = np.column_stack([x, np.ones(len(x))]), np.pad(change(x), ((0, 0), (0, 1)))
    gaps = np.einsum("nai,nj->naij", slopes, terms) - np.einsum("ai,nj->naij", np.eye(d), steps)
    rows = gaps.reshape(len(x) * d, -1)
    # The floor keeps states that are constant, or copies of each other, invertible.
    sizes = np.kron(np.eye(d), terms.T @ terms + 1e-3 * len(x) * np.eye(d + 1))
    errors, vectors = eigh(rows.T @ rows, sizes)
    return AffineStart(vectors.T.reshape(-1, d, d + 1), errors / (errors.mean() or 1))
