"""The functions beyond polynomials that `auto` considers: one row of `SHAPES` each.

In a template, X, Y and Z are variables, and A to D are inner constants, which are fitted. A row's
`starts` gives values for them to begin from, scaled to the data. It gives none if the row makes no
sense for those variables. `composed.py` builds further functions from these.
"""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from sympy import Abs, Heaviside, Rational, cos, exp, log, pi, sign, sin, sqrt, tanh

from engine.arrays import Array
from engine.errors import InputError, listed, require_choice

VARIABLES = X, Y, Z = sympy.symbols("X Y Z", cls=sympy.Dummy)
INNER = A, B, C, D = sympy.symbols("A B C D", cls=sympy.Dummy)

ROUNDED = 1.5
"""The rarity of an exponent that was rounded: it is still cheaper than a free one."""


@dataclass(frozen=True)
class Family:
    label: str
    example: str


FAMILIES = {
    "waves": Family("Sines and cosines", "sin x, sin(a x + b), sin(x − y)"),
    "saturation": Family("Saturation", "x/(K + x), Hill functions, tanh x"),
    "powers": Family("Powers, exponentials and logarithms", "√x, 1/x, xᵃ, exp(a x), log x"),
    "friction": Family("Drag and friction", "x |x|, sign x, speed times velocity"),
    "time": Family("Time", "t, cos(ω t + φ), exp(−a t), a switch"),
}


def chosen_families(given: object) -> tuple[str, ...]:
    """The families that a user named, in the table's order; all for None."""
    if given is None:
        return tuple(FAMILIES)
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple | set | frozenset):
        raise InputError(f"families must be a list of any of {listed(FAMILIES)}.")
    for name in names:
        require_choice("family", name, FAMILIES)
    return tuple(name for name in FAMILIES if name in names)


@dataclass(frozen=True)
class Span:
    """The values that a variable takes. `rhythms` are likely angular frequencies, for time."""

    values: Array
    rhythms: tuple[float, ...] = ()

    @cached_property
    def low(self) -> float:
        return float(self.values.min())

    @cached_property
    def high(self) -> float:
        return float(self.values.max())

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def size(self) -> float:
        return max(self.high, -self.low)

    @property
    def positive(self) -> bool:
        """Noise may carry an amount a little below zero."""
        return self.low > -0.05 * self.high

    def levels(self, count: int) -> Array:
        return self.low + self.width * np.arange(1, count + 1) / (count + 1)

    def halfway_points(self) -> Array:
        """Where a saturating function could reach half of its height."""
        points = self.high * np.geomspace(0.02, 2, 9)
        return points[points > max(-2 * self.low, 0.2 * self.low)]


Starts = Callable[..., Iterable[Any]]


@dataclass(frozen=True, eq=False)
class Shape:
    """A function with inner constants.

    rarity    adds to the term's penalty: 0 for what every textbook has
    positive  the inner constants that stay above zero
    exponent  an inner constant that may be rounded
    factors   the highest degree of a monomial that may multiply it
    unitless  it suits only a state without units, which a measured one seldom is
    composed  it is tried only if simpler functions leave room for a better law
    radial    it is a force between bodies, so all pairs may share its inner constants
    """

    family: str
    template: sympy.Expr
    starts: Starts
    rarity: float = 0.0
    positive: tuple[sympy.Symbol, ...] = ()
    exponent: sympy.Symbol | None = None
    factors: int = 1
    unitless: bool = False
    composed: bool = False
    radial: bool = False
    names: tuple[str, ...] = ()

    @cached_property
    def inner(self) -> tuple[sympy.Symbol, ...]:
        return tuple(constant for constant in INNER if self.template.has(constant))

    @cached_property
    def arity(self) -> int:
        return sum(map(self.template.has, VARIABLES))

    @cached_property
    def is_ordered(self) -> bool:
        """Whether swapping its variables gives a function that it cannot already be."""
        swaps = ({X: Y, Y: X}, {X: Y, Y: X, A: B, B: A})
        alike = (self.template, -self.template)
        return not any(self.template.xreplace(swap) in alike for swap in swaps)

    @cached_property
    def inner_names(self) -> list[str]:
        """What a textbook would call the inner constants."""
        if self.names:
            return list(self.names)
        sums = [part for part in self.template.atoms(sympy.Add) if part.has(X)]

        def name(constant: sympy.Symbol) -> str:
            if constant == self.exponent:
                return "n"
            if self.template.has(sin, cos):
                added = any(constant in part.args for part in sums)
                return "phi" if added else "omega" if self.family == "time" else "a"
            if self.template.has(Heaviside):
                return "t0"
            return "K" if sums and (constant == B or not self.template.has(exp)) else "a"

        return [name(constant) for constant in self.inner]


