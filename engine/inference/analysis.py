"""One data set and library, ready to rank models with or without a constraint."""

from contextlib import suppress
from dataclasses import astuple
from functools import cached_property

import numpy as np

from engine.arrays import Array
from engine.data.inputs import held_inputs
from engine.data.noise_model import NoiseModel, estimate_noise
from engine.data.preparation import with_time
from engine.data.resolution import stretch_length
from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.formulas.library import Library
from engine.inference.atoms import Atoms, constrained_atoms, free_atoms
from engine.inference.criterion import Regression
from engine.inference.grid import build_grid
from engine.inference.law import SMOOTH_OBSERVATIONS
from engine.inference.likelihood import Breakdown, Fit, require_resolved, triangular_factor
from engine.inference.model import blank_model
from engine.inference.nodes import build_nodes
from engine.inference.ranking import Candidate, Ranking, distinct
from engine.inference.schedule import find_laws
from engine.inference.search import Search
from engine.inference.selection import Selector
from engine.inference.shortlist import MAX_ENTRIES, candidate_entries
from engine.inference.spaces import Level, Space
from engine.inference.terms import NO_ASSUMPTION, Prior, atom_terms
from engine.regression.least_squares import LeastSquares
from engine.regression.subspaces import restrict
from engine.regression.weak_form import weak_folds

_NODE_VALUES = 2400  # nodes times states in a search: a fit then takes about 20 ms
_LEAST_NODES = 400  # for any one equation; parts that share a law add theirs up
_SWOLLEN = 8.0  # times the variance of white noise, as differences of the samples show it
_FEW_ROWS = 100  # with fewer, those differences are too rough to go by
_MAX_DRIFT = 25.0  # twice the log odds, beyond which the data is no exact solution plus noise


def no_law() -> InputError:
    return InputError(
        "No equation could be fitted to this data. Check that its times are right and that it has "
        "enough samples to follow the motion."
    )


