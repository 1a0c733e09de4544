"""The decoder's last layer is linear, so it is solved exactly before and after training."""

import numpy as np

from engine.arrays import Array
from engine.symmetry.laligan.frozen import FrozenNetwork

_RIDGES = (1e-7, 1e-5, 1e-3, 1e-1, 1e3)  # from clean frames to a decoder that is in effect linear
_JITTER = 0.015  # about how far a good forecast strays, in states of size 1
_ROWS = 6000  # some fifty for each hidden unit; a short film is repeated with fresh jitter
_GAINS = (3.0, 6.0, 12.0)  # on the first layer: from a smooth wave to a sharp front


def starting_decoder(untrained: FrozenNetwork, z: Array, codes: Array) -> FrozenNetwork:
    """The smoothest that fits about as well as any.

    Sharp patterns need features that turn quickly. A decoder that lacked them would pull the
    encoder out of shape while it learned them.
    """
    first, second, last = untrained.layers
    stride, options = 1 + len(z) // 1500, []
    z, codes = z[::stride], codes[::stride]
    for gain in _GAINS:
        layers = (gain * first[0], gain * first[1]), (3 * second[0], 3 * second[1]), last
        decoder = solve_last_layer(FrozenNetwork(untrained.skip, layers), z, codes, (1e-4,))
        options.append((float(((decoder(z) - codes) ** 2).sum(axis=1).mean()), decoder))
    # A sharper decoder must win clearly, since it does worse beside the training states.
    enough = 1.3 * min(error for error, _ in options) + 0.002
    return next(decoder for error, decoder in options if error <= enough)


def solve_last_layer(
    decoder: FrozenNetwork, z: Array, codes: Array, ridges: tuple[float, ...] = _RIDGES
) -> FrozenNetwork:
    """By ridge regression, with the ridge that best predicts the last fifth of the frames.

    Forecasts pass beside the measured latent states, not through them, so those are jittered.
    """
    rows = np.linspace(0, len(z) - 1, _ROWS).astype(int)
    hidden = z = z[rows] + np.random.default_rng(0).normal(0, _JITTER, (_ROWS, z.shape[1]))
    for matrix, shift in decoder.layers[:-1]:
        hidden = np.tanh(hidden @ matrix.T + shift)
    design, targets, linear = (
        np.column_stack([np.ones(_ROWS), z, hidden]),
        codes[rows],
        1 + len(z.T),
    )

    def solve(count: int, ridge: float) -> Array:
        penalty = np.diag(np.r_[np.full(linear, 1e-9), np.full(hidden.shape[1], ridge)]) * count
        part = design[:count]
        return np.linalg.solve(part.T @ part + penalty, part.T @ targets[:count])

    early = _ROWS * 4 // 5
    ridge = min(
        ridges,
        key=lambda r: float(np.linalg.norm(design[early:] @ solve(early, r) - targets[early:])),
    )
    weights = solve(_ROWS, ridge)
    return FrozenNetwork(
        weights[1:linear].T, (*decoder.layers[:-1], (weights[linear:].T, weights[0]))
    )
