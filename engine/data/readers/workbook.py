"""The sheets of an xlsx, xls or ods workbook as grids."""

import io
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import islice, takewhile, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from engine.data.readers import limits
from engine.data.readers.cells import is_value
from engine.data.readers.grids import Grid
from engine.data.readers.sources import damage_reported, open_zip, read_member
from engine.data.readers.tables import Report
from engine.data.readers.vocabulary import time_rank
from engine.errors import InputError, counted, listed, quoted, unknown_choice

Rows = Iterator[Sequence[Any]]
Sheets = dict[str, Callable[[], Rows]]
_SHEET_ROWS = 2**20  # Excel's own limit
_LOOK_AHEAD = 300  # rows: past any title, and quick for every sheet


def sheet_grid(content: bytes, kind: str, sheet: str | int | None, report: Report) -> Grid:
    # openpyxl warns of styles and extensions that it skips; none of them holds data.
    with damage_reported(f"an {kind} workbook"), warnings.catch_warnings(action="ignore"):
        sheets, shown = _xlsx(content) if kind == "xlsx" else _xls_or_ods(content)
        report.sheets = list(sheets)
        keys = {str(k): title for k, title in enumerate(sheets)}
        keys |= {title.casefold(): title for title in sheets if isinstance(sheet, str)}
        if sheet is not None and str(sheet).casefold() not in keys:
            raise unknown_choice("sheet", sheet, report.sheets)
        title = keys.get(str(sheet).casefold()) or _first_with_data(shown or sheets, report)
        report.facts |= {"Format": f"{kind} workbook", "Sheet": title}
        return _grid(islice(sheets[title](), _SHEET_ROWS))


def _xlsx(content: bytes) -> tuple[Sheets, Sheets]:
    """All sheets, and the visible ones. calamine would lose dates before 1900."""
    import openpyxl

    archive = open_zip(content)
    if not any(name.endswith("workbook.xml") for name in archive.namelist()):
        raise InputError(
            "The file is a document, and not an xlsx workbook. Save it as xlsx or CSV."
        )
    # Counting cells in the raw XML is a hundred times as fast as reading them.
    for xml in (read_member(archive, n) for n in archive.namelist() if n.endswith(".xml")):
        _require_modest(xml.count(b"<c ") + xml.count(b"<c>"))
    book = openpyxl.load_workbook(io.BytesIO(content), True, data_only=True, keep_links=False)
    for each in book.worksheets:
        each.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    sheets: Sheets = {s.title: partial(s.iter_rows, values_only=True) for s in book.worksheets}
    return sheets, {name: sheets[name] for name in sheets if book[name].sheet_state == "visible"}


def _xls_or_ods(content: bytes) -> tuple[Sheets, Sheets]:
    worker = Path(__file__).with_name("calamine_worker.py")
    command = [sys.executable, "-P", str(worker), str(limits.MAX_SHEET_CELLS)]
    patience = 20 + len(content) / 1e5  # seconds: over ten times what a sound file needs
    done = subprocess.run(command, input=content, capture_output=True, timeout=patience)
    if done.returncode:
        raise ValueError(done.stderr.decode(errors="replace").strip().rpartition(": ")[2])
    cells, found = pickle.loads(done.stdout)
    _require_modest(cells)
    sheets: Sheets = {name: partial(iter, rows) for name, _, rows in found}
    return sheets, {name: sheets[name] for name, visible, _ in found if visible}


def _require_modest(cells: int) -> None:
    limits.require_at_most(cells, limits.MAX_SHEET_CELLS, "cells in a sheet")


def _first_with_data(sheets: Sheets, report: Report) -> str:
    """The first sheet with a fair amount of data, and with a column of time if any has one."""
    heads = {
        title: [list(map(_text, row[:20])) for row in islice(rows(), _LOOK_AHEAD)]
        for title, rows in sheets.items()
    }
    amounts = {
        title: sum(is_value(c) for row in head for c in row) for title, head in heads.items()
    }
    ranks = {title: _time_rank(head) for title, head in heads.items()}
    amounts = {title: n for title, n in amounts.items() if ranks[title] == max(ranks.values())}
    chosen, *others = [title for title in amounts if amounts[title] >= max(amounts.values()) / 5]
    if others:
        report.notes.append(
            f"Read the sheet {quoted(chosen)}, and not {counted(len(others), 'other')} with "
            f"data ({listed(others, 5)}). Set 'sheet' to choose."
        )
    return chosen


def _time_rank(rows: list[list[str]]) -> int:
    """How surely some column has the name of a time above a few values, from 0 to 2."""
    columns = [c for c in zip_longest(*rows, fillvalue="") if sum(map(is_value, c)) > 4]
    names = (cell for column in columns for cell in takewhile(lambda c: not is_value(c), column))
    return min(max(map(time_rank, names), default=0), 2)


def _grid(rows: Rows) -> Grid:
    pieces, numbers, widths = [], [], []
    clocks: dict[int, timedelta | None] = {}
    count = 0
    while block := list(islice(rows, 500)):
        widths += [len(row) for row in block]
        cells = [
            _moment(cell, clocks, k) if isinstance(cell, date | time) else cell
            for row in block
            for k, cell in enumerate(row)
        ]
        _require_modest(count := count + len(cells))
        pieces.append(pa.array([_text(cell) for cell in cells], pa.string()))
        numbers.append(np.array([c if type(c) in (int, float) else np.nan for c in cells], float))
    grid = Grid.of(pieces, np.array(widths, dtype=np.int64), np.arange(len(widths)) + 1)
    return replace(grid, numbers=np.concatenate([*numbers, [np.nan]]))


def _moment(cell: date | time, clocks: dict[int, timedelta | None], column: int) -> Any:
    """Sheets count days from 1900 or 1904, and parsers give day 0 alone as a time of day.

    So a column that begins with times of day is a clock, whose later dates are days that have
    passed. `clocks` has each such column's last reading, and None for a column of dates.
    """
    day = datetime(1899, 12, 30)
    moment = datetime.fromisoformat(f"{day.date()} {cell}" if isinstance(cell, time) else str(cell))
    first = timedelta() if isinstance(cell, time) else None
    if moment.year > 1930 or (last := clocks.setdefault(column, first)) is None:
        return moment
    passed = min(moment - day, moment - datetime(1904, 1, 1), key=lambda span: abs(span - last))
    # Excel counts a 29 February 1900, which parsers give as a second 28th.
    early = passed - timedelta(1)
    if moment.year == 1900 and (early.days < 59 or (early.days == 59 and early > last)):
        passed = early
    clocks[column] = passed
    return passed


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return f"{cell:.0f}"
    return "" if cell is None else str(cell).strip()
