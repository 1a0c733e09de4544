"""Numbers as people write them: decimal commas, thousands marks, odd signs and units."""

import re
import unicodedata
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.arrays import Array
from engine.data.readers.grids import Texts, matches, spread_out, to_numpy
from engine.data.readers.tables import Column
from engine.errors import quoted

_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_UNIT = r"(?:[A-Za-zμΩ°%‰€$£][A-Za-zμΩ°/^*·0-9−-]{0,11})"
_SIMPLE = rf"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+){_EXPONENT}"
_INFINITE = r"(?i)[-+]?(?:inf|infinity|∞|1\.#inf)"
# Cells that hold two numbers. A column is read as the first; `second_numbers` gives the other.
_PLUS_MINUS = r"^\(?([-+−]?[0-9.,]+(?:[eE][-+]?[0-9]+)?)[^±+]*(?:±|\+/-|\+-) ?([0-9.,eE+-]+)\)?"
_COMPLEX = rf"^\(?({_SIMPLE}) ?([-+] ?[0-9.]+{_EXPONENT})[ij]\)?$"
_RESPELLINGS = (
    (_PLUS_MINUS, r"\1"),
    (_COMPLEX, r"\1"),
    ("[−–‐]", "-"),
    (r"^([-+(]?)[$€£¥] ?", r"\1"),
    (r"^\((.*)\)$", r"-\1"),
    (r"^([0-9.,' ]+)-$", r"-\1"),
    (r"^([-+]) ", r"\1"),
    (r"^'(.*?)'?$", r"\1"),
    (r"([0-9.])(?:[dD]|\*\^| ?[×x*] ?10\^)([-+]?[0-9]+)$", r"\1e\2"),
)


def _written_with(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands} '’][0-9]{{3}})+"
    return rf"[-+]?(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}"


_WITH_POINT = _written_with(".", ",")
_WITH_COMMA = _written_with(",", ".")
_NUMBER = re.compile(f"{_WITH_POINT}|{_WITH_COMMA}|(?i:[-+]?inf(?:inity)?)")
_MEASURE = re.compile(rf"((?:{_WITH_POINT}|{_WITH_COMMA}))(?: ?({_UNIT}))?")


def is_bare_number(cell: str) -> bool:
    return len(cell) < 100 and _NUMBER.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """For judging single cells; columns go through `parse_numbers`."""
    if len(cell) > 100 or not re.search(r"\d|(?i:inf)", cell):
        return False
    if _NUMBER.fullmatch(cell):
        return True
    cell = unicodedata.normalize("NFKC", cell)
    for pattern, replacement in _RESPELLINGS:
        cell = re.sub(pattern, replacement, cell)
    return _MEASURE.fullmatch(cell) is not None


def shown_mark(cells: Texts) -> str | None:
    """The decimal mark of most cells that can be read in one way only."""
    cells, unit = _respelled(cells), rf"(?: ?{_UNIT})?"
    return _majority(matches(cells, _WITH_POINT + unit), matches(cells, _WITH_COMMA + unit))


def _majority(point: Array, comma: Array) -> str | None:
    points, commas = (point & ~comma).sum(), (comma & ~point).sum()
    return None if points == commas == 0 else "." if points >= commas else ","


def parse_plain(cells: Texts, decimal: str | None) -> Array | None:
    """The quick way, for a column with nothing unusual in it; None for any other."""
    # A failing conversion is slow, so a few cells go first.
    if len(cells) > 1000 and parse_plain(cells.slice(0, 100), decimal) is None:
        return None
    if decimal == ",":
        if pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        cells = pc.replace_substring(cells, ",", ".")
    try:
        return to_numpy(pc.cast(cells, pa.float64()))
    except pa.ArrowInvalid:
        return None


def parse_numbers(name: str, cells: Texts, decimal: str | None, stated: bool) -> Column:
    """`decimal` settles cells such as 1,234. If it is `stated`, it rules out the other mark."""
    values = np.full(len(cells), np.nan)
    simple = matches(cells, _SIMPLE) & (decimal != ",")
    values[simple] = to_numpy(pc.cast(cells.filter(simple), pa.float64()))
    odd = np.flatnonzero(~simple)
    rest, unit = _without_unit(_respelled(cells.take(odd)), among=len(cells))
    point, comma = matches(rest, _WITH_POINT), matches(rest, _WITH_COMMA)
    if stated:
        point, comma = point & (decimal == "."), comma & (decimal == ",")
    mark = (None if simple.any() and decimal else _majority(point, comma)) or decimal
    problem = ""
    if mark is None and (unclear := point & comma & matches(rest, ".*,.*")).any():
        problem = (
            f"holds {quoted(rest[int(unclear.argmax())].as_py())}, whose comma may mark decimals "
            "or thousands. Set 'decimal' to ',' or '.'."
        )
    comma &= ~point | (mark == ",")
    for chosen, marks in ((point & ~comma, "[, '’]"), (comma, "[. '’]")):
        digits = pc.replace_substring_regex(rest.filter(chosen), marks, "")
        values[odd[chosen]] = parse_plain(pc.replace_substring(digits, ",", "."), ".")
    values[odd[matches(rest, _INFINITE)]] = np.inf
    return Column(name, values, problem=problem, unit=unit)


def second_numbers(cells: Texts) -> tuple[str, Texts] | None:
    """The uncertainties ('±') or the imaginary parts ('Im'), if many cells hold them."""
    for kind, pattern in (("±", _PLUS_MINUS + " ?(%?).*"), ("Im", _COMPLEX + "()")):
        if matches(cells.take(spread_out(len(cells), 50)), pattern).mean() > 0.1:
            second = pc.replace_substring_regex(cells, pattern, r"\2\3")
            return kind, pc.if_else(pa.array(matches(cells, pattern)), second, "")
    return None


def _respelled(cells: Texts) -> Texts:
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        cells = pc.utf8_normalize(cells, "NFKC")
    for pattern, replacement in _RESPELLINGS:
        if pc.any(pc.match_substring_regex(cells, pattern)).as_py():
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _without_unit(cells: Texts, among: int) -> tuple[Texts, str]:
    """Strip the unit that most of a column has. A cell in another unit stays unreadable."""
    sample = cells.take(spread_out(len(cells), 200)).to_pylist()
    found = [match for cell in sample if (match := _MEASURE.fullmatch(cell[:100]))]
    for unit, count in Counter(match[2] for match in found if match[2]).most_common(1):
        if count / len(sample) * len(cells) > among / 2:
            pattern = rf"([0-9.]) ?\Q{unit}\E$"
            return pc.replace_substring_regex(cells, pattern, r"\1"), unit
    return cells, ""
