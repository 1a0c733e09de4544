"""What stands between the cells of a text table."""

import csv
import re
from collections import Counter
from itertools import compress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.data.readers import limits
from engine.data.readers.cells import is_value
from engine.data.readers.grids import Texts, matches, spread_out
from engine.data.readers.numerals import is_bare_number
from engine.data.readers.options import SEPARATORS, WHITESPACE


def quoted_whole(lines: Texts) -> bool:
    """A spreadsheet that held each line in one cell saves it in quotes."""
    sample = lines.take(spread_out(len(lines), 20))
    enclosed = bool(matches(sample, '"[^"]*[,;\t][^"]*"').all())
    return enclosed and not is_value(sample[0].as_py()[1:-1])


def aligned_cuts(lines: Texts) -> list[int]:
    """Where to cut lines whose columns line up but have blank cells; none for other tables."""
    sample = [line for line in lines.take(spread_out(len(lines), 500)).tolist() if len(line) < 1000]
    rows = [line for line in sample if all(map(is_bare_number, line.split()[:3]))]
    counts = {len(line.split()) for line in rows}
    if len(counts) < 2 or "\t" in "".join(rows):
        return []
    width = max(map(len, rows))
    used = np.any([np.array(list(line.ljust(width))) != " " for line in rows], axis=0)
    ends = np.flatnonzero(used[:-1] & ~used[1:]) + 1
    return ends.tolist() if len(ends) + 1 == max(counts) else []


def tabs_at(lines: Texts, cuts: list[int]) -> Texts:
    """Titles and names need not line up, and are split at their spaces."""
    spans = zip([0, *cuts], [*cuts, limits.MAX_FILE_BYTES], strict=True)
    cells = [pc.utf8_slice_codeunits(lines, start, stop) for start, stop in spans]
    fits = ~matches(lines, r"\s*\pL.*")
    for cut in cuts:
        fits &= matches(pc.utf8_slice_codeunits(lines, cut, cut + 1), " ?")
    loose = pc.replace_substring_regex(pc.utf8_trim_whitespace(lines), " +([^ (\\[])", "\t\\1")
    return pc.if_else(pa.array(fits), pc.binary_join_element_wise(*cells, "\t"), loose)


def split_line(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE:
        line, separator = " ".join(line.split()), " "
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "))
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def find_separator(lines: Texts) -> str:
    """The first mark that splits most lines of data and leaves no numbers lumped together."""
    sample = [line[:600] for line in lines.take(spread_out(len(lines), 60)).to_pylist()]
    # Titles and notes, however many, have few digits.
    digits = np.array([sum(map(str.isdigit, line)) ** 2 / (len(line) or 1) for line in sample])
    weights = digits / digits.sum() if digits.any() else np.full(len(sample), 1 / len(sample))
    shares = {
        mark: weights @ [_splits_cleanly(line, mark) for line in sample]
        for mark in SEPARATORS.values()
    }
    best = max(shares.values())
    if best < 0.3:
        # One column, or remarks that look like lumps of numbers.
        marks = [mark for mark in SEPARATORS.values() if mark != WHITESPACE]
        return next((m for m in marks if weights @ [m in line for line in sample] > 0.9), "\t")
    chosen = next(mark for mark, share in shares.items() if share >= 0.7 * best)
    data = list(compress(sample, weights > weights.max() / 4))

    def evenness(mark: str) -> int:
        return Counter(len(split_line(line, mark)) for line in data).most_common(1)[0][1]

    if chosen == "\t" and evenness(WHITESPACE) > evenness("\t") and "\t\t" in "".join(data):
        return WHITESPACE
    gapped = chosen == WHITESPACE and len(data) == evenness(" ") > evenness(WHITESPACE)
    full = gapped and max(len(line.split()) for line in data) == len(data[0].split(" "))
    return " " if full else chosen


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
    return len(pieces) > 1 and all(map(is_bare_number, pieces))
