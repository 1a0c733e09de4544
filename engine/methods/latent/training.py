"""Training the autoencoder, with a symmetry, an equation or both."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np
import torch
from torch import Tensor, nn

from engine.arrays import Array
from engine.errors import InputError
from engine.formulas.library import Library
from engine.methods.latent.decoder import starting_decoder
from engine.methods.latent.equations import USUAL_THRESHOLD, fit_moves
from engine.methods.latent.generator import latent_axes
from engine.methods.latent.motion import Motion, Moves
from engine.methods.latent.result import Embedding
from engine.methods.latent.settings import LatentMethod, LatentSettings
from engine.methods.latent.spectral_start import spectral_start
from engine.progress import Progress, Reporter
from engine.symmetry.constraints import constraint_basis
from engine.symmetry.laligan.networks import (
    Coder,
    Discriminator,
    LieAlgebra,
    as_array,
    seeded_single_thread,
)

_BATCH = 96  # on one core, a smaller batch makes a step hardly any cheaper
_REPORTS = 50  # points on the live loss curve, and chances to solve Q again
_SOLVED_ROWS = 1000  # ample for a few coefficients, and as quick as a few steps
_NUDGE = 0.02  # of the time unit, for derivatives along the motion by central differences
_WEIGHTS = {
    "reconstruction": 1.0,
    "latent size": 0.02,  # nothing opposes it, so a light one holds the scale
    "discriminator": -0.01,  # the paper's; negative, as the discriminator alone ascends the total
    "equation": 0.1,  # the paper's
    "decoded equation": 0.01,  # mostly repeats the last, through noisier slopes
    "sparsity": 1e-4,  # only nudges idle terms towards the threshold
}
# Shares of the training. Terms are dropped once the coordinates have settled, and the last steps
# go without the L1 penalty, which biases those that remain.
_THRESHOLDS_FROM, _REFINING_FROM = 0.4, 0.85
_CONSTRAINT_FROM = 0.3  # an encoder that adapted to the untrained L would lock it in


def _tensor(values: Array) -> Tensor:
    return torch.tensor(values, dtype=torch.get_default_dtype())


def _assign(parameters: Iterable[Tensor], arrays: list[Array]) -> None:
    for parameter, values in zip(parameters, arrays, strict=True):
        parameter.copy_(_tensor(values))


class _Autoencoder:
    """What the methods share. Each adds its own parameters and losses."""

    def __init__(self, motion: Motion, library: Library, settings: LatentSettings) -> None:
        modes, dimension = motion.codes.shape[1], len(library.names)
        self.library, self.settings = library, settings
        self.threshold = USUAL_THRESHOLD if settings.threshold is None else settings.threshold
        self.encoder = Coder(modes, dimension, settings.width)
        self.decoder = Coder(dimension, modes, settings.width)
        self.codes = _tensor(motion.codes)
        self.motion = self._start(motion)
        # A start with large output weights magnifies every change in the layers below.
        self.output_gain = 1 + float(np.linalg.norm(self.encoder.frozen().layers[-1][0]))
        self.groups = {
            "encoder": list(self.encoder.parameters()),
            "decoder": list(self.decoder.parameters()),
        }
        padded = [(*f, *[dimension] * (library.degree - len(f))) for f in library.monomials]
        self.factors = torch.tensor(padded)

    @torch.no_grad()
    def _start(self, motion: Motion) -> Motion:
        """Set the first weights, and return the motion on the latent states' own clock."""
        # Wider than torch's own choice, whose features would be almost linear.
        for parameter, spread in zip(self.encoder.network[0].parameters(), (0.8, 0.5), strict=True):
            nn.init.normal_(parameter, std=spread)
        if self.settings.start == "random":
            nn.init.normal_(self.encoder.skip)
        else:
            features = as_array(self.encoder.network[:-1](self.codes))
            weights = spectral_start(motion, features, len(self.encoder.skip))
            shift, skip, last = np.split(weights, [1, 1 + motion.codes.shape[1]], axis=1)
            outputs = [self.encoder.skip, *self.encoder.network[-1].parameters()]
            _assign(outputs, [skip, last, shift[:, 0]])
            z = self.encoder.frozen()(motion.codes)
            decoder = starting_decoder(self.decoder.frozen(), z, motion.codes)
            _assign(self.decoder.parameters(), [decoder.skip, *chain(*decoder.layers)])
        return motion.on_clock_of(self.encoder.frozen())

    def sample(self) -> Moves:
        """Pairs from all over the data, for what is solved, not trained."""
        rows = torch.randperm(len(self.codes) - self.motion.gap)[:_SOLVED_ROWS]
        return self.motion.moves(self.encoder.frozen(), rows.numpy())

    def terms(self, z: Tensor) -> Tensor:
        """Θ(z), with gradients."""
        padded = torch.cat([z, torch.ones(len(z), 1)], dim=1)
        terms = padded[:, self.factors[:, 0]]
        for column in self.factors.T[1:]:
            terms = terms * padded[:, column]
        return terms

    def shared_losses(self, rows: Tensor, z: Tensor, decoded: Tensor) -> dict[str, Tensor]:
        # A penalty, where the paper's code has batch normalisation: that would put the origin at
        # the mean, which is not the centre of a rotation seen for a few turns.
        moments = z.T @ z / len(z) - torch.eye(z.shape[1])
        return {
            "reconstruction": (decoded - self.codes[rows]).square().sum(dim=1).mean(),
            "latent size": moments.square().mean(),
        }

    def refresh(self, done: float) -> None:
        """Called between stretches of steps, with the share of training that is done."""

    def losses(self, rows: Tensor) -> dict[str, Tensor]:
        raise NotImplementedError

    def result(self) -> Embedding:
        return Embedding(self.encoder.frozen(), self.decoder.frozen(), self.motion)


