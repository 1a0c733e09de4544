"""Dynamic mode decomposition (Schmid 2010): the control with no network at all.

The latent states are the frames' first d SVD modes, and their equation is ż = A z + b. It is tuned
on whole stretches as every latent equation is, which makes it the optimised DMD of Askham and Kutz
(2018), so a small error of frequency is not what separates it from the autoencoders.
"""

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.methods.latent.motion import Motion
from engine.methods.latent.result import Embedding
from engine.symmetry.laligan.frozen import FrozenNetwork


def leading_modes(motion: Motion, dimension: int) -> Embedding:
    """The projection onto the first `dimension` modes, each scaled to a mean square of 1."""
    sizes = nonzero_scale(motion.codes[:, :dimension].std(axis=0))
    chosen = np.eye(dimension, motion.codes.shape[1])
    encoder, decoder = _linear(chosen / sizes[:, None]), _linear(chosen.T * sizes)
    return Embedding(encoder, decoder, motion.on_clock_of(encoder))


def _linear(matrix: Array) -> FrozenNetwork:
    return FrozenNetwork(matrix, ((np.zeros_like(matrix), np.zeros(len(matrix))),))
