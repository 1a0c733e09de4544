"""Which columns hold the time, the step and the run, where the user has not said."""

import numpy as np

from engine.arrays import Array
from engine.data.readers import vocabulary as words
from engine.data.readers.calendar_time import DAY
from engine.data.readers.ordering import counts_rows, is_even, jitters, rises
from engine.data.readers.tables import Column, Table
from engine.data.readers.vocabulary import folded, is_capital_t, is_run_name, time_rank, tokens
from engine.errors import quoted

CALENDAR_PARTS = ("year", "month", "day", "hour", "minute", "second")
_SAMPLE_ROWS = 200_000  # sorting more is slow, and changes no guess


def guess_time(
    columns: list[Column], free: list[int], names: list[str], notes: list[str]
) -> list[int]:
    free = [k for k in free if columns[k].kind != "text" or time_rank(columns[k].name) == 3]
    ranks = {k: time_rank(columns[k].name) for k in free}
    numeric = [k for k in free if columns[k].kind == "number"]
    called_time = [k for k in numeric if ranks[k] > 1]
    for k in sorted(called_time, key=lambda k: (-ranks[k], is_capital_t(names[k]))):
        # A rising 'T' may be a temperature, and waits until other columns have had their turn.
        if is_even(columns[k].values) or (rises(columns[k].values) and not is_capital_t(names[k])):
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
    distinct = {k: np.unique(columns[k].values[:_SAMPLE_ROWS]) for k in hinted}
    for k in sorted(hinted, key=lambda k: (is_capital_t(names[k]), -len(distinct[k]))):
        values = columns[k].values
        # Shuffled times still lie on a grid, and unlike rounded readings they do not repeat.
        shuffled = len(distinct[k]) > 0.9 * len(values[:_SAMPLE_ROWS]) and is_even(distinct[k])
        if rises(values) or is_even(values) or shuffled:
            return [k]
    found = _timelike(columns, numeric)
    if found and columns[found[0]].name:
        notes.append(f"Took {quoted(names[found[0]])} as time, because it changes evenly.")
    elif found:
        notes.append(f"No column is named as time. Took {names[found[0]]} (counted from 0).")
    return found


def _timelike(columns: list[Column], numeric: list[int]) -> list[int]:
    """A named column must step evenly, since a state may well rise; an unnamed one need not."""
    if len(numeric) < 2:
        return []
    has_names, varied = any(column.name for column in columns), []
    for k in dict.fromkeys(numeric[:3] + numeric[-1:]):
        name, values = columns[k].name, columns[k].values
        row_numbers = has_names and words.is_index_name(name) and counts_rows(values)
        if not (row_numbers or is_run_name(name) or _is_label(values, most=0.2)):
            varied.append(k)
    even = [k for k in varied if is_even(columns[k].values)]
    if len(even) > 1 and counts_rows(columns[even[0]].values) and even[1] == even[0] + 1:
        return even[1:2]
    first = [k for k in varied[:1] if rises(columns[k].values)]
    first = [k for k in first if not columns[k].name or (not even and jitters(columns[k].values))]
    return first or even[:1]


def _is_label(values: Array, most: float = 0.5) -> bool:
    """Whole numbers, or codes of text, that repeat in blocks."""
    known = values[np.isfinite(values)]
    changes = np.sum(known[1:] != known[:-1])
    return bool(known.size and not (known % 1).any() and changes < most * (len(values) - 1))


def guess_run(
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
    # Runs that were recorded at once take turns, and their times need not be equal.
    long = all(len(np.unique(columns[k].values)) <= table.row_count / 8 for k in named)
    if named and (repeated > 0.2 or long or all(_is_label(columns[k].values) for k in named)):
        return named
    if repeated > 0.2:
        for k in sorted(labels, key=lambda k: columns[k].kind != "text"):
            values = columns[k].values[:end]
            # A count that merely differs from run to run at each time is a state.
            few = len(np.unique(values)) <= 1.5 * _multiplicities(moments).max()
            passive = not words.is_input_name(columns[k].name, names)
            if few and passive and _repeated_share([*moments, values]) < repeated / 10:
                notes.append(f"Took {quoted(names[k])} as the run: it tells equal times apart.")
                return [k]
    restarts = _restarts(table, time)[1:]
    for k in labels if restarts.any() else []:
        if np.array_equal(np.abs(np.diff(columns[k].values)), restarts):
            notes.append(f"Took {quoted(names[k])} as the run: it changes where time starts again.")
            return [k]
    return []


def _may_label_runs(column: Column) -> bool:
    known = column.values[np.isfinite(column.values)]
    if column.kind not in ("number", "text", "switch") or column.problem or (known % 1).any():
        return False
    return len(np.unique(known[:_SAMPLE_ROWS])) <= len(column.values[:_SAMPLE_ROWS]) / 2


def _multiplicities(keys: list[Array]) -> Array:
    return np.unique(np.column_stack(keys), axis=0, return_counts=True)[1]


def _repeated_share(keys: list[Array]) -> float:
    return 1 - len(_multiplicities(keys)) / len(keys[0])


def stated_step(columns: list[Column], among: list[int], notes: list[str]) -> dict[int, float]:
    """A column such as 'Ts' or 'fps' that holds one number, and the step that it gives."""
    for k in among[:100]:
        low, high = np.fmin.reduce(columns[k].values), np.fmax.reduce(columns[k].values)
        if low == high and (step := words.step_from(columns[k].name, float(low))):
            notes.append(f"Took {step:g} as the time between rows, from {quoted(columns[k].name)}.")
            return {k: step}
    return {}


def owner_of(k: int, columns: list[Column], stated: bool) -> int | None:
    """The column whose uncertainty column k is: the one that it names, or else the one before."""
    part, values = words.uncertain_part(columns[k].name), columns[k].values
    if not stated and (part is None or columns[k].kind != "number" or (values < 0).any()):
        return None
    plain = {j: c.name for j, c in enumerate(columns) if words.uncertain_part(c.name) is None}
    before = [j for j in plain if j < k][::-1]
    named = [j for j in [*before, *plain] if j != k and part and part <= set(tokens(plain[j]))]
    if named or stated or "±" in columns[k].name:
        named.sort(key=lambda j: (plain[j][:1] == "t" != columns[k].name[0], len(tokens(plain[j]))))
        return next(iter(named + before), None)
    # A bare 'error' or 'sigma' may be a state, unless it is small beside the state before it.
    state = np.clip(columns[before[0]].values, -1e300, 1e300) if before[1:] else np.zeros(1)
    small = np.nanmedian(values) < (np.fmax.reduce(state) - np.fmin.reduce(state)) / 4
    return before[0] if small and not part else None


def _restarts(table: Table, time: list[int]) -> Array:
    """For each row, whether a file begins there or a rising time falls back."""
    begins = np.isin(np.arange(table.row_count), table.starts)
    if len(time) == 1 and rises(t := table.columns[time[0]].values):
        begins[1:] |= (t[1:] < t[:-1]) & np.isfinite(t[1:]) & np.isfinite(t[:-1])
    return begins


def run_numbers(table: Table, time: list[int], run: list[int]) -> Array:
    """Near enough to judge columns by; the runs themselves are made once the roles are known."""
    labels = [table.columns[k].values for k in run]
    if not labels or np.isnan(labels).any():
        firsts = np.isfinite(labels[0]) if labels and np.isnan(labels[0]).mean() > 0.5 else False
        return np.cumsum(_restarts(table, time) | firsts)
    numbers = np.cumsum(_restarts(table, []))
    for label in labels:
        numbers = numbers * table.row_count + np.unique(label, return_inverse=True)[1]
    return numbers
