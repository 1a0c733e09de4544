"""Training the autoencoder and the Lie algebra on pairs of states."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from engine.arrays import Array
from engine.data.bumps import fit_bumps
from engine.errors import InputError
from engine.progress import Progress, Reporter
from engine.symmetry.laligan.frozen import FrozenNetwork
from engine.symmetry.laligan.networks import (
    Coder,
    Discriminator,
    LieAlgebra,
    Whitening,
    as_array,
    seeded_single_thread,
)
from engine.symmetry.laligan.pairs import Pairs
from engine.symmetry.laligan.settings import LaliganSettings

_BATCH = 160
_REPORTS = 80
_WARM_UP = 200
_ALGEBRA_RATE = 2.5
_REACH = {"adversarial": 1.0, "direct": 0.3}


class _PairFeatures:
    """Describes pairs by their start, their change, and how far that is from the usual change.

    The pairs lie on a thin sheet. Without the last feature a small discriminator sees only large
    departures from it.
    """

    def __init__(self, states: Array) -> None:
        changes = states[:, 1] - states[:, 0]
        flow = fit_bumps(states[:, 0], changes)
        self.centres, self.weights = torch.tensor(flow.centres), torch.tensor(flow.weights)
        self.width = flow.width
        self.change_size = math.sqrt(np.mean(changes**2)) + 1e-6
        scatter = math.sqrt(np.mean((changes - flow(states[:, 0])) ** 2))
        self.surprise_size = math.hypot(scatter, 0.05 * self.change_size)

    def surprise(self, pairs: Tensor) -> Tensor:
        # Wide bumps have large weights that cancel, which single precision cannot carry.
        x = pairs[:, 0].double()
        squares = x.square().sum(dim=1, keepdim=True) + self.centres.square().sum(dim=1)
        bumps = torch.exp((2 * x @ self.centres.T - squares) / (2 * self.width**2))
        usual = self.weights[0] + torch.cat([x, bumps], dim=1) @ self.weights[1:]
        return pairs[:, 1] - pairs[:, 0] - usual.to(pairs.dtype)

    def __call__(self, pairs: Tensor) -> Tensor:
        change = (pairs[:, 1] - pairs[:, 0]) / self.change_size
        surprise = torch.asinh(self.surprise(pairs) / self.surprise_size)
        return torch.cat([pairs[:, 0], change, surprise], dim=1)


class _Model(nn.Module):
    def __init__(self, dimension: int, settings: LaliganSettings) -> None:
        super().__init__()
        self.encoder = Coder(dimension, dimension, settings.width)
        self.decoder = Coder(dimension, dimension, settings.width)
        self.whitening = Whitening(dimension)
        self.algebra = LieAlgebra(dimension, settings.generators, settings.objective != "direct")
        self.reach = _REACH[settings.objective]
        # A much stiffer penalty would hold the generators apart in their first, random directions.
        self.repulsion = settings.symmetry_weight

    def forward(self, pairs: Tensor, momentum: float) -> tuple[Tensor, Tensor, Tensor]:
        """The moved pairs, the reconstruction loss and the anti-collapse loss."""
        codes = self.encoder(pairs)
        mean, factor = self.whitening(codes, momentum)
        white = (codes - mean) @ torch.linalg.inv_ex(factor)[0].T
        moved_codes = self.algebra(white, self.reach) @ factor.T + mean
        decoded, moved = self.decoder(torch.cat([codes, moved_codes])).split(len(pairs))
        displacement = moved - decoded
        stillness = torch.relu(0.3 - displacement.norm(dim=2).mean() / self.reach)
        drift = (factor @ factor.T - torch.eye(len(mean))).square().sum() + mean.square().sum()
        collapse = stillness + self.repulsion * self.algebra.overlap() + 0.002 * drift
        return pairs + displacement, (decoded - pairs).square().mean(), collapse

    def frozen(self, pairs: Pairs) -> tuple[FrozenNetwork, FrozenNetwork, Array]:
        """The networks between the data's own units and the coordinates in which L acts."""
        factor = np.linalg.cholesky(as_array(self.whitening.covariance))
        inverse = np.linalg.inv(factor)
        origin = as_array(self.whitening.mean) - factor @ as_array(self.algebra.offset)
        centre, spread = pairs.centre, pairs.spread
        return (
            self.encoder.frozen().between(
                (np.diag(1 / spread), -centre / spread), (inverse, -inverse @ origin)
            ),
            self.decoder.frozen().between((factor, origin), (np.diag(spread), centre)),
            as_array(self.algebra.matrices()),
        )


