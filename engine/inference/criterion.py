"""The penalty of a free parameter, and the search for the model that is cheapest overall."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.inference.atoms import Atoms
from engine.regression.subsets import SubsetSearch

_MAX_ROWS_PENALISED = 5000  # a chance term is by then rare, and more would only lose weak ones
_FEW_ROWS = 25  # about where the large-sample penalty of BIC stops holding
_MAX_SURCHARGE = 0.6  # or the shortest records could afford no term at all
_PER_FURTHER_TERM = 0.3  # under a degree's penalty, so it only breaks ties between atoms


def parameter_penalty(rows: int, candidates: int) -> tuple[float, float]:
    """log(rows) + log(candidates), and a factor on all penalties.

    With very few rows, chance fits are likelier than that allows for, so the factor rises.
    """
    rows = max(rows, 2)
    base = np.log(min(rows, _MAX_ROWS_PENALISED)) + np.log(max(candidates, 1))
    return float(base), 1 + min((_FEW_ROWS / rows) ** 2, _MAX_SURCHARGE)


def atom_costs(atoms: Atoms, rows: int) -> Array:
    """A parameter's penalty plus its degree, with a little more for atoms of many terms."""
    # A shortlist holds the luckiest of its equations' terms, so all of those count as candidates.
    terms = len(atoms.library)
    open_equations = int((np.bincount(atoms.entries // terms) > 1).sum())
    base, caution = parameter_penalty(rows, max(open_equations * terms, len(atoms.entries)))
    further = atoms.support.sum(axis=1) - 1
    return caution * (base + atoms.complexities + _PER_FURTHER_TERM * further)


@dataclass(frozen=True)
class Regression:
    """A whitened regression on the entries of W, as the triangular factor of [columns, target].

    `scale` is what χ² is divided by, and `rows` the number of independent residuals.
    """

    factor: Array
    scale: float
    rows: int

    def columns(self, atoms: Atoms) -> Array:
        return self.factor[:, :-1] @ atoms.vectors.T / np.sqrt(self.scale)

    @property
    def target(self) -> Array:
        return self.factor[:, -1] / np.sqrt(self.scale)

    def residual(self, vectors: Array) -> Array:
        """What is left of the target by the best mix of the `vectors`, whatever its penalty."""
        columns = self.factor[:, :-1] @ vectors.T
        columns /= nonzero_scale(np.linalg.norm(columns, axis=0))
        return self.target - columns @ np.linalg.lstsq(columns, self.target, rcond=1e-10)[0]

    def search(
        self, atoms: Atoms, hints: Iterable[Array], kicks: int, discount: float = 1.0
    ) -> SubsetSearch:
        """Explore from the hinted coefficients and from all atoms up to each degree."""
        costs = discount * atom_costs(atoms, self.rows)
        search = SubsetSearch(
            self.columns(atoms), self.target, costs, self.rows - 2, max(self.rows, 1)
        )
        degrees = [degree for degree in np.unique(atoms.complexities) if degree > 0]
        starts: list[Iterable[int]] = [atoms.within(hint) for hint in hints]
        starts += [np.flatnonzero(atoms.complexities <= degree).tolist() for degree in degrees]
        search.explore(starts, kicks)
        return search
