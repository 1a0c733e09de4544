"""What each column is for: time, run, state, input, parameter or nothing."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

import numpy as np

from engine.arrays import Array
from engine.data.readers.behaviour import is_stepped, why_no_state
from engine.data.readers.calendar_time import DAY
from engine.data.readers.options import ColumnKey, ColumnKeys
from engine.data.readers.ordering import counts_rows, is_even, rises
from engine.data.readers.tables import Column, Table
from engine.data.readers.vocabulary import (
    folded,
    is_index_name,
    is_input_name,
    is_run_name,
    split_commas,
    step_from,
    time_rank,
    tokens,
)
from engine.errors import InputError, listed, quoted, unknown_choice

Role = Literal["time", "run", "state", "input", "parameter", "ignored"]
ROLES: tuple[Role, ...] = ("time", "run", "state", "input", "parameter", "ignored")
CALENDAR_PARTS = ("year", "month", "day", "hour", "minute", "second")
_SAMPLE_ROWS = 200_000


@dataclass(frozen=True)
class Wishes:
    """The columns that the user has chosen. None means work it out, and an empty list none."""

    time: ColumnKeys | None = None
    run: ColumnKeys | None = None
    states: ColumnKeys | None = None
    inputs: ColumnKeys | None = None
    parameters: ColumnKeys | None = None
    ignore: ColumnKeys | None = None


@dataclass(frozen=True)
class Roles:
    """Positions of the columns in each role, a name for every column, and notes on guesses.

    Several columns make one time (a date and a clock), or one run (a subject and a trial).
    `parameters` are among the `inputs`. `step` is one that the table states in place of a time.
    """

    time: list[int]
    run: list[int]
    states: list[int]
    inputs: list[int]
    names: list[str]
    notes: list[str]
    parameters: Sequence[int] = ()
    step: float | None = None

    def each(self) -> list[Role]:
        groups = (self.time, self.run, self.states, self.inputs, self.parameters)
        given = {k: role for role, group in zip(ROLES, groups, strict=False) for k in group}
        return [given.get(k, "ignored") for k in range(len(self.names))]


def assign_roles(
    table: Table, wishes: Wishes, has_step: bool = False, field: bool = False
) -> Roles:
    """With a step, no column is taken as time unless the user says so.

    In a `field`, every column of numbers is a point, however it behaves.
    """
    columns = table.columns
    names = [column.name or f"column {k}" for k, column in enumerate(columns)]
    time, run = _find(wishes.time, columns, names), _find(wishes.run, columns, names)
    stated = [wishes.states, wishes.inputs, wishes.parameters, wishes.ignore]
    claimed = [_find(keys, columns, names, lenient=True) for keys in stated]
    free = sorted(set(range(len(columns))).difference(time, run, *claimed))
    notes: list[str] = []
    if wishes.time is None and not has_step:
        time = _guess_time(columns, [k for k in free if columns[k].kind != "empty"], names, notes)
    steps = {} if has_step else _stated_step(columns, time or free + claimed[3], notes)
    time = [k for k in time if k not in steps]
    if wishes.run is None:
        run = _guess_run(table, [k for k in free if k not in time] + claimed[2], time, names, notes)
    names = _final_names(columns, time, run)
    states, inputs, parameters, ignored = (_find(keys, columns, names) for keys in stated)
    chosen = [*time, *(k for k in run if k not in parameters), *states, *inputs, *parameters]
    _require_one_role(chosen + ignored, names)
    taken = {*chosen, *ignored, *steps}
    left = {k: _why_unused(c, bool(time)) for k, c in enumerate(columns) if k not in taken}
    usable = [k for k, reason in left.items() if not reason]
    others = [names[k] for k in usable[:100] + states]
    driving = {k: "of the name" for k in usable[:100] if is_input_name(columns[k].name, others)}
    if not field and None in (wishes.states, wishes.inputs):
        runs = _run_numbers(table, time, run)
        values = {k: columns[k].values for k in usable[:100] if k not in driving}
        idle = {k: reason for k in values if (reason := why_no_state(values[k], runs))}
        stepped = [k for k in values if k not in idle and is_stepped(values[k], runs)]
        # Guesses never take the last state away.
        if states or len(idle) < len(usable):
            left |= idle
            usable = [k for k in usable if k not in idle]
        if states or set(usable) - {*driving, *stepped}:
            driving |= dict.fromkeys(stepped, "it moves in steps")
    if wishes.inputs is None and (states or len(driving) < len(usable)):
        inputs = sorted(driving)
        for reason in dict.fromkeys(driving.values()):
            notes.append(
                f"Took {listed(names[k] for k in inputs if driving[k] == reason)} as input because "
                f"{reason}: it drives the system and gets no equation. If it is a state, choose it "
                "as one."
            )
    if wishes.states is None:
        states = [k for k in usable if k not in inputs]
        notes += _unused_notes(left, names)
    step = next(iter(steps.values()), None)
    return Roles(time, run, states, inputs + parameters, names, notes, parameters, step)


def _stated_step(columns: list[Column], among: list[int], notes: list[str]) -> dict[int, float]:
    """A column such as 'Ts' or 'fps' that holds one number, and the step that it gives."""
    for k in among[:100]:
        low, high = np.fmin.reduce(columns[k].values), np.fmax.reduce(columns[k].values)
        if low == high and (step := step_from(columns[k].name, float(low))):
            notes.append(f"Took {step:g} as the time between rows, from {quoted(columns[k].name)}.")
            return {k: step}
    return {}


def _restarts(table: Table, time: list[int]) -> Array:
    """For each row, whether a file begins there or a rising time falls back."""
    begins = np.isin(np.arange(table.row_count), table.starts)
    if len(time) == 1 and rises(t := table.columns[time[0]].values):
        begins[1:] |= t[1:] < t[:-1]
    return begins


def _run_numbers(table: Table, time: list[int], run: list[int]) -> Array:
    """Near enough to judge columns by; the runs themselves are made once the roles are known."""
    labels = [table.columns[k].values for k in run]
    if not labels or np.isnan(labels).any():
        firsts = np.isfinite(labels[0]) if labels and np.isnan(labels[0]).mean() > 0.5 else False
        return np.cumsum(_restarts(table, time) | firsts)
    numbers = np.cumsum(_restarts(table, []))
    for label in labels:
        numbers = numbers * table.row_count + np.unique(label, return_inverse=True)[1]
    return numbers


def _find(
    keys: ColumnKeys | None, columns: list[Column], names: list[str], lenient: bool = False
) -> list[int]:
    if keys is None:
        return []
    entries = list(keys) if isinstance(keys, list | tuple | range | np.ndarray) else [keys]
    found = []
    for key in entries:
        positions = _positions(key, columns, names)  # type: ignore[arg-type]
        if not positions and isinstance(key, str) and (parts := split_commas([key])) != [key]:
            positions = _find(parts, columns, names, lenient)
        elif not positions and not lenient:
            raise unknown_choice("column", key, [name[:40] for name in names[:40]])
        found += positions
    return found


def _positions(key: ColumnKey, columns: list[Column], names: list[str]) -> list[int]:
    """By position, name, array, name in any letter case or without its unit, or words of a name."""
    if isinstance(key, bool) or not isinstance(key, str | Integral):
        raise InputError(f"Give a column by its name or 0-based position, not as {quoted(key)}.")
    if not isinstance(key, str):
        if not -len(columns) <= key < len(columns):
            raise InputError(
                f"There is no column {key}. Positions run from 0 to {len(columns) - 1}."
            )
        return [int(key) % len(columns)]
    if key in names:
        return [names.index(key)]
    if whole := [k for k, column in enumerate(columns) if key and column.variable == key]:
        return whole
    if key.isascii() and key.isdigit() and len(key) < 10:
        return _positions(int(key), columns, names)
    for form in (folded, tokens):
        alike = [k for k, name in enumerate(names) if form(name) == form(key)]
        if len(alike) == 1 and form(key):
            return alike
    words = f" {' '.join(tokens(key))} "
    alike = [k for k, column in enumerate(columns) if words in f" {' '.join(tokens(column.name))} "]
    return alike if len(alike) == 1 and tokens(key) else []


def _require_one_role(positions: list[int], names: list[str]) -> None:
    seen: set[int] = set()
    for k in positions:
        if k in seen:
            raise InputError(f"The column {quoted(names[k])} is chosen twice. Give it one role.")
        seen.add(k)


def _final_names(columns: list[Column], time: list[int], run: list[int]) -> list[str]:
    """Unnamed columns are x1, x2 … in the file's order, whichever of them are chosen."""
    names, taken, number = [], {column.name for column in columns}, 0
    for k, column in enumerate(columns):
        counts = k not in time and k not in run and not _why_unused(column, bool(time))
        number += counts
        name = column.name or (f"x{number}" if counts else f"column {k}")
        while not column.name and name in taken:
            name += "_"
        names.append(name)
    return names


