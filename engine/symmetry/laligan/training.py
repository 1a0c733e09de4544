"""Training the autoencoder and the Lie algebra on pairs of states p = (x, x′).

It minimises |ψ(φ(p)) − p|² + weight · S + anti-collapse, where g moves both states of a pair and

    adversarial   S = −log D(g p), for a discriminator D that is trained to tell g p from p
    direct        S = |r(g p) − r(p)|² / |g p − p|², for the residual r = x′ − F(x) of a flow map F
"""

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from engine.arrays import Array
from engine.data.bumps import fit_bumps
from engine.errors import InputError
from engine.progress import Progress, Reporter
from engine.symmetry.laligan.affine_start import AffineStart
from engine.symmetry.laligan.frozen import FrozenNetwork
from engine.symmetry.laligan.networks import (
    WHITENING_FLOOR,
    Coder,
    Discriminator,
    LieAlgebra,
    Whitening,
    as_array,
    seeded_single_thread,
)
from engine.symmetry.laligan.pairs import Pairs
from engine.symmetry.laligan.settings import LaliganSettings

_BATCH = 160  # up to this size a step's time is all overhead
_REPORTS = 80  # enough for a smooth chart of the losses
_WARM_UP = 200  # steps in which the algebra finds the best linear generator
_ALGEBRA_RATE = 2.5  # its few numbers have far to travel, and little noise in their gradients
# The spread of ε. A discriminator notices only long moves; the flow map holds only for short ones.
_REACH = {"adversarial": 1.0, "direct": 0.3}
_LEAST_MOVE = 0.3  # of the spread, for ε = 1: below it a generator hides in the decoder
_WHITENESS = 0.002  # just enough to stop the codes drifting, which the whitening would hide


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
        self.residual_size = math.hypot(scatter, 0.05 * self.change_size)

    def residual(self, pairs: Tensor) -> Tensor:
        # Wide bumps have large weights that cancel, which single precision cannot carry.
        x = pairs[:, 0].double()
        squares = x.square().sum(dim=1, keepdim=True) + self.centres.square().sum(dim=1)
        bumps = torch.exp((2 * x @ self.centres.T - squares) / (2 * self.width**2))
        usual = self.weights[0] + torch.cat([x, bumps], dim=1) @ self.weights[1:]
        return pairs[:, 1] - pairs[:, 0] - usual.to(pairs.dtype)

    def __call__(self, pairs: Tensor) -> Tensor:
        change = (pairs[:, 1] - pairs[:, 0]) / self.change_size
        residual = torch.asinh(self.residual(pairs) / self.residual_size)
        return torch.cat([pairs[:, 0], change, residual], dim=1)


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
        stillness = torch.relu(_LEAST_MOVE - displacement.norm(dim=2).mean() / self.reach)
        drift = (factor @ factor.T - torch.eye(len(mean))).square().sum() + mean.square().sum()
        collapse = stillness + self.repulsion * self.algebra.overlap() + _WHITENESS * drift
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


