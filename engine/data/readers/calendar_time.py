"""Dates that come as numbers or NumPy datetimes, as seconds."""

from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.data.readers.tables import Column

DAY = 86400.0


def array_column(name: str, values: Array) -> Column:
    """A column from NumPy's numbers, durations or datetimes."""
    known = values[~np.isnan(values)]
    if not known.size:
        return Column(name, np.full(len(values), np.nan), "empty")
    if values.dtype.kind == "M":
        seconds = (values - known[0].astype("datetime64[D]")) / np.timedelta64(1, "s")
        return Column(name, seconds, "date", example=str(known[0]))
    if values.dtype.kind == "m":
        return Column(name, values / np.timedelta64(1, "s"), "clock")
    with np.errstate(invalid="ignore", over="ignore"):
        return Column(name, values.astype(float, copy=False))


def serial_dates(column: Column) -> Column | None:
    """Spreadsheets count days from 1900; these bounds are the years 1927 and 2091."""
    if not 10_000 < np.fmin.reduce(column.values) <= np.fmax.reduce(column.values) < 70_000:
        return None
    seconds = np.round((column.values - np.nanmin(column.values)) * DAY, 3)
    return replace(column, values=seconds, kind="date", repairs=("was read as spreadsheet dates",))


def compact_dates(column: Column, called_date: bool) -> Column | None:
    """20240131, 202401 and 20240131235959 are dates, and would make uneven steps as numbers."""
    known = column.values[np.isfinite(column.values)]
    if not known.size or (known % 1).any() or not 1e5 < known.min() <= known.max() < 1e14:
        return None
    digits = len(str(int(known.max())))
    # Any counter passes through numbers that look like dates, but it leaves none out.
    if digits % 2 or not (called_date or (digits == 8 and np.ptp(known) > 69)):
        return None
    import pandas as pd

    texts = pd.Series(column.values).map("{:.0f}".format)
    dates = pd.to_datetime(texts, format="%Y%m%d%H%M%S"[: digits - 2], errors="coerce")
    if dates.count() < len(known) or not 1600 <= dates.min().year <= dates.max().year <= 2200:
        return None
    repair = f"was read as dates, from {int(known[0])} on"
    return replace(array_column(column.name, dates.to_numpy()), repairs=(repair,))
