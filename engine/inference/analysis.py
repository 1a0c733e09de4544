"""One data set and library, ready to rank models with or without a constraint."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from engine.arrays import Array
from engine.data.noise_model import estimate_noise
from engine.data.trajectories import Trajectories
from engine.formulas.library import Library
from engine.inference.atoms import Atoms, constrained_atoms, free_atoms
from engine.inference.grid import build_grid
from engine.inference.knee import Knee, candidate_entries, too_many_entries
from engine.inference.likelihood import Breakdown, Fit
from engine.inference.ranking import Ranking
from engine.inference.rehearsal import rehearsed
from engine.inference.selection import Selector
from engine.regression.subspaces import restrict
from engine.regression.weak_form import weak_folds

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
        self.data, self.library = data, library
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
        exact = self._fit_exactly(self.atoms)
        if exact is None and basis is not None and len(allowed := self.allowed(basis)):
            exact = self._fit_exactly(allowed)
        self.free = exact or self._approximate(self.atoms)

    @cached_property
    def knee(self) -> Knee:
        return Knee(weak_folds(self.data, self.library))

    @property
    def states(self) -> Array:
        """The best estimate of the states on the grid."""
        return self.grid.measured if self._fit is None else self._fit.states

    def _entries(self, basis: Array | None) -> Array:
        terms = len(self.library)
        equations = range(len(self._pinned), self.data.dimension)
        entries = np.arange(equations.start * terms, equations.stop * terms)
        if too_many_entries(len(entries)):
            everything, entries = (
                entries,
                candidate_entries(self.knee.whole, self.library, equations),
            )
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
            if selector.misfit(selection) > _MISFIT:
                return None
            if atoms is not self.atoms:
                selection = selector.select(self.atoms, selection.best.fit)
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
        return rehearsed(self.knee.rank(atoms), self.grid)
