"""LaLiGAN's parts in PyTorch, shared with discovery in a latent space."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

from engine.arrays import Array
from engine.symmetry.laligan.frozen import FrozenNetwork

WHITENING_FLOOR = 1e-3  # keeps states that are constant, or copies of each other, invertible


@contextmanager
def seeded_single_thread(seed: int) -> Iterator[None]:
    """Repeatable training that leaves torch's global state as it was.

    Networks this small run fastest on one thread.
    """
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]), torch.enable_grad():
            torch.default_generator.manual_seed(int(seed))
            yield
    finally:
        torch.set_num_threads(threads)


def as_array(tensor: Tensor) -> Array:
    return tensor.detach().double().numpy()


def perceptron(
    inputs: int, outputs: int, width: int, activation: type[nn.Module] = nn.Tanh
) -> nn.Sequential:
    """Two hidden layers."""
    return nn.Sequential(
        nn.Linear(inputs, width),
        activation(),
        nn.Linear(width, width),
        activation(),
        nn.Linear(width, outputs),
    )


class Coder(nn.Module):
    """An encoder or decoder: a linear map plus a smooth network. It starts as the identity."""

    def __init__(self, inputs: int, outputs: int, width: int) -> None:
        super().__init__()
        self.skip = nn.Parameter(torch.eye(outputs, inputs))
        self.network = perceptron(inputs, outputs, width)
        for parameter in self.network[-1].parameters():
            nn.init.zeros_(parameter)

    def forward(self, x: Tensor) -> Tensor:
        return x @ self.skip.T + self.network(x)

    def frozen(self) -> FrozenNetwork:
        linear = [layer for layer in self.network if isinstance(layer, nn.Linear)]
        layers = tuple((as_array(layer.weight), as_array(layer.bias)) for layer in linear)
        return FrozenNetwork(as_array(self.skip), layers)


class Whitening(nn.Module):
    """Running mean and covariance of the latent states, in place of batch normalisation.

    In whitened coordinates the encoder cannot hide a generator in a direction that it has shrunk.
    Values come from the running figures and gradients from the batch, so batches add little noise.
    """

    mean: Tensor
    covariance: Tensor

    def __init__(self, dimension: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(dimension))
        self.register_buffer("covariance", torch.eye(dimension))

    def forward(self, z: Tensor, momentum: float) -> tuple[Tensor, Tensor]:
        """(m, C) such that C⁻¹(z − m) is white, after an update with the batch z (..., d)."""
        rows = z.flatten(0, -2)
        mean = rows.mean(dim=0)
        floor = WHITENING_FLOOR * torch.eye(len(mean))
        covariance = (rows - mean).T @ (rows - mean) / len(rows) + floor
        self.mean.lerp_(mean.detach(), momentum)
        self.covariance.lerp_(covariance.detach(), momentum)
        factor, _ = torch.linalg.cholesky_ex(self.covariance + (covariance - covariance.detach()))
        return self.mean + (mean - mean.detach()), factor


class LieAlgebra(nn.Module):
    """Learned generators L that act on white latent states about a learned fixed point.

    Each is scaled so that the mean of |L z|² is 2, so none can shrink to nothing. For a rotation
    of a plane, ε is then the angle.
    """

    def __init__(self, dimension: int, generators: int = 1, centred: bool = True) -> None:
        super().__init__()
        self.entries = nn.Parameter(0.5 * torch.randn(generators, dimension, dimension))
        self.offset = nn.Parameter(torch.zeros(dimension), requires_grad=not centred)

    def _directions(self) -> Tensor:
        """Unit vectors whose inner products are those of the fields L z."""
        fields = torch.cat([self.entries.flatten(1), self.entries @ self.offset], dim=1)
        return fields / fields.norm(dim=1, keepdim=True)

    def matrices(self) -> Tensor:
        """L, as (generators, d, d). It acts on z + `offset`."""
        return 2**0.5 * self._directions()[:, : self.entries[0].numel()].view_as(self.entries)

    def overlap(self) -> Tensor:
        """The squared cosines between generators: the penalty that keeps them apart."""
        directions = self._directions()
        return (directions @ directions.T).triu(1).square().sum()

    def forward(self, z: Tensor, reach: float = 1.0, draws: int = 16) -> Tensor:
        """Samples (batch, ..., d) moved by exp(Σ w L), w ~ N(0, reach²); a pair shares its w.

        The batch, a multiple of `draws`, shares that many group elements.
        """
        weights = reach * torch.randn(draws, len(self.entries), 1, 1) / len(self.entries) ** 0.5
        elements = torch.linalg.matrix_exp((weights * self.matrices()).sum(dim=1))
        moved = (z + self.offset).reshape(draws, -1, z.shape[-1]) @ elements.mT
        return moved.view(z.shape) - self.offset


class Discriminator(nn.Module):
    """Tells samples of the data from moved ones. Both are (batch, features)."""

    def __init__(self, features: int, width: int = 64) -> None:
        super().__init__()
        self.network = perceptron(features, 1, width, nn.SiLU)

    def forward(self, real: Tensor, moved: Tensor) -> tuple[Tensor, Tensor]:
        """Its own loss, which is 2 log 2 when it can only guess, and the symmetry's loss."""
        real_score, moved_score = self.network(torch.cat([real, moved])).split(len(real))
        own = softplus(-real_score).mean() + softplus(moved_score).mean()
        return own, softplus(-moved_score).mean()
