"""A table and its roles as runs of numbers, with every repair counted."""

from bisect import bisect
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.data.readers import limits
from engine.data.readers.calendar_time import DAY, array_column, compact_dates, serial_dates
from engine.data.readers.guessing import CALENDAR_PARTS
from engine.data.readers.options import SECONDS_IN, FileOptions, TimeOptions
from engine.data.readers.ordering import Run, ordered_runs, past_midnight
from engine.data.readers.roles import Roles
from engine.data.readers.tables import Column, Report, Table
from engine.data.readers.vocabulary import folded, is_date_name
from engine.data.units import time_unit_in
from engine.errors import InputError, counted, listed, quoted

# Loggers write these for "no reading".
_SENTINELS = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -999.25, -9999.0, -99999.0, 9999.0)
_LARGEST = 1e300  # instruments write the largest double for an overload
_LISTED_COLUMNS = 30  # repairs named one by one; more would bury the other notes


def assemble(
    table: Table, roles: Roles, file: FileOptions, timing: TimeOptions, report: Report
) -> tuple[list[Run], str | None]:
    """The runs, with states, inputs and uncertainties as columns, and the unit of their times."""
    used = [*roles.states, *roles.inputs, *roles.uncertainties.values()]
    report.notes += roles.notes
    timing = replace(timing, step=timing.step or roles.step)
    for k in roles.time + roles.run + used:
        _require_usable(table.columns[k], roles.names[k], k in roles.time, k in roles.run)
    names = [roles.names[k] for k in used]
    told = ((roles.names[k], table.columns[k].repairs) for k in roles.time + used)
    repaired = [f"{quoted(name)} {repair}." for name, repairs in told for repair in repairs]
    report.notes += repaired[:_LISTED_COLUMNS]
    report.count(len(repaired[_LISTED_COLUMNS:]), "more repair", "Made {} of these kinds.")
    time = _time_column(table, roles, timing, report)
    values = _values([table.columns[k] for k in used], names, file, report)
    clock = time.values if time else np.zeros(table.row_count)
    # Where 0 marks a missing reading, it is still the time at which runs begin.
    kept = (np.abs(clock) < _LARGEST) & ~np.isin(clock, [m for m in file.missing_numbers if m])
    report.count((~kept).sum(), "row", "Dropped {} with no time.")
    runs: list[Run] = []
    for rows in _groups(table, roles.run, kept, report):
        t = clock[rows] if time else np.arange(len(clock[rows])) * (timing.step or 1.0)
        t = past_midnight(t, time.period, report) if time and time.period else t
        name = _run_name(table, roles, rows.start if isinstance(rows, slice) else rows[0])
        found = ordered_runs(t, values[rows], timing.repeats, report)
        runs += [run._replace(name=name) for run in found]
        limits.require_at_most(len(runs), limits.MAX_RUNS, "runs")
    report.count(sum(run.t[0] == run.t[-1] for run in runs), "run", "Dropped {} of a single row.")
    runs = [run for run in runs if run.t[0] < run.t[-1]]
    blank = [np.isnan(run.values[:, : len(roles.states)]).all() for run in runs]
    report.count(int(np.sum(blank)), "run", "Dropped {} with no value of any state.")
    runs = [run for run, empty in zip(runs, blank, strict=True) if not empty]
    if not runs:
        raise InputError(
            "No run has two rows with different times. Check which columns are the time and the "
            "run, or choose a file with more rows."
        )
    runs = _chosen(runs, timing, report)
    for k in roles.parameters:
        _hold_constant([run.values[:, used.index(k)] for run in runs], roles.names[k])
    if time is None or time.kind == "number":
        return runs, (time.unit or time_unit_in(time.name)) if time else None
    # Dates and clock times count from each run's start: in days if all steps are whole days.
    daily = not any(((run.t - run.t[0]) % DAY).any() for run in runs)
    unit = timing.time_unit or ("days" if daily else "seconds")
    report.facts["Time"] += f", in {unit} from the start"
    report.notes.append(f"Time is counted in {unit} from the start, so rates are per {unit[:-1]}.")
    runs = [run._replace(t=np.round(run.t - run.t[0], 9) / SECONDS_IN[unit]) for run in runs]
    return runs, time_unit_in(unit)


def _run_name(table: Table, roles: Roles, row: int) -> str:
    """From the title of the row's file or block, and from its labels."""
    words = [table.titles[bisect(table.starts, row) - 1].strip()] if table.titles else []
    for column in (table.columns[k] for k in roles.run):
        if (value := column.values[row]) < len(column.labels) and column.kind == "text":
            words.append(column.labels[int(value)])
        elif column.kind == "number" and np.isfinite(value):
            words.append(f"{column.name or 'Run'} {value:.12g}")
    return ", ".join(words)


def _chosen(runs: list[Run], timing: TimeOptions, report: Report) -> list[Run]:
    numbers = {str(number): run for number, run in enumerate(runs, start=1)}
    for number in timing.only_runs or ():
        if number not in numbers:
            raise InputError(f"There is no run {quoted(number)}. Choose from 1 to {len(runs):,}.")
        report.facts["Runs kept"] = f"{', '.join(timing.only_runs or ())} of {len(runs):,}"
    return [numbers[number] for number in dict.fromkeys(timing.only_runs or numbers)]


def _hold_constant(runs: list[Array], name: str) -> None:
    """A parameter need be written only once in each run."""
    for number, series in enumerate(runs, start=1):
        if (count := len(np.unique(series[np.isfinite(series)]))) != 1:
            raise InputError(
                f"The parameter {quoted(name)} has {counted(count, 'value')} in run {number}. "
                "Give it one in each run, or choose it as an input."
            )
        series[:] = np.nanmax(series)


