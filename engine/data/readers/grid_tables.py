"""A grid of cells as columns: rows that are no data are dropped, and columns are typed."""

from dataclasses import replace
from itertools import chain, repeat

import numpy as np

from engine.data.readers.cells import CellReader, is_value, missing_words
from engine.data.readers.grids import Grid, matches, spread_out
from engine.data.readers.layout import find_layout
from engine.data.readers.numerals import second_numbers, shown_mark
from engine.data.readers.options import WHITESPACE, FileOptions
from engine.data.readers.ordering import counts_rows, rises
from engine.data.readers.tables import Column, Report, paired, require_table_size
from engine.data.readers.vocabulary import SUMMARIES, time_rank, tokens
from engine.data.trajectories import MAX_STATES
from engine.errors import InputError, counted, quoted


def grid_columns(whole: Grid, options: FileOptions, report: Report, wide: bool) -> list[Column]:
    """`wide` says that many columns are expected, and are no sign of states in rows."""
    grid = whole.without_empty_rows()
    if not len(grid):
        raise InputError("The table is empty. Choose a file or sheet with data.")
    if len(grid) < len(whole):
        report.facts["Empty rows"] = f"{len(whole) - len(grid):,} skipped"
    if options.states_in == "rows" or (not options.states_in and not wide and _lies_flat(grid)):
        grid = grid.transposed()
        report.facts["States in"] = "rows"
    require_table_size(0, int(grid.widths.max()))
    body, width, names, units = find_layout(grid, options, report)
    require_table_size(len(body), width)
    body = _data_rows(_aligned_rows(body, width, report), width, names, options, report)
    if not len(body):
        raise InputError("The file has names but no rows of data. Choose one with data.")
    if width == 1:
        blank = body.lines[-1] - body.lines[0] + 1 - len(body)
        report.count(blank, "line", "Skipped {} with no value. To keep a gap's place, write NaN.")
    reader = CellReader(options, _decimal_mark(body, width, options, report), body.lines)
    columns = []
    for k in range(width):
        stored = None if body.numbers is None else body.numbers[body.positions(k)]
        columns.append(reader.column("", body.column(k), stored))
    if body.separator == "," and options.separator is None:
        _refuse_split_decimals(body, width, len(names))
    columns = _named(columns, names, units, report)
    for k in reversed(range(min(len(columns), 2 * MAX_STATES))):
        if columns[k].kind == "number" and (second := second_numbers(body.column(k))):
            columns[k : k + 1] = paired(columns[k], second[0], reader.column("", second[1]))
    return columns


def _lies_flat(grid: Grid) -> bool:
    """A few long rows, or rows that each begin with a name, the first of them time's."""
    if len(grid) > MAX_STATES + 2:
        return False
    length = int(np.median(grid.widths))
    if length > max(2 * len(grid), MAX_STATES + 2):
        return True
    first, *rest = grid.row(0, 6)
    named = not any(is_value(grid.row(row, 1)[0]) for row in range(len(grid)))
    return named and time_rank(first) > 1 and len(rest) > 2 and all(map(is_value, rest))


def _aligned_rows(body: Grid, width: int, report: Report) -> Grid:
    """Drop rows whose cells cannot be matched to columns."""
    long = np.flatnonzero(body.widths > width)
    wrong = np.zeros(len(body), dtype=bool)
    wrong[long] = matches(body.select(long).column(width), "[-+]?[0-9.,]+(?:[eE].*)?")
    if body.separator == WHITESPACE and len(body):
        usual = min(width, int(np.median(body.widths)))
        short = np.flatnonzero(body.widths < usual)
        wrong[short] = matches(body.select(short).column(0), "[-+]?[0-9.].*")
    if not wrong.any():
        return body
    first = int(wrong.argmax())
    where = f"line {body.lines[first]} has {body.widths[first]}, not {width}"
    if wrong.sum() > max(2, 0.25 * len(body)):
        raise InputError(
            f"{counted(wrong.sum(), 'row')} have another number of cells than the rest: {where}. "
            "Mark gaps with NaN, put quotes around cells that hold the separator, or set "
            "'separator'."
        )
    report.count(wrong.sum(), "row", f"Dropped {{}} with a wrong number of cells: {where}.")
    return body.select(~wrong)


