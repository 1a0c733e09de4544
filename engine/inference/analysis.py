"""One data set and library, ready to rank models with or without a constraint."""

from collections.abc import Sequence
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
from engine.inference.likelihood import Breakdown, Fit, require_resolved, triangular_factor
from engine.inference.merit import SMOOTH_OBSERVATIONS, Law
from engine.inference.model import blank_model
from engine.inference.nodes import build_nodes
from engine.inference.ranking import Candidate, Ranking, distinct
from engine.inference.search import Search, Space
from engine.inference.selection import Selector
from engine.inference.shortlist import MAX_ENTRIES, candidate_entries
from engine.inference.vocabulary import Term, atom_terms
from engine.regression.least_squares import LeastSquares
from engine.regression.subspaces import restrict
from engine.regression.weak_form import weak_folds

_NODE_VALUES = 2400  # nodes times states in a search: a fit then takes about 20 ms
_MISFIT = 25.0
"""Twice the log odds for drift beyond which the data is no exact solution plus noise."""


class Analysis:
    """`free` ranks the models under no constraint; `rank` does so under one, on the same scale.

    With `order` 2, the second half of the states are estimated velocities, not measurements. A
    `basis` (r, d, p) that is known in advance helps to find the first good fit.
    """

    def __init__(
        self, data: Trajectories, library: Library, order: int = 1, basis: Array | None = None
    ) -> None:
        data = with_time(data, library)
        self.data, self.library, self.order = data, library, order
        observed = data.dimension // order
        self._pinned = np.array(
            [k * len(library) + 1 + observed + k for k in range(observed * (order - 1))], dtype=int
        )
        self.noise = estimate_noise(data)
        self.grid, self.share_used = build_grid(data, self.noise, observed)
        library.require_finite(library.evaluate(self.grid.points))
        self.atoms = free_atoms(self._entries(basis), library)
        self._selector: Selector | None = None
        self._fit: Fit | None = None
        self.drift = np.inf
        self.adopted: Law | None = None
        # The quadrature takes every variable to be smooth, which a held input is not.
        self.exact = None if held_inputs(data) else self._fit_exactly(self.atoms)
        if self.exact is None and basis is not None and len(allowed := self.allowed(basis)):
            self.exact = self._fit_exactly(allowed)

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
        nodes = build_nodes(self.measured, noise, max(_NODE_VALUES // max(count, 2), 400))
        return Search(nodes, noise, count * len(self.library))

    def space(self, atoms: Atoms, families: Sequence[str] = ()) -> Space:
        terms = atom_terms(atoms, skipped=len(self._pinned))
        known = blank_model(self.library.names, self.order)
        return Space(known, [term for term in terms if term.parts], families)

    def laws(self, space: Space) -> list[Law]:
        """The laws of a space, best first."""
        self.search.climb(self.search.kinematic(space), named=False)
        self.search.climb(space, named=False)
        if self.search.loses_phase() and self.search.restart_every(stretch_length(self.measured)):
            self.search.advance(space, None, named=False)
            self.search.climb(space, named=False)
        if self.search.reweigh():
            self.search.climb(space, named=False)
        self.search.simplify(space)
        if not (laws := self.search.ranked(space)):
            raise InputError(
                "No equation could be fitted to this data. Check that its times are right and "
                "that it has enough samples to follow the motion."
            )
        return laws

    @property
    def states(self) -> Array:
        """The best estimate of the states on the grid."""
        return self.grid.measured if self._fit is None else self._fit.states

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
            self.drift = selector.misfit(selection)
            if self.drift > _MISFIT:
                return None
            if atoms is not self.atoms:
                selection = selector.select(self.atoms, selection.best.fit)
            slopes = self.library.evaluate(self.grid.points) @ selection.best.fit.coefficients.T
            require_resolved(slopes, self.grid.steps, self.grid.measured)
        except Breakdown:
            return None
        self._selector, self._fit, self.noise = selector, selection.best.fit, selector.noise
        return selector.ranking(selection)

    def rank(self, atoms: Atoms) -> Ranking:
        """The models made of these atoms. If none fits within the noise, the ranking says so."""
        if self._selector is not None and self._fit is not None:
            with suppress(Breakdown):
                selection = self._selector.select(atoms, self._fit, rescale=False)
                ranking = self._selector.ranking(selection)
                no_worse = ranking.best.score <= self.free.best.score + 1
                if no_worse or self._selector.misfit(selection) <= _MISFIT:
                    return ranking
        return self._approximate(atoms)

    def _approximate(self, atoms: Atoms) -> Ranking:
        """The search's laws as a ranking, in which an error is a share of the spread."""
        laws, merit = self.laws(self.space(atoms)), self.search.merit
        places = {term: k for k, term in enumerate(atom_terms(atoms, len(self._pinned)))}
        candidates = []
        for law in laws:
            subset = tuple(places[term] for term in law.form.terms)
            weights = law.solution.values[: len(subset)]
            candidates.append(
                Candidate(
                    tuple(sorted(subset)),
                    merit.score(law),
                    float(np.sqrt((merit.misfit(law) ** 2).mean())),
                    np.tensordot(weights, atoms.matrices(subset), 1),
                )
            )
        factor = triangular_factor(self.search.about(laws[0]).regression(self._entry_terms))
        left = Regression(factor, 1.0, 1).residual(atoms.vectors[list(candidates[0].subset)])
        regression = Regression(
            factor, left @ left / SMOOTH_OBSERVATIONS + 1e-9, SMOOTH_OBSERVATIONS
        )
        return Ranking(atoms, regression, distinct(atoms, candidates), exact=False)

    @cached_property
    def _entry_terms(self) -> list[Term]:
        return atom_terms(self.atoms, len(self._pinned))
