"""The baselines' networks, trained on rollouts."""

from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch import Tensor, nn

from engine.arrays import Array
from engine.errors import InputError
from engine.formulas.runge_kutta import runge_kutta_step
from engine.methods.neural.baselines import Baseline, NeuralSettings
from engine.methods.neural.rollouts import ROLLOUT_STEPS, Rollouts
from engine.symmetry.laligan.frozen import FrozenNetwork
from engine.symmetry.laligan.networks import Coder, as_array

_BATCH = 64  # on one core, a smaller batch makes a step hardly any cheaper
_CHECKS = 30  # of the held-out error, each as dear as a few steps
_WARM_UP_STEPS = 500  # together as dear as some fifty steps on rollouts
_WARM_UP_RATE, _RATE = 1e-2, 3e-3  # both fall to almost 0; rollouts only refine the first fit


class _Hamiltonian(nn.Module):
    """q' = ∇K(p), p' = −∇V(q). Each energy is a quadratic plus Σ a log cosh(w·x + b).

    The field is then one tanh layer with tied weights, and needs no automatic derivative.
    """

    def __init__(self, positions: list[int], momenta: list[int], spread: Array, width: int) -> None:
        super().__init__()
        d = len(spread)
        is_momentum = torch.zeros(d)
        is_momentum[momenta] = 1
        sides = torch.stack([1 - is_momentum, is_momentum])
        self.sees = sides.repeat_interleave(width, dim=0)
        self.same_side = sides.T @ sides
        # Each pair's equations are rescaled by the product of its two spreads.
        areas = np.log(spread[positions]) + np.log(spread[momenta])
        pairing = np.zeros((d, d))
        pairing[positions, momenta] = np.exp(areas.mean() - areas)
        self.symplectic = torch.tensor(pairing - pairing.T, dtype=is_momentum.dtype)
        self.directions = nn.Parameter(torch.randn(2 * width, d) / len(momenta) ** 0.5)
        self.shifts = nn.Parameter(1.5 * torch.randn(2 * width))
        self.heights = nn.Parameter(torch.zeros(2 * width))
        self.quadratic = nn.Parameter(torch.zeros(d, d))
        self.linear = nn.Parameter(torch.zeros(d))

    def _weights(self) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        first = self.directions * self.sees
        skip = self.symplectic @ ((self.quadratic + self.quadratic.T) * self.same_side)
        return (
            skip,
            first,
            self.symplectic @ (first.T * self.heights),
            self.symplectic @ self.linear,
        )

    def field(self) -> Callable[[Tensor], Tensor]:
        skip, first, last, shift = self._weights()
        linear = nn.functional.linear
        return lambda x: linear(x, skip) + linear(linear(x, first, self.shifts).tanh(), last, shift)

    def frozen(self) -> FrozenNetwork:
        skip, first, last, shift = map(as_array, self._weights())
        return FrozenNetwork(skip, ((first, as_array(self.shifts)), (last, shift)))


class _Free(Coder):
    def __init__(self, dimension: int, width: int) -> None:
        super().__init__(dimension, dimension, width)
        nn.init.zeros_(self.skip)

    def field(self) -> Callable[[Tensor], Tensor]:
        return self.forward


def _roll_out(field: Callable[[Tensor], Tensor], x: Tensor, step: Tensor) -> Tensor:
    """(batch, ROLLOUT_STEPS, d) by Runge-Kutta of order 4. Each row has its own `step`."""
    path = []
    for _ in range(ROLLOUT_STEPS):
        x = runge_kutta_step(x, step, field)
        path.append(x)
    return torch.stack(path, dim=1)


class Trainer:
    def __init__(
        self,
        rollouts: Rollouts,
        baseline: Baseline,
        positions: list[int],
        momenta: list[int],
        settings: NeuralSettings,
    ) -> None:
        d, number = len(rollouts.spread), torch.get_default_dtype()
        self.settings, self.step, self.reversible = settings, rollouts.step, baseline.reversible
        self.network: _Hamiltonian | _Free = (
            _Hamiltonian(positions, momenta, rollouts.spread, settings.width)
            if baseline.hamiltonian
            else _Free(d, settings.width)
        )
        self.samples = torch.tensor(rollouts.states[~rollouts.held_out], dtype=number)
        self.velocities = torch.tensor(rollouts.velocities[~rollouts.held_out], dtype=number)
        self.held_out = torch.tensor(rollouts.states[rollouts.held_out], dtype=number)
        # A momentum flips about its own zero, not about its mean.
        self.flip = torch.ones(d)
        self.flip[momenta] = -1
        self.zero = torch.tensor(-rollouts.centre / rollouts.spread, dtype=number)
        self.optimiser = torch.optim.Adam(self.network.parameters(), betas=(0.9, 0.99), fused=True)

    def _reflect(self, x: Tensor) -> Tensor:
        return self.zero + self.flip * (x - self.zero)

    def _losses(self, batch: Tensor) -> dict[str, Tensor]:
        starts, steps = batch[:, 0], torch.full((len(batch), 1), self.step)
        if self.reversible:
            starts, steps = torch.cat([starts, self._reflect(starts)]), torch.cat([steps, -steps])
        forward, *backward = _roll_out(self.network.field(), starts, steps).split(len(batch))
        losses = {"rollout": (forward - batch[:, 1:]).square().mean()}
        if backward:
            losses["time reversal"] = (self._reflect(forward) - backward[0]).square().mean()
        return losses

    def _total(self, losses: dict[str, Tensor]) -> Tensor:
        return losses["rollout"] + self.settings.reversal_weight * losses.get("time reversal", 0.0)

    def _update(self, loss: Tensor, rate: float) -> None:
        if not loss.isfinite():
            raise InputError("Training diverged. Try another seed, or more finely sampled data.")
        self.optimiser.param_groups[0]["lr"] = rate
        self.optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
        self.optimiser.step()

    def _warm_up(self) -> None:
        """Matching velocities is forty times cheaper than a rollout, and gets most of the way."""
        x, velocities = self.samples.flatten(0, 1), self.velocities.flatten(0, 1)
        count = min(_WARM_UP_STEPS, 8 * self.settings.steps)
        for number in range(count):
            rows, field = torch.randint(len(x), (4 * _BATCH,)), self.network.field()
            found = field(x[rows])
            losses = {"rollout": (found - velocities[rows]).square().mean()}
            if self.reversible:
                mirrored = field(self._reflect(x[rows]))
                losses["time reversal"] = (mirrored + self.flip * found).square().mean()
            self._update(self._total(losses), _WARM_UP_RATE * (1.05 - number / count))

    def run(self) -> Iterator[tuple[float, dict[str, float], FrozenNetwork]]:
        """The share done, the losses, and the network that did best on held-out rollouts so far."""
        self._warm_up()
        steps, lowest, best = self.settings.steps, np.inf, self.network.frozen()
        for numbers in np.array_split(np.arange(steps), min(_CHECKS, steps)):
            rows = []
            for number in numbers.tolist():
                losses = self._losses(self.samples[torch.randint(len(self.samples), (_BATCH,))])
                self._update(self._total(losses), _RATE * (1.01 - number / steps))
                rows.append({name: loss.item() for name, loss in losses.items()})
            with torch.no_grad():
                error = self._total(self._losses(self.held_out)).item()
            if error < lowest:
                lowest, best = error, self.network.frozen()
            means = {name: float(np.mean([row[name] for row in rows])) for name in rows[0]}
            yield (int(numbers[-1]) + 1) / steps, means | {"held out": error}, best
