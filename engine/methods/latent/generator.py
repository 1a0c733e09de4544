"""A learned generator in its own axes, where it is exact enough to be a constraint.

A matrix from training is a rotation only to two digits, and its exact null space would allow other
equations than the rotation's. The latent axes are arbitrary, so we take those of L's real Jordan
form, and round what is left: its eigenvalues.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from engine.arrays import Array, nonzero_scale
from engine.methods.latent.motion import Moves
from engine.symmetry.stated import StatedSymmetry, linear_part

_NEGLIGIBLE = 0.15  # of the largest eigenvalue: training leaves errors of about a tenth
_WORST_CONDITION = 30.0  # more skewed axes would magnify those errors past the states' own size


@dataclass(frozen=True)
class LatentAxes:
    """The states z @ `into`.T have mean square 1, and `generator` acts on them."""

    into: Array
    generator: Array

    def symmetry(self, names: tuple[str, ...]) -> StatedSymmetry:
        return StatedSymmetry(names, (linear_part("generator", self.generator, names),))


def latent_axes(matrix: Array, moves: Moves) -> LatentAxes:
    """Axes for the learned `matrix`, in which each of its planes turns anticlockwise with time."""
    blocks, columns = _jordan_form(matrix)
    faint = np.abs(np.linalg.eigvals(matrix)).max() < _NEGLIGIBLE * np.linalg.norm(matrix)
    if faint or np.linalg.cond(columns) > _WORST_CONDITION:
        # A shear has no such axes: keep those that it was learned in.
        blocks, columns = [np.round(matrix / np.abs(matrix).max(), 1)], np.eye(len(matrix))
    into = np.linalg.inv(columns)
    scales, first = np.ones(len(matrix)), 0
    for block in blocks:
        rows = slice(first, first := first + len(block))
        own, speeds = moves.before @ into[rows].T, moves.velocities @ into[rows].T
        scales[rows] = 1 / nonzero_scale(np.sqrt(np.mean(own**2)))
        if len(block) == 2 and own[:, 0] @ speeds[:, 1] < own[:, 1] @ speeds[:, 0]:
            scales[first - 1] *= -1
    signs = np.sign(scales)
    generator = block_diag(*blocks) * np.outer(signs, signs)
    clockwise = len(generator) > 1 and generator[1, 0] < 0
    return LatentAxes(scales[:, None] * into, (-generator if clockwise else generator) + 0.0)


def _jordan_form(matrix: Array) -> tuple[list[Array], Array]:
    """Blocks with eigenvalues of at most 1, to one decimal, and the axes in which they hold."""
    values, vectors = np.linalg.eig(matrix)
    values = values / nonzero_scale(np.abs(values).max())
    blocks, columns = [], []
    for index in np.argsort(-np.abs(values)):
        value, vector = values[index], vectors[:, index]
        if abs(value) < _NEGLIGIBLE or value.imag < 0:
            continue
        growth, turn = round(value.real, 1) * (abs(value.real) >= _NEGLIGIBLE), round(value.imag, 1)
        if value.imag:
            blocks.append(np.array([[growth, -turn], [turn, growth]]))
            columns += [vector.real, -vector.imag]
        else:
            blocks.append(np.array([[growth]]))
            columns.append(vector.real)
    # The eigenvectors of eigenvalues near zero are noise, but the space that they span is not.
    still = int((np.abs(values) < _NEGLIGIBLE).sum())
    blocks += [np.zeros((1, 1))] * still
    columns += list(np.linalg.svd(matrix)[2][len(matrix) - still :])
    return blocks, np.array(columns).T
