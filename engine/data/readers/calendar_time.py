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
    seen = np.isfinite(column.values)
    known = column.values[seen]
    if not known.size or (known % 1).any() or not 1e5 < known.min() <= known.max() < 1e14:
        return None
    digits = len(str(int(known.max())))
    # Any counter passes through numbers that look like dates, but it leaves none out.
    if digits % 2 or not (called_date or (digits == 8 and np.ptp(known) > 69)):
        return None
    padded = known.astype(np.int64) * 10 ** (14 - digits) + (1_000_000 if digits == 6 else 0)
    year, month, day, hour, minute, second = (
        padded // 10**power % size
        for power, size in ((10, 10**4), (8, 100), (6, 100), (4, 100), (2, 100), (0, 100))
    )
    parts = ((year, 1600, 2200), (month, 1, 12), (day, 1, 31), (hour, 0, 24), (minute, 0, 59))
    if any(values.min() < low or values.max() > high for values, low, high in parts):
        return None
    seconds = np.full(len(seen), np.nan)
    seconds[seen] = calendar_seconds(year, month, day) + hour * 3600 + minute * 60 + second
    repair = f"was read as dates, from {int(known[0])} on"
    return replace(column, values=seconds, kind="date", repairs=(repair,))


def calendar_seconds(year: Array, month: Array, day: Array) -> Array:
    months = ((year - 1970) * 12 + month - 1).astype(np.int64)
    return (months.astype("datetime64[M]").astype("datetime64[D]").astype(float) + day - 1) * DAY