def new_search(data: Trajectories, noise: NoiseModel, entries: int, sharing: int = 1) -> Search:
    """`sharing` columns obey one equation, so fewer nodes will do."""
    budget = max(_NODE_VALUES // max(data.dimension, 2), _LEAST_NODES // min(sharing, 4))
    return Search(build_nodes(data, noise, budget), noise, entries, stretch_length(data))


class Analysis:
    """`free` ranks the models under no constraint; `rank` does so under one, on the same scale.
    Nothing is fitted until it is asked for.

    With `order` 2, the second half of the states are estimated velocities, not measurements. A
    `basis` (r, d, p) that is known in advance helps to find the first good fit.
    """

    def __init__(
        self, data: Trajectories, library: Library, order: int = 1, basis: Array | None = None
    ) -> None:
        self.data, self.library, self.order = with_time(data, library), library, order
        observed = data.dimension // order
        self._pinned = np.array(
            [k * len(library) + 1 + observed + k for k in range(observed * (order - 1))], dtype=int
        )
        self.noise, self._basis = estimate_noise(self.data), basis
        self.grid, self.share_used = build_grid(self.data, self.noise, observed)
        library.require_finite(library.evaluate(self.grid.points))
        self._selector: Selector | None = None
        self._fit: Fit | None = None
        self.drift, self.sharing = np.inf, 1

    @cached_property
    def atoms(self) -> Atoms:
        return free_atoms(self._entries(self._basis), self.library)

    @cached_property
    def exact(self) -> Ranking | None:
        """The models under no constraint, if the best passes through the noise."""
        # The quadrature takes every variable to be smooth, which a held input is not.
        # Its errors would also swamp the small values of a state that spans decades.
        unsuited = held_inputs(self.data) or self.noise.wide.any()
        found = None if unsuited else self._fit_exactly(self.atoms)
        if found is None and self._basis is not None and len(allowed := self.allowed(self._basis)):
            return self._fit_exactly(allowed)
        return found

    @cached_property
    def free(self) -> Ranking:
        return self.exact or self._approximate(self.atoms)

    @cached_property
    def measured(self) -> Trajectories:
        count = self.data.dimension // self.order
        return self.data.with_states([x[:, :count] for x in self.data.x], self.data.names[:count])

    @cached_property
    def search(self) -> Search:
        """Where laws are fitted whole, whether or not any passes through the noise."""
        count = self.measured.dimension
        noise = NoiseModel(*(part[:count] for part in astuple(self.noise)))
        return new_search(self.measured, noise, count * len(self.library), self.sharing)

    def space(self, atoms: Atoms) -> Space:
        terms = [term for term in atom_terms(atoms, len(self._pinned)) if term.sites]
        prior = NO_ASSUMPTION if atoms is self.atoms else Prior()
        return Space(blank_model(self.library.names, self.order), terms, prior=prior)

    @property
    def states(self) -> Array:
        """The best estimate of the states on the grid."""
        return self._fit.states if self.exact and self._fit else self.grid.measured

    @property
    def starts(self) -> Array | None:
        """Where the exact fit begins each run, if the grid has a node for every sample."""
        if self._selector is None or self._fit is None:
            return None
        grid = self._selector.seen.grid
        firsts = np.flatnonzero(np.diff(grid.stretch, prepend=-1))
        whole = len(firsts) == self.data.run_count and len(self.grid.t) == self.data.sample_count
        return self._fit.states[firsts] if whole and len(self._fit.states) == len(grid.t) else None

    def _entries(self, basis: Array | None) -> Array:
        terms = len(self.library)
        equations = range(len(self._pinned), self.data.dimension)
        entries = np.arange(equations.start * terms, equations.stop * terms)
        if len(entries) > MAX_ENTRIES:
            whole = LeastSquares.merge(weak_folds(self.data, self.library))
            if whole.rows < terms:  # the whitened form has narrower bumps, and so more rows
                whole = LeastSquares.merge(weak_folds(self.data, self.library, whiten=True))
            everything, entries = entries, candidate_entries(whole, self.library, equations)
            if basis is not None:
                support = basis.reshape(len(basis), -1) != 0
                partners = support[support[:, entries].any(axis=1)].any(axis=0)
                entries = np.union1d(entries, np.intersect1d(np.flatnonzero(partners), everything))
        return np.concatenate([self._pinned, entries])

    def allowed(self, basis: Array) -> Atoms:
        """The atoms of a constraint, among the entries that are being fitted."""
        flat = basis.reshape(len(basis), self.data.dimension * len(self.library))
        outside = np.ones(flat.shape[1], dtype=bool)
        outside[self.atoms.entries] = False
        within = restrict(flat, outside)[:, self.atoms.entries]
        return constrained_atoms(within, self.atoms.entries, self.library)

    def _fit_exactly(self, atoms: Atoms) -> Ranking | None:
        selector = Selector(self.grid, self.noise, self.atoms, self._pinned)
        try:
            selection = selector.settle(atoms, selector.approach(atoms))
            self.drift = selector.drift_evidence(selection)
            before, after = (
                n.variance(self.grid.measured).mean(0) for n in (self.noise, selector.noise)
            )
            # A fit that explains nothing can pass, by calling the whole signal noise.
            swollen = (after > _SWOLLEN * before)[: self.measured.dimension].any()
            if self.drift > _MAX_DRIFT or (swollen and self.grid.freedom > _FEW_ROWS):
                return None
            if atoms is not self.atoms:
                selection = selector.select(self.atoms, selection.best.fit)
            slopes = self.library.evaluate(self.grid.points) @ selection.best.fit.coefficients.T
            require_resolved(slopes, self.grid.steps, self.grid.measured)
        except Breakdown:
            return None
        self._selector, self._fit, self.noise = selector, selection.best.fit, selector.noise
        return selector.ranking(selection)

    def rank_exactly(self, atoms: Atoms) -> Ranking | None:
        """The models made of these atoms, if the best passes through the noise."""
        if self.exact and self._selector and self._fit and len(atoms):
            with suppress(Breakdown):
                selection = self._selector.select(atoms, self._fit, rescale=False)
                ranking = self._selector.ranking(selection)
                no_worse = ranking.best.score <= self.exact.best.score + 1
                if no_worse or self._selector.drift_evidence(selection) <= _MAX_DRIFT:
                    return ranking
        return None

    def rank(self, atoms: Atoms) -> Ranking:
        """The same; if none fits within the noise, the ranking says so."""
        return self.rank_exactly(atoms) or self._approximate(atoms)

    def _approximate(self, atoms: Atoms) -> Ranking:
        """The search's laws as a ranking, in which an error is a share of the spread."""
        search, space = self.search, self.space(atoms)
        for law in [law for law in search.ranked() if law.form.known == space.known][:1]:
            search.advance(space, law, Level.PLAIN)
        places = {term: k for k, term in enumerate(atom_terms(atoms, len(self._pinned)))}
        laws = [law for law in find_laws(search, [space]) if places.keys() >= {*law.form.terms}]
        if not laws:
            raise no_law()
        candidates = []
        for law in laws:
            subset = tuple(places[term] for term in law.form.terms)
            weights = law.solution.values[: len(subset)]
            candidates.append(
                Candidate(
                    tuple(sorted(subset)),
                    search.scorer.score(law),
                    float(np.sqrt((search.scorer.misfit(law) ** 2).mean())),
                    np.tensordot(weights, atoms.matrices(subset), 1),
                )
            )
        try:
            screen = search.about(laws[0])
        except Breakdown:
            screen = search.blank(space)
        entries = atom_terms(self.atoms, len(self._pinned))
        factor = triangular_factor(np.column_stack([screen.columns(entries), screen.target]))
        left = Regression(factor, 1.0, 1).residual(atoms.vectors[list(candidates[0].subset)])
        regression = Regression(
            factor, left @ left / SMOOTH_OBSERVATIONS + 1e-9, SMOOTH_OBSERVATIONS
        )
        return Ranking(atoms, regression, distinct(atoms, candidates), exact=False)
