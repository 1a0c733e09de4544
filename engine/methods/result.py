"""The result that every method returns."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np
import sympy

from engine.arrays import Array, as_floats, nonzero_scale
from engine.data.inputs import RecordedInputs
from engine.data.preparation import velocity_names
from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.formulas.fields import slopes_at, vector_field
from engine.formulas.integration import checked_times, integrate
from engine.formulas.library import Library
from engine.formulas.numeric import symbols_of
from engine.formulas.printing import DIGITS, equation_text, number_text
from engine.formulas.symbols import short_symbols
from engine.formulas.terms import terms_of
from engine.inference.model_text import parse_model
from engine.inference.replay import Replay, replay
from engine.inference.template import Template
from engine.methods.latex_export import latex_of
from engine.methods.python_export import python_module
from engine.quantities.dimensions import product
from engine.quantities.findings import Findings
from engine.quantities.quantity import Quantity
from engine.symmetry.base import Symmetry
from engine.verdict.trust import Trust


@dataclass(frozen=True)
class Uncertainty:
    """What the data says about each coefficient. An entry is (equation index, term).

    `covariance` holds for the chosen form. `support` runs from 0 to 1: the share of the evidence
    that goes to models which have the term. A model with constants inside its terms has a
    `template` too.
    """

    entries: list[tuple[int, sympy.Expr]]
    values: Array
    covariance: Array
    support: Array
    template: Template | None = None

    @property
    def standard_errors(self) -> Array:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    def as_template(self, equations: Sequence[sympy.Expr]) -> Template:
        """The `template`, or else the `equations` with a symbol for each coefficient."""
        if self.template is not None:
            return self.template
        names = [f" {k}" for k in range(len(self.entries))]  # no column's name has a margin
        rows: list[dict[sympy.Expr, Any]] = list(map(terms_of, equations))
        values = np.array([rows[row].get(term, 0.0) for row, term in self.entries])
        for (row, term), symbol in zip(self.entries, symbols_of(names), strict=True):
            rows[row][term] = symbol
        sums = (((1 if c == 1 else c) * term for term, c in row.items()) for row in rows)
        return Template([sympy.Add(*each) for each in sums], names, values, self.covariance, [])


@dataclass(frozen=True)
class Rival:
    """A model on the chart of error against size. `weight` is its share of the evidence."""

    equations: list[sympy.Expr]
    size: int
    error: float
    weight: float | None = None
    uncertainty: Uncertainty | None = None


@dataclass(frozen=True)
class Evidence:
    """What a search that weighs rivals learned, beyond the rivals themselves. The verdict reads it.

    white_residuals  the law passes through the data, and what is left is white noise
    pooled_noise     one noise level was fitted for all states
    symmetry_check   what the data says about the symmetry that was used
    other_order      a law of the other order that fits about as well: each state's rate
    ended_early      the search stopped at its limit of work, with no exact law
    combinations     of constants that are not determined one by one, as "the ratio a/b = 2 ± 0.1"
    free_states      unmeasured states whose size the data leaves open
    structure_check  what the data says about a structure that was stated
    request          the `structure` and the `parts` that were asked for
    """

    white_residuals: bool = False
    pooled_noise: bool = False
    symmetry_check: Literal["supported", "contradicted", "cannot tell"] | None = None
    other_order: dict[str, sympy.Expr] | None = None
    ended_early: bool = False
    combinations: tuple[str, ...] = ()
    free_states: tuple[str, ...] = ()
    structure_check: Literal["supported", "contradicted", "cannot tell"] | None = None
    request: tuple[str | None, tuple[tuple[str, ...], ...] | None] = (None, None)


class Judge(Protocol):
    """Works out a result's `replay`, `trust`, `doubts`, `warnings` and `digits` when asked."""

    def judged(self, result: "Result") -> "Result":
        """Another result for the same data, which will get a verdict of its own."""


