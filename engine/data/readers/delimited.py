"""Text as a grid of cells: comments, separators and quotes."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.arrays import Array, chunks
from engine.data.readers import limits
from engine.data.readers.decoding import clean_utf8
from engine.data.readers.grids import Grid, Texts, matches, to_numpy
from engine.data.readers.numerals import is_bare_number
from engine.data.readers.options import SEPARATORS, WHITESPACE, FileOptions
from engine.data.readers.separators import aligned_cuts, find_separator, quoted_whole, tabs_at
from engine.data.readers.serial import tabulated
from engine.data.readers.tables import Report
from engine.errors import InputError, counted, quoted

# A spreadsheet error such as #N/A is a cell, not a comment. The last two are Markdown.
_COMMENT = r'\s*(?:"?#|%|//|!|@|```|~~~).*|[\s|+:]*[-=_]{4}[-=_\s|+:]*'
_ERROR_CELL = r'"?#(?:N/A|[A-Z/0]+[!?]).*'
_TRAILING_COMMENT = r'([0-9])\s+#[^",;\t]*$'
_HEAD_LINES = 200  # kept unsplit: titles and headings lie within them
_BLOCK_BYTES = 8 * limits.MEGABYTE  # at a time, which bounds the memory
# Room for the titles and empty lines of a file that is just within the limit.
_SPARE_LINES = 10_000


def text_grid(content: bytes, options: FileOptions, report: Report) -> Grid:
    # 80.0 ± 0.1 is one cell, even where spaces separate cells.
    text = clean_utf8(content, options.encoding, report).replace(" ± ".encode(), "±".encode())
    limits.require_at_most(text.count(b"\n") - _SPARE_LINES, limits.MAX_ROWS, "rows")
    if re.match(rb"\s*<[?!a-zA-Z][^\n]*>\s*<", text[:1000]):
        raise InputError("The file is a web page or XML, not a table. Save it as CSV.")
    lines, numbers, comments = _content_lines(text, options.header, report)
    separator = SEPARATORS.get(options.separator or "", options.separator)
    if len(lines) and (told := re.fullmatch(r'"?sep=(.)"?[\s,;]*', lines[0].as_py()[:99], re.I)):
        separator, lines, numbers = separator or told[1], lines[1:], numbers[1:]
    if not len(lines):
        raise InputError("The file is empty, or holds only comments. Choose one with data.")
    if options.header is None and (log := tabulated(lines, numbers, report)):
        (lines, numbers), separator = log, None
    has_quotes = b'"' in text
    if has_quotes and quoted_whole(lines):
        lines, has_quotes = pc.ascii_trim(lines, '"'), False
    if separator is None:
        separator = find_separator(lines)
        if separator == options.decimal and not has_quotes:
            separator = "\t"
    if separator != WHITESPACE and len(text) > limits.MAX_VALUES:
        limits.require_at_most(text.count(separator.encode()), limits.MAX_VALUES, "values")
    names = {mark: name for name, mark in SEPARATORS.items()} | {" ": "single space"}
    report.facts["Format"] = "text table"
    report.facts["Separator"] = names.get(separator, quoted(separator))
    if separator == WHITESPACE and not has_quotes and (cuts := aligned_cuts(lines)):
        lines, separator = tabs_at(lines, cuts), "\t"
        report.facts["Separator"] = "fixed widths"
    head = dict(zip(numbers[:_HEAD_LINES].tolist(), lines[:_HEAD_LINES].tolist(), strict=True))
    grid = _split(lines, numbers, separator, has_quotes) or _split_quoted(lines, numbers, separator)
    return replace(grid, separator=separator, comments=comments, head=head)


def _content_lines(
    text: bytes, header: int | None, report: Report
) -> tuple[Texts, Array, list[tuple[int, str]]]:
    """The lines that are neither blank nor comments, their numbers, and the first comments."""
    lines = pc.split_pattern(pa.array([text], pa.string()), "\n").flatten()
    # Most lines begin with a digit, and need no closer look.
    doubtful = np.flatnonzero(~to_numpy(pc.match_substring_regex(lines, "^[0-9]")))
    is_comment, is_blank = np.zeros((2, len(lines)), dtype=bool)
    odd = lines.take(doubtful)
    is_comment[doubtful] = matches(odd, _COMMENT) & ~matches(odd, _ERROR_CELL)
    is_blank[doubtful] = matches(odd, r"\s*")
    if header and header <= len(lines):
        is_comment[header - 1] = False
    comments = [(k + 1, lines[k].as_py()) for k in np.flatnonzero(is_comment)[:500].tolist()]
    if comments:
        report.facts["Comments"] = counted(is_comment.sum(), "line")
    kept = ~is_comment & ~is_blank
    lines = lines.filter(kept)
    if b"#" in text and text.count(b"#") > len(comments):
        lines = pc.replace_substring_regex(lines, _TRAILING_COMMENT, r"\1")
    return lines, np.flatnonzero(kept) + 1, comments


def _split(lines: Texts, numbers: Array, separator: str, has_quotes: bool) -> Grid | None:
    """The quick way; None if quotes enclose a separator or a line break."""
    pieces: list[Texts] = []
    widths = []
    for block in chunks(len(lines), max(len(lines) * _BLOCK_BYTES // lines.nbytes, 1)):
        if separator == WHITESPACE:
            trimmed = pc.utf8_trim_whitespace(lines[block])
            rows = pc.ascii_split_whitespace(trimmed, max_splits=limits.MAX_ROWS)
        else:
            rows = pc.split_pattern(lines[block], separator, max_splits=limits.MAX_ROWS)
        cells = _trimmed(rows.flatten())
        limits.require_at_most(sum(map(len, pieces)) + len(cells), limits.MAX_VALUES, "values")
        if has_quotes:
            opened = cells.filter(pc.starts_with(cells, '"'))
            if not matches(opened, '"[^"]*"').all():
                return None
            bare = pc.utf8_trim_whitespace(pc.ascii_trim(cells, '"'))
            cells = pc.if_else(pc.starts_with(cells, '"'), bare, cells)
        pieces.append(cells)
        widths.append(to_numpy(pc.list_value_length(rows)))
    return Grid.of(pieces, np.concatenate(widths), numbers)


def _trimmed(cells: Texts) -> Texts:
    letters = np.frombuffer(cells.buffers()[2] or b"", np.int8)
    # As signed bytes, all that is not ASCII lies below the space too.
    return pc.utf8_trim_whitespace(cells) if (letters <= ord(" ")).any() else cells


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
