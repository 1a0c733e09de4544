"""Choosing terms by trajectory likelihood, while the noise and the grid are refined."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.data.noise_model import NoiseModel, fit_noise
from engine.inference.atoms import Atoms
from engine.inference.criterion import Regression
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
from engine.regression.subsets import Subset, SubsetSearch, deviance

_MEMORIES = (3.0, 6.0, 20.0)  # measurements: each fit starts the next near its own minimum
_CLOSE = 12.0  # in score: odds of 400 to 1, beyond which a rival is not worth an exact fit
_RIVALS_FITTED = 6  # each costs several Gauss-Newton steps; the rest keep linearised scores
_MAX_ROUNDS = 6  # a guard against two forms that lead to each other
_MAX_GROWTH = 6  # times the nodes: a step can be halved two or three times
_SMALL_GRID = 3000  # nodes; a larger grid may grow by half only, for time's sake
_ATTEMPTS_FOR_ANY = 4  # forms tried before the data is taken to have no exact solution
_GAIN_FROM_HALVING = 400  # in squared error: a tenth of the sixth-order rule's 4096, to be safe
_EARLY_DISCOUNT = 0.6  # on penalties: loose equations understate the evidence for a true term
_VISIBLE_ERROR = 0.01  # of the noise's variance: a quadrature error of a tenth of the noise
_NOISE_SETTLED = 0.25  # in log variance: so small a change of weights hardly moves a fit
_PRIOR_ROWS = 4  # of χ² 1 each, which steady the scale when few rows are spare
_DRIFT_MEMORIES = (np.inf, 30.0, 5.0, 1.0)  # from exact equations to ones that bind a single step

_Tried = dict[tuple[bytes, int], "Scored | None"]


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
            self.noise.variance(states) / nonzero_scale(grid.counts), self.noise.floor
        )
        # An unmeasured node is nearly free, within what the factorisation can bear.
        loose = self._spread * min(1e6 * (variance.mean(axis=0) / self._spread).max(), 1e2)
        variance = np.where(grid.counts > 0, variance, loose)
        slack = np.broadcast_to(slack, (len(grid.steps), grid.dimension))
        return Observations(grid, self.free.library, variance, slack, self._pinned)

    def slack(self, memory: float) -> Array:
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

    @property
    def _rows(self) -> int:
        return max(self.seen.grid.freedom, 1)

    def _chi_square(self, deviance: float) -> float:
        """The χ² that has this deviance."""
        excess = min(max(deviance / self._rows - 1, 0), 100)
        return float(min(max(deviance, 0), self._rows) * np.exp(excess) * self.scale)

    def score(self, model: Scored) -> float:
        return float(deviance(model.fit.chi_square / self.scale, self._rows)) + model.cost

    def regression(self, seen: Observations, fit: Fit, least_scale: float) -> Regression:
        """All entries of W, linearised about `fit`. The model with them all sets the scale."""
        everything = self.free.matrices(range(len(self.free)))
        rows = Linearisation(seen, fit.states, fit.coefficients).whitened(everything)
        factor = triangular_factor(rows)
        spare = max(seen.grid.freedom - len(self.free), 0)
        scale = (factor[-1, -1] ** 2 + _PRIOR_ROWS) / (spare + _PRIOR_ROWS)
        return Regression(factor, max(float(scale), least_scale), seen.grid.freedom)

    def _start(self, atoms: Atoms, search: SubsetSearch, subset: Subset, near: Fit) -> Fit:
        return replace(
            near, coefficients=np.tensordot(search.weights(subset), atoms.matrices(subset), 1)
        )

    def approach(self, atoms: Atoms) -> Fit:
        """A first model, found while the equations bind the states ever more tightly."""
        grid = self.seen.grid
        zero = np.zeros((grid.dimension, len(atoms.library)))
        zero.flat[self._pinned] = 1
        fit = Fit(zero, grid.measured, np.inf, np.empty((0, 0)))
        for memory in _MEMORIES:
            seen = replace(self.seen, slack=self.seen.slack + self.slack(memory))
            regression = self.regression(seen, fit, 0.05)
            search = regression.search(atoms, [fit.coefficients], kicks=3, discount=_EARLY_DISCOUNT)
            start = self._start(atoms, search, search.best, fit)
            fit = Linearisation(seen, start.states, start.coefficients).step(
                atoms.matrices(search.best)
            )
            fit = self._resolve(fit)
        return fit

    def _resolve(self, fit: Fit) -> Fit:
        """Add nodes where the quadrature's error shows through the noise; allow for the rest."""
        grid, states, library = self.seen.grid, fit.states, self.free.library
        with np.errstate(all="ignore"):
            slopes = library.evaluate(grid.with_inputs(states)) @ fit.coefficients.T
            squared = (grid.integral_errors @ slopes) ** 2
        if not np.isfinite(squared).all():
            raise Breakdown
        variance = self.noise.variance(states) / np.maximum(grid.counts.max(axis=0), 1)
        hidden = np.maximum(np.maximum(variance[1:], variance[:-1]), 0.03 * variance.mean(axis=0))
        hidden = np.where(grid.counts.any(axis=0), np.maximum(hidden, self.noise.floor), np.inf)
        rough = (squared > _VISIBLE_ERROR * hidden).any(axis=1)
        rough = (np.convolve(rough, np.ones(5))[2:-2] > 0) & grid.active
        # Inputs are known at the samples only, so no node can be added between them.
        if 0 < rough.sum() <= self._node_limit - len(grid.t) and not library.input_names:
            grid, states = grid.bisected(rough, states, slopes)
            squared[rough] /= _GAIN_FROM_HALVING
            squared = np.repeat(squared, 1 + rough, axis=0)
        self.seen = self._observe(grid, states, 4 * squared)
        return replace(fit, states=states)

    def _learn_noise(self, model: Scored) -> None:
        grid, states = self.seen.grid, model.fit.states
        measured = grid.counts > 0
        inflation = measured.sum() / max(grid.freedom - len(model.subset), 1)
        errors = np.where(
            measured, (grid.measured - states) * np.sqrt(grid.counts * inflation), np.nan
        )
        positive = np.abs(np.sign(grid.measured * measured).sum(axis=0)) == measured.sum(axis=0)
        self.noise = fit_noise(errors, states**2, self.noise.floor, positive)

    def settle(self, atoms: Atoms, fit: Fit) -> Selection:
        """Alternate between choosing terms and refitting the noise and the grid to them."""
        for _ in range(4):
            selection = self.select(atoms, fit, rounds=1, rivals=1)
            before = self.seen
            self._learn_noise(selection.best)
            fit = self._resolve(selection.best.fit)
            if self.seen.grid is before.grid:
                shift = np.abs(np.log(self.seen.variance / before.variance)).mean()
                if shift < _NOISE_SETTLED:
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
        tried: _Tried = {}
        for _ in range(rounds):
            regression = self.regression(self.seen, fit, 0.5)
            if rescale:
                self.scale = regression.scale
            regression = replace(regression, scale=self.scale)
            search = regression.search(atoms, [fit.coefficients], kicks=4 if rivals == 1 else 16)
            models = self._fit_best(atoms, search, fit, tried, rivals)
            same = np.array_equal(models[0].fit.coefficients != 0, fit.coefficients != 0)
            fit = models[0].fit
            if same:
                break
        return Selection(atoms, models, search, regression)

    def _fit_best(
        self, atoms: Atoms, search: SubsetSearch, near: Fit, tried: _Tried, count: int
    ) -> list[Scored]:
        """Fit the search's best few and the previous model; return all so far, best first."""
        bar = search.scores[search.best] + _CLOSE
        first, *others = [subset for subset in search.ranked()[:60] if search.scores[subset] < bar]
        previous = search.independent(atoms.within(near.coefficients))
        models = sorted((model for model in tried.values() if model), key=self.score)
        attempts = 0
        for subset in [first, previous, *others]:
            if attempts >= (count if models else _ATTEMPTS_FOR_ANY):
                break
            # A model that only adds to the best is scored well enough by the linearisation.
            adds = (
                models and set(subset) > set(models[0].subset) and subset not in (first, previous)
            )
            if adds or atoms.form(subset) in tried:
                continue
            attempts += 1
            cost = search.cost(subset)
            hopeless = self._chi_square(self.score(models[0]) + _CLOSE - cost) if models else np.inf
            start = self._start(atoms, search, subset, near)
            fit = converge(self.seen, atoms.matrices(subset), start, give_up=hopeless)
            model = tried[atoms.form(subset)] = Scored(subset, fit, cost) if fit else None
            if model:
                models = sorted([*models, model], key=self.score)
        if not models:
            raise Breakdown
        return models

    def ranking(self, selection: Selection) -> Ranking:
        """The fitted models, and the others that the search met by their linearised scores."""
        atoms, search, best = selection.atoms, selection.search, selection.best

        def candidate(subset: Subset, score: float, coefficients: Array | None = None) -> Candidate:
            error = np.sqrt(self._chi_square(score - search.cost(subset)) / self._rows)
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

    def drift_evidence(self, selection: Selection) -> float:
        """Twice the log odds that the states drift off the equations rather than obey them."""
        best = selection.best
        linear = Linearisation(self.seen, best.fit.states, best.fit.coefficients)
        atoms = selection.atoms.matrices(best.subset)
        spare = max(self.seen.grid.freedom - len(atoms), 1)
        deviances = []
        for memory in _DRIFT_MEMORIES:
            volume = linear.factorise(self.seen.slack + self.slack(memory))
            chi_square = triangular_factor(linear.whitened(atoms))[-1, -1] ** 2
            scale = max(chi_square / spare, self._least_scale())
            deviances.append(spare * np.log(scale) + chi_square / scale + volume)
        return float(deviances[0] - min(deviances))

    def _least_scale(self) -> float:
        return float((self.noise.floor / self.seen.variance.min(axis=0).clip(1e-300)).min())