def _relative_error(found: Tensor, wanted: Tensor) -> Tensor:
    return (found - wanted).square().mean() / (wanted.square().mean() + 1e-6)


class _SindyAutoencoder(_Autoencoder):
    """Champion, Lusch, Kutz and Brunton (2019): W is trained, with an L1 penalty and thresholds."""

    def __init__(self, motion: Motion, library: Library, settings: LatentSettings) -> None:
        super().__init__(motion, library, settings)
        self.coefficients = nn.Parameter(_tensor(fit_moves(library, self.sample(), 0.0, None)))
        self.slopes = _tensor(self.motion.slopes)
        self.kept = torch.ones_like(self.coefficients)
        self.groups["equation"] = [self.coefficients]
        self.refining = False

    def refresh(self, done: float) -> None:
        self.refining = done > _REFINING_FROM
        if done > _THRESHOLDS_FROM and not self.refining:
            self.kept = self.kept * (self.coefficients.abs() >= self.threshold)

    def losses(self, rows: Tensor) -> dict[str, Tensor]:
        codes, nudge = self.codes[rows], _NUDGE * self.slopes[rows]
        z, ahead, behind = self.encoder(torch.stack([codes, codes + nudge, codes - nudge]))
        coefficients = self.coefficients * self.kept
        field = self.terms(z) @ coefficients.T
        decoded, later, earlier = self.decoder(
            torch.stack([z, z + _NUDGE * field, z - _NUDGE * field])
        )
        losses = self.shared_losses(rows, z, decoded) | {
            "equation": _relative_error(field, (ahead - behind) / (2 * _NUDGE)),
            "decoded equation": _relative_error(
                (later - earlier) / (2 * _NUDGE), self.slopes[rows]
            ),
        }
        return losses if self.refining else losses | {"sparsity": coefficients.abs().sum()}

    def result(self) -> Embedding:
        return replace(super().result(), coefficients=as_array(self.coefficients * self.kept))


class _Laligan(_Autoencoder):
    """Pairs of latent states, moved together by exp(wL), must look like pairs that were not."""

    def __init__(self, motion: Motion, library: Library, settings: LatentSettings) -> None:
        super().__init__(motion, library, settings)
        self.algebra = LieAlgebra(len(library.names))
        self.discriminator = Discriminator(2 * len(library.names))
        self.groups["algebra"] = [self.algebra.entries]
        self.groups["critic"] = list(self.discriminator.parameters())
        self.durations = _tensor(self.motion.durations)

    def losses(self, rows: Tensor) -> dict[str, Tensor]:
        z, later = self.encoder(self.codes[torch.stack([rows, rows + self.motion.gap])])
        velocity = (later - z) / self.durations[rows]
        # L is linear, so it moves a pair's velocity as it moves its states.
        real = torch.stack([z, velocity], dim=1)
        own, _ = self.discriminator(real.flatten(1), self.algebra(real).flatten(1))
        losses = self.shared_losses(rows, z, self.decoder(z)) | {"discriminator": own}
        return losses | self.equation_losses(z, later, velocity)

    def equation_losses(self, z: Tensor, later: Tensor, velocity: Tensor) -> dict[str, Tensor]:
        return {}

    def result(self) -> Embedding:
        return replace(super().result(), generator=as_array(self.algebra.matrices()[0]))


