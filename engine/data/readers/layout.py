"""Where a grid's data begins, and what its columns are called."""

import re
import unicodedata
from collections import Counter

import numpy as np

from engine.data.readers.cells import is_value, missing_words
from engine.data.readers.grids import Grid, spread_out
from engine.data.readers.options import WHITESPACE, FileOptions
from engine.data.readers.separators import split_line
from engine.data.readers.tables import Report
from engine.data.readers.vocabulary import COMMON_WORDS, folded, is_unit, time_rank
from engine.data.trajectories import MAX_NAME_LENGTH
from engine.data.units import unit_in
from engine.errors import InputError, counted, quoted

_JUDGED_COLUMNS = 40  # enough to tell a row of names from a row of numbers
_MAX_PREAMBLE = 5000  # lines: some instruments list every setting first
_HEADER_ROWS = 5  # names may stand above rows of units and channels


class _Body:
    """The shape that most rows have, against which any row can be judged."""

    def __init__(self, grid: Grid, options: FileOptions) -> None:
        self.grid = grid
        self.missing = missing_words(options)
        rows = spread_out(len(grid), 60).tolist()
        marks = {row: self.marks(row) for row in rows}
        patterns = Counter(marks.values())
        usual = max(patterns, key=lambda mark: patterns[mark] * mark.count("v") ** 2)
        if "v" not in usual:
            raise InputError(
                f"The file has no rows of numbers; it begins {quoted(' '.join(grid.row(0, 9)))}. "
                "Choose a file with data, or set 'separator'."
            )
        clashes = {mark for mark in patterns if ("v", "t") in zip(usual, mark, strict=False)}
        alike = [row for row, mark in marks.items() if "v" in mark and mark not in clashes]
        self.width = Counter(grid.widths[alike].tolist()).most_common(1)[0][0]
        votes = Counter((k, mark) for row in alike for k, mark in enumerate(marks[row]))
        self.columns = [k for k in range(self.width) if votes[k, "v"] > votes[k, "t"]]

    def marks(self, row: int) -> str:
        """For each cell: v for a value, t for text, and a space for a gap."""
        return "".join(
            " " if cell.lower() in self.missing else "v" if is_value(cell) else "t"
            for cell in self.grid.row(row, _JUDGED_COLUMNS)
        )

    def tally(self, row: int) -> tuple[int, int]:
        """How many values and texts the row has where most rows have values."""
        marks = self.marks(row)
        found = [marks[k : k + 1] for k in self.columns]
        return found.count("v"), found.count("t")

    def is_full(self, row: int) -> bool:
        values, texts = self.tally(row)
        wide = self.grid.widths[row] >= self.width
        return not texts and values > len(self.columns) / 2 and wide

    def is_partial(self, row: int) -> bool:
        """Data with gaps or a spoilt cell; not names, and not units with a '1' or '-' in them."""
        values, texts = self.tally(row)
        whole = self.grid.row(row, _JUDGED_COLUMNS)
        cells = [whole[k] for k in self.columns if k < len(whole)]
        if not texts:
            # A lone title stands outside the columns of values, or leaves them empty.
            return values > 0 or any(cell not in ("", "-") for cell in cells)
        return values >= texts and not (time_rank(cells[0]) or is_unit(cells[0] or "?"))


def find_layout(
    grid: Grid, options: FileOptions, report: Report
) -> tuple[Grid, int, list[str], list[str]]:
    """The rows of data, their number of columns, and the names and units, which may be too few."""
    body = _Body(grid, options)
    start, header = _locate(body) if options.header is None else _stated(body, options.header)
    if header is not None:
        names, line = _names(body, header), int(grid.lines[header])
    else:
        names, line = _comment_names(body, start) if options.header is None else ([], 0)
    if grid.separator == WHITESPACE and len(names) > int(grid.widths[start:].max(initial=0)):
        report.notes.append(
            f"Line {line} has more words than there are columns, so it was not used for names. "
            "Put quotes around names with spaces."
        )
        names = []
    report.facts["Names"] = (
        (f"line {line}" if line else "each line") if names else "none in the file"
    )
    below = range(start if header is None else header + 1, start)
    filled = {row: list(filter(None, grid.row(row))) for row in below}
    unit_row = next((k for k in below if 3 * sum(map(is_unit, filled[k])) >= len(filled[k])), None)
    cells = [] if unit_row is None else grid.row(unit_row)
    units = [unit_in("x " + (c if c[:1] in "([" else f"({c})")) or "" for c in cells]
    if skipped := [row for row in range(start) if row not in (header, unit_row)]:
        report.facts["Above the data"] = f"{counted(len(skipped), 'line')} skipped"
        shown = quoted(" ".join(grid.row(skipped[-1], 5)).strip(), 40)
        report.count(len(skipped), "line", f"Skipped {{}} above the data, such as {shown}.")
    named = max((k + 1 for k, name in enumerate(names) if name), default=0)
    names, width = list(map(_tidy, names[:named])), max(body.width, named)
    return grid.select(slice(start, None)), width, names, units


