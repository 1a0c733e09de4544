"""A fitted law with a symbol for every fitted number, from which errors are worked out."""

from dataclasses import dataclass, field, replace

import numpy as np
import sympy

from engine.arrays import Array
from engine.formulas.numeric import symbols_of
from engine.inference.model import Model, run_constant


@dataclass(frozen=True)
class Template:
    """Equations in which every fitted number is a symbol, with their joint covariance.

    `shown` are the `names` that are constants in their own right, not a term's coefficient.
    `errors`, if given, replace the covariance's: they are infinite for what the data leaves open.
    The covariance then leaves those directions out, and `loose_covariance` has them too.
    `by_run` has, for each constant that differs by run, the names of its values. Its own entry
    is their mean. `free_states` are unmeasured states whose start or size the data leaves open.
    """

    equations: list[sympy.Expr]
    names: list[str]
    values: Array
    covariance: Array
    shown: list[str]
    errors: Array | None = None
    loose_covariance: Array | None = None
    by_run: dict[str, list[str]] = field(default_factory=dict)
    free_states: list[str] = field(default_factory=list)

    @property
    def standard_errors(self) -> Array:
        return np.sqrt(np.abs(np.diag(self.covariance))) if self.errors is None else self.errors

    def filled(self, kept: set[str] | None = None) -> list[sympy.Expr]:
        """The equations with the value of every constant, but for those that are `kept`."""
        pairs = zip(self.names, self.values.tolist(), strict=True)
        numbers = {sympy.Symbol(n): sympy.Float(x) for n, x in pairs if n not in (kept or ())}
        return [equation.xreplace(numbers) for equation in self.equations]

    def run_values(self) -> dict[str, Array]:
        places = {name: list(map(self.names.index, own)) for name, own in self.by_run.items()}
        return {name: self.values[own] for name, own in places.items()}

    def of_run(self, run: int) -> "Template":
        """With that run's value of each constant that differs by run."""
        own = [self.by_run[name][run] if name in self.by_run else name for name in self.names]
        mix = np.eye(len(own))[list(map(self.names.index, own))]
        return replace(self._mixed(self.names, mix), by_run={})

    def with_means(self, model: Model) -> "Template":
        """With the mean of each of the model's constants that differ by run."""
        names, rows, by_run = list(self.names), list(np.eye(len(self.names))), {}
        runs = model.runs
        for symbol, _ in model.by_run:
            own = by_run[symbol.name] = [run_constant(symbol.name, k).name for k in range(runs)]
            fixed = [name for name in own if name not in names]
            names += [*fixed, symbol.name]
            rows += [np.zeros(len(self.names))] * len(fixed) + [np.isin(self.names, own) / runs]
        shown = [name for name in self.shown if not any(name in own for own in by_run.values())]
        mixed = self._mixed(names, np.array(rows))
        return replace(mixed, shown=[*shown, *by_run], by_run=by_run) if by_run else self

    def _mixed(self, names: list[str], mix: Array) -> "Template":
        covariance, loose, errors = mix @ self.covariance @ mix.T, self.loose_covariance, None
        if loose is not None:
            loose = mix @ loose @ mix.T
            lost = (mix != 0) @ np.isinf(self.standard_errors)
            errors = np.where(lost, np.inf, np.sqrt(np.abs(np.diag(loose))))
        values = mix @ self.values
        return replace(
            self,
            names=names,
            values=values,
            covariance=covariance,
            errors=errors,
            loose_covariance=loose,
        )

    def model(self, states: list[str]) -> Model:
        """The law with these constants as unknowns, the same in every run."""
        used = set().union(*(equation.free_symbols for equation in self.equations))
        constants = (symbol for symbol in symbols_of(self.names) if symbol in used)
        return Model(tuple(states), tuple(self.equations), tuple(constants), may_be_stiff=True)
