"""Functions that are composed of simpler ones: of a weighted sum, quotients, and products."""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np
import sympy
from sympy import cos, exp, sin, sqrt, tan, tanh

from engine.arrays import Array
from engine.inference.families import INNER, SHAPES, VARIABLES, A, B, Shape, Span, X, Y, shape_of

_Start = tuple[float, ...]
_composed = partial(Shape, composed=True)
_RATIOS = (0.4, 1, 2.5)  # between two weights: any direction is within 22° of one of these


def _together(spans: tuple[Span, ...]) -> Array:
    """A symmetry may add more images to the values of one variable than to those of another."""
    return np.array([span.values[: min(len(each.values) for each in spans)] for span in spans])


def _weights(spans: tuple[Span, ...], either_sign: bool) -> list[Array]:
    """Directions for a weighted sum, scaled so that the sum has a standard deviation of 1."""
    values = _together(spans)
    sizes = [(1, ratio) for ratio in _RATIOS] if len(spans) == 2 else [(1,) * len(spans)]
    signs = [s for s in itertools.product((1, -1), repeat=len(spans)) if either_sign or s[0] > 0]
    found = (np.multiply(*pair) / values.std(axis=1) for pair in itertools.product(sizes, signs))
    return [weights / max((weights @ values).std(), 0.1) for weights in found]


def _through_zero(slopes: tuple[float, ...], either_sign: bool, *spans: Span) -> list[Array]:
    sizes = np.array([span.size for span in spans])
    starts = (slope * weights for weights in _weights(spans, either_sign) for slope in slopes)
    return [start for start in starts if np.abs(start) @ sizes < 40]  # or exp overflows


def _thresholds(*spans: Span) -> list[_Start]:
    values = _together(spans)
    return [
        (*(slope * weights), -slope * level)
        for weights in _weights(spans, either_sign=True)
        for level in np.quantile(weights @ values, [0.15, 0.5, 0.85])
        for slope in (1.2, 3)
    ]


def _of_sums(count: int) -> list[Shape]:
    total = sum(weight * x for weight, x in zip(INNER, VARIABLES[:count], strict=False))
    names = ("w",) * count
    sigmoid = 1 / (1 + exp(-total - INNER[count]))
    shapes = [
        _composed("saturation", sigmoid, _thresholds, 0, names=(*names, "b")),
        _composed("saturation", tanh(total), partial(_through_zero, (0.7, 2), False), 1),
        _composed("waves", sin(total), partial(_through_zero, (0.6, 1.1, 1.8), False), 3),
        _composed("powers", exp(total), partial(_through_zero, (0.7,), True), 2),
    ]
    # A factor would triple the columns to screen, and few laws have one.
    return [replace(shape, names=shape.names or names, factors=0) for shape in shapes]


def _quotient(lead: sympy.Expr, other: sympy.Expr, rarity: float, constant: bool = True) -> Shape:
    """A monomial over A + lead + B other, or over lead + A other."""

    def starts(*spans: Span) -> list[_Start]:
        sizes = dict(zip(VARIABLES, (span.size for span in spans), strict=False))
        first, second = (float(part.xreplace(sizes)) for part in (lead, other))
        weights = first / second * np.array([0.25, 1, 4])
        squares = all(part.is_Pow for part in (lead, other))
        if not (squares or all(span.positive for span in spans)):
            return []
        pairs = itertools.product(first * np.array([0.04, 0.2, 1]), weights)
        return list(pairs) if constant else [(weight,) for weight in weights]

    below = A + lead + B * other if constant else lead + A * other
    names = ("K", "a")[not constant :]
    return _composed(
        "saturation", 1 / below, starts, rarity, INNER[: len(names)], None, 2, names=names
    )


def _product(first: Shape, second: Shape) -> Shape:
    renamed = {X: Y, **dict(zip(INNER, INNER[len(first.inner) :], strict=False))}

    def starts(x: Span, y: Span) -> list[_Start]:
        # Every third start of each, or the product would have too many.
        lists = (list(shape.starts(span))[::3] for shape, span in ((first, x), (second, y)))
        return [(*np.ravel(a), *np.ravel(b)) for a, b in itertools.product(*lists)]

    return _composed(
        first.family,
        first.template * second.template.xreplace(renamed),
        starts,
        3 + first.rarity + second.rarity,
        (*first.positive, *(renamed[constant] for constant in second.positive)),
        factors=int(bool(first.inner and second.inner)),
        names=(*first.inner_names, *second.inner_names),
    )


def _activation_energies(x: Span) -> Array:
    """exp(−A/x) then changes by a factor of e to e¹² over the data."""
    energies = np.array([1, 2, 4, 7, 12]) / (1 / x.low - 1 / x.high) if x.low > 0 else np.empty(0)
    return energies[energies < 100 * x.high]


def _if_moving(*spans: Span) -> list[_Start]:
    return [()] * (max(span.size for span in spans) < 10 * min(span.size for span in spans))


_WAVES = [shape_of(template) for template in (sin(X), cos(X))]
_POWERS = [shape_of(template) for template in (1 / X, sqrt(X))]
_GATES = [shape_of(f) for f in (X / (A + X), 1 / (A + X), X**2 / (A + X**2), 1 / (A + X**2))]

ALL_SHAPES = (
    *SHAPES,
    *_of_sums(2),
    *_of_sums(3),
    _quotient(X, Y, 0),
    _quotient(X, Y, 0, constant=False),
    _quotient(X, X**2, 0),
    _quotient(X**2, Y**2, 1),
    *itertools.starmap(_product, itertools.combinations_with_replacement(_WAVES, 2)),
    *itertools.starmap(_product, itertools.product(_WAVES, _POWERS)),
    *itertools.starmap(_product, itertools.combinations_with_replacement(_GATES, 2)),
    _product(*_POWERS),
    _composed("waves", sin(X + Y), shape_of(sin(X - Y)).starts, 2, factors=0),
    _composed("waves", tan(X), lambda x: [()] * (0.5 < x.size < 1.55), 2),
    _composed("powers", exp(-A / X), _activation_energies, -2, (A,), factors=2, names=("B",)),
    _composed("friction", X * sqrt(X**2 + Y**2), _if_moving, factors=0),
)