def _data_rows(body: Grid, width: int, names: list[str], file: FileOptions, report: Report) -> Grid:
    """Drop repeated names, remarks between the rows, and totals below them."""
    missing, doubtful = missing_words(file), np.arange(len(body))
    for k in range(min(width, 40)):  # most rows are settled by a first cell that begins as a number
        doubtful = doubtful[~matches(body.select(doubtful).column(k), r"[-+(]?[.,]?[0-9].*")]
    wordy = np.zeros(len(body), dtype=bool)
    for row in doubtful[:100_000].tolist():
        cells = body.row(row, 40)
        if names and cells != names[:40] and sorted(cells) == sorted(names):
            raise InputError(
                f"Line {body.lines[row]} names the columns again in another order. "
                "Put the parts in separate files."
            )
        words = [cell for cell in cells if cell.lower() not in missing]
        # A row of gaps keeps its place in time, even if it has a label.
        gaps = any(cell and cell.lower() in missing for cell in cells)
        wordy[row] = bool(words) and not gaps and not any(map(is_value, words))
        wordy[row] &= width > 1 or cells == names
    for row in range(len(body) - 1, max(len(body) - 10, 0), -1):
        label = next(iter(filter(None, body.row(row, 40))), "")
        if set(tokens(label)[:1]) & SUMMARIES and label not in body.row(len(body) // 2, 40):
            wordy[row] = True
    if not wordy.any():
        return body
    first = int(wordy.argmax())
    shown = quoted(" ".join(body.row(first, 5)).strip(), 40)
    where = f"such as {shown} on line {body.lines[first]}"
    report.count(wordy.sum(), "row", f"Dropped {{}} of text or totals, {where}.")
    return body.select(~wordy)


def _decimal_mark(body: Grid, width: int, options: FileOptions, report: Report) -> str | None:
    mark = options.decimal
    if mark is None:
        sample = body.select(spread_out(len(body), 1000))
        positions = np.concatenate([sample.positions(k) for k in range(min(width, 30))])
        if body.numbers is not None:
            positions = positions[np.isnan(body.numbers[positions])]
        cells = body.cells.take(positions)
        mark = shown_mark(cells)
        if mark is None and body.separator == ";" and matches(cells, "[-+0-9]+,[0-9]+").any():
            mark = ","
            report.notes.append(
                "Commas were read as decimal marks, as is usual between semicolons. "
                "If they mark thousands, set 'decimal' to '.'."
            )
    if mark is not None or body.numbers is None:
        report.facts["Decimal mark"] = "comma" if mark == "," else "point"
    return mark


def _refuse_split_decimals(body: Grid, width: int, named: int) -> None:
    doubled = max(2 * named - 1, named + 1) <= width <= 2 * named
    if doubled and not any(matches(body.column(k), r".*\..*").any() for k in range(width)):
        raise InputError(
            f"The header has {counted(named, 'name')} but line {body.lines[0]} has {width} "
            "whole numbers, so commas may mark decimals as well as separate cells. Save the file "
            "with semicolons, or set 'separator' to say which mark separates cells."
        )


def _named(
    columns: list[Column], names: list[str], units: list[str], report: Report
) -> list[Column]:
    while len(columns) > max(len(names), 1) and columns[-1].kind == "empty":
        columns = columns[:-1]
    if names and len(names) < len(columns):
        names = _completed(names, columns, report)
    triples = zip(columns, chain(names, repeat("")), chain(units, repeat("")), strict=False)
    return [replace(c, name=name, unit=c.unit or unit) for c, name, unit in triples]


def _completed(names: list[str], columns: list[Column], report: Report) -> list[str]:
    """Names go to the first columns, unless the first is a row label or an unnamed time."""
    lacking = len(columns) - len(names)
    kinds = [column.kind for column in columns]
    if lacking == 1 and ("date", "clock") in zip(kinds, kinds[1:], strict=False):
        after = kinds.index("clock")
        return [*names[:after], "", *names[after:]]
    first = columns[0]
    if times := [k for k, name in enumerate(names) if time_rank(name)]:
        labels = first.kind == "text" or counts_rows(first.values)
        shifted = labels and rises(columns[times[0] + 1].values)
    else:
        shifted = first.kind == "text" or rises(first.values)
    shifted = shifted and lacking == 1
    report.notes.append(
        f"The header names {len(names)} of {len(columns)} columns. "
        f"The names were given to the {'last' if shifted else 'first'} ones."
    )
    return ["", *names] if shifted else names