class _EquivariantAutoencoder(_Laligan):
    """LaLiGAN plus the error of the best equation with L's symmetry, solved again as L moves."""

    equation: tuple[Tensor, Tensor] | None = None

    def refresh(self, done: float) -> None:
        if done < _CONSTRAINT_FROM:
            return
        moves = self.sample()
        axes = latent_axes(as_array(self.algebra.matrices()[0]), moves)
        basis = constraint_basis(axes.symmetry(self.library.names), self.library)
        solved = fit_moves(self.library, moves.in_axes(axes.into), self.threshold, basis)
        self.equation = _tensor(axes.into.T), _tensor(np.linalg.solve(axes.into, solved).T)

    def equation_losses(self, z: Tensor, later: Tensor, velocity: Tensor) -> dict[str, Tensor]:
        if self.equation is None:
            return {}
        into, coefficients = self.equation
        field = (self.terms(z @ into) + self.terms(later @ into)) / 2 @ coefficients
        return {"equation": _relative_error(field, velocity)}


def _optimiser(model: _Autoencoder) -> torch.optim.Adam:
    # Little momentum for the two players, as is usual in a GAN: their gradients keep turning.
    options: dict[str, dict[str, object]] = {
        "algebra": {"betas": (0.5, 0.99)},
        "critic": {"betas": (0.5, 0.99), "maximize": True},
    }
    if model.settings.start == "spectral":
        options["encoder"] = {"eps": 1e-2}  # Adam would blow mere noise up to full steps
    groups = [{"params": group, **options.get(name, {})} for name, group in model.groups.items()]
    return torch.optim.Adam(groups, betas=(0.9, 0.99), fused=True)


def _rates(done: float, spectral: bool) -> dict[str, float]:
    """Adam's rates, which are empirical. Most fall over the second half."""
    cooling = min(1.0, 2 * (1 - done) + 0.01)
    settled = 0.15 if spectral else 0.5
    return {
        # A spectral start is worth keeping until the decoder and L have caught up with it.
        "encoder": cooling * (3e-4 * min(1.0, (done / 0.4) ** 3) if spectral else 3e-3),
        "decoder": cooling * (1e-3 * min(1.0, 10 * done) if spectral else 6e-3),
        "equation": 5e-3 * cooling,
        # Once the discriminator can only guess, L would wander on its noise.
        "algebra": 2e-2 * cooling / (1 + 100 * max(done - settled, 0.0)),
        "critic": 4e-3,
    }


def _step(model: _Autoencoder, optimiser: torch.optim.Adam, done: float) -> dict[str, float]:
    rates = _rates(done, model.settings.start == "spectral")
    rates["encoder"] /= model.output_gain
    for name, group in zip(model.groups, optimiser.param_groups, strict=True):
        group["lr"] = rates[name]
    optimiser.zero_grad()
    losses = model.losses(torch.randint(len(model.codes) - model.motion.gap, (_BATCH,)))
    total = torch.stack([_WEIGHTS[name] * loss for name, loss in losses.items()]).sum()
    if not total.isfinite():
        raise InputError("Training diverged. Try another seed, or a lower degree or dimension.")
    total.backward()
    optimiser.step()
    return {name: loss.item() for name, loss in losses.items()}


def train(
    motion: Motion,
    library: Library,
    method: LatentMethod,
    settings: LatentSettings,
    seed: int,
    progress: Reporter,
) -> Embedding:
    with_symmetry = _EquivariantAutoencoder if method.constrained else _Laligan
    kind = with_symmetry if method.learns_symmetry else _SindyAutoencoder
    with seeded_single_thread(seed):
        if not method.trains:
            return _Autoencoder(motion, library, settings).result()
        model = kind(motion, library, settings)
        optimiser = _optimiser(model)
        for numbers in np.array_split(np.arange(settings.steps), min(_REPORTS, settings.steps)):
            model.refresh(numbers[0] / settings.steps)
            rows = [_step(model, optimiser, number / settings.steps) for number in numbers.tolist()]
            shown = [name for name in rows[0] if name not in ("latent size", "sparsity")]
            means = {name: float(np.mean([row[name] for row in rows])) for name in shown}
            progress(Progress((numbers[-1] + 1) / settings.steps, "Training", means))
        return model.result()
