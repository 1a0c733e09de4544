"""Home's experiment: many short, noisy runs, each fitted with and without the rotation."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.arrays import Array
from engine.explore.setup import Setup
from engine.explore.sweeps import each_own, march
from engine.lessons.draws import ROTATION, Draw, draw
from engine.regression.derivative_form import derivative_folds
from engine.regression.thresholding import sparse_fit

DRAWS = 20  # enough to show a tendency; each one more lengthens the wait
METHODS = ("sindy", "equiv-sindy-c")
TIMES = np.linspace(0, 20, 121)
START = np.array([2.0, 0.0])  # on the edge of the ring in which runs start
_SAMPLES = 60  # two turns: little enough that a symmetry has something to add


@dataclass(frozen=True, eq=False)
class Fan:
    """One method over the draws: its W, whether its terms are right, and its forecast."""

    unknowns: int
    coefficients: Array
    right: Array
    forecasts: Array


@dataclass(frozen=True, eq=False)
class Batch:
    first: Draw
    truth: Array
    fans: dict[str, Fan]


def setup_for(noise: float, seed: int) -> Setup:
    return Setup.for_system("oscillator", runs=1, samples=_SAMPLES, noise=noise, seed=seed)


@lru_cache(maxsize=256)
def batch(noise: float, first_seed: int) -> Batch:
    """`DRAWS` consecutive seeds. The two methods share each smoothing, as they would find it."""
    setups = [setup_for(noise, seed) for seed in range(first_seed, first_seed + DRAWS)]
    draws = list(map(draw, setups))
    first, threshold = draws[0], setups[0].threshold
    regressions = [derivative_folds(drawn.data, drawn.library) for drawn in draws]

    def solved(models: Array) -> Array:
        slopes, starts = each_own(first.library.evaluate, models), np.tile(START, (len(models), 1))
        return march(slopes, starts, TIMES[-1], len(TIMES))

    fans = {}
    for method, basis in zip(METHODS, (None, first.basis(ROTATION)), strict=True):
        found = np.array([sparse_fit(rows, threshold, basis).coefficients for rows in regressions])
        right = ((found != 0) == (first.truth != 0)).all(axis=(1, 2))
        unknowns = first.truth.size if basis is None else len(basis)
        fans[method] = Fan(unknowns, found, right, solved(found))
    return Batch(first, solved(first.truth[None])[0], fans)
