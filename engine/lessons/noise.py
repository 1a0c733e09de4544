"""Lesson 3: one sparse regression, fed in three ways, with and without a symmetry."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy

from engine.arrays import Array
from engine.data.trajectories import Trajectories
from engine.explore.setup import Setup
from engine.formulas.library import Library
from engine.formulas.numeric import evaluate_at
from engine.formulas.terms import combine
from engine.lessons.draws import ROTATION, Draw, draw
from engine.regression.derivative_form import derivative_folds
from engine.regression.least_squares import LeastSquares, fold_rows
from engine.regression.thresholding import sparse_fit
from engine.regression.weak_form import bump_matrix, weak_folds

DRAWS = 8  # enough to show a tendency; each one more lengthens the wait
_BUMP_HALF_WIDTH = 12  # samples: enough to average the noise, and well under a turn


@dataclass(frozen=True)
class Recipe:
    """`method` is the app's name for it, if the app has it."""

    label: str
    form: str
    symmetric: bool = False
    method: str = ""


RECIPES = {
    "differences": Recipe("Finite differences", "differences"),
    "smoothing": Recipe("SINDy (smoothing)", "smoothing", method="sindy"),
    "weak": Recipe("WSINDy (weak form)", "weak", method="wsindy"),
    "smoothing and symmetry": Recipe("EquivSINDy-c", "smoothing", True, "equiv-sindy-c"),
    "weak and symmetry": Recipe("WSINDy + symmetry", "weak", True),
}


@dataclass(frozen=True)
class Attempt:
    equations: list[sympy.Expr]
    right: bool
    error: float


@dataclass(frozen=True)
class Tally:
    """How one recipe did over the draws: its right forms and its median error."""

    right: int
    error: float


@dataclass(frozen=True)
class Slopes:
    """The first state's rate of change in the first run, each as rows of (time, value)."""

    truth: Array
    differences: Array
    weak: Array

    def error(self, estimate: Array) -> float:
        """The root mean square error, as a share of the true rate's."""
        truth = np.interp(estimate[:, 0], *self.truth.T)
        return float(np.linalg.norm(estimate[:, 1] - truth) / np.linalg.norm(truth))


def setup_for(noise: float, runs: int, seed: int) -> Setup:
    methods = ["auto", *(recipe.method for recipe in RECIPES.values() if recipe.method)]
    return Setup.for_system(
        "oscillator", runs=runs, samples=300, step=0.04, noise=noise, seed=seed, methods=methods
    )


def _central_differences(t: Array, x: Array) -> Array:
    return np.gradient(x, t, axis=0)[1:-1]


def _difference_folds(data: Trajectories, library: Library) -> list[LeastSquares]:
    blocks = [
        (library.evaluate(x[1:-1]), _central_differences(t, x))
        for t, x in zip(data.t, data.x, strict=True)
    ]
    return fold_rows(blocks, sum(len(design) for design, _ in blocks))


@lru_cache(maxsize=1024)
def attempts(noise: float, runs: int, seed: int) -> dict[str, Attempt]:
    """Every recipe on one draw, with the same library and threshold."""
    setup = setup_for(noise, runs, seed)
    drawn = draw(setup)
    forms = {
        "differences": _difference_folds(drawn.data, drawn.library),
        "smoothing": derivative_folds(drawn.data, drawn.library),
        "weak": weak_folds(drawn.data, drawn.library, whiten=True),
    }
    found = {}
    for name, recipe in RECIPES.items():
        basis = drawn.basis(ROTATION) if recipe.symmetric else None
        found[name] = _scored(
            sparse_fit(forms[recipe.form], setup.threshold, basis).coefficients, drawn
        )
    return found


def _scored(coefficients: Array, drawn: Draw) -> Attempt:
    right = np.array_equal(coefficients != 0, drawn.truth != 0)
    return Attempt(combine(coefficients, drawn.library.terms), right, drawn.error(coefficients))


def tally(draws: Sequence[dict[str, Attempt]], recipe: str) -> Tally:
    tried = [attempted[recipe] for attempted in draws]
    return Tally(sum(a.right for a in tried), float(np.median([a.error for a in tried])))


def gain(before: Tally, after: Tally) -> str:
    """What a change bought. A lead of one draw, or a factor under 1.5, is within chance."""
    lead = after.right - before.right
    if abs(lead) > 1:
        return "more right" if lead > 0 else "fewer right"
    if before.error > 1.5 * after.error:
        return "closer"
    return "further" if after.error > 1.5 * before.error else "no change"


def slopes(noise: float, runs: int, seed: int) -> Slopes:
    drawn = draw(setup_for(noise, runs, seed))
    t, x, system = drawn.data.t[0], drawn.data.x[0][:, 0], drawn.system
    truth = evaluate_at(system.equations, system.names, drawn.dataset.clean.x[0])[:, 0]
    bumps = bump_matrix(len(t) - 1, _BUMP_HALF_WIDTH)
    areas = bumps @ np.diff(t)
    return Slopes(
        np.column_stack([t, truth]),
        np.column_stack([t[1:-1], _central_differences(t, x)]),
        np.column_stack([bumps @ np.diff(t**2 / 2) / areas, bumps @ np.diff(x) / areas]),
    )
