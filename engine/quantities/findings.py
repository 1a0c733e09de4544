"""The constants and readings of a fitted law, each with its error and its unit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy

from engine.arrays import Array, nonzero_scale
from engine.formulas.fields import time_symbol
from engine.formulas.numeric import evaluate_at, symbols_of
from engine.formulas.symbols import short_symbols, shortened
from engine.inference.model_text import READINGS, TypedModel
from engine.inference.replay import Replay
from engine.inference.template import Template
from engine.quantities.dimensions import inferred_units, product
from engine.quantities.familiar import Familiar, Line, familiar_form
from engine.quantities.modes import mode_readings, resting_state
from engine.quantities.quantity import Quantity

_SIGNIFICANT = 2.0  # standard errors: a slower decay may be none, and has no time constant
_HERTZ = {"1/s": "Hz", "1/ms": "kHz", "1/μs": "MHz"}
_MAX_STATES = 12  # more modes than anyone would quote, and their errors take seconds

_Series = dict[str, tuple[Array, str | None]]
"""By name, a quantity's value at each of the nudged sets of constants, and its unit."""


@dataclass(frozen=True, eq=False)
class Findings:
    """`names` are the law's states. `inputs` has the values of each input in the run that is meant,
    and `units` those of the states and inputs. `typed` is the user's model, if the law is one.

    Errors are carried over from the template's covariance, to first order.
    """

    template: Template
    names: list[str]
    inputs: dict[str, Array]
    units: dict[str, str | None]
    time_unit: str | None
    replay: Replay | None
    typed: TypedModel | None = None
    run: int = 0

    @cached_property
    def symbols(self) -> dict[str, str]:
        return short_symbols([*self.names, *self.inputs])

    @cached_property
    def _path(self) -> Array:
        if self.replay is None:
            return np.full((1, len(self.names)), np.nan)
        return np.hstack([self.replay.x[self.run], self.replay.hidden[self.run]])

    @cached_property
    def _familiar(self) -> Familiar | None:
        centres = dict(zip(self.names, np.nan_to_num(self._path).mean(axis=0), strict=True))
        known = self.symbols, self.units, self.time_unit, centres
        return familiar_form(self.template, self.names, *known)

    @property
    def title(self) -> str:
        """The law's name, or "" if it has none."""
        return self._familiar.title if self._familiar else ""

    @cached_property
    def lines(self) -> list[Line]:
        """The law with names for its constants: as it was typed, or as a textbook has it. Empty if
        there is no such form."""
        if not self.typed and self._familiar:
            return self._familiar.lines
        if not self.template.shown and not (self.typed and self.typed.fixed):
            return []
        equations = self.template.filled(set(self.template.shown))
        if self.typed and not self.typed.open:
            equations = list(self.typed.written)
        pairs = zip(self.names, equations, strict=True)
        moving = ((name, rate) for name, rate in pairs if rate != sympy.Symbol(f"{name}_dot"))
        typed = self.typed.order if self.typed else ()

        def place(term: sympy.Expr) -> int:
            return min((k for k, symbol in enumerate(typed) if term.has(symbol)), default=-1)

        return [(name, sorted(rate.as_ordered_terms(), key=place)) for name, rate in moving]

    @property
    def variables(self) -> list[str]:
        """The short symbols of the states and the inputs, and the time."""
        velocities = (f"{symbol}_dot" for symbol in self.symbols.values())
        return [*self.symbols.values(), *velocities, time_symbol(self.symbols).name]

    @property
    def short_lines(self) -> list[Line]:
        """The `lines` in short symbols."""
        short = {f"{name}_dot": f"{symbol}_dot" for name, symbol in self.symbols.items()}
        short |= self.symbols
        return [(short[name], [shortened(s, short) for s in own]) for name, own in self.lines]

    @cached_property
    def varying(self) -> set[str]:
        """The constants and readings that differ by run."""
        runs = max(map(len, self.template.by_run.values()), default=0)
        each = (replace(self, template=self.template.of_run(run)) for run in range(runs))
        own = self.constants | self.readings
        return {
            name
            for other in each
            for name, x in (other.constants | other.readings).items()
            if name in own and not np.isclose(x.value, own[name].value, 1e-6, 0)
        }

    @cached_property
    def constants(self) -> dict[str, Quantity]:
        """Those of the `lines`. One that differs by run is given by its mean."""
        if not self.typed and self._familiar:
            named = self._familiar.constants.items()
            return self._measured({n: (self._series(f), unit) for n, (f, unit) in named})
        template, fixed = self.template, self.typed.fixed if self.typed else {}
        found = self._measured(
            {name: (self._series(sympy.Symbol(name)), self.unit(name)) for name in template.shown}
        )
        for name in np.array(template.names)[np.isinf(template.standard_errors)]:
            if name in found:
                found[name] = replace(found[name], error=np.inf)
        return found | {
            s.name: Quantity(float(x), 0.0, self.unit(s.name)) for s, x in fixed.items()
        }

    @cached_property
    def readings(self) -> dict[str, Quantity]:
        """Those of the resting state, then those that the user typed."""
        found = self._of_rest()
        if self.typed and self.typed.readings:
            own = {name.replace(" ", "_").replace("-", "_"): x for name, (x, _) in found.items()}
            known = {name: own.get(name, np.nan * self._nudged[:, 0]) for name in READINGS}
            known = {name: x for name, x in known.items() if name not in self.template.names}
            for name, formula in self.typed.readings.items():
                series = self._series(formula.xreplace(self.typed.fixed), known)
                found[name] = series, self.unit(name)
        return self._measured(found)

    def quantity(self, formula: sympy.Expr) -> Quantity:
        """Any formula in the template's constants."""
        return self._measured({"": (self._series(formula), None)})[""]

    def _of_rest(self) -> _Series:
        if self.replay is None or len(self.names) > _MAX_STATES:
            return {}
        along = self.names, self.inputs, self.replay.t[self.run], self._path
        if (rest := resting_state(self.template, self._nudged, *along)) is None:
            return {}
        decays = -rest.rates.real
        errors = np.array([self._error(decay, self.template.covariance) for decay in decays.T])
        # The Jacobian's own error is about a millionth of its size.
        decaying = decays[0] > np.maximum(_SIGNIFICANT * errors, 1e-5 * np.abs(rest.rates[0]))
        found: _Series = {}
        for name, (values, power) in mode_readings(rest.rates, decaying).items():
            unit = product((self.time_unit, power))
            found[name] = values, _HERTZ.get(unit or "", unit)
        columns = self.replay.names
        rates = dict(zip(self.names, self.template.equations, strict=True))
        for name, values in zip(columns, rest.states.T, strict=False):
            if np.isfinite(values).all() and rates[name].free_symbols:
                label = "resting value" + f" of {name}" * (len(columns) > 1)
                values = values * (np.abs(values).max() > 1e-8 * np.abs(self._path).max())
                found[label] = values, self.units.get(name)
        return found

    @cached_property
    def _steps(self) -> Array:
        template = self.template
        errors = np.sqrt(np.abs(np.diag(template.covariance)))
        return 1e-4 * nonzero_scale(np.maximum(np.abs(template.values), errors))

    @cached_property
    def _nudged(self) -> Array:
        """The constants, then with each a little larger, then with each a little smaller."""
        steps = np.diag(self._steps)
        return self.template.values + np.vstack([0 * self._steps, steps, -steps])

    def _series(self, formula: sympy.Expr, more: dict[str, Array] | None = None) -> Array:
        points = np.column_stack([self._nudged, *(more or {}).values()])
        return evaluate_at([formula], [*self.template.names, *(more or {})], points)[:, 0]

    def _error(self, series: Array, covariance: Array) -> float:
        larger, smaller = np.split(series[1:], 2)
        slopes = (larger - smaller) / (2 * self._steps)
        return float(np.sqrt(abs(slopes @ covariance @ slopes)))

    def _measured(self, found: _Series) -> dict[str, Quantity]:
        template, quantities = self.template, {}
        covariance, loose = template.covariance, template.loose_covariance
        # A mean over runs is also uncertain by their scatter.
        scatter = np.zeros(len(template.names))
        for name, values in template.run_values().items():
            scatter[template.names.index(name)] = values.var() / max(len(values) - 1, 1)
        for name, (series, unit) in found.items():
            error = self._error(series, covariance if loose is None else loose)
            if error > max(3 * self._error(series, covariance), 0.6 * abs(series[0])):
                error = np.inf
            error = float(np.hypot(error, self._error(series, np.diag(scatter))))
            exact = error < 1e-12 * abs(series[0])
            quantities[name] = Quantity(float(series[0]) + 0.0, 0.0 if exact else error, unit)
        return quantities

    @cached_property
    def starts(self) -> dict[str, Quantity]:
        """By state, the starts that were fixed, and those that the data leaves open."""
        fixed = self.typed.model.starts if self.typed else ()
        known = {self.names[k]: Quantity(x, 0.0, self.unit(self.names[k])) for k, x in fixed}
        return dict.fromkeys(self.template.free_states, Quantity(np.nan, np.inf)) | known

    def unit(self, name: str) -> str | None:
        """That of a state, a constant or a typed reading."""
        return self._units.get(sympy.Symbol(name))

    @cached_property
    def _units(self) -> dict[sympy.Symbol, str | None]:
        typed, time = self.typed, time_symbol([*self.names, *self.inputs])
        given = {sympy.Symbol(name): unit for name, unit in self.units.items()}
        given[time] = self.time_unit
        rates = typed.written if typed and not typed.open else self.template.equations
        sides = [(x / time, rate) for x, rate in zip(symbols_of(self.names), rates, strict=True)]
        if typed:
            given |= {sympy.Symbol(name): unit for name, unit in typed.units.items()}
            usual = time, 1 / time, sympy.S.One, time, time, sympy.Symbol(self.names[0])
            pairs = zip(symbols_of(READINGS), usual, strict=True)
            built_in = {s: like for s, like in pairs if s.name not in self.template.names}
            for name, formula in typed.readings.items():
                if name not in typed.units:
                    sides.append((sympy.Symbol(name), formula.xreplace(built_in)))
        return inferred_units(sides, given)
