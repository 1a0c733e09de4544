"""Terms that a flaw of the sensor explains better than a law does.

Each rule counts such terms in a law. They add to its tolerant score, and not to its exact one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from engine.arrays import Array
from engine.formulas.numeric import symbols_of
from engine.inference.nodes import Nodes
from engine.inference.terms import Form

_ZERO_ERROR = 0.05  # of a state's size: what drift leaves of a sensor that was zeroed


@dataclass(frozen=True)
class Record:
    """What the rules need to know about the data."""

    nodes: Nodes

    @cached_property
    def sizes(self) -> dict[sympy.Symbol, Array]:
        return dict(zip(symbols_of(self.nodes.names), np.abs(self.nodes.measured).T, strict=True))

    @cached_property
    def least(self) -> dict[sympy.Symbol, float]:
        """How near each state comes to zero, as a share of its largest size."""
        return {state: size.min() / max(size.max(), 1e-300) for state, size in self.sizes.items()}

    @cached_property
    def typical(self) -> dict[sympy.Symbol, float]:
        return {state: float(np.sqrt((size**2).mean())) for state, size in self.sizes.items()}

    @cached_property
    def turns(self) -> int:
        """How often the first run reverses by a fifth of its range, in its liveliest state."""
        nodes = self.nodes
        end = np.append(np.flatnonzero(nodes.first), len(nodes.t))[1]
        block = max(1, end // 24)
        blocks = nodes.measured[: end // block * block].reshape(-1, block, len(nodes.names))
        means = blocks.mean(axis=1)
        travel = np.abs(np.diff(means, axis=0)).sum(axis=0) / np.ptp(means, axis=0).clip(1e-300)
        return max(int(travel.max() - 0.5), 0)

    @cached_property
    def is_driven(self) -> bool:
        """Whether an input goes up and down several times within the runs."""
        inputs = self.nodes.inputs[:, self.nodes.active]
        travel = np.abs(np.diff(inputs)[:, np.diff(self.nodes.run[1:][self.nodes.active]) == 0])
        return bool((travel.sum(axis=1) > 3 * np.ptp(inputs, axis=1)).any())

    @cached_property
    def steady(self) -> Array:
        """For each state, whether a single undriven run swings as widely in every quarter."""
        nodes = self.nodes
        quarters = np.array([part.std(axis=0) for part in np.array_split(nodes.measured, 4)])
        alone = nodes.run[0] == nodes.run[-1] and not nodes.input_names
        return alone & (np.abs(quarters / nodes.spread - 1) < 0.15).all(axis=0)


def _missing_zero(form: Form, record: Record) -> int:
    """A sensor's zero is arbitrary, so x² brings a term in x, unless x comes near to zero."""
    present = {term.sites[0][:2] for term in form.terms if not term.shape}
    pairs = zip(form.terms, form.term_symbols, strict=True)
    powers = [term.expressions(own)[0] for term, own in pairs if term.shape and not term.symbols]
    return sum(
        record.least.get(power.base, 0) > (0.05 if (equation, sympy.S.One) in present else 0.3)
        and (equation, power.base) not in present
        for equation, power in [*present, *powers]
        if power.is_Pow and power.base.is_Symbol
    )


def _slight_constant(form: Form, record: Record) -> int:
    """A constant so small beside a power of a state that an error in its zero would explain it."""
    plain = [term for term in form.terms if not term.shape]
    constants = {term.equation: abs(term.coefficient) for term in plain if not term.symbols}
    beside = {
        term.equation
        for term in plain
        if term.equation in constants and len(own := term.factor.free_symbols) == 1
        if constants[term.equation]
        < _ZERO_ERROR
        * abs(term.coefficient)
        * record.typical.get(next(iter(own)), 0) ** term.degree
    }
    return len(beside)


def _needs_no_units(form: Form, _: Record) -> int:
    """tanh x and eˣ make sense only if x has no units."""
    return sum(term.shape.unitless for term in form.terms if term.shape)


def _lag(form: Form, record: Record) -> int:
    """x x' tilts a wave as a sensor that lags does."""
    velocities = form.known.states[len(record.nodes.names) :]
    products = (t.symbols for t in form.terms if not t.shape and t.degree == len(t.symbols) == 2)
    return sum(len(pair.intersection(velocities)) == 1 for pair in products)


def _half_a_wave(form: Form, record: Record) -> int:
    """A second-order law can trace any single rise as half of a wave. So data that never turns
    needs one that is linear and damped, or a steady push."""
    velocities = set(form.known.states[len(record.nodes.names) :])
    if not velocities or record.turns:
        return 0
    linear = all(term.degree < 2 and not term.shape for term in form.terms)
    used = {symbol for term in form.terms for symbol in term.symbols}
    # In one run, x'' = −a x' is only a first-order law with its constant hidden in the start.
    damped = used & velocities and (record.nodes.first.sum() > 1 or used - velocities)
    return int(not (linear and (not used or damped)))


def _undamped(form: Form, record: Record) -> int:
    """A driven spring with no damping would ring for ever, so it only traces a slow bend."""
    count, states = len(record.nodes.names), form.known.states
    if not record.is_driven or len(states) != 2 * count:
        return 0
    used = [
        {site.factor for term in form.terms for site in term.sites if site.equation == row}
        for row in range(count, 2 * count)
    ]
    return sum(
        x in own and v not in own for x, v, own in zip(states, states[count:], used, strict=False)
    )


def _disguised_cubic(form: Form, _: Record) -> int:
    """Beside x itself, a sine of x mostly adds a cube. It must not be the cheaper way to do so."""
    linear = {term.sites[0][:2] for term in form.terms if not term.shape}
    waves = (t for t in form.terms if t.shape and t.shape.family == "waves" and not t.symbols)
    return sum((term.equation, *term.sites[0].arguments) in linear for term in waves)


def _drift(form: Form, _: Record) -> int:
    """A function of time can trace any drift, so it is the last resort."""
    return int(any(term.shape and term.shape.family == "time" for term in form.terms))


@dataclass(frozen=True)
class Rule:
    """Each case that `count` finds costs as much as a parameter, or as a step away from linear."""

    count: Callable[[Form, Record], int]
    is_step: bool


RULES = {
    "missing zero": Rule(_missing_zero, False),
    "slight constant": Rule(_slight_constant, True),
    "units": Rule(_needs_no_units, False),
    "lag": Rule(_lag, False),
    "half a wave": Rule(_half_a_wave, True),
    "undamped": Rule(_undamped, True),
    "disguised cubic": Rule(_disguised_cubic, True),
    "drift": Rule(_drift, True),
}
