"""Choosing terms by trajectory likelihood, while the noise and the grid are refined."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array
from engine.data.noise_model import NoiseModel, fit_noise
from engine.inference.atoms import Atoms
from engine.inference.criterion import Regression, atom_costs
from engine.inference.grid import Grid
from engine.inference.likelihood import (
    Breakdown,
    Fit,
    Linearisation,
    Observations,
    converge,
    triangular_factor,
)
from engine.inference.ranking import Candidate, Ranking, distinct
from engine.inference.subsets import Subset, SubsetSearch

_MEMORIES = (3.0, 6.0, 20.0)
_CLOSE = 12.0
_RIVALS_FITTED = 6
_MAX_ROUNDS = 6
_MAX_GROWTH = 6
_SMALL_GRID = 3000


@dataclass(frozen=True)
class Scored:
    """A model whose coefficients and states have been fitted together."""

    subset: Subset
    fit: Fit
    cost: float


@dataclass(frozen=True)
class Selection:
    """`fitted` holds the models scored exactly, best first; `search` the linearised rest."""

    atoms: Atoms
    fitted: list[Scored]
    search: SubsetSearch
    regression: Regression

    @property
    def best(self) -> Scored:
        return self.fitted[0]


class Selector:
    """Holds what is known about the noise and the grid, on which all models are compared."""

    def __init__(self, grid: Grid, noise: NoiseModel, free: Atoms, pinned: Array) -> None:
        self.noise = noise
        self.free = free
        self.scale = 1.0
        self._pinned = pinned
        self._node_limit = max(len(grid.t) * 3 // 2, min(_MAX_GROWTH * len(grid.t), _SMALL_GRID))
        self._spread = np.maximum(grid.measured.var(axis=0), noise.floor)
        self.seen = self._observe(grid, grid.measured)

    def _observe(self, grid: Grid, states: Array, slack: Array | float = 0.0) -> Observations:
        variance = np.maximum(
            self.noise.variance(states) / np.maximum(grid.counts, 1), self.noise.floor
        )
        loose = self._spread * min(1e6 * (variance.mean(axis=0) / self._spread).max(), 1e2)
        variance = np.where(grid.counts > 0, variance, loose)
        slack = np.broadcast_to(slack, (len(grid.steps), grid.dimension))
        return Observations(grid, self.free.library, variance, slack, self._pinned)

    def drift(self, memory: float) -> Array:
        """Slack with which the equations bind the states for only about `memory` measurements."""
        grid = self.seen.grid
        measured = grid.counts > 0
        level = np.maximum(
            (self.seen.variance * measured).sum(axis=0) / np.maximum(measured.sum(axis=0), 1), 0
        )
        unseen = ~measured.any(axis=0)
        level[unseen] = (level / self._spread)[~unseen].mean() * self._spread[unseen]
        share = grid.steps / grid.steps.sum() * measured.any(axis=1).sum()
        return share[:, None] * level / memory**2

    def score(self, model: Scored) -> float:
        return model.fit.chi_square / self.scale + model.cost

    def regression(self, seen: Observations, fit: Fit, least_scale: float) -> Regression:
        """All entries of W, linearised about `fit`. The scale comes from the model with them all."""
        everything = self.free.matrices(range(len(self.free)))
        rows = Linearisation(seen, fit.states, fit.coefficients).whitened(everything)
        factor = triangular_factor(rows)
        spare = max(seen.grid.freedom - len(self.free), 0)
        scale = (factor[-1, -1] ** 2 + 4) / (spare + 4)
        return Regression(factor, max(float(scale), least_scale), seen.grid.freedom)

    def _start(self, atoms: Atoms, search: SubsetSearch, subset: Subset, near: Fit) -> Fit:
        return replace(
            near, coefficients=np.tensordot(search.weights(subset), atoms.matrices(subset), 1)
        )

    def approach(self, atoms: Atoms, memories: Sequence[float] = _MEMORIES) -> Fit:
        """A first model, found while the equations bind the states ever more tightly."""
        grid = self.seen.grid
        zero = np.zeros((grid.dimension, len(atoms.library)))
        zero.flat[self._pinned] = 1
        fit = Fit(zero, grid.measured, np.inf, np.empty((0, 0)))
        for memory in memories:
            seen = replace(self.seen, slack=self.seen.slack + self.drift(memory))
            regression = self.regression(seen, fit, 0.05)
            search = regression.search(atoms, [fit.coefficients], kicks=3, discount=0.6)
            start = self._start(atoms, search, search.best, fit)
            fit = Linearisation(seen, start.states, start.coefficients).step(
                atoms.matrices(search.best)
            )
            fit = self._resolve(fit)
        return fit

    def _resolve(self, fit: Fit) -> Fit:
        """Add nodes where the quadrature errs by more than the noise hides, and allow for the rest."""
        grid, states, library = self.seen.grid, fit.states, self.free.library

        def errors() -> tuple[Array, Array]:
            with np.errstate(all="ignore"):
                slopes = library.evaluate(grid.with_inputs(states)) @ fit.coefficients.T
            if not np.isfinite(slopes).all():
                raise Breakdown
            return slopes, (grid.integral_errors @ slopes) ** 2

        slopes, squared = errors()
        variance = self.noise.variance(states) / np.maximum(grid.counts.max(axis=0), 1)
        hidden = np.maximum(np.maximum(variance[1:], variance[:-1]), 0.03 * variance.mean(axis=0))
        hidden = np.maximum(hidden, self.noise.floor)
        hidden[:, ~(grid.counts > 0).any(axis=0)] = np.inf
        rough = (squared > 0.01 * hidden).any(axis=1)
        if rough.any() and not library.input_names:
            rough = np.convolve(rough, np.ones(5), "full")[2:-2] > 0
            if len(grid.t) + rough.sum() <= self._node_limit:
                grid, states = grid.bisected(rough, states, slopes)
                split = np.repeat(
                    squared / np.where(rough, 400, 1)[:, None],
                    1 + (rough & self.seen.grid.active),
                    axis=0,
                )
                squared = split
        self.seen = self._observe(grid, states, 4 * squared)
        return replace(fit, states=states)

    def _learn_noise(self, model: Scored) -> None:
        grid, states = self.seen.grid, model.fit.states
        measured = grid.counts > 0
        inflation = measured.sum() / max(grid.freedom - len(model.subset), 1)
        errors = np.where(
            measured, (grid.measured - states) * np.sqrt(grid.counts * inflation), np.nan
        )
        learned = fit_noise(errors, states**2, self.noise.floor)
        self.noise = learned

    def settle(self, atoms: Atoms, fit: Fit) -> Selection:
        """Alternate between choosing terms and refitting the noise and the grid to them."""
        for _ in range(4):
            selection = self.select(atoms, fit, rounds=1, rivals=1)
            before = self.seen
            self._learn_noise(selection.best)
            fit = self._resolve(selection.best.fit)
            if self.seen.grid is before.grid:
                shift = np.abs(np.log(self.seen.variance / before.variance)).mean()
                if shift < 0.25:
                    break
        return self.select(atoms, fit)

    def select(
        self,
        atoms: Atoms,
        fit: Fit,
        rounds: int = _MAX_ROUNDS,
        rivals: int = _RIVALS_FITTED,
        rescale: bool = True,
    ) -> Selection:
        """Search about `fit`, fit the closest models exactly, and search again about any better."""
        fitted: dict[tuple[bytes, int], Scored | None] = {}
        costs = atom_costs(atoms, self.seen.grid.freedom)
        best: Scored | None = None
        for _ in range(rounds):
            regression = self.regression(self.seen, fit, 0.5)
            if rescale:
                self.scale = regression.scale
            regression = replace(regression, scale=self.scale)
            search = regression.search(atoms, [fit.coefficients], kicks=4 if rivals == 1 else 16)
            lead = search.scores[search.best]
            queue = [s for s in search.ranked()[:60] if search.scores[s] < lead + _CLOSE]
            previous = search.independent(atoms.within(fit.coefficients))
            tried = 0
            for subset in [queue[0], previous, *queue[1:]]:
                if atoms.form(subset) in fitted or (tried >= rivals and best is not None):
                    continue
                # A model that only adds to the leader is scored well enough by the linearisation.
                if (
                    best is not None
                    and set(subset) > set(best.subset)
                    and subset != queue[0]
                    and subset != previous
                ):
                    continue
                tried += 1
                cost = float(costs[list(subset)].sum())
                bar = np.inf if best is None else (self.score(best) + _CLOSE - cost) * self.scale
                start = self._start(atoms, search, subset, fit)
                reached = converge(self.seen, atoms.matrices(subset), start, give_up=bar)
                model = fitted[atoms.form(subset)] = reached and Scored(subset, reached, cost)
                if model and (best is None or self.score(model) < self.score(best)):
                    best = model
                if best is None and tried > 3:
                    break
            if best is None:
                raise Breakdown
            same = np.array_equal(best.fit.coefficients != 0, fit.coefficients != 0)
            fit = best.fit
            if same:
                break
        models = sorted((model for model in fitted.values() if model), key=self.score)
        return Selection(atoms, models, search, regression)

    def ranking(self, selection: Selection) -> Ranking:
        """The fitted models, and the others that the search met by their linearised scores."""
        atoms, search, best = selection.atoms, selection.search, selection.best
        rows = max(self.seen.grid.freedom, 1)

        def candidate(subset: Subset, score: float, coefficients: Array | None = None) -> Candidate:
            error = np.sqrt(max(score - search.cost(subset), 0) * self.scale / rows)
            return Candidate(subset, score, float(error), coefficients)

        search.note_neighbours(best.subset)
        candidates = [
            candidate(m.subset, self.score(m), m.fit.coefficients) for m in selection.fitted
        ]
        known = {atoms.form(model.subset) for model in selection.fitted}
        candidates += [
            candidate(subset, score)
            for subset, score in search.scores.items()
            if score > self.score(best) and atoms.form(subset) not in known
        ]
        return Ranking(atoms, selection.regression, distinct(atoms, candidates), exact=True)

    def misfit(self, selection: Selection) -> float:
        """How much likelier the data is if the states may drift off the equations, as 2 log odds."""
        best = selection.best
        linear = Linearisation(self.seen, best.fit.states, best.fit.coefficients)
        atoms = selection.atoms.matrices(best.subset)
        spare = max(self.seen.grid.freedom - len(atoms), 1)
        deviances = []
        for memory in (np.inf, 30.0, 5.0, 1.0):
            volume = linear.factorise(self.seen.slack + self.drift(memory))
            chi_square = triangular_factor(linear.whitened(atoms))[-1, -1] ** 2
            scale = max(chi_square / spare, self._least_scale())
            deviances.append(spare * np.log(scale) + chi_square / scale + volume)
        return float(deviances[0] - min(deviances))

    def _least_scale(self) -> float:
        return float((self.noise.floor / self.seen.variance.min(axis=0).clip(1e-300)).min())