class _Adam:
    """Adam (Kingma and Ba 2015) on one flat vector, of which the parameters become views.

    `torch.optim` loads torch's compiler, and with networks this small that and its bookkeeping
    take a third of the whole training time.
    """

    def __init__(self, parameters: list[nn.Parameter], momentum: float) -> None:
        self.values = parameters_to_vector(parameters).detach()
        vector_to_parameters(self.values, parameters)
        self.mean, self.square = torch.zeros_like(self.values), torch.zeros_like(self.values)
        self.decays, self.steps = (momentum, 0.99), 0

    def step(self, gradients: Sequence[Tensor], rate: float) -> None:
        gradient = torch.cat([part.reshape(-1) for part in gradients])
        self.steps += 1
        self.mean.lerp_(gradient, 1 - self.decays[0])
        self.square.lerp_(gradient.square(), 1 - self.decays[1])
        first, second = (1 - decay**self.steps for decay in self.decays)
        self.values.addcdiv_(self.mean, (self.square / second).sqrt() + 1e-8, value=-rate / first)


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
        momentum = 0.5 if self.adversarial else 0.9  # a moving opponent makes old gradients stale
        self.optimisers = [_Adam(g, momentum) for g in (self.coders, self.algebra, self.critic)]

    @torch.no_grad()
    def start_from(self, fields: Array) -> None:
        """Set the first generators to affine fields [M, b], as the untrained coders see them."""
        if len(fields) == 0:
            return
        x, algebra = as_array(self.samples.flatten(0, 1)), self.model.algebra
        factor = np.linalg.cholesky(
            np.atleast_2d(np.cov(x.T)) + WHITENING_FLOOR * np.eye(x.shape[1])
        )
        matrices = np.linalg.solve(factor, fields[..., :-1] @ factor)
        shifts = np.linalg.solve(factor, (fields @ np.append(x.mean(axis=0), 1))[..., None])
        offset = np.linalg.lstsq(np.concatenate(matrices), shifts.ravel())[0]
        algebra.entries[: len(fields)] = torch.tensor(matrices / np.abs(matrices).max())
        algebra.offset[:] = torch.tensor(offset)

    def step(self, number: int) -> dict[str, float]:
        """One update of every network. Returns the losses."""
        cooling = min(1.0, 2 * (1 - number / self.settings.steps) + 0.02)
        # The algebra leads: coders that adapt to a wrong generator early would lock it in.
        paces = (cooling * min(1.0, (number + 1) / _WARM_UP), cooling * _ALGEBRA_RATE, 1.0)
        real = self.samples[torch.randint(len(self.samples), (_BATCH,))]
        moved, reconstruction, collapse = self.model(real, max(0.05 * cooling, 1 / (number + 1)))
        losses = {"reconstruction": reconstruction, "anti-collapse": collapse}
        gradients: list[Sequence[Tensor]] = [(), (), ()]
        if self.adversarial:
            own, symmetry = self.discriminator(self.features(real), self.features(moved))
            gradients[2] = torch.autograd.grad(own, self.critic, retain_graph=True)
            losses |= {"adversarial": symmetry, "discriminator": own}
        else:
            excess = self.features.residual(moved) - self.features.residual(real)
            size = (moved - real).square().mean() * self.features.change_size**2
            symmetry = losses["equivariance"] = excess.square().mean() / (size + 1e-12)
        total = reconstruction + self.settings.symmetry_weight * symmetry + collapse
        if not total.isfinite():
            raise InputError(
                f"Training diverged at step {number + 1}. Lower the learning rate or the symmetry "
                "weight, or try another seed."
            )
        both = torch.autograd.grad(total, self.coders + self.algebra)
        gradients[:2] = both[: len(self.coders)], both[len(self.coders) :]
        for optimiser, own_gradients, pace in zip(self.optimisers, gradients, paces, strict=True):
            if own_gradients:
                optimiser.step(own_gradients, pace * self.settings.learning_rate)
        return {name: loss.item() for name, loss in losses.items()}


def train(
    pairs: Pairs, start: AffineStart, settings: LaliganSettings, seed: int, progress: Reporter
) -> tuple[FrozenNetwork, FrozenNetwork, Array]:
    """The encoder, the decoder and the generators. Held-out pairs take no part.

    Each report has the same three, as far as they are trained, for its `partial`.
    """
    with seeded_single_thread(seed):
        trainer = _Trainer(pairs.standardised[~pairs.held_out], settings)
        if settings.objective == "direct":
            trainer.start_from(start.holding[: settings.generators])
        for numbers in np.array_split(np.arange(settings.steps), min(_REPORTS, settings.steps)):
            losses = [trainer.step(number) for number in numbers.tolist()]
            means = {name: float(np.mean([row[name] for row in losses])) for name in losses[0]}
            done = int(numbers[-1]) + 1
            message = f"Step {done} of {settings.steps}"
            progress(Progress(done / settings.steps, message, means, trainer.model.frozen(pairs)))
        return trainer.model.frozen(pairs)
