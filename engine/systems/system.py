"""A system of equations, with the settings for simulating and fitting it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import sympy

from engine.arrays import Array
from engine.data.noise import NOISE_KINDS
from engine.errors import InputError, require_choice, require_number, require_seed, require_whole
from engine.formulas.fields import vector_field
from engine.formulas.integration import integrate

MAX_SIMULATED_SAMPLES = 5_000_000  # the paper's largest data set has 2 million

Starts = Callable[[np.random.Generator, int], Array]
"""Draws (count, d) initial states."""


@dataclass(frozen=True)
class BoxStarts:
    """Starts drawn uniformly between two corners."""

    low: tuple[float, ...]
    high: tuple[float, ...]

    def __call__(self, generator: np.random.Generator, count: int) -> Array:
        return generator.uniform(self.low, self.high, size=(count, len(self.low)))


@dataclass(frozen=True)
class DataSettings:
    """How much to simulate, and how noisy to make it."""

    runs: int = 5
    samples: int = 200
    step: float = 0.05
    noise: float = 0.05
    noise_kind: str = "additive"
    validation_runs: int = 5
    test_runs: int = 10
    seed: int = 0

    def __post_init__(self) -> None:
        require_whole("The number of runs", self.runs, 1, 1000)
        require_whole("The number of validation runs", self.validation_runs, 1, 1000)
        require_whole("The number of test runs", self.test_runs, 1, 1000)
        require_whole("The number of samples", self.samples, 5, MAX_SIMULATED_SAMPLES)
        require_number("The step", self.step, above=True)
        require_number("The noise level", self.noise, high=10)
        require_choice("kind of noise", self.noise_kind, NOISE_KINDS)
        require_seed(self.seed)
        total = (self.runs + self.validation_runs + self.test_runs) * self.samples
        if total > MAX_SIMULATED_SAMPLES:
            raise InputError(
                f"That is {total:,} samples with the validation and test runs, over the limit of "
                f"{MAX_SIMULATED_SAMPLES:,}. Use fewer or shorter runs."
            )


@dataclass(frozen=True)
class System:
    """`symmetries` maps a description to the text that states it; the first is the usual one.

    `preset`, `degree`, `functions` and `threshold` are the paper's where `from_paper` is set.
    With `open_library`, no polynomial library holds the law, so `auto` should choose its terms.
    `structure` is the one that a user would state, if the system is an example of one. A
    machine also has its `lagrangian`.
    """

    title: str
    names: tuple[str, ...]
    equations: tuple[sympy.Expr, ...]
    starts: Starts
    preset: DataSettings = DataSettings()
    symmetries: dict[str, str] = field(default_factory=dict, hash=False)
    degree: int = 3
    functions: tuple[str, ...] = ()
    threshold: float | None = None
    from_paper: bool = False
    open_library: bool = False
    structure: str = ""
    lagrangian: sympy.Expr | None = None

    @property
    def symmetry(self) -> str | None:
        return next(iter(self.symmetries.values()), None)

    def solve(self, starts: Array, t: Array) -> Array:
        """True solutions (runs, len(t), d), NaN from where one diverges."""
        slopes = vector_field(self.equations, self.names, np.ptp(t))
        return integrate(slopes, starts, t, tolerance=1e-10)
