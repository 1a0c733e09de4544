"""Text as a grid of cells: comments, separators and quotes."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.arrays import Array, chunks
from engine.data.readers import limits
from engine.data.readers.cells import is_value
from engine.data.readers.decoding import clean_utf8
from engine.data.readers.grids import Grid, Texts, matches, spread_out, to_numpy
from engine.data.readers.numerals import is_bare_number
from engine.data.readers.options import SEPARATORS, WHITESPACE, FileOptions
from engine.data.readers.tables import Report
from engine.errors import InputError, counted, quoted

# A spreadsheet error such as #N/A is a cell, not a comment. The last two are Markdown.
_COMMENT = r'\s*(?:"?#|%|//|!|@|```|~~~).*|[\s|+:]*[-=_]{4}[-=_\s|+:]*'
_ERROR_CELL = r'"?#(?:N/A|[A-Z/0]+[!?]).*'
_TRAILING_COMMENT = r'([0-9])\s+#[^",;\t]*$'
_BLOCK_BYTES = 8 * limits.MEGABYTE
# Room for the titles and empty lines of a file that is just within the limit.
_SPARE_LINES = 10_000


def text_grid(content: bytes, options: FileOptions, report: Report) -> Grid:
    text = clean_utf8(content, options.encoding, report)
    limits.require_at_most(text.count(b"\n") - _SPARE_LINES, limits.MAX_ROWS, "rows")
    if re.match(rb'\s*(?:<[?!a-zA-Z][^\n]*>\s*<|\{\s*"|\[\s*[\[{])', text[:1000]):
        raise InputError("The file is a web page, XML or JSON, not a table. Save it as CSV.")
    lines, numbers, comments = _content_lines(text, options.header, report)
    separator = SEPARATORS.get(options.separator or "", options.separator)
    if len(lines) and (told := re.fullmatch(r'"?sep=(.)"?[\s,;]*', lines[0].as_py()[:99], re.I)):
        separator, lines, numbers = separator or told[1], lines[1:], numbers[1:]
    if not len(lines):
        raise InputError("The file is empty, or holds only comments. Choose one with data.")
    has_quotes = b'"' in text
    if separator is None:
        separator = _find_separator(lines)
        if separator == options.decimal and not has_quotes:
            separator = "\t"
    if separator != WHITESPACE:
        limits.require_at_most(text.count(separator.encode()), limits.MAX_VALUES, "values")
    names = {mark: name for name, mark in SEPARATORS.items()} | {" ": "single space"}
    report.facts["Format"] = "text table"
    report.facts["Separator"] = names.get(separator, quoted(separator))
    grid = _split(lines, numbers, separator, has_quotes)
    if grid is None:
        grid = _split_quoted(lines, numbers, separator)
    return replace(grid, separator=separator, comments=comments)


def _content_lines(
    text: bytes, header: int | None, report: Report
) -> tuple[Texts, Array, list[tuple[int, str]]]:
    """The lines that are neither blank nor comments, their numbers, and the first comments."""
    ends = [
        np.flatnonzero(np.frombuffer(text, np.uint8)[block] == ord("\n")) + block.start + 1
        for block in chunks(len(text), _BLOCK_BYTES)
    ]
    offsets = np.concatenate([[0], *ends, [len(text)]]).astype(np.int32)
    whole = pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(text))
    lines = pc.ascii_rtrim(whole, "\n")
    is_comment = matches(lines, _COMMENT).copy()
    marked = np.flatnonzero(is_comment)
    is_comment[marked[matches(lines.take(marked), _ERROR_CELL)]] = False
    if header and header <= len(lines):
        is_comment[header - 1] = False
    comments = [(k + 1, lines[k].as_py()) for k in np.flatnonzero(is_comment)[:500].tolist()]
    if comments:
        report.facts["Comments"] = counted(is_comment.sum(), "line")
    kept = ~is_comment & ~matches(lines, r"\s*")
    lines = lines.filter(kept)
    if text.count(b"#") > len(comments):
        lines = pc.replace_substring_regex(lines, _TRAILING_COMMENT, r"\1")
    return lines, np.flatnonzero(kept) + 1, comments


def split_line(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE:
        line, separator = " ".join(line.split()), " "
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "))
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _find_separator(lines: Texts) -> str:
    """The first mark that splits most lines of data and leaves no numbers lumped together."""
    sample = [line[:600] for line in lines.take(spread_out(len(lines), 60)).to_pylist()]
    # Titles and notes, however many, have few digits.
    digits = np.array([sum(map(str.isdigit, line)) ** 2 / len(line) for line in sample])
    weights = digits / digits.sum() if digits.any() else np.full(len(sample), 1 / len(sample))
    shares = {
        mark: weights @ [_splits_cleanly(line, mark) for line in sample]
        for mark in SEPARATORS.values()
    }
    best = max(shares.values())
    if best < 0.3:
        # One column. Dates may hold spaces, and numbers commas.
        return "\t" if best == 0 and digits.any() else max(shares, key=shares.__getitem__)
    chosen = next(mark for mark, share in shares.items() if share >= 0.7 * best)
    data = [
        line for line, weight in zip(sample, weights, strict=True) if weight > weights.max() / 4
    ]

    def evenness(mark: str) -> int:
        return Counter(len(split_line(line, mark)) for line in data).most_common(1)[0][1]

    if chosen == "\t" and evenness(WHITESPACE) > evenness("\t") and "\t\t" in "".join(data):
        return WHITESPACE
    if chosen == WHITESPACE and len(data) == evenness(" ") > evenness(WHITESPACE):
        usual = Counter(len(line.split()) for line in data)
        if max(usual) == len(data[0].split(" ")):
            return " "
    return chosen


def _splits_cleanly(line: str, separator: str) -> bool:
    cells = split_line(line, separator)[:12]
    if len(cells) < 2 or (separator == WHITESPACE and _is_one_value(line.strip())):
        return False
    values = [is_value(cell) for cell in cells]
    lumps = (_is_lump(cell) for cell, value in zip(cells, values, strict=True) if not value)
    trailing_commas = separator != "," and all(cell.endswith(",") for cell in cells[:-1])
    return any(values) and not any(lumps) and not trailing_commas


def _is_one_value(line: str) -> bool:
    return is_value(line) and not all(map(is_bare_number, line.split()))


def _is_lump(cell: str) -> bool:
    pieces = re.split(r"[\s;|]+|,\s*", cell)
    return sum(map(is_bare_number, pieces)) >= max(2, 0.6 * len(pieces))


def _split(lines: Texts, numbers: Array, separator: str, has_quotes: bool) -> Grid | None:
    """The quick way; None if quotes enclose a separator or a line break."""
    pieces, widths = [], []
    values = 0
    for block in chunks(len(lines), max(len(lines) * _BLOCK_BYTES // lines.nbytes, 1)):
        most = limits.MAX_ROWS
        if separator == WHITESPACE:
            trimmed = pc.utf8_trim_whitespace(lines[block])
            rows = pc.ascii_split_whitespace(trimmed, max_splits=most)
        else:
            rows = pc.split_pattern(lines[block], separator, max_splits=most)
        cells = pc.utf8_trim_whitespace(rows.flatten())
        values += len(cells)
        limits.require_at_most(values, limits.MAX_VALUES, "values")
        if has_quotes:
            opened = cells.filter(pc.starts_with(cells, '"'))
            if not matches(opened, '"[^"]*"').all():
                return None
            bare = pc.utf8_trim_whitespace(pc.ascii_trim(cells, '"'))
            cells = pc.if_else(pc.starts_with(cells, '"'), bare, cells)
        pieces.append(cells)
        widths.append(to_numpy(pc.list_value_length(rows)))
    return Grid.of(pieces, np.concatenate(widths), numbers)


def _split_quoted(lines: Texts, numbers: Array, separator: str) -> Grid:
    rows = _quoted_rows(lines, numbers, separator)
    pieces, widths, firsts = [], [], []
    while block := list(islice(rows, 20_000)):
        cells = pa.array([cell for _, row in block for cell in row], pa.string())
        pieces.append(pc.utf8_trim_whitespace(pc.replace_substring(cells, "\n", " ")))
        widths.append(np.array([len(row) for _, row in block]))
        firsts.append(np.array([first for first, _ in block]))
        limits.require_at_most(sum(map(len, pieces)), limits.MAX_VALUES, "values")
    return Grid.of(pieces, np.concatenate(widths), numbers[np.concatenate(firsts)])


def _quoted_rows(lines: Texts, numbers: Array, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the position of its first line."""
    skip_spaces = separator != " "
    if separator == WHITESPACE:
        lines = pc.replace_substring(pc.utf8_trim_whitespace(lines), "\t", " ")
        separator = " "
    stream = (line + "\n" for block in chunks(len(lines), 20_000) for line in lines[block].tolist())
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=skip_spaces)
    first = 0
    try:
        for row in reader:
            if reader.line_num - first > 1 and _swallows_rows(row, separator):
                raise csv.Error
            yield first, row
            first = reader.line_num
    except csv.Error:
        raise InputError(
            f"Line {numbers[first]} opens a quotation mark that is not closed, or holds a huge "
            "cell. Close or remove the quotation mark."
        ) from None


def _swallows_rows(row: list[str], separator: str) -> bool:
    inner = [line for cell in row for line in cell.split("\n")[1:6]]
    return any(sum(map(is_bare_number, line.split(separator))) >= 2 for line in inner)
