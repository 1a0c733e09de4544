"""Tables that are not a column a state: long ones, and runs or bodies that stand side by side."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.data.readers import vocabulary as words
from engine.data.readers.options import FileOptions
from engine.data.readers.ordering import is_even, rises
from engine.data.readers.tables import Column, Report, Table, stack
from engine.data.readers.vocabulary import names_a_clock, time_rank, tokens
from engine.data.replicates import scatter_about_one_curve
from engine.data.trajectories import MAX_STATES
from engine.data.units import time_unit_in, unit_in
from engine.errors import listed, quoted

_UNIT_RATIOS = np.array([60, 1e3, 3600, 6e4, 86400, 1e6, 1e9])


def shaped(columns: list[Column], file: FileOptions, asked: Sequence[str], report: Report) -> Table:
    """A table keeps its shape if the user has `asked` for a column that would go."""
    filled = [column for column in columns if column.name or column.kind != "empty"]
    clocks = _clocks(filled)
    parts = {} if file.side_by_side == "states" else _run_parts(filled, clocks, file.side_by_side)
    # A user who names a column in full wants that run alone, under its own names.
    alone = {run for k, (run, name) in parts.items() if filled[k].name in set(asked) - {name}}
    if parts and len(alone) < 2:
        shared = [c for k, c in enumerate(filled) if k not in parts]
        shared = [c for c in shared if not words.SUMMARIES & set(tokens(c.name))]
        runs = {run: [*shared] for run, _ in parts.values() if run in alone or not alone}
        for k, (run, name) in parts.items():
            runs.get(run, []).append(filled[k] if alone else replace(filled[k], name=name))
        report.facts["Runs"] = f"{len(runs)} side by side"
        tables = {run: _without_blank_rows(block, report) for run, block in runs.items()}
        titles = [run for run, table in tables.items() if table.row_count] or [*tables]
        return stack([tables[run] for run in titles], titles)
    if bodies := _on_one_time(filled, clocks, report):
        return _without_blank_rows(bodies, report)
    columns = list(_distinct(columns, report))
    return Table(columns if file.states_in else _widened(columns, asked, report))


def _without_blank_rows(columns: list[Column], report: Report) -> Table:
    used = np.any([~np.isnan(column.values) for column in columns], axis=0)
    return Table([replace(c, values=c.values[used]) for c in _distinct(columns, report)])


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


def _clocks(columns: list[Column]) -> list[int]:
    """The first column of time, and those that have times of their own."""
    named = [k for k, c in enumerate(columns) if time_rank(c.name) and rises(c.values)]
    first, *others = [k for k in named if not words.is_capital_t(columns[k].name)] or [-1]
    return [first] * (first >= 0) + [k for k in others if _is_own(columns[k], columns[first])]


@np.errstate(all="ignore")
def _is_own(time: Column, first: Column) -> bool:
    """Not a state such as 'N_t', nor the first time in another unit or counted from 1970."""
    (low, high), (start, end) = (
        np.quantile(c.values[np.isfinite(c.values)], [0, 1]) for c in (time, first)
    )
    ratio = max((high - low) / (end - start), (end - start) / (high - low))
    far = abs(low - start) > 1e3 * max(end - start, min(abs(low), abs(start)))
    converted = far or (abs(ratio / _UNIT_RATIOS - 1) < 0.02).any() or time.kind != first.kind
    own, known = tokens(time.name), tokens(first.name)
    alike = names_a_clock(time.name) and (own[-1] == known[-1] or is_even(time.values))
    return (alike or own[0] == known[0] or ":" in time.name) and not converted


def _run_parts(
    columns: list[Column], clocks: list[int], stated: str | None
) -> dict[int, tuple[str, str]]:
    """For each column that belongs to one run, that run's title and the column's name within it."""
    names = [column.name for column in columns]
    # Names with a tag such as 'Run #1' or 'rep2', or with a data set's title: 'Latest: Time'.
    titles = {names[k].rpartition(":")[0] for k in clocks if len(clocks) > 1} - {""}
    titled = [f"^{re.escape(title)}:" for title in titles if not words.names_a_body(title)]
    pattern = re.compile("|".join([*titled, words.RUN_TAG]), re.IGNORECASE)
    tags = {k: tag[0] for k, tag in enumerate(map(pattern.search, names)) if tag}
    stems = {k: " ".join(names[k].replace(tag, " ").split()) or "x" for k, tag in tags.items()}
    if len(set(measured := [stems[k] for k in stems if k not in clocks])) < len(measured):
        return {k: (tag.strip(" _,:()-"), stems[k]) for k, tag in tags.items()}
    # Names that go t, x, t, x.
    count = len(clocks) if stated else names.count(names[0]) if names else 0
    if count > 1 and (width := len(names) // count) > 1 and (clocks or time_rank(names[0]) > 1):
        cycle = names[:width] * count
        if names == cycle or (stated and len(names) == len(cycle)):
            return {k: (f"Run {k // width + 1}", name) for k, name in enumerate(cycle)}
    # One time, and replicates such as A1, A2, A3.
    kinds = {re.sub(r"[ _.]*\d+|[ _][A-Z]\b", "", name) for name in names[1:]}
    stem = kinds.pop() if len(kinds) == 1 else ""
    if clocks == [0] and 2 < len(names) <= MAX_STATES * 10 and (stem or stated):
        runs = names if len(set(names)) == len(names) else [f"Run {k}" for k in range(len(names))]
        if stated or scatter_about_one_curve(np.transpose([c.values for c in columns[1:]])):
            return {k: (runs[k], stem or "x") for k in range(1, len(names))}
    return {}


def _on_one_time(columns: list[Column], clocks: list[int], report: Report) -> list[Column]:
    """Bodies with a time column each, on all their times. Where one was not seen, it has a gap."""
    marks = {k: set(tokens(columns[k].name)) - words.TIME - {"t"} for k in clocks}
    clock_of = {}
    for k in sorted(set(range(len(columns) * (len(clocks) > 1))) - set(clocks)):
        named = [j for j in clocks if marks[j] and marks[j] <= set(tokens(columns[k].name))]
        clock_of[k] = (named or [j for j in clocks if j < k] or clocks[:1])[-1]
    used = sorted(set(clock_of.values()))
    if len(times := [columns[k] for k in used]) < 2:
        return []
    t = replace(times[0], values=np.concatenate([time.values for time in times]))
    t.values[np.isinf(t.values)] = np.nan
    days = {time.example[:10] for time in times if time.kind == "date"}
    if len(days) > 1 or len({c.unit or time_unit_in(c.name) for c in times} - {None}) > 1:
        t = replace(t, problem="and a later time column count differently. Write them alike.")
    report.notes.append(
        f"Each column keeps its own times, from {listed((time.name for time in times), 6)}. "
        "If these are runs of one system, set 'side_by_side' to 'runs'."
    )
    # A time that starts again begins a new run, which the bodies share.
    laps = np.cumsum(np.diff(t.values.reshape(len(used), -1), prepend=-np.inf) < 0, axis=1)
    owners = np.repeat(used, laps.shape[1])
    places = _places([laps.ravel(), t.values], owners)
    placed = [_placed(columns[k], places, owners == clock) for k, clock in clock_of.items()]
    return [_placed(t, places, owners >= 0), *placed]


def _places(keys: list[Array], owners: Array) -> Array:
    """A row for each value. Values of different owners share one if they have the same keys."""
    import pandas as pd

    turns = pd.Series(owners).groupby([*keys, owners], dropna=False).cumcount()
    return turns.groupby([*keys, turns], dropna=False).ngroup().to_numpy()


def _placed(column: Column, places: Array, own: Array) -> Column:
    values = np.full(places.max() + 1, np.nan)
    values[places[own]] = column.values[own] if len(own) == len(column.values) else column.values
    return replace(column, values=values, unit=column.unit or unit_in(column.name) or "")


def _widened(columns: list[Column], asked: Sequence[str], report: Report) -> list[Column]:
    """Rows of time, name and value become a column for each name. Other tables are kept."""
    times = [c for c in columns if time_rank(c.name) or c.kind in ("date", "clock")]
    keys = [c for c in columns if words.is_run_name(c.name) or words.is_condition(c.name)] + times
    rest = {c.name: c for c in columns if c.name not in {"", *(key.name for key in keys[:50])}}
    numbers = [n for n, c in rest.items() if c.kind == "number" and not words.is_index_name(n)]
    errors = [name for name in numbers if words.uncertain_part(name) is not None]
    values = [name for name in numbers if words.VALUES & set(tokens(name)[:1])]
    value, *rivals = values[:1] or [name for name in numbers if name not in errors] or [""]
    labels = [n for n, c in rest.items() if 1 < len(c.labels) <= MAX_STATES]
    labels = [name for name in labels if np.isfinite(rest[name].values).mean() > 0.9]
    # 'Value' says nothing of what was measured, so some label must.
    fallback = labels if words.folded(value).startswith("value") else []
    labels = [name for name in labels if words.QUANTITIES & set(tokens(name)[-1:])] or fallback
    if not (labels and value and times) or rivals or rest.keys() & asked:
        return columns
    label, kept = rest[labels[0]], dict(zip(("", " ±"), [value, *errors], strict=False))
    # One name may be typed in two ways. In a symbol, the letter case is part of the meaning.
    forms = [words.folded(name).rstrip(".") if len(name) > 2 else name for name in label.labels]
    codes = np.array([*map(forms.index, forms), -1])[
        np.nan_to_num(label.values, nan=-1).astype(int)
    ]
    places = _places([key.values for key in keys], codes)
    wide = [_placed(key, places, codes >= 0) for key in keys]
    for code in np.unique(codes[codes >= 0]).tolist():
        for suffix, source in kept.items():
            own = _placed(rest[source], places, codes == code)
            name = label.labels[code] + suffix
            wide.append(replace(own, name=name, repairs=() if code else own.repairs))
    report.notes.append(
        f"Each {quoted(label.name)} was given its own column of {quoted(value)}. "
        "Set 'states_in' to 'columns' to read the table as it stands."
    )
    report.count(len(rest) - len(kept) - 1, "other column", "Left out {} of that table.")
    return wide
