"""Tables that are not a column a state: long ones, and runs that stand side by side."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.data.readers.ordering import rises
from engine.data.readers.tables import Column, Report, Table, stack
from engine.data.readers.vocabulary import folded, is_run_name, time_rank
from engine.data.trajectories import MAX_STATES
from engine.errors import counted, quoted

_RUN_TAG = re.compile(r"(?i)[ _,:(-]*(?<![a-z])(?:run|trial|data set)[ _#]*([0-9]+)[ _:)]*")
_NAME_COLUMNS = ("variable", "name", "species", "state", "key", "quantity", "channel", "sensor")
_VALUE_COLUMNS = ("value", "values", "count", "abundance", "population", "concentration", "reading")


def shaped(columns: list[Column], as_is: bool, mentioned: Sequence[str], report: Report) -> Table:
    """`as_is` keeps a long table long; so does `mentioned`, if it names a column that would go."""
    table = _side_by_side(columns, mentioned, report)
    table = table or Table(list(_distinct(list(_tied_to_their_times(columns)), report)))
    return table if as_is or len(table.starts) > 1 else _widened(table, mentioned, report)


def _distinct(columns: list[Column], report: Report) -> Iterator[Column]:
    uses: Counter[str] = Counter()
    taken = {column.name for column in columns}
    for column in columns:
        uses[name := column.name] += 1
        if name and uses[name] > 1:
            while f"{name}_{uses[name]}" in taken:
                uses[name] += 1
            column = replace(column, name=f"{name}_{uses[name]}")
            report.count(1, "repeated name", "Numbered {} to tell the columns apart.")
        yield column


def _widened(table: Table, mentioned: Sequence[str], report: Report) -> Table:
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
    import pandas as pd

    index = pd.MultiIndex.from_arrays([*(key.values for key in keys), label.values])
    if not index.is_unique:
        return table
    moments = index.droplevel(-1).unique()
    pivot = pd.Series(value.values, index).unstack().reindex(moments)
    wide = [replace(c, values=moments.get_level_values(k).to_numpy()) for k, c in enumerate(keys)]
    for code in codes:
        named = replace(value, name=label.labels[code], values=pivot[code].to_numpy())
        wide.append(named if code == codes[0] else replace(named, repairs=()))
    if ({c.name for c in columns} - {c.name for c in wide}) & set(mentioned):
        return table
    others = len(columns) - len(keys) - 2
    report.notes.append(
        f"Each {quoted(label.name)} was given its own column of {quoted(value.name)}"
        + (f", and {counted(others, 'other column')} left out." if others else ".")
        + " Set 'states_in' to 'columns' to read the table as it stands."
    )
    return Table(wide)


def _side_by_side(columns: list[Column], mentioned: Sequence[str], report: Report) -> Table | None:
    """The runs of a table whose names go t, x, t, x or carry 'Run #1', 'Run #2'; else None."""
    named = [column for column in columns if column.name or column.kind != "empty"]
    tags = [_RUN_TAG.search(column.name) for column in named]
    blocks: dict[object, list[Column]] = {}
    if len({tag[1] for tag in tags if tag}) > 1:
        # A user who names a column in full wants that run alone, under its own names.
        asked = {t[1] for t, c in zip(tags, named, strict=True) if t and c.name in mentioned}
        shared = [column for tag, column in zip(tags, named, strict=True) if not tag]
        for tag, column in zip(tags, named, strict=True):
            if tag and (not asked or tag[1] in asked):
                name = column.name if asked else _RUN_TAG.sub(" ", column.name).strip() or "x"
                blocks.setdefault(tag[1], [*shared]).append(replace(column, name=name))
        if len(asked) > 1:
            return None
    else:
        names = [column.name for column in named]
        width = names.index(names[0], 1) if names and names[0] in names[1:] else 0
        if width < 2 or time_rank(names[0]) < 2 or names != names[:width] * (len(names) // width):
            return None
        blocks = {start: named[start : start + width] for start in range(0, len(named), width)}
    runs = []
    for block in blocks.values():
        if len({column.name for column in block}) < len(block):
            return None
        if (used := np.any([~np.isnan(column.values) for column in block], axis=0)).any():
            runs.append(Table([replace(column, values=column.values[used]) for column in block]))
    report.facts["Runs"] = f"{len(runs)} side by side"
    return stack(runs, [f"Run {k + 1}" for k in range(len(runs))]) if runs else None


def _tied_to_their_times(columns: list[Column]) -> Iterator[Column]:
    """In t, x, t, y with two different times, y cannot be read against the first."""
    first = next((column for column in columns if time_rank(column.name) > 1), None)
    problem, apart = "has times of its own. Put all columns on one time, or ignore it.", False
    for column in columns:
        if first is not None and column.name == first.name and rises(column.values):
            apart = not np.array_equal(column.values, first.values, equal_nan=True)
        elif apart:
            column = replace(column, problem=problem)
        yield column