@dataclass(frozen=True)
class Result:
    """Discovered equations. A method fills in what it knows; `discover` adds the rest.

    `rivals` includes the chosen model. `details` are labelled facts about the fit, such as the
    threshold. `scale` is the usual size of each state, which sets the solver's tolerance.
    `warnings` holds all that a user should read; `notes` are those of them that concern the data,
    and `doubts` those that say why a law which fits may still be wrong. `library` is None if `auto`
    chose the terms. `digits` are as many as reproduce the forecast when printed. `model` is the
    text of a typed model. `evidence` is None unless the method weighs rivals, as `auto` does.
    `structure` names the one that the law has, with the columns of its `parts`; a machine also has
    a `lagrangian`, and the `forces` of friction and inputs on each coordinate, if it has any.
    `units` and `time_unit` are the data's. Where a constant differs by run, the `equations` have
    its mean, and `of_run` gives each run's law.

    After `discover`, the `judge` works out the fields of the verdict when they are first read.
    """

    names: list[str]
    equations: list[sympy.Expr]
    warnings: list[str] = field(default_factory=list)
    details: dict[str, str | float] = field(default_factory=dict)
    uncertainty: Uncertainty | None = None
    rivals: list[Rival] = field(default_factory=list)
    method: str = ""
    symmetry: Symmetry | None = None
    seconds: float = 0.0
    inputs: RecordedInputs | None = None
    scale: Array | None = None
    replay: Replay | None = None
    trust: Trust | None = None
    notes: list[str] = field(default_factory=list)
    doubts: list[str] | None = None
    library: Library | None = None
    chose_order: bool = False
    digits: int = DIGITS
    model: str = ""
    data: Trajectories | None = field(default=None, compare=False, repr=False)
    evidence: Evidence | None = None
    judge: Judge | None = field(default=None, compare=False, repr=False)
    structure: str | None = None
    parts: list[list[str]] | None = None
    lagrangian: sympy.Expr | None = None
    forces: list[sympy.Expr] = field(default_factory=list)
    units: dict[str, str | None] = field(default_factory=dict)
    time_unit: str | None = None

    def awaiting(self, judge: Judge) -> "Result":
        """A copy that asks the `judge` for each field of the verdict, once it is read."""
        result = replace(self, judge=judge)
        for name in _JUDGED_FIELDS:
            del vars(result)[name]
        return result

    def settled(self) -> "Result":
        """This result with its verdict worked out now, so that no later reader has to wait."""
        for name in _JUDGED_FIELDS:
            getattr(self, name)
        return self

    @property
    def order(self) -> int:
        """2 if the second half of the states are the velocities of the first."""
        positions, rest = self.names[: len(self.names) // 2], self.names[len(self.names) // 2 :]
        kinematic = self.equations[: len(positions)] == symbols_of(rest)
        return 2 if kinematic and rest == velocity_names(positions) else 1

    @property
    def measured(self) -> int:
        """How many states a start must give: the others were added by `auto` or a typed model."""
        if self.model and self.replay:
            return len(self.replay.names)
        return len(self.names) // (1 + self.chose_order)

    @property
    def constants(self) -> dict[str, float]:
        """The fitted constants inside terms, and those that a typed model names."""
        template = self.uncertainty and self.uncertainty.template
        return self._shown(template.values) if template else {}

    @property
    def constant_errors(self) -> dict[str, float]:
        """Their standard errors; infinite for one that the data does not determine."""
        template = self.uncertainty and self.uncertainty.template
        return self._shown(template.standard_errors) if template else {}

    @property
    def run_constants(self) -> dict[str, list[float]]:
        """The value in each run of every constant that differs by run."""
        template = self.uncertainty and self.uncertainty.template
        return {name: x.tolist() for name, x in template.run_values().items()} if template else {}

    @cached_property
    def findings(self) -> Findings | None:
        """The law's usual form, constants and readings. None if the method has no errors."""
        if self.uncertainty is None:
            return None
        record, template = self.inputs, self.uncertainty.as_template(self.equations)
        inputs = dict(zip(record.names, record.values, strict=True)) if record else {}
        columns = self.names[: self.measured]
        typed = (
            parse_model(self.model, columns, list(inputs)) if self.model and self.replay else None
        )
        units = dict(self.units)
        for name, velocity in zip(self.names, velocity_names(self.names), strict=True):
            if velocity in self.names and not units.get(velocity):
                units[velocity] = product((units.get(name), 1), (self.time_unit, -1))
        return Findings(template, self.names, inputs, units, self.time_unit, self.replay, typed)

    @property
    def readings(self) -> dict[str, Quantity]:
        """The period, frequency, quality factor, time constant, half-life and resting value, as far
        as the law has them, and any that a typed model defines.
        """
        return dict(self.findings.readings) if self.findings else {}

    def of_run(self, run: int) -> "Result":
        """The law of one run, counted from 0: with its values of the `run_constants`."""
        if not (self.run_constants and self.uncertainty and self.uncertainty.template):
            return self
        template = self.uncertainty.template.of_run(run)
        uncertainty = replace(self.uncertainty, template=template)
        own = copy(self)  # `replace` would read the verdict, and so work it out
        vars(own).update(equations=template.filled(), uncertainty=uncertainty)
        vars(own)["findings"] = self.findings and replace(self.findings, template=template, run=run)
        return own

    def replayed(self, data: Trajectories, starts: Array | None = None) -> Replay:
        """The equations solved along the data, each run with its own constants."""
        template = self.uncertainty and self.uncertainty.template
        if not (template and template.by_run):
            return replay(data, self.names, self.equations, starts)
        equations = template.filled(set(template.by_run))
        return replay(data, self.names, equations, starts, template.run_values())

    @property
    def symbols(self) -> dict[str, str]:
        """A short symbol for each state and input."""
        return short_symbols(self.variables)

    @property
    def printed_equations(self) -> list[sympy.Expr]:
        """The equations, with its name in place of any constant that the data leaves open."""
        lost = {name for name, error in self.constant_errors.items() if not np.isfinite(error)}
        if not (lost and self.uncertainty and (template := self.uncertainty.template)):
            return self.equations
        return template.filled(lost)

    def constant_text(self, name: str) -> str:
        """Such as `K = 0.306 ± 0.012`; no number for one that the data does not determine."""
        value, error = self.constants[name], self.constant_errors[name]
        if not np.isfinite(error):
            return f"{name} is not determined"
        if name in self.run_constants:
            return f"{name} = {', '.join(map(number_text, self.run_constants[name]))}, by run"
        unit = self.findings.unit(name) if self.findings else None
        return f"{name} = {Quantity(value, error, unit)}"

    def _shown(self, numbers: Array) -> dict[str, float]:
        assert self.uncertainty is not None and self.uncertainty.template is not None
        template = self.uncertainty.template
        return {name: float(numbers[template.names.index(name)]) for name in template.shown}

    @property
    def variables(self) -> list[str]:
        return [*self.names, *(self.inputs.names if self.inputs else ())]

    @property
    def coefficients(self) -> list[dict[sympy.Expr, float]]:
        """For each equation, its terms and their coefficients."""
        return [terms_of(equation) for equation in self.equations]

    def pick(self, rival: Rival) -> "Result":
        """This result with one of its rivals as the model."""
        if rival.equations == self.equations:
            return self
        note = "This model was picked from the rivals; it is not the method's first choice."
        stale = [*(self.doubts or ()), *(self.trust.reasons if self.trust else ())]
        picked = replace(
            self,
            equations=rival.equations,
            uncertainty=rival.uncertainty,
            warnings=list(dict.fromkeys([note, *(w for w in self.warnings if w not in stale)])),
            replay=None,
            trust=None,
            doubts=None,
            structure=None,
            lagrangian=None,
            forces=[],
        )
        if self.judge is None or self.trust is None:
            return picked
        if self.model and self.data and self.replay and self.measured < len(self.names):
            # Only the fit knows where the unmeasured states start.
            picked = replace(picked, replay=picked.replayed(self.data, self.replay.starts))
        return self.judge.judged(picked)

    def slopes(self, points: Array, time: float | Array = 0.0) -> Array:
        """dx/dt at points (..., states then inputs)."""
        return slopes_at(self.equations, self.variables, points, time)

    def simulate(
        self,
        x0: Sequence[float] | Array,
        t: Sequence[float] | Array,
        inputs: RecordedInputs | None = None,
    ) -> Array:
        """The solution (len(t), d) from `x0` at `t[0]`; NaN from the point of divergence.

        A model with inputs follows those of the first run unless others are given, and is NaN
        where their record ends. If `auto` chose the second order, `x0` may hold the measured
        states alone, and so does the solution; the velocity is then the replay's at that point.
        """
        start = as_floats(x0, "The start").reshape(1, -1)
        return self.simulate_many(start, t, inputs)[0]

    def simulate_many(
        self,
        starts: Array,
        t: Sequence[float] | Array,
        inputs: RecordedInputs | None = None,
        bound: float | None = None,
    ) -> Array:
        """Solutions (runs, len(t), d) from `starts` (runs, d); one that passes `bound` ends."""
        if self.measured < len(self.names) and starts.shape[1:] == (self.measured,):
            first = checked_times(starts, t, starts.shape[1])[0]
            whole = self.whole_starts(starts, first)
            return self.simulate_many(whole, t, inputs, bound)[..., : starts.shape[1]]
        times = checked_times(starts, t, len(self.names))
        if self.inputs is None:
            free = vector_field(self.equations, self.names, np.ptp(times))
            return integrate(free, starts, times, 1e-8, self.scale, bound=bound)
        record = inputs or self.inputs
        driven = vector_field(self.equations, self.names, np.ptp(times), record.names, record.at)
        solution = np.full((len(starts), len(times), len(self.names)), np.nan)
        solution[:, 0] = starts
        if covered := int(np.logical_and.accumulate(record.covers(times)).sum()):
            solution[:, :covered] = integrate(
                driven, starts, times[:covered], 1e-7, self.scale, record.step, bound=bound
            )
        return solution

    def whole_starts(self, starts: Array, time: float) -> Array:
        """Starts (runs, all states), from ones that may hold the measured states alone."""
        if starts.shape[1] == len(self.names):
            return starts
        return np.hstack([starts, [self._hidden_near(start, time) for start in starts]])

    def _hidden_near(self, position: Array, time: float) -> Array:
        """The unmeasured states of the run which is nearest to `position` at `time`."""
        if self.replay is None:
            raise InputError(f"Give the velocities too: {len(self.names)} numbers a start.")
        runs = zip(self.replay.t, self.replay.x, self.replay.hidden, strict=True)
        states = np.array(
            [[np.interp(time, t, series) for series in np.hstack(both).T] for t, *both in runs]
        )
        size = 1.0 if self.scale is None else nonzero_scale(self.scale[: len(position)])
        distances = np.abs((states[:, : len(position)] - position) / size).sum(axis=1)
        if np.isnan(distances).all():
            return self.replay.starts[0, len(position) :]
        return states[np.nanargmin(distances), len(position) :]

    def to_text(self) -> str:
        pairs = zip(self.names, self.printed_equations, strict=True)
        return "\n".join(equation_text(name, equation, self.digits) for name, equation in pairs)

    def to_latex(self) -> str:
        """The law, then its usual form with the constants and the readings, and what each symbol
        stands for."""
        rates = zip(self.names, self.printed_equations, strict=True)
        return latex_of(dict(rates), self.symbols, self.digits, self.findings)

    def to_python(self) -> str:
        """Source of a module that defines `rhs(t, x)` with NumPy alone."""
        duration = float(np.ptp(self.replay.t[0])) if self.replay else 1.0
        verdict = [self.trust.level, *self.trust.reasons] if self.trust else []
        return python_module(
            self.names, self.equations, self.inputs, duration, verdict, self.findings
        )

    def __str__(self) -> str:
        return self.to_text()


@dataclass(frozen=True)
class _AskJudge:
    """Python turns to this only while a result has no value of its own for the field."""

    name: str

    def __get__(self, result: Result | None, owner: type) -> Any:
        if result is None:
            return self
        return vars(result).setdefault(self.name, getattr(result.judge, self.name))


_JUDGED_FIELDS = ("replay", "trust", "doubts", "warnings", "digits")
for _name in _JUDGED_FIELDS:
    setattr(Result, _name, _AskJudge(_name))
