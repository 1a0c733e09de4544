"""The result that every method returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import sympy

from engine.arrays import Array, as_floats
from engine.data.inputs import RecordedInputs
from engine.formulas.integration import checked_times, integrate
from engine.formulas.numeric import vector_function
from engine.formulas.printing import derivative_latex, equation_text, sum_latex
from engine.formulas.terms import terms_of
from engine.methods.python_export import python_module
from engine.symmetry.base import Symmetry


@dataclass(frozen=True)
class Uncertainty:
    """What the data says about each coefficient. An entry is (equation index, term).

    `covariance` holds for the chosen form. `support` runs from 0 to 1: the share of the evidence
    that goes to models which have the term.
    """

    entries: list[tuple[int, sympy.Expr]]
    values: Array
    covariance: Array
    support: Array

    @property
    def standard_errors(self) -> Array:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))


@dataclass(frozen=True)
class Rival:
    """A model on the chart of error against size. `weight` is its share of the evidence."""

    equations: list[sympy.Expr]
    size: int
    error: float
    weight: float | None = None
    uncertainty: Uncertainty | None = None


@dataclass(frozen=True)
class Result:
    """Discovered equations. A method fills in what it knows; `discover` adds the rest.

    `rivals` includes the chosen model. `details` are labelled facts about the fit, such as the
    threshold. `scale` is the usual size of each state, which sets the solver's tolerance.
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
        return replace(
            self,
            equations=rival.equations,
            uncertainty=rival.uncertainty,
            warnings=list(dict.fromkeys([note, *self.warnings])),
        )

    def simulate(
        self,
        x0: Sequence[float] | Array,
        t: Sequence[float] | Array,
        inputs: RecordedInputs | None = None,
    ) -> Array:
        """The solution (len(t), d) from `x0` at `t[0]`; NaN from the point of divergence.

        A model with inputs follows those of the first run unless others are given, and is NaN
        where their record ends.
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
        times = checked_times(starts, t, len(self.names))
        slope = vector_function(self.equations, self.variables)
        if self.inputs is None:
            return integrate(lambda _, x: slope(x), starts, times, 1e-8, self.scale, bound=bound)
        record = inputs or self.inputs

        def driven(time: float, x: Array) -> Array:
            return slope(np.hstack([x, np.tile(record.at(time), (len(x), 1))]))

        solution = np.full((len(starts), len(times), len(self.names)), np.nan)
        solution[:, 0] = starts
        if covered := int(np.logical_and.accumulate(record.covers(times)).sum()):
            solution[:, :covered] = integrate(
                driven, starts, times[:covered], 1e-7, self.scale, record.step, bound=bound
            )
        return solution

    def to_text(self) -> str:
        return "\n".join(map(equation_text, self.names, self.equations))

    def to_latex(self) -> str:
        lines = (
            f"{derivative_latex(name)} &= {sum_latex(equation)}"
            for name, equation in zip(self.names, self.equations, strict=True)
        )
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def to_python(self) -> str:
        """Source of a module that defines `rhs(t, x)` with NumPy alone."""
        return python_module(self.names, self.equations, self.inputs)

    def __str__(self) -> str:
        return self.to_text()
