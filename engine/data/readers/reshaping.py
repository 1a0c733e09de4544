"""Tables that are not a column a state: long ones, and runs that stand side by side."""

from dataclasses import replace

import numpy as np

from engine.data.readers.ordering import rises
from engine.data.readers.tables import Column, Report, Table, stack
from engine.data.readers.vocabulary import folded, is_run_name, time_rank
from engine.data.trajectories import MAX_STATES
from engine.errors import counted, quoted

_NAME_COLUMNS = ("variable", "name", "species", "state", "key", "quantity", "channel", "sensor")
_VALUE_COLUMNS = ("value", "values", "count", "abundance", "population", "concentration", "reading")


def widened(table: Table, report: Report) -> Table:
    """Rows of time, name and value become a column for each name. Other tables are kept."""
    columns = table.columns
    label = next((c for c in columns if c.labels and folded(c.name) in _NAME_COLUMNS), None)
    value = next((c for c in columns if folded(c.name) in _VALUE_COLUMNS), None)
    keys = [c for c in columns if time_rank(c.name) or is_run_name(c.name) or c.kind == "date"]
    if label is None or value is None or value.kind != "number" or not keys:
        return table
    codes = np.unique(label.values[np.isfinite(label.values)]).astype(int).tolist()
    if not 1 < len(codes) <= MAX_STATES or np.isnan(label.values).any():
        return table
    moments = np.column_stack([np.nan_to_num(key.values, nan=np.inf) for key in keys])
    _, firsts, place = np.unique(moments, axis=0, return_index=True, return_inverse=True)
    place = np.argsort(np.argsort(firsts))[place.ravel()]
    if len(np.unique(place * len(label.labels) + label.values)) < len(place):
        return table
    wide = [replace(key, values=key.values[np.sort(firsts)]) for key in keys]
    for code in codes:
        values, rows = np.full(len(firsts), np.nan), label.values == code
        values[place[rows]] = value.values[rows]
        repairs = value.repairs if code == codes[0] else ()
        wide.append(replace(value, name=label.labels[code], values=values, repairs=repairs))
    others = len(columns) - len(keys) - 2
    report.notes.append(
        f"Each {quoted(label.name)} was given its own column of {quoted(value.name)}"
        + (f", and {counted(others, 'other column')} left out." if others else ".")
        + " Set 'states_in' to 'columns' to read the table as it stands."
    )
    return Table(wide)


def side_by_side(columns: list[Column], report: Report) -> Table | None:
    """The runs of a table whose names go t, x, y, t, x, y; None for any other."""
    named = [column for column in columns if column.name or column.kind != "empty"]
    names = [column.name for column in named]
    width = names.index(names[0], 1) if names and names[0] in names[1:] else 0
    if width < 2 or time_rank(names[0]) < 2 or names != names[:width] * (len(names) // width):
        return None
    runs = []
    for start in range(0, len(named), width):
        block = named[start : start + width]
        used = np.any([~np.isnan(column.values) for column in block], axis=0)
        if used.any():
            runs.append(Table([replace(column, values=column.values[used]) for column in block]))
    if not runs or len(set(names)) < width:
        return None
    report.facts["Runs"] = f"{len(runs)} side by side"
    return stack(runs, [f"run {k + 1}" for k in range(len(runs))])


def tied_to_their_times(columns: list[Column]) -> list[Column]:
    """In t, x, t, y with two different times, y cannot be read against the first."""
    first = next((column for column in columns if time_rank(column.name) > 1), None)
    tied, problem = [], ""
    for column in columns:
        if first is not None and column.name == first.name and rises(column.values):
            same = np.array_equal(column.values, first.values, equal_nan=True)
            problem = (
                "" if same else "has times of its own. Put all columns on one time, or ignore it."
            )
        elif problem:
            column = replace(column, problem=problem)
        tied.append(column)
    return tied