def _stated(body: _Body, line: int) -> tuple[int, int | None]:
    grid = body.grid
    header = int(np.searchsorted(grid.lines, line)) if line else None
    if header is not None and (header >= len(grid) or grid.lines[header] != line):
        raise InputError(f"Line {line} is empty or past the end. Set 'header' to the names' line.")
    first = 0 if header is None else header + 1
    rows = range(first, min(first + _MAX_PREAMBLE, len(grid)))
    return next((row for row in rows if body.is_partial(row)), first), header


def _locate(body: _Body, after: int = 0) -> tuple[int, int | None]:
    """The first row of data, and the row of names if there is one."""
    rows = range(after, min(_MAX_PREAMBLE, len(body.grid)))
    full = next((row for row in rows if body.is_full(row)), None)
    if full is None:
        full = next((row for row in rows if body.is_partial(row)), after)
    if _numbers_the_columns(body, full):
        return full + 1, None
    start = full
    while start > after and body.is_partial(start - 1):
        start -= 1
    header = _best_header(body, range(max(start - _HEADER_ROWS, 0), start))
    if header is not None:
        return start, header
    wide = body.grid.widths[start] >= body.width
    if start < full and body.marks(start)[0] == "t" and body.tally(start)[1] and wide:
        return start + 1, start
    # Numbers above the names, such as a count of rows, were taken for data.
    for row in range(full + 1, min(full + 4, len(body.grid) - 2)):
        if not after and body.tally(row) == (0, len(body.columns)) and len(body.columns) > 1:
            return _locate(body, row)
    while start < full and body.grid.widths[start] < body.width:
        start += 1
    return start, None


def _numbers_the_columns(body: _Body, row: int) -> bool:
    """pandas names unnamed columns 0, 1, 2; data would go on to a later time."""
    cells = body.grid.row(row, _JUDGED_COLUMNS)
    labels = cells[1:] if cells[0] == "" else cells
    if row or len(body.grid) < 2 or labels != [str(k) for k in range(max(len(labels), 2))]:
        return False
    below = body.grid.row(1, 1)[0]
    return cells[0] == "" or len(labels) > 4 or bool(re.fullmatch(r"-.*|[0.,]+", below))


def _best_header(body: _Body, rows: range) -> int | None:
    """Among the rows above the data: names, rather than a title, groups of columns or units."""

    def merit(row: int) -> float:
        cells = [cell for cell in _names(body, row, _JUDGED_COLUMNS) if cell]
        width = min(body.width, _JUDGED_COLUMNS)
        timed = max((time_rank(cell) for cell in cells), default=0)
        if not cells or (len(cells) == 1 < len(body.columns) - 1 and timed < 2):
            return -np.inf
        if body.width == 1 and _holds_settings(body.grid, row):
            return -np.inf
        if body.grid.separator == WHITESPACE and _is_prose(cells, width, timed):
            return -np.inf
        if len(cells) == 1 < len(body.columns) and body.grid.widths[row] == 1 and " " in cells[0]:
            return -np.inf
        odd = sum(is_unit(cell) or is_value(cell) or cell.endswith(":") for cell in cells)
        cover = min(len(set(cells)), width) / width
        return 2 * cover + min(timed, 2) / 4 - 0.9 * odd / len(cells) + 0.01 * (row - rows.stop)

    best = max(rows, key=merit, default=None)
    return None if best is None or merit(best) == -np.inf else best


