"""A law in the form that a textbook gives it, such as x'' = −ω² (x − x₀) − b x'."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np
import sympy

from engine.formulas.numeric import symbols_of
from engine.formulas.terms import split_terms
from engine.inference.template import Template
from engine.quantities.dimensions import product

_TEMPERATURES = ("°c", "°f", "k", "degc", "degf")
_KINEMATIC = 0.03  # x' = a v says that v is the velocity of x, if a is this near to 1

Line = tuple[str, list[sympy.Expr]]
"""A state, and the summands of its rate."""


@dataclass
class Familiar:
    """`constants` has each symbol's formula in the fitted constants, and its unit."""

    title: str = ""
    lines: list[Line] = field(default_factory=list)
    constants: dict[str, tuple[sympy.Expr, str | None]] = field(default_factory=dict)


def familiar_form(
    template: Template,
    names: Sequence[str],
    symbols: Mapping[str, str],
    units: Mapping[str, str | None],
    time_unit: str | None,
    centres: Mapping[str, float],
) -> Familiar | None:
    """None unless every term has its place in a known form. `symbols` and `units` are those of the
    states and the inputs. `centres` are typical values of the states."""
    writer = _Writer(template, symbols, units, time_unit)
    rates = dict(zip(symbols_of(names), template.equations, strict=True))
    if writer.predation(rates):
        return writer.form
    titles = set()
    while rates:
        x = next(iter(rates))
        own = writer.terms(rates.pop(x))
        v = next(iter(own), None)
        if len(own) == 1 and v in rates and abs(writer.value(own[v]) - 1) < _KINEMATIC:
            velocity = sympy.Symbol(f"{x.name}_dot")
            force = writer.terms(own[v] * rates.pop(v).xreplace({v: velocity / own[v]}), velocity)
            titles.add(writer.second_order(x, velocity, force, centres[x.name]))
        else:
            titles.add(writer.first_order(x, own))
    if None in titles:
        return None
    writer.form.title = str(titles.pop()) if len(titles) == 1 else ""
    return writer.form


