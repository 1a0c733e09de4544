"""What a method is given, and how it describes itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from engine.data.trajectories import Trajectories
from engine.formulas.library import Library
from engine.formulas.terms import combine
from engine.inference.choice import Choices
from engine.methods.result import Result
from engine.progress import Reporter, ignore_progress
from engine.regression.thresholding import SparseFit
from engine.settings import NoSettings
from engine.symmetry.base import Symmetry


@dataclass(frozen=True)
class Problem:
    """All that a method sees: no true equations, noise level or system name.

    With `order` 2 the second half of the states are velocities estimated from the first half, and
    `discover` sets the first half of the equations to them. `choices` opens the library.
    `structure` and `parts` are as in `discover`.
    """

    data: Trajectories
    library: Library
    symmetry: Symmetry | None = None
    threshold: float | None = None
    order: int = 1
    seed: int = 0
    progress: Reporter = ignore_progress
    choices: Choices | None = None
    structure: str | None = "none"
    parts: tuple[tuple[str, ...], ...] | None = None

    def result_of(self, fit: SparseFit) -> Result:
        equations = combine(fit.coefficients, self.library.terms)
        return Result(self.data.names, equations, details=fit.details())


@dataclass(frozen=True)
class Method:
    """One entry of the registry. `fit` takes a Problem and an instance of `settings`.

    `symmetry` says how one is used: not at all, as a constraint if there is one ("optional"), or
    necessarily, as a "constraint" in closed form or as a "penalty" of any kind. Pages run `slow`
    methods as background jobs.
    """

    name: str
    label: str
    summary: str
    fit: Callable[[Problem, Any], Result]
    settings: type = NoSettings
    symmetry: Literal["unused", "optional", "constraint", "penalty"] = "unused"
    uses_library: bool = True
    uses_threshold: bool = True
    ours: bool = False
    slow: bool = False
    chooses_terms: bool = False

    @property
    def needs_symmetry(self) -> bool:
        return self.symmetry in ("constraint", "penalty")