def _if(condition: Callable[[Span], bool]) -> Starts:
    return lambda *spans: [()] * all(map(condition, spans))


_PHASES = np.pi * np.arange(4) / 4  # with either sign, one is within 23° of any phase
# Below 0.3 radians a sine is a line, and no record holds over 30 turns.
_RADIANS = _if(lambda x: 0.3 < x.width < 200)
_DEGREES = _if(lambda x: 40 < x.width < 1e4 and (x.low < 0 or x.high > 120))
_MODERATE = _if(lambda x: x.width > 0.5 and x.size < 15)  # eˣ and tanh x bend, and stay finite
_POSITIVE = _if(lambda x: x.positive)
_ABOVE_ZERO = _if(lambda x: x.low > 0)
_BOTH_SIGNS = _if(lambda x: min(x.high, -x.low) > 0.08 * x.size)  # by more than noise
ALWAYS = _if(lambda x: True)


def _wavenumbers(x: Span) -> Array:
    return np.array([1.5, 2.2, 3.1, 4.2, 5.5, 7, 9]) / x.width


def _waves(numbers: Iterable[float], x: Span) -> list[tuple[float, float]]:
    middle = x.low + x.width / 2
    return [(k, (phase - k * middle) % np.pi) for k in numbers for phase in _PHASES]


def _hill(n: int) -> Starts:
    return lambda x: x.halfway_points() ** n if x.positive else []


def _any_hill(x: Span) -> list[tuple[float, float]]:
    return [(k, n) for k in x.levels(5) for n in (1.5, 3, 6) if x.positive and k > 0]


def _rates(x: Span) -> Array:
    rates = np.array([-12, -6, -3, -1.5, 1.5, 3, 6]) / x.width
    return rates[np.abs(rates) * x.size < 60]


def _steepness(x: Span) -> Array:
    return np.geomspace(1, 16, 6) / x.size


def _sigmoids(x: Span) -> Iterable[tuple[float, float]]:
    """The last two suit a step amid the bulk of the samples, which a transient may dwarf."""
    low, middle, high = np.quantile(x.values, [0.2, 0.5, 0.8])
    bulk = [(k / (high - low), middle) for k in (1, 4) if high - low > x.width / 100]
    return [*itertools.product(np.array([5, 10, 22]) / x.width, x.levels(6)), *bulk]


def _exponents(x: Span) -> list[float]:
    return [-2.5, -1.4, -0.6] * (x.low > 0) + [0.3, 0.7, 1.3, 1.7, 2.5, 3.6] * x.positive


