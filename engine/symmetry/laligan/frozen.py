"""A trained encoder or decoder as plain arrays, with exact derivatives."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array

Layer = tuple[Array, Array]
"""The affine map x ↦ matrix · x + shift."""


@dataclass(frozen=True, eq=False)
class FrozenNetwork:
    """skip · x + layers(x), with tanh between the layers. Inputs are (n, inputs)."""

    skip: Array
    layers: tuple[Layer, ...]

    def __call__(self, x: Array) -> Array:
        hidden = x
        for matrix, shift in self.layers[:-1]:
            hidden = np.tanh(hidden @ matrix.T + shift)
        matrix, shift = self.layers[-1]
        return x @ self.skip.T + hidden @ matrix.T + shift

    def slopes(self, x: Array, directions: Array) -> Array:
        """J(x) u for directions u of shape (..., n, inputs)."""
        hidden, tangent = x, directions
        for matrix, shift in self.layers[:-1]:
            hidden = np.tanh(hidden @ matrix.T + shift)
            tangent = (1 - hidden**2) * (tangent @ matrix.T)
        return directions @ self.skip.T + tangent @ self.layers[-1][0].T

    def curvatures(self, x: Array, first: Array, second: Array) -> Array:
        """The second derivative along two sets of directions, whose leading axes broadcast."""
        hidden, mixed = x, np.zeros(np.broadcast_shapes(first.shape, second.shape))
        for matrix, shift in self.layers[:-1]:
            hidden = np.tanh(hidden @ matrix.T + shift)
            gain = 1 - hidden**2
            first, second = first @ matrix.T, second @ matrix.T
            mixed = gain * (mixed @ matrix.T - 2 * hidden * first * second)
            first, second = gain * first, gain * second
        return mixed @ self.layers[-1][0].T

    def between(self, before: Layer, after: Layer) -> "FrozenNetwork":
        """after ∘ self ∘ before, as one network."""
        (entry, entry_shift), *middle, (exit_, exit_shift) = self.layers
        first = entry @ before[0], entry @ before[1] + entry_shift
        last = after[0] @ exit_, after[0] @ (exit_shift + self.skip @ before[1]) + after[1]
        return FrozenNetwork(after[0] @ self.skip @ before[0], (first, *middle, last))
