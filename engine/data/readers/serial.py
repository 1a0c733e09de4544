"""Logs of a serial port as lines of a table: `T=21.5, H=40` and `10:15:00.250 -> 75.6,49.7`."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.arrays import Array
from engine.data.readers.grids import Texts, matches, spread_out
from engine.data.readers.options import WHITESPACE
from engine.data.readers.separators import find_separator
from engine.data.readers.tables import Report, require_table_size

_ARROW = r"^\s*\[?([0-9][-0-9:./ T]*?)(?:\]? *->|\]) *"
_STAMP = re.compile(rf"{_ARROW}|^\s*([0-9][-0-9:./T]*(?: [0-9:.]+)?)[,;\s]+")
_PAIR = re.compile(
    r"([^\W\d][\w ()\[\]/°%.]{0,40}?) *[=:]\s*([-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?|(?i:nan|-?inf))"
    r"(?: ?\*?([^\s\d,;|=:][^\s,;|=:]{0,11})(?= *(?:[,;|\t]|$)|  | [^\s=:]+ *[=:]))?"
)


def tabulated(lines: Texts, numbers: Array, report: Report) -> tuple[Texts, Array] | None:
    """Lines of cells, with their numbers in the file. None for any other text."""
    sample = pc.replace_substring(lines.take(spread_out(len(lines), 40)), '"', "")
    texts = [_STAMP.sub("", line[:600]) for line in sample.to_pylist()]
    names = [name for text in texts for name, _, _ in _PAIR.findall(text)]
    pure = sum(bool(_PAIR.search(t)) and not re.search(r"\d", _PAIR.sub("", t)) for t in texts)
    # Settings above a table look the same, but name nothing twice.
    if pure > 0.7 * len(texts) and len(names) >= 2 * len(set(names)):
        return _named_values(pc.replace_substring(lines, '"', "").to_pylist(), numbers, report)
    if matches(sample, _ARROW + ".*").mean() < 0.5:
        return None
    mark = find_separator(pc.replace_substring_regex(sample, _ARROW, "")).replace(WHITESPACE, " ")
    lines = pc.replace_substring(lines, '"', "")
    lines = pc.replace_substring_regex(lines, _ARROW + r"(\pL)", mark + r"\2")  # a line of names
    return pc.replace_substring_regex(lines, _ARROW, r"\1" + mark), numbers


def _named_values(lines: list[str], numbers: Array, report: Report) -> tuple[Texts, Array]:
    """A row goes on over several lines, until a name comes again."""
    rows: dict[int, dict[str, str]] = {}
    row: dict[str, str] = {}
    for number, line in zip(numbers.tolist(), lines, strict=True):
        stamp = _STAMP.match(line[:100])
        pairs = _PAIR.findall(line[stamp.end() if stamp else 0 :][:2000])
        cells = {name: f"{value} {unit}" for name, value, unit in pairs}
        report.count(not cells, "line", "Skipped {} with no named value.")
        cells = {"": stamp[1] or stamp[2]} | cells if stamp and cells else cells
        if cells and (not row or row.keys() & cells.keys()):
            row = rows[number] = {}
        row |= cells
    # A name that comes once is a message, or the torn line with which a log begins.
    uses = Counter(name for row in rows.values() for name in row)
    names = [name for name in uses if uses[name] > 1]
    require_table_size(len(rows), len(names))
    table = [names, *([row.get(name, "") for name in names] for row in rows.values())]
    return pa.array(["\t".join(cells) for cells in table]), np.array([0, *rows])