def _guess_time(
    columns: list[Column], free: list[int], names: list[str], notes: list[str]
) -> list[int]:
    free = [k for k in free if columns[k].kind != "text" or time_rank(columns[k].name) == 3]
    ranks = {k: time_rank(columns[k].name) for k in free}
    numeric = [k for k in free if columns[k].kind == "number"]
    called_time = [k for k in numeric if ranks[k] > 1]
    for k in sorted(called_time, key=lambda k: (-ranks[k], _is_capital_t(names[k]))):
        # A rising 'T' may be a temperature, and waits until other columns have had their turn.
        if is_even(columns[k].values) or (rises(columns[k].values) and not _is_capital_t(names[k])):
            return [k]
    dates, clocks = ([k for k in free if columns[k].kind == kind] for kind in ("date", "clock"))
    parts = {folded(columns[k].name): k for k in numeric}
    if dates and not np.nansum(columns[dates[0]].values % DAY):
        return dates[:1] + (clocks[:1] or ([parts["hour"]] if "hour" in parts else []))
    if dates or clocks:
        return (dates or clocks)[:1]
    if "year" in parts and "month" in parts:
        count = next((n for n, part in enumerate(CALENDAR_PARTS) if part not in parts), None)
        return [parts[part] for part in CALENDAR_PARTS[:count]]
    for k in free:
        if ranks[k] == 3 or (ranks[k] == 2 and names[k].startswith("t")):
            return [k]
    hinted = [k for k in numeric if ranks[k]]
    variety = {k: len(np.unique(columns[k].values[:_SAMPLE_ROWS])) for k in hinted}
    for k in sorted(hinted, key=lambda k: (_is_capital_t(names[k]), -variety[k])):
        values = columns[k].values
        # Shuffled times still lie on a grid, and unlike rounded readings they do not repeat.
        if rises(values) or is_even(values) or _is_shuffled_grid(values[:_SAMPLE_ROWS]):
            return [k]
    found = _timelike(columns, numeric)
    if found and columns[found[0]].name:
        notes.append(f"Took {quoted(names[found[0]])} as time, because it changes evenly.")
    elif found:
        notes.append(f"No column is named as time. Took {names[found[0]]} (counted from 0).")
    return found