def _require_usable(column: Column, name: str, is_time: bool, is_run: bool) -> None:
    if column.problem and not (is_run and column.kind == "date"):
        raise InputError(f"The column {quoted(name)} {column.problem}")
    if column.kind == "empty":
        raise InputError(f"The column {quoted(name)} has no values. Choose another.")
    if is_run or column.kind in ("number", *(("date", "clock") if is_time else ("switch",))):
        return
    wanted = "numbers, dates such as 2024-01-31 or clock times" if is_time else "numbers"
    raise InputError(
        f"The column {quoted(name)} holds text such as {quoted(column.example)}. "
        f"Write it as {wanted}, or choose another."
    )


def _time_column(table: Table, roles: Roles, timing: TimeOptions, report: Report) -> Column | None:
    columns = [table.columns[k] for k in roles.time]
    names = [roles.names[k] for k in roles.time]
    if columns and timing.step is not None:
        raise InputError(f"Both a step and the time {listed(names)} are given. Leave one out.")
    if not columns:
        report.facts["Time"] = f"a step of {timing.step or 1:g} a row"
        return None
    report.facts["Time"] = " and ".join(names)
    if len(columns) > 1:
        return _combined_time(columns, names)
    column = columns[0]
    if column.kind == "number":
        called_date = is_date_name(column.name)
        dated = compact_dates(column, called_date)
        # A plain 'timestamp' of this size is more likely milliseconds since a logger started.
        serial = called_date and "timestamp" not in folded(column.name)
        if dated := dated or (serial_dates(column) if serial else None):
            report.notes.append(f"{quoted(names[0])} {dated.repairs[-1]}.")
            return dated
        if 36_526 < np.fmin.reduce(column.values) <= np.fmax.reduce(column.values) < 55_000:
            report.notes.append(
                f"{quoted(names[0])} was read as plain numbers. If they are spreadsheet dates, "
                "rates are per day."
            )
    return column


def _combined_time(columns: list[Column], names: list[str]) -> Column:
    if sorted(column.kind for column in columns) == ["clock", "date"]:
        return Column("", columns[0].values + columns[1].values, "date")
    if [columns[0].kind, *(folded(column.name) for column in columns[1:])] == ["date", "hour"]:
        return Column("", columns[0].values + 3600 * columns[1].values, "date")
    parts = {folded(column.name): column.values for column in columns if column.kind == "number"}
    if set(parts) != set(CALENDAR_PARTS[: len(columns)]):
        raise InputError(
            f"{listed(names)} cannot all be the time. Choose one column, a date and a clock time, "
            "or columns named year, month, day and so on."
        )
    import pandas as pd

    return array_column("", pd.to_datetime({"day": 1} | parts, errors="coerce").to_numpy())


def _values(columns: list[Column], names: list[str], file: FileOptions, report: Report) -> Array:
    values = np.array([column.values for column in columns], dtype=float)
    doubt = " It lies far from all others; set 'missing' to change this." * (not file.missing)
    for name, series in zip(names, values, strict=True):
        huge = np.abs(series) > _LARGEST
        report.count(huge.sum(), "infinite value", "Took {} as missing.")
        series[huge] = np.nan
        for mark in list(_sentinels(series)) if file.missing is None else file.missing_numbers:
            found = series == mark
            report.count(found.sum(), "cell", f"Took the value {mark:g} in {{}} as missing.{doubt}")
            series[found] = np.nan
        if np.isnan(series).all():
            raise InputError(f"The column {quoted(name)} has no finite values. Ignore it.")
    return values.T


def _sentinels(series: Array) -> Iterator[float]:
    """A usual code for "no reading" that lies further out than the other values spread."""
    for end in {np.fmin.reduce(series), np.fmax.reduce(series)}.intersection(_SENTINELS):
        rest = series[np.isfinite(series) & (series != end)]
        spread = np.ptp(rest) if rest.size > 2 else 0
        if spread and (np.abs(rest - end).min() > 2 * spread or end < 0 <= rest.min()):
            yield float(end)


def _groups(table: Table, run: list[int], kept: Array, report: Report) -> list[Array | slice]:
    """The rows of each file and run label, in the order in which they first appear."""
    if not run and kept.all():
        spans = map(slice, table.starts, [*table.starts[1:], table.row_count])
        return [rows for rows in spans if rows.start < rows.stop]
    import pandas as pd

    files = np.searchsorted(table.starts, np.arange(table.row_count), side="right")
    keys = pd.DataFrame({k: _filled_down(pd.Series(table.columns[k].values), report) for k in run})
    keys = keys.assign(file=files)[kept]
    report.count(keys.isna().any(axis=1).sum(), "row", "Dropped {} with no run.")
    groups = keys.groupby(list(keys), sort=False)
    limits.require_at_most(groups.ngroups, limits.MAX_RUNS, "runs")
    return [group.index.to_numpy() for _, group in groups]


def _filled_down(labels: Any, report: Report) -> Any:
    """Sheets often label only the first row of a run. Other blanks need like neighbours."""
    known, above = labels.dropna(), labels.ffill()
    if not known.is_unique:
        in_blocks = np.mean(np.diff(known) != 0) < 0.5
        above = above.where(labels.notna() | ((above == labels.bfill()) & in_blocks))
    report.count(above.count() - len(known), "row", "Put {} in the same run as the row above.")
    return above
