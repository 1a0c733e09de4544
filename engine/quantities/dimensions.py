"""The units of a law's constants, from those of its variables. Nothing is converted.

A unit is a product of powers of words, so "cells/mL" or "pixel" serves as well as "m". The terms of
a sum have one unit, and a function's argument has none: linear equations in those powers.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
import sympy

from engine.arrays import Array
from engine.quantities.quantity import SUPERSCRIPTS

_PLAIN_DIGITS = {raised: plain for plain, raised in SUPERSCRIPTS.items()}
_FACTOR = re.compile(r"([^\d^/()-]+?)\^?(-?\d)?")
_SAME_WORD = {"sec": "s", "secs": "s", "second": "s", "seconds": "s", "days": "day"}

Units = Mapping[sympy.Symbol, str | None]


def _powers(unit: str) -> dict[str, float]:
    """m/s² as m¹ s⁻². Text that is no such product is one word."""
    powers: dict[str, float] = defaultdict(float)
    for place, side in enumerate(unit.translate(_PLAIN_DIGITS).split("/")):
        for factor in re.split("[·⋅*]", side.strip("() ")):
            if match := _FACTOR.fullmatch(factor := factor.strip()):
                word = _SAME_WORD.get(match[1], match[1])
                powers[word] += int(match[2] or 1) * (-1 if place else 1)
            elif factor not in ("1", "-"):
                return {f"({unit})": 1}
    return powers


def _text(powers: Mapping[str, float]) -> str | None:
    def side(sign: int) -> list[str]:
        sizes = {w: Fraction(sign * p).limit_denominator(100) for w, p in powers.items()}
        return [
            word
            + (f"^{float(size):g}" if size % 1 else str(size).translate(SUPERSCRIPTS) * (size > 1))
            for word, size in sizes.items()
            if size > 0
        ]

    above, below = "·".join(side(1)), "·".join(side(-1))
    below = f"({below})" if "·" in below else below
    return f"{above or 1}/{below}" if below else above or None


def product(*factors: tuple[str | None, float]) -> str | None:
    """The product of units, each to a power. None if one that is needed is unknown.

    >>> product(("m/s", 1), ("s", -1)), product(("cells", -1), ("h", -1)), product((None, 1))
    ('m/s²', '1/(cells·h)', None)
    """
    total: dict[str, float] = defaultdict(float)
    for unit, power in (factor for factor in factors if factor[1]):
        if unit is None:
            return None
        for word, own in _powers(unit).items():
            total[word] += own * power
    return _text(total)


def inferred_units(
    equalities: Sequence[tuple[sympy.Expr, sympy.Expr]], given: Units
) -> dict[sympy.Symbol, str | None]:
    """The unit of every symbol, if the two sides of each equality have the same one.

    It is None where the `given` units leave it open, and everywhere if they contradict each other.
    """
    parts = [
        part for pair in equalities for side in pair for part in sympy.preorder_traversal(side)
    ]
    waves = (part.args[0] for part in parts if isinstance(part, sympy.sin | sympy.cos))
    angles = {term for angle in waves for term in sympy.Add.make_args(angle) if term.is_Symbol}
    known = {s: _powers(unit) for s, unit in given.items() if unit}
    if any(given.get(angle) == "rad" for angle in angles):  # a radian is then the number 1
        known = {s: {w: p for w, p in own.items() if w != "rad"} for s, own in known.items()}
    unknown = list(dict.fromkeys(p for p in parts if p.is_Symbol and p not in known))
    words = list(dict.fromkeys(word for powers in known.values() for word in powers))
    # Each number that may stand for a measured one, as the 763 of I/763, gets a unit of its own.
    width = len(words) + len(unknown) + len(parts)
    spare, rows = iter(range(len(words) + len(unknown), width)), [np.zeros(width)]

    def unit_of(part: sympy.Expr) -> Array:
        row = np.zeros(width)
        if part in known:
            row[: len(words)] = [known[part].get(word, 0) for word in words]
        elif part.is_Symbol:
            row[len(words) + unknown.index(part)] = 1
        elif part.is_number:
            row[next(spare)] = not _is_pure(part)
        elif part.is_Add:
            row, *others = [unit_of(term) for term in part.args if not term.is_number]
            rows.extend(other - row for other in others)
            rows.extend([row] * (1 in part.args))
        elif part.is_Pow and part.exp.is_number:
            row = unit_of(part.base) * float(part.exp)
        elif part.is_Mul or isinstance(part, sympy.Abs):
            row = np.sum([unit_of(factor) for factor in part.args], axis=0)
        else:
            inner = [unit_of(argument) for argument in part.args]
            if part.is_Pow:
                row[next(spare)] = 1  # the unit would depend on a fitted exponent
            if not isinstance(part, sympy.sign | sympy.Heaviside):
                # People write log(x) and exp(x) whatever the unit of x is.
                rows.extend([inner[-1]] * bool(inner[-1][len(words) :].any()))
        return row

    rows += [unit_of(left) - unit_of(right) for left, right in equalities if not right.is_number]
    system = np.array(rows)[:, : next(spare, width)]
    target, design = -system[:, : len(words)], system[:, len(words) :]
    inverse = np.linalg.pinv(design)
    consistent = np.allclose(design @ inverse @ target, target)
    settled = np.isclose(np.diag(inverse @ design), 1) & consistent
    units = {
        symbol: _text(dict(zip(words, powers, strict=True))) if is_settled else None
        for symbol, powers, is_settled in zip(unknown, inverse @ target, settled, strict=False)
    }
    for first, second in (p.args for p in parts if p.is_Add and len(p.args) == 2):
        for variable, level in ((first, -second), (second, -first)):
            if given.get(variable) and level in units:
                units[level] = given[variable]  # the x₀ of x − x₀, in the very same words
    return units | {symbol: unit for symbol, unit in given.items() if unit}


def _is_pure(number: sympy.Expr) -> bool:
    """Numbers such as 2, 1/2 and π come from a formula. Others were measured, in some unit."""
    return not number.is_Number or (number.is_Rational and abs(number.p) <= 4 and number.q <= 3)