class _Trainer:
    def __init__(self, states: Array, settings: LaliganSettings) -> None:
        self.settings = settings
        self.samples = torch.tensor(states, dtype=torch.get_default_dtype())
        self.features = _PairFeatures(states)
        self.model = _Model(states.shape[2], settings)
        self.discriminator = Discriminator(3 * states.shape[2])
        self.adversarial = settings.objective == "adversarial"
        self.coders = [*self.model.encoder.parameters(), *self.model.decoder.parameters()]
        self.algebra = [entry for entry in self.model.algebra.parameters() if entry.requires_grad]
        self.critic = list(self.discriminator.parameters())
        self.optimiser = torch.optim.Adam(
            [{"params": group} for group in (self.coders, self.algebra, self.critic)],
            betas=(0.5 if self.adversarial else 0.9, 0.99),
            fused=True,
        )

    def step(self, number: int) -> dict[str, float]:
        """One update of every network. Returns the losses."""
        cooling = min(1.0, 2 * (1 - number / self.settings.steps) + 0.02)
        # The algebra leads: coders that adapt to a wrong generator early would lock it in.
        paces = (cooling * min(1.0, (number + 1) / _WARM_UP), cooling * _ALGEBRA_RATE, 1.0)
        for group, pace in zip(self.optimiser.param_groups, paces, strict=True):
            group["lr"] = pace * self.settings.learning_rate
        self.optimiser.zero_grad()
        real = self.samples[torch.randint(len(self.samples), (_BATCH,))]
        moved, reconstruction, collapse = self.model(real, max(0.05 * cooling, 1 / (number + 1)))
        losses = {"reconstruction": reconstruction, "anti-collapse": collapse}
        if self.adversarial:
            own, symmetry = self.discriminator(self.features(real), self.features(moved))
            own.backward(inputs=self.critic, retain_graph=True)
            losses |= {"adversarial": symmetry, "discriminator": own}
        else:
            excess = self.features.surprise(moved) - self.features.surprise(real)
            size = (moved - real).square().mean() * self.features.change_size**2
            symmetry = losses["equivariance"] = excess.square().mean() / (size + 1e-12)
        total = reconstruction + self.settings.symmetry_weight * symmetry + collapse
        if not total.isfinite():
            raise InputError(
                f"Training diverged at step {number + 1}. Lower the learning rate or the symmetry "
                "weight, or try another seed."
            )
        total.backward(inputs=self.coders + self.algebra)
        self.optimiser.step()
        return {name: loss.item() for name, loss in losses.items()}


def train(
    pairs: Pairs, settings: LaliganSettings, seed: int, progress: Reporter
) -> tuple[FrozenNetwork, FrozenNetwork, Array]:
    """The encoder, the decoder and the generators. Held-out pairs take no part."""
    with seeded_single_thread(seed):
        trainer = _Trainer(pairs.standardised[~pairs.held_out], settings)
        for numbers in np.array_split(np.arange(settings.steps), min(_REPORTS, settings.steps)):
            losses = [trainer.step(number) for number in numbers.tolist()]
            means = {name: float(np.mean([row[name] for row in losses])) for name in losses[0]}
            done = int(numbers[-1]) + 1
            progress(Progress(done / settings.steps, f"Step {done} of {settings.steps}", means))
        return trainer.model.frozen(pairs)