SHAPES = (
    Shape("waves", sin(X), _RADIANS, -1),
    Shape("waves", cos(X), _RADIANS),
    Shape("waves", sin(pi * X / 180), _DEGREES),
    Shape("waves", cos(pi * X / 180), _DEGREES, 1),
    Shape("waves", sin(X) * cos(X), _RADIANS, 1, factors=0),
    Shape("waves", sin(X + A), lambda x: _PHASES[1:] if _RADIANS(x) else [], 1),
    Shape("waves", sin(pi * X / 180 + A), lambda x: _PHASES if _DEGREES(x) else [], 1, factors=0),
    Shape("waves", sin(A * X), _wavenumbers, 3, (A,)),
    Shape("waves", sin(A * X + B), lambda x: _waves(_wavenumbers(x), x), 3, (A,), factors=0),
    Shape("waves", sin(X - Y), _RADIANS),
    Shape("waves", cos(X - Y), _RADIANS, 1),
    Shape("saturation", X / (A + X), _hill(1), -2, (A,)),
    Shape("saturation", 1 / (A + X), _hill(1), 0, (A,), factors=2),
    *(Shape("saturation", X**n / (A + X**n), _hill(n), n / 2 - 2, (A,)) for n in (2, 3, 4)),
    *(Shape("saturation", 1 / (A + X**n), _hill(n), n / 2 - 1, (A,)) for n in (2, 3, 4)),
    Shape("saturation", X**B / (A**B + X**B), _any_hill, -1, (A, B), B),
    Shape("saturation", 1 / (A**B + X**B), _any_hill, 0, (A, B), B),
    Shape("saturation", X / (A + X**2), lambda x: _steepness(x) ** -2.0, 1, (A,)),
    Shape("saturation", X / (A**B + X**B), _any_hill, 3, (A, B), B, factors=0),
    Shape("saturation", tanh(X), _MODERATE, unitless=True),
    Shape("saturation", tanh(A * X), _steepness, 0, (A,)),
    Shape("saturation", 1 / (1 + exp(-A * (X - B))), _sigmoids, 0, (A,), factors=0),
    Shape("saturation", 1 / (1 + exp(A * (X - B))), _sigmoids, 0, (A,), factors=0),
    Shape("powers", exp(X), _MODERATE, unitless=True),
    Shape("powers", exp(-X), _MODERATE, 1, unitless=True),
    Shape("powers", exp(A * X), _rates),
    Shape("powers", log(X), _ABOVE_ZERO),
    Shape("powers", X * log(X), _ABOVE_ZERO, factors=0),
    Shape("powers", sqrt(X), _POSITIVE),
    Shape("powers", X ** Rational(2, 3), _POSITIVE, 2, factors=0),
    Shape("powers", 1 / X, _ABOVE_ZERO, factors=2),
    Shape("powers", 1 / X**2, _ABOVE_ZERO),
    Shape("powers", 1 / X**3, _ABOVE_ZERO, 1, factors=0),
    Shape("powers", X**4, ALWAYS, -0.5, factors=0),
    Shape("powers", X**5, ALWAYS, 0.5, factors=0),
    Shape("powers", X**A, _exponents, exponent=A),
    Shape("friction", X * Abs(X), _BOTH_SIGNS, -1, factors=0),
    Shape("friction", Abs(X), _BOTH_SIGNS, 1),
    Shape("friction", sign(X), _BOTH_SIGNS, -1, factors=0),
    Shape("time", X, ALWAYS, 0),
    Shape("time", cos(A * X), lambda t: t.rhythms, 0, (A,)),
    Shape("time", sin(A * X), lambda t: t.rhythms, 0, (A,)),
    Shape("time", cos(A * X + B), lambda t: _waves(t.rhythms, t), -1, (A,)),
    Shape("time", exp(-A * X), lambda t: np.geomspace(1, 40, 8) / t.width, -2, (A,)),
    Shape("time", Heaviside(X - A), lambda t: t.levels(40)),
    Shape("time", Heaviside(A - X), lambda t: t.levels(40)),
)


def shape_of(template: sympy.Expr) -> Shape:
    return next(shape for shape in SHAPES if shape.template == template)


def _scaled(*factors: float, power: float) -> Starts:
    return lambda x: np.array(factors) * x.size**power


def _radial(family: str, template: sympy.Expr, starts: Starts, rarity: float = 2) -> Shape:
    exponent = next((p.exp for p in template.atoms(sympy.Pow) if p.exp in INNER), None)
    positive = () if exponent == A else (A,) * template.has(A)
    return Shape(family, template, starts, rarity, positive, exponent, radial=True)


_RANGES, _CORES = _scaled(0.3, 1, 3, power=-0.5), _scaled(0.03, 0.2, 1, power=1)
RADIAL = (
    _radial("powers", X**A, lambda _: [-3.2, -2.2, -1.7, -1.25, -0.75, -0.25, 0.7], 0),
    *(
        _radial("powers", X ** Rational(k, 2), ALWAYS, ROUNDED)
        for k in (-14, -8, -6, -5, -4, -3, -2, -1, 1, 3, 4)
    ),
    _radial("powers", log(X), ALWAYS),
    _radial("powers", exp(-A * X), _scaled(0.3, 1, 3, power=-1)),
    _radial("powers", exp(-A * sqrt(X)) / sqrt(X), _RANGES),
    _radial("powers", exp(-A * sqrt(X)) * (1 + A * sqrt(X)) / X ** Rational(3, 2), _RANGES),
    _radial("saturation", 1 / (A + X), _CORES, 1),
    _radial("saturation", (A + X) ** B, lambda x: [(a, -1.4) for a in _CORES(x)], 3),
)
"""Functions of a squared length X = r². A force f(r) is f(r)/r times the position."""
