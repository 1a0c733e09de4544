"""The sheets of an xlsx workbook as grids."""

import io
import math
import warnings
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

import numpy as np
import openpyxl
import pyarrow as pa

from engine.data.readers import limits
from engine.data.readers.cells import is_value
from engine.data.readers.grids import Grid
from engine.data.readers.sources import damage_reported, open_zip, read_member
from engine.data.readers.tables import Report
from engine.errors import InputError, counted, listed, quoted, unknown_choice

_SHEET_ROWS = 2**20
_LOOK_AHEAD = 300


def sheet_grid(content: bytes, sheet: str | int | None, report: Report) -> Grid:
    with damage_reported("an xlsx workbook"), warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it skips; none of them holds data.
        warnings.simplefilter("ignore")
        _require_modest(content)
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        for each in book.worksheets:
            # Some programs state a wrong size, which would cut the table short.
            each.reset_dimensions()
        report.sheets = [each.title for each in book.worksheets]
        chosen = _first_with_data(book, report) if sheet is None else _find(book, sheet, report)
        report.facts |= {"Format": "xlsx workbook", "Sheet": chosen.title}
        return _grid(chosen)


def _require_modest(content: bytes) -> None:
    """Count cells in the raw XML, which is a hundred times as fast as reading them."""
    archive = open_zip(content)
    if not any(name.endswith("workbook.xml") for name in archive.namelist()):
        raise InputError("The file is a document but no xlsx workbook. Save it as xlsx or CSV.")
    for name in archive.namelist():
        if name.endswith(".xml"):
            xml = read_member(archive, name)
            cells = xml.count(b"<c ") + xml.count(b"<c>")
            limits.require_at_most(cells, limits.MAX_SHEET_CELLS, "cells in a sheet")


def _find(book: Any, sheet: str | int, report: Report) -> Any:
    titles = [title.casefold() for title in report.sheets]
    if str(sheet).casefold() in titles and isinstance(sheet, str):
        return book.worksheets[titles.index(sheet.casefold())]
    if str(sheet) in map(str, range(len(titles))):
        return book.worksheets[int(sheet)]
    raise unknown_choice("sheet", sheet, report.sheets)


def _first_with_data(book: Any, report: Report) -> Any:
    """The first sheet with a fair amount of data, so that a page of notes is passed over."""
    sheets = [each for each in book.worksheets if each.sheet_state == "visible"] or book.worksheets
    if len(sheets) == 1:
        return sheets[0]
    amounts = [
        sum(
            is_value(_text(cell))
            for row in islice(each.iter_rows(values_only=True), _LOOK_AHEAD)
            for cell in row[:20]
        )
        for each in sheets
    ]
    chosen, *others = [
        each for each, amount in zip(sheets, amounts, strict=True) if amount >= max(amounts) / 5
    ]
    if others:
        report.notes.append(
            f"Read the sheet {quoted(chosen.title)}, and not {counted(len(others), 'other')} with "
            f"data ({listed(each.title for each in others[:5])}). Set 'sheet' to choose."
        )
    return chosen


def _grid(sheet: Any) -> Grid:
    rows = islice(sheet.iter_rows(values_only=True), _SHEET_ROWS)
    pieces, numbers = [], []
    widths: list[int] = []
    count = 0
    while True:
        cells: list[Any] = []
        before = len(widths)
        for row in islice(rows, 10_000):
            count += len(row)
            limits.require_at_most(count, limits.MAX_SHEET_CELLS, "cells in a sheet")
            cells += row
            widths.append(len(row))
        if len(widths) == before:
            break
        pieces.append(pa.array([_text(cell) for cell in cells], pa.string()))
        stored = [cell if type(cell) in (int, float) else math.nan for cell in cells]
        numbers.append(np.array(stored, dtype=float))
    grid = Grid.of(pieces, np.array(widths, dtype=np.int64), np.arange(len(widths)) + 1)
    return replace(grid, numbers=np.concatenate([*numbers, [np.nan]]))


def _text(cell: Any) -> str:
    if isinstance(cell, datetime) and cell.date() <= date(1900, 1, 31):
        # A time of day that has run past midnight; spreadsheets count it from this day.
        cell = cell - datetime(1899, 12, 31)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, date | time):
        return cell.isoformat()
    return "" if cell is None else str(cell).strip()