def _is_capital_t(name: str) -> bool:
    return re.match("T(?![a-zA-Z])", name) is not None


def _is_shuffled_grid(values: Array) -> bool:
    distinct = np.unique(values)
    return len(distinct) > 0.9 * len(values) and is_even(distinct)


def _timelike(columns: list[Column], numeric: list[int]) -> list[int]:
    """A named column must step evenly, since a state may well rise; an unnamed one need not."""
    has_names = any(column.name for column in columns)
    if len(numeric) < 2:
        return []
    candidates = [
        k
        for k in dict.fromkeys(numeric[:3] + numeric[-1:])
        if not is_run_name(columns[k].name)
        and not (has_names and is_index_name(columns[k].name) and counts_rows(columns[k].values))
    ]
    varied = [k for k in candidates if not _is_label(columns[k].values, most=0.2)]
    even = [k for k in varied if is_even(columns[k].values)]
    if len(even) > 1 and counts_rows(columns[even[0]].values) and even[1] == even[0] + 1:
        return even[1:2]
    first = [k for k in varied[:1] if not columns[k].name and rises(columns[k].values)]
    return first or even[:1]


def _is_label(values: Array, most: float = 0.5) -> bool:
    """Whole numbers, or codes of text, that repeat in blocks."""
    known = values[np.isfinite(values)]
    changes = np.sum(known[1:] != known[:-1])
    return bool(known.size and not (known % 1).any() and changes < most * (len(values) - 1))


