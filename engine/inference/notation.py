"""The ways in which people write a model, turned into the one that the parser reads."""

import re
import unicodedata
from collections.abc import Sequence

import sympy
from sympy.printing.pretty.pretty_symbology import greek_unicode

from engine.errors import InputError, quoted
from engine.formulas.parser import IDENTIFIER, written_name
from engine.formulas.symbols import short_symbols, symbol_text

_QUOTED = r"`(?:[^`]|``)+`"
_PRIMES = {"\u0307": "'", "\u0308": "''"}


def in_plain_notation(line: str, columns: Sequence[str], spellings: dict[str, str]) -> str:
    """With ẋ, ẍ, dx/dt and d²x/dt² as x' and x'', and every name in its one spelling.

    `spellings` comes from `column_spellings`, and learns the first spelling of each other name.
    """
    literal = [re.escape(name) + r"(?!\w)" for name in sorted(columns, key=len, reverse=True)]
    name = "|".join([_QUOTED, *literal, r"[^\W\d]\w*"])

    def undotted(match: re.Match[str]) -> str:
        letters = unicodedata.normalize("NFD", match[0])
        mark = next((mark for mark in _PRIMES if mark in letters[:2]), None)
        if not mark or match[0] in columns or not re.fullmatch(r".[\u0307\u0308]\d*", letters):
            return match[0]
        return letters.replace(mark, "") + _PRIMES[mark]

    def spelled(match: re.Match[str]) -> str:
        if match["name"] is None or match[0] in columns or match[0].startswith("`"):
            return match[0]
        stem = match[0].removesuffix("_dot") or match[0]
        known = spellings.setdefault(unicodedata.normalize("NFKC", stem), stem)
        return written_name(known + match[0][len(stem) :])

    time = r"(?:\(\s*t\s*\))?\s*/\s*dt"
    line = re.sub("|".join([_QUOTED, *literal, r"[^\W\d][\w\u0307\u0308]*"]), undotted, line)
    line = re.sub(rf"(?<![\w`])d(?:\^?2|²)\s*({name}){time}(?:\^?2|²)", r"\1''", line)
    line = re.sub(rf"(?<![\w`])d\s*({name}){time}(?!\w)", r"\1'", line)
    words = "|".join([_QUOTED, *literal, IDENTIFIER])
    return re.sub(rf"[\d.]+[eE][+-]?\d+|\[[^\]]*\]|(?P<name>{words})", spelled, line)


def column_spellings(text: str, columns: Sequence[str]) -> dict[str, str]:
    """The column that each word stands for. Its symbol does, if the text never uses its name."""
    spellings: dict[str, str] = {}
    for name, symbol in short_symbols(columns).items():
        if not re.search(rf"(?<!\w)d?{re.escape(name)}(?!\w)", text):
            spellings |= dict.fromkeys([symbol, symbol_text(symbol)], name)
    spellings |= {name: name for name in columns}
    # The micro sign and the Greek mu look alike, and keyboards give either.
    return {unicodedata.normalize("NFKC", word): name for word, name in spellings.items()}


def with_velocities_named(right: str, states: Sequence[str]) -> str:
    """A right side with x' as x_dot, where that is a state."""
    for state in (name for name in states if f"{name}_dot" in states):
        spelled = rf"(?:{re.escape(written_name(state))}|{re.escape(state)})"
        velocity = written_name(f"{state}_dot").replace("\\", r"\\")
        right = re.sub(rf"(?<![^\W\d]){spelled}['′’](?!['′’])", velocity, right)
    return right


def check_constant(
    name: str, variables: Sequence[str], equations: Sequence[sympy.Expr], text: str
) -> None:
    """Refuse a constant that was probably meant as something else. `text` has the right sides."""
    symbol, word = sympy.Symbol(name), rf"(?<![^\W\d]){re.escape(name)}"
    terms = [term for rate in equations for term in sympy.Add.make_args(rate) if term.has(symbol)]
    if re.search(rf"{word}\(\s*t\s*\)", text):
        raise InputError(
            f"{name}(t) is written as a function of time, but it is not a column and has no "
            f"equation. Write {name} for a constant, or add a line {name}' = …."
        )
    if name == "e" and re.search(r"(?<!\w)e\s*(\^|\*\*)\s*[^\d\s]", text):
        raise InputError("e is used as a constant and as in e^x. Give the constant another name.")
    factors = _run_together(name, variables)
    # In kx*x, the constant is a k that belongs to x.
    bare = factors and any(not term.has(sympy.Symbol(factors[-1])) for term in terms)
    if bare or (factors and re.search(rf"{word}\(", text)):
        raise InputError(
            f"Is {quoted(name)} a product? Then write {'*'.join(factors)}. If it is one constant, "
            f"call it {factors[0]}_{''.join(factors[1:])}."
        )


def _run_together(name: str, variables: Sequence[str]) -> list[str]:
    """kxy as k, x and y: one letter or Greek name, followed by variables. Otherwise nothing."""
    options = "|".join(map(re.escape, sorted(variables, key=len, reverse=True)))
    letter = "|".join([*greek_unicode, r"[^\W\d_]\d?"])
    match = re.fullmatch(rf"({letter})((?:{options}){{1,4}})", name)
    return [match[1], *re.findall(options, match[2])] if match and name not in greek_unicode else []