def _holds_settings(grid: Grid, row: int) -> bool:
    """'rate: 100', or 'gain, rate' above '2, 100'."""
    own, below = (
        [part.strip() for part in re.split("[,;:=\t]", "\t".join(grid.row(k, _JUDGED_COLUMNS)))]
        for k in (row, row + 1)
    )
    has_values_below = len(own) == len(below) and not is_value(grid.row(row + 1, 1)[0])
    return len(own) > 1 and any(map(is_value, own + below * has_values_below))


def _is_prose(words: list[str], width: int, timed: int) -> bool:
    common = any(word.casefold() in COMMON_WORDS or word.endswith(":") for word in words)
    return timed < 2 and (common or len(words) > width)


def _names(body: _Body, row: int, most: int | None = None) -> list[str]:
    grid = body.grid
    cells = grid.row(row, most)
    if grid.separator == WHITESPACE:
        line = grid.head.get(int(grid.lines[row]), "")[:5000].strip()
        apart = re.split(r"\s{2,}|\t", line)
        wordy = len(cells) > len(apart) == body.width > 1 and '"' not in line
        cells = apart if wordy else _spaced_names(cells, body.width)
    elif len(cells) == 1 < body.width:
        # Names typed with another separator than the data's.
        cells = _split_names(cells[0], body.width, ",") or cells
    if most is None and row and len(set(cells) - {""}) < len([cell for cell in cells if cell]):
        return _with_groups(cells, grid.row(row - 1))
    if most is None and row and cells[0] == "" and time_rank(above := grid.row(row - 1, 1)[0]) > 1:
        return [above, *cells[1:]] if grid.widths[row - 1] == len(cells) else cells
    return cells


def _spaced_names(words: list[str], width: int) -> list[str]:
    """Spaces also stand inside names: 'time (s)' is one."""
    if words[1:2] == ["="]:
        words = words[2:]
    if len(parts := re.split("[,;]", " ".join(words))) == width > 1:
        return parts
    names: list[str] = []
    for word in words:
        if names and word[:1] in ("(", "[") and len(words) > width:
            names[-1] += " " + word
        elif word not in ("#", "%"):
            names.append(word)
    return names


def _split_names(line: str, width: int, separator: str) -> list[str]:
    for mark in dict.fromkeys([separator, ",", ";", "\t"]):
        if mark != WHITESPACE and len(cells := split_line(line, mark)) == width:
            return cells
    words = _spaced_names(line.split(), width)
    if len(words) != width:
        words = re.split(r"\s{2,}", line.strip())
    timed = max(map(time_rank, words), default=0)
    return words if len(words) == width and not _is_prose(words, width, timed) else []


def _with_groups(names: list[str], above: list[str]) -> list[str]:
    """x, y, x, y below 'left', '', 'right', '' become 'left x' and so on."""
    if len(set(above) - {""}) < 2:
        return names
    uses, group, joined = Counter(names), "", []
    for k, name in enumerate(names):
        group = (above[k] if k < len(above) else "") or group
        joined.append(f"{group} {name}" if name and uses[name] > 1 else name)
    return joined


def _comment_names(body: _Body, start: int) -> tuple[list[str], int]:
    """NumPy and gnuplot put the names in a comment."""
    grid = body.grid
    first = grid.lines[min(start, len(grid) - 1)]
    found = []
    for line, comment in [entry for entry in grid.comments if entry[0] < first][-_HEADER_ROWS:]:
        text = re.sub(r"(?i)^\s*[#%/!@]+ *(?:(?:columns?|fields|variables) *[:=])?", "", comment)
        names = _split_names(text, body.width, grid.separator)
        if any(names) and not any(is_value(n) or ":" in n for n in names):
            timed = max(map(time_rank, names))
            if timed or not any(set(folded(name).split()) & COMMON_WORDS for name in names):
                found.append((timed, line, names))
    _, line, names = max(found, default=(0, 0, []))
    return names, line


def _tidy(name: str) -> str:
    text = unicodedata.normalize("NFC", name[: 2 * MAX_NAME_LENGTH])
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    if re.fullmatch("'[^']+'", printable):
        printable = printable[1:-1]
    # Exports put an apostrophe before names that a spreadsheet would take for formulas.
    printable = re.sub("^'(?=[-=+@])", "", printable)
    # Leave room for the number that tells equal names apart.
    return " ".join(printable.split())[: MAX_NAME_LENGTH - 20].strip()
