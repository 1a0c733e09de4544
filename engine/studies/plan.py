"""What a study is to do. Together with its data, if it has any, a plan fixes every result."""

import itertools
import zlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import sympy

from engine.errors import InputError, quoted, require_number, require_seed, require_whole
from engine.formulas.library import Library, build_library
from engine.inference.families import chosen_families
from engine.methods.neural import obstacle
from engine.methods.registry import METHODS
from engine.structures.registry import NO_STRUCTURE, STRUCTURES
from engine.studies.contenders import MAX_TRIALS, Contender
from engine.symmetry.base import Symmetry
from engine.symmetry.constraints import nonempty_basis
from engine.symmetry.learning import LEARNERS
from engine.symmetry.parsing import as_symmetry
from engine.systems.catalogue import find_system
from engine.systems.patterns import find_pattern
from engine.systems.system import DataSettings, System
from engine.systems.typed import typed_system

MAX_CELLS = 1000  # each keeps a histogram of 120 kB
MAX_FITS = 20_000_000  # tens of gigabytes of trials.csv
TEST_RUNS = 10  # their mean steadies a trial's error, at little cost beside its fit


class Condition(NamedTuple):
    """One point of the sweep."""

    noise: float
    runs: int
    samples: int


@dataclass(frozen=True)
class Plan:
    """`system` is a built-in system's key, typed equations, an upload's title or a pattern's key.

    `symmetry` is stated text, "search" or "laligan" to learn one in each trial, "learned" for
    `learned`, or empty. `names` are the states of the models, and `data_key` tells one upload
    from another. With `open_library`, Auto chooses its own order and terms, from the `families` or
    all for None, and the library is the other methods' alone. Without `verdicts`, trials are not
    judged, which saves most of their time.
    """

    source: Literal["built-in", "typed", "upload", "pattern"]
    system: str
    methods: tuple[Contender, ...]
    noises: tuple[float, ...]
    runs: tuple[int, ...]
    samples: tuple[int, ...]
    trials: int
    seed: int = 0
    step: float = 0.05
    noise_kind: str = "additive"
    lowest_start: tuple[float, ...] = ()
    highest_start: tuple[float, ...] = ()
    symmetry: str = ""
    learned: Symmetry | None = field(default=None, compare=False)
    degree: int = 3
    functions: tuple[str, ...] = ()
    terms: tuple[str, ...] = ()
    threshold: float | None = None
    order: int = 1
    names: tuple[str, ...] = ()
    input_names: tuple[str, ...] = ()
    data_key: str = ""
    preset: str = ""
    open_library: bool = False
    families: tuple[str, ...] | None = None
    verdicts: bool = True

    @cached_property
    def conditions(self) -> list[Condition]:
        return [Condition(*c) for c in itertools.product(self.noises, self.runs, self.samples)]

    @cached_property
    def true_system(self) -> System | None:
        if self.source == "typed":
            return typed_system(self.system, self.lowest_start, self.highest_start)
        return find_system(self.system) if self.source == "built-in" else None

    @property
    def truth(self) -> tuple[sympy.Expr, ...]:
        """The true equations; none for an upload or a pattern."""
        return self.true_system.equations if self.true_system else ()

    @property
    def title(self) -> str:
        if self.source == "pattern":
            return find_pattern(self.system).title
        return self.true_system.title if self.true_system else self.system

    @property
    def library(self) -> Library:
        return build_library(self.names, self.degree, self.functions, self.terms, self.input_names)

    @property
    def roles(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Positions and momenta, for the neural baselines: the two halves of the states."""
        half = len(self.names) // 2
        return self.names[:half], self.names[half:]

    def trials_of(self, contender: Contender) -> int:
        return min(self.trials, contender.trials or self.trials)

    @property
    def fit_count(self) -> int:
        return len(self.conditions) * sum(map(self.trials_of, self.methods))

    def trial_seed(self, condition: Condition, trial: int) -> int:
        """From the condition's values, so that a wider sweep repeats the trials of a narrower."""
        place = zlib.crc32(f"{condition.noise:.12g} {condition.runs} {condition.samples}".encode())
        return int(np.random.SeedSequence([place, trial, self.seed]).generate_state(1)[0] >> 1)

    def data_settings(self, condition: Condition, seed: int = 0) -> DataSettings:
        noise, runs, samples = condition
        return DataSettings(runs, samples, self.step, noise, self.noise_kind, 1, TEST_RUNS, seed)

    def symmetry_of(self, contender: Contender) -> str:
        """What that method is given, in the words of `symmetry`."""
        if contender.family != "equations" or contender.symmetry == "none":
            return ""
        use, given = METHODS[contender.method].symmetry, contender.symmetry or self.symmetry
        # Learning may give no closed form, so a method that needs one must ask for it by name.
        opaque = (given == "laligan" and not contender.symmetry) or (
            given == "learned" and not (self.learned and self.learned.closed_form)
        )
        return "" if use == "unused" or (opaque and use != "penalty") else given

    def fixed_symmetry(self, text: str) -> Symmetry:
        return as_symmetry(self.learned if text == "learned" else text, self.names)

    def chooses_terms(self, contender: Contender) -> bool:
        method = METHODS.get(contender.method)
        is_open = self.open_library or contender.settings.get("structure") in STRUCTURES
        return is_open and method is not None and method.chooses_terms

    def options(self, contender: Contender) -> dict[str, Any]:
        """The keywords of `discover`, but for the symmetry and the seed."""
        method, options = METHODS[contender.method], dict[str, Any](order=self.order)
        if self.chooses_terms(contender):
            options = {"order": 2 if self.order == 2 else None, "families": self.families}
            options["structure"] = NO_STRUCTURE  # one that Auto found would be a hidden symmetry
        elif method.uses_library:
            options |= {"degree": self.degree, "functions": self.functions, "terms": self.terms}
        if method.uses_threshold and not method.ours:
            options["threshold"] = self.threshold
        return options | contender.settings


def checked_plan(plan: Plan) -> Plan:
    """The plan with its sweeps in order, or an InputError now in place of every trial failing."""
    require_whole("The number of trials", plan.trials, 1, MAX_TRIALS)
    require_seed(plan.seed)
    if not (plan.methods and plan.noises and plan.runs and plan.samples):
        raise InputError("A study needs a method, a noise level and an amount of data. Add one.")
    if len(plan.methods) * len(plan.noises) * len(plan.runs) * len(plan.samples) > MAX_CELLS:
        raise InputError(
            f"The sweep has over {MAX_CELLS} combinations of method, noise and amount of data. "
            "Use fewer values."
        )
    for condition in plan.conditions:
        _check_condition(plan, condition)
    plan = replace(
        plan,
        noises=tuple(sorted({abs(float(noise)) for noise in plan.noises})),
        runs=tuple(sorted(set(plan.runs))),
        samples=tuple(sorted(set(plan.samples))),
    )
    if plan.threshold is not None:
        require_number("The threshold", plan.threshold)
    if plan.families is not None:
        plan = replace(plan, families=chosen_families(plan.families))
    library = plan.library
    if plan.symmetry not in ("", *LEARNERS):
        plan.fixed_symmetry(plan.symmetry)
    keys = [contender.key for contender in plan.methods]
    for contender in plan.methods:
        if keys.count(contender.key) > 1:
            raise InputError(f"{quoted(contender.key)} is listed twice. Remove one.")
        _check_contender(plan, contender, library)
    if plan.fit_count > MAX_FITS:
        raise InputError(f"That is over {MAX_FITS:,} fits. Use fewer trials or a smaller sweep.")
    return plan


def _check_condition(plan: Plan, condition: Condition) -> None:
    if plan.true_system:
        plan.data_settings(condition)
        return
    require_number("The noise level", condition.noise, high=10)
    require_whole("The number of runs", condition.runs, 1, 10**9)
    require_whole("The number of samples", condition.samples, 5, 10**9)


def _check_contender(plan: Plan, contender: Contender, library: Library) -> None:
    contender.check()
    if (contender.family == "latent") != (plan.source == "pattern"):
        raise InputError(
            f"{contender.label} cannot be used here: latent methods are for patterns, and the "
            "others for trajectories. Choose another method."
        )
    if contender.family == "neural" and (
        reason := obstacle(contender.method, plan.names, *plan.roles, plan.input_names)
    ):
        raise InputError(reason)
    if contender.family != "equations":
        return
    method, symmetry = METHODS[contender.method], plan.symmetry_of(contender)
    if method.needs_symmetry and not symmetry:
        kind = " in closed form" if method.symmetry == "constraint" else ""
        raise InputError(
            f"{method.label} needs a symmetry{kind}. State one, have one searched for in each "
            "trial, or leave the method out."
        )
    if method.symmetry != "penalty" and symmetry not in ("", *LEARNERS):
        nonempty_basis(plan.fixed_symmetry(symmetry), library)
