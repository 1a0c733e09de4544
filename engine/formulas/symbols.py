"""Short symbols for columns with long names. They are for display, and may be typed in a model."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import count

import sympy
from sympy.printing.pretty.pretty_symbology import greek_unicode

_USUAL = {
    "theta": "angle ang deflection",
    "x": "position pos displacement distance",
    "v": "velocity speed",
    "a": "acceleration",
    "T": "temperature temp",
    "V": "voltage potential volume",
    "I": "current",
    "h": "height level depth",
    "c": "concentration conc",
    "N": "population count counts",
    "p": "pressure",
    "m": "mass",
    "F": "force",
}
_SYMBOL_OF = {word: symbol for symbol, words in _USUAL.items() for word in words.split()}
_LONGEST_KEPT = 8  # letters: "predator" reads better than p
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def short_symbols(names: Sequence[str]) -> dict[str, str]:
    """A distinct symbol for each name. A velocity follows its position.

    >>> short_symbols(["Angle, Ch 1+2 (rad)", "x [mm]", "prey", "x [mm]_dot"])
    {'Angle, Ch 1+2 (rad)': 'theta', 'x [mm]': 'x', 'prey': 'prey', 'x [mm]_dot': 'x_dot'}
    """
    return dict(_short_symbols(tuple(names)))


@lru_cache(maxsize=256)
def _short_symbols(names: tuple[str, ...]) -> dict[str, str]:
    plain = [name for name in names if not (name.endswith("_dot") and name[:-4] in names)]
    stems = {name: _stem(name) for name in plain}
    taken, symbols = {"t", *(name for name in plain if stems[name] == name)}, {}
    for name, stem in stems.items():
        shared = list(stems.values()).count(stem) > 1
        options = (stem + str(k) * (shared or k > 1) for k in count(1))
        symbols[name] = name if stem == name else next(s for s in options if s not in taken)
        taken.add(symbols[name])
    for name in sorted(set(names) - set(plain), key=len):
        symbols[name] = f"{symbols[name[:-4]]}_dot"
    return {name: symbols[name] for name in names}


def _stem(name: str) -> str:
    bare = re.sub(r"\s*[(\[{].*|\s*/.*", "", name).strip()
    words = re.findall(r"[^\W\d_]+", bare)
    usual = next((_SYMBOL_OF[w.lower()] for w in words if w.lower() in _SYMBOL_OF), None)
    if bare.isidentifier() and len(bare) <= _LONGEST_KEPT and (bare == name or not usual):
        return bare
    axis = next((word for word in words[1:] if word in ("x", "y", "z", "X", "Y", "Z")), None)
    stem = axis if axis and usual == "x" else usual or (words[0][0] if words else "x")
    return stem + "".join(re.findall(r"^\D*[^\W\d][ _]?(\d\d?)$", bare))


def shortened(expression: sympy.Expr, symbols: dict[str, str]) -> sympy.Expr:
    """The expression in the `symbols`."""
    changed = {sympy.Symbol(n): sympy.Symbol(short) for n, short in symbols.items() if n != short}
    return expression.xreplace(changed)


def symbol_text(symbol: str) -> str:
    """theta0 as θ₀, and x_dot as x′, for places that cannot typeset."""
    if symbol.endswith("_dot") and symbol != "_dot":
        return f"{symbol_text(symbol[:-4])}′"
    match = re.fullmatch(r"([A-Za-z]+)(\d*)", symbol)
    if not match or len(letter := greek_unicode.get(match[1], match[1])) > 1:
        return symbol
    return str(letter) + match[2].translate(_SUBSCRIPTS)