def _guess_run(
    table: Table, free: list[int], time: list[int], names: list[str], notes: list[str]
) -> list[int]:
    columns = table.columns
    labels = [k for k in free[:100] if _may_label_runs(columns[k])]
    named = [k for k in labels if is_run_name(columns[k].name)]
    if not time:
        return named
    end = min([*table.starts[1:2], table.row_count, _SAMPLE_ROWS])
    moments = [columns[k].values[:end] for k in time]
    repeated = _repeated_share(moments)
    if named and (repeated > 0.2 or all(_is_label(columns[k].values) for k in named)):
        return named
    if repeated > 0.2:
        for k in sorted(labels, key=lambda k: columns[k].kind != "text"):
            values = columns[k].values[:end]
            # A count that merely differs from run to run at each time is a state.
            few = len(np.unique(values)) <= 1.5 * _most_repeats(moments)
            passive = not is_input_name(columns[k].name, names)
            if few and passive and _repeated_share([*moments, values]) < repeated / 10:
                notes.append(f"Took {quoted(names[k])} as the run: it tells equal times apart.")
                return [k]
    restarts = _restarts(table, time)[1:]
    for k in labels if restarts.any() else []:
        if np.array_equal(np.diff(columns[k].values), restarts):
            notes.append(f"Took {quoted(names[k])} as the run: it goes up where time starts again.")
            return [k]
    return []


def _may_label_runs(column: Column) -> bool:
    known = column.values[np.isfinite(column.values)]
    if column.kind not in ("number", "text", "switch") or column.problem or (known % 1).any():
        return False
    return len(np.unique(known[:_SAMPLE_ROWS])) <= len(column.values[:_SAMPLE_ROWS]) / 2


def _multiplicities(keys: list[Array]) -> Array:
    ordered = np.column_stack(keys)[np.lexsort(keys)]
    return np.diff(np.flatnonzero(np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1), True]))


def _repeated_share(keys: list[Array]) -> float:
    return 1 - len(_multiplicities(keys)) / len(keys[0])


def _most_repeats(keys: list[Array]) -> int:
    return int(_multiplicities(keys).max())


def _why_unused(column: Column, has_time: bool) -> str:
    if column.kind == "empty":
        return "no values"
    if column.spare:
        return "another array; set 'variable' to read it"
    if column.kind in ("text", "switch"):
        return "text" if column.kind == "text" else "on and off; choose it to use it as 1 and 0"
    rank = time_rank(column.name)
    # A temperature 'T' may be ramped evenly.
    steady = rank and not (has_time and _is_capital_t(column.name)) and is_even(column.values)
    named = rank > 1 and not _is_capital_t(column.name)
    if column.kind != "number" or steady or (named and rises(column.values)):
        return "a second time" if has_time else "time is given by the step"
    if is_index_name(column.name) and column.name != "I" and counts_rows(column.values):
        return "row numbers"
    if folded(column.name) in ("id", "index") and (np.diff(column.values) >= 1).all():
        return "row numbers"
    return ""


def _unused_notes(reasons: dict[int, str], names: list[str]) -> list[str]:
    notes = []
    for reason in dict.fromkeys(filter(None, reasons.values())):
        unused = [names[k] for k in reasons if reasons[k] == reason]
        more = f" and {len(unused) - 6:,} more" if len(unused) > 6 else ""
        notes.append(f"Ignored {listed(unused[:6])}{more} ({reason}).")
    return notes
