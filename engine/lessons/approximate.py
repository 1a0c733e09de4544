"""Lesson 4: from no symmetry, through ever heavier penalties, to the exact constraint."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.arrays import Array
from engine.explore.setup import Setup
from engine.explore.sweeps import each_own, march
from engine.lessons.draws import ROTATION, draw
from engine.methods.equiv_sindy_r import data_term
from engine.methods.method import Problem
from engine.regression.penalised import DataTerm, PenalisedProblem, adequate
from engine.symmetry.check import Verdict, check_symmetry
from engine.symmetry.losses import symmetry_loss
from engine.symmetry.parsing import as_symmetry

DRAWS = 12  # enough to show a tendency; each one more lengthens the wait
FLAWS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.8)
WEIGHTS = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0)
_LOSS = "igie"
_TIE = 1.1  # errors within a tenth of each other swap places from draw to draw
_START = np.array([2.0, 0.0])  # beyond the data, where loose terms tell


@dataclass(frozen=True)
class Path:
    """One draw's fits: with no symmetry, at each of `WEIGHTS`, and under the constraint.

    `chosen` is the place of the heaviest weight that held-out data does not object to.
    """

    coefficients: Array
    errors: Array
    chosen: int


@dataclass(frozen=True)
class Summary:
    """Median errors over the draws. `chosen` lets each draw's held-out data pick the weight."""

    curve: Array
    chosen: float
    constraint_wins: int

    @property
    def free(self) -> float:
        return float(self.curve[0])

    @property
    def constrained(self) -> float:
        return float(self.curve[-1])

    def at(self, weight: float) -> float:
        return float(self.curve[place_of(weight)])

    @property
    def constraint_outcome(self) -> str:
        if self.free > _TIE * self.constrained:
            return "helps"
        return "hurts" if self.constrained > _TIE * self.free else "ties"

    def penalty_outcome(self, weight: float) -> str:
        better_end = min(self.free, self.constrained)
        if self.at(weight) < better_end / _TIE:
            return "beats both"
        if self.at(weight) < better_end * _TIE:
            return "matches"
        return "too heavy" if place_of(weight) > self.curve.argmin() else "too light"


def place_of(weight: float) -> int:
    return 1 + WEIGHTS.index(weight)


def setup_for(flaw: float, seed: int, weight: float | None = None) -> Setup:
    """An oscillator whose orbits `flaw` makes oval. No term is dropped, so only symmetry acts."""
    return Setup(
        source="typed",
        equations=f"x1' = -0.1*x1 - {1 + flaw:g}*x2\nx2' = x1 - 0.1*x2",
        seed=seed,
        symmetry=ROTATION,
        methods=["sindy", "equiv-sindy-c", "equiv-sindy-r"],
        degree=3,  # terms that one run leaves loose, so that the symmetry has scatter to remove
        threshold=0.0,
        method_settings={"equiv-sindy-r": {"loss": _LOSS, "weight": weight}},
    )


@lru_cache(maxsize=512)
def path(flaw: float, seed: int) -> Path:
    """All fits share EquivSINDy-r's data term, so that they differ in the symmetry alone."""
    drawn = draw(setup_for(flaw, seed))
    symmetry = as_symmetry(ROTATION, drawn.library.names)
    data, points, _ = data_term(Problem(drawn.data, drawn.library))
    every_term = np.ones(drawn.truth.size, dtype=bool)
    free = PenalisedProblem(data).validated(every_term)
    loss = symmetry_loss(_LOSS, symmetry, drawn.library, points, scale=drawn.data.spread())
    penalty = data.linearised(*loss.residuals(free.coefficients), free.coefficients)
    models = [free, *(PenalisedProblem(data, penalty, w).validated(every_term) for w in WEIGHTS)]
    fits = [*(model.coefficients for model in models), _constrained(data, drawn.basis(symmetry))]
    errors = np.array([drawn.error(fit) for fit in fits])
    return Path(np.array(fits), errors, int(np.flatnonzero(adequate(models))[-1]))


def _constrained(data: DataTerm, basis: Array) -> Array:
    columns = (data.whole[:, :-1] * data.norms) @ basis.reshape(len(basis), -1).T
    return np.tensordot(np.linalg.lstsq(columns, data.whole[:, -1])[0], basis, axes=1)


def summarise(paths: Sequence[Path]) -> Summary:
    errors = np.array([one.errors for one in paths])
    return Summary(
        np.median(errors, axis=0),
        float(np.median([one.errors[one.chosen] for one in paths])),
        int((errors[:, -1] < errors[:, 0]).sum()),
    )


def orbits(flaw: float, paths: Sequence[Path]) -> tuple[Array, Array]:
    """One turn from a common start: the truth's, and each fit's as (fits, draws, points, 2)."""
    drawn = draw(setup_for(flaw, 0))
    fits = np.array([one.coefficients for one in paths]).swapaxes(0, 1)
    models = np.array([drawn.truth, *fits.reshape(-1, *drawn.truth.shape)])
    starts = np.tile(_START, (len(models), 1))
    turns = march(each_own(drawn.library.evaluate, models), starts, 6.0, 70)
    return turns[0], turns[1:].reshape(*fits.shape[:2], -1, 2)


@lru_cache(maxsize=64)
def verdict(flaw: float, seed: int) -> Verdict:
    drawn = draw(setup_for(flaw, seed))
    return check_symmetry(drawn.data, ROTATION, drawn.library)