class _Writer:
    """Each method takes the terms that it knows, and returns the law's name, or None if any are
    left over."""

    def __init__(
        self,
        template: Template,
        symbols: Mapping[str, str],
        units: Mapping[str, str | None],
        time_unit: str | None,
    ) -> None:
        self.form, self._symbols, self._units, self._time = Familiar(), symbols, units, time_unit
        self._numbers = dict(zip(symbols_of(template.names), template.values, strict=True))
        self._states = len(template.equations)

    def terms(self, rate: sympy.Expr, *more: sympy.Symbol) -> dict[sympy.Expr, sympy.Expr]:
        return split_terms(rate, (rate.free_symbols - set(self._numbers)) | set(more))

    def value(self, formula: sympy.Expr) -> float:
        return float(sympy.S(formula).xreplace(self._numbers))

    def _named(self, stem: str, formula: sympy.Expr, unit: str | None) -> sympy.Symbol:
        taken = {*self._symbols, *self._symbols.values(), *self.form.constants}
        name = next(n for k in count(1) if (n := stem + str(k) * (k > 1)) not in taken)
        self.form.constants[name] = formula, unit
        return sympy.Symbol(name)

    def _unit(self, x: sympy.Symbol, power: float, time: float) -> str | None:
        return product((self._units.get(x.name), power), (self._time, time))

    def _from_rest(self, x: sympy.Symbol, rest: sympy.Expr) -> sympy.Expr:
        symbol = self._symbols[x.name]
        stem = f"{symbol}0" if symbol.isalpha() and len(symbol) < 6 else "level"
        return x if rest == 0 else x - self._named(stem, rest, self._units.get(x.name))

    def _driving(self, x: sympy.Symbol, terms: dict, order: int) -> list[sympy.Expr]:
        inputs = [u for u in symbols_of(list(self._symbols)[self._states :]) if u in terms]
        rate = self._unit(x, 1, -order)
        return [
            self._named("G", terms.pop(u), product((rate, 1), (self._units.get(u.name), -1))) * u
            for u in inputs
        ]

    def first_order(self, x: sympy.Symbol, terms: dict) -> str | None:
        linear, rate = terms.pop(x, 0), self._unit(x, 0, -1)
        if linear and set(terms) == {x**2} and self.value(linear) > 0 > self.value(terms[x**2]):
            r = self._named("r", linear, rate)
            capacity = self._named("K", -linear / terms.pop(x**2), self._unit(x, 1, 0))
            title, summands = "Logistic growth", [r * x * (1 - x / capacity)]
        elif linear:
            sign, offset = int(np.sign(self.value(linear))), terms.pop(1, 0)
            k = self._named("r" if sign > 0 else "k", sign * linear, rate)
            summands = [
                sign * k * self._from_rest(x, -offset / linear),
                *self._driving(x, terms, 1),
            ]
            warm = (self._units.get(x.name) or "").lower() in _TEMPERATURES
            relaxing = "Newton's law of cooling" if warm else "Exponential approach to a level"
            title = (
                "Exponential growth" if sign > 0 else relaxing if offset else "Exponential decay"
            )
            title = "First-order lag" if len(summands) > 1 and sign < 0 else title
        else:
            laws = {x**2: "Second-order decay", sympy.sqrt(x): "Torricelli's law"}
            term = next((term for term in laws if self.value(terms.get(term, 0)) < 0), None)
            if term is None:
                return None
            k = self._named("k", -terms.pop(term), self._unit(x, 1 - float(term.exp), -1))
            title, summands = laws[term], [-k * term]
        self.form.lines.append((x.name, summands))
        return None if terms else title

    def second_order(
        self, x: sympy.Symbol, v: sympy.Symbol, terms: dict, centre: float
    ) -> str | None:
        title, summands = self._restoring(x, terms, centre)
        losses = {
            v: ("b", 0, -1, "damping"),
            sympy.sign(v): ("f", 1, -2, "dry friction"),
            v * sympy.Abs(v): ("c", -1, 0, "quadratic drag"),
        }
        extras = []
        for term, (stem, power, time, words) in losses.items():
            if term in terms:
                extras.append(words if self.value(terms[term]) < 0 else f"negative {words}")
                summands.append(
                    -self._named(stem, -terms.pop(term), self._unit(x, power, time)) * term
                )
        driving = self._driving(x, terms, 2)
        extras += ["a drive"] * bool(driving)
        self.form.lines.append((v.name, summands + driving))
        if title == "Harmonic oscillator" and extras == ["damping"]:
            title, extras = "Damped harmonic oscillator", []
        if title in ("Steady acceleration", "Free motion") and driving:
            title = "Motion"
        extras[:-1] = [", ".join(extras[:-1])] * (len(extras) > 1)
        return None if terms else title + f" with {' and '.join(extras)}" * bool(extras)

    def _restoring(
        self, x: sympy.Symbol, terms: dict, centre: float
    ) -> tuple[str, list[sympy.Expr]]:
        angular = self._time and product(("rad", 1), (self._time, -1))
        if self.value(terms.get(x, 0)) < 0:
            stiffness = -terms.pop(x)
            omega = self._named("omega", sympy.sqrt(stiffness), angular)
            if x**3 in terms and 1 not in terms:
                beta = self._named("beta", -terms.pop(x**3), self._unit(x, -2, -2))
                return "Duffing oscillator", [-(omega**2) * x, -beta * x**3]
            offset = self._from_rest(x, terms.pop(1, 0) / stiffness)
            return "Harmonic oscillator", [-(omega**2) * offset]
        wave = next((t for t in terms if isinstance(t, sympy.sin) and t.has(x)), None)
        inside = self.terms(wave.args[0]) if wave else {}
        if x in inside and set(inside) <= {x, 1}:
            pull, scale, phase = terms.pop(wave), inside[x], inside.get(1, 0)
            # Of the sine's zeros, the pendulum hangs at the stable one that is nearest to the data.
            upside_down = int(self.value(pull * scale) > 0)
            turns = round((self.value(scale * centre + phase) / np.pi - upside_down) / 2)
            rest = ((2 * turns + upside_down) * sympy.pi - phase) / scale
            omega = self._named("omega", sympy.sqrt(sympy.Abs(pull * scale)), angular)
            offset = self._from_rest(x, sympy.S(rest))
            if scale in (1, sympy.pi / 180):
                title = "Pendulum" if scale == 1 else "Pendulum (the angle is in degrees)"
                summands = [-(omega**2) * sympy.sin(offset, evaluate=False)]
            else:
                a = self._named("a", scale, self._unit(x, -1, 0))
                title, summands = "Pendulum", [-(omega**2) / a * sympy.sin(a * offset)]
        else:
            title, summands = "Steady acceleration" if 1 in terms else "Free motion", []
        push = [self._named("a", terms.pop(1), self._unit(x, 1, -2))] if 1 in terms else []
        return title, summands + push

    def predation(self, rates: dict[sympy.Symbol, sympy.Expr]) -> bool:
        both = sympy.Mul(*rates)
        terms = {x: self.terms(rate) for x, rate in rates.items()} if len(rates) == 2 else {}
        if not terms or any(set(own) != {x, both} for x, own in terms.items()):
            return False
        prey, hunter = sorted(terms, key=lambda x: -self.value(terms[x][x]))
        formulas = (
            terms[prey][prey],
            -terms[prey][both],
            -terms[hunter][hunter],
            terms[hunter][both],
        )
        if min(map(self.value, formulas)) <= 0:
            return False
        units = (self._unit(x, power, -1) for x in (hunter, prey) for power in (0, -1))
        a, b, c, d = map(self._named, ("alpha", "beta", "gamma", "delta"), formulas, units)
        self.form.title = "Lotka-Volterra equations"
        self.form.lines += [
            (prey.name, [a * prey, -b * both]),
            (hunter.name, [d * both, -c * hunter]),
        ]
        return True
