"""Named arrays as a table: which holds time, which hold states, and which way round they lie."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.data.readers import limits
from engine.data.readers.calendar_time import array_column
from engine.data.readers.options import FileOptions
from engine.data.readers.ordering import is_even, rises
from engine.data.readers.tables import Column, Report, Table, paired, require_table_size
from engine.data.readers.variables import Variables, short
from engine.data.readers.vocabulary import folded, is_input_name, is_run_name, time_rank, tokens
from engine.data.trajectories import MAX_STATES
from engine.errors import InputError, listed, quoted

_USUAL_NAMES = ("x", "y", "data", "states", "state")
_NAME_LISTS = ("names", "columns", "labels", "state_names", "varnames", "header")

Runs = list[Array]
Blocks = dict[str, Runs]


def array_table(
    variables: Variables, chosen: Sequence[str], mentioned: Sequence[str], report: Report
) -> Table:
    """`mentioned` are the names that the user gave for any role, which may be variables."""
    asked = [variables.find(name) for name in chosen]
    wanted = asked + [name for name in mentioned if name in variables.arrays]
    times = [name for name in variables.arrays if _is_time(name, variables.arrays[name])]
    others = [name for name in variables.arrays if name not in times] or times
    main = min(
        [name for name in wanted if name in others] or others,
        key=lambda name: (
            is_input_name(short(name), others[:100]) and len(others) > 1,
            -sum(_kinship(name, time) for time in wanted if time in times),
            -variables.size(name),
            folded(short(name)) not in _USUAL_NAMES,
        ),
    )
    times = sorted(times, key=lambda name: (name not in wanted, -_kinship(name, main)))
    clock, runs = _timed_runs(variables, main, [name for name in times if name != main])
    lengths = [len(run) for run in runs]
    blocks = {main: runs}
    for name in variables.arrays:
        passed_over = name in times or (asked and name not in wanted)
        if name != main and (name == clock or name in wanted or not passed_over):
            if fitted := _fitted(variables, name, lengths):
                blocks[name] = fitted
            elif name in wanted:
                raise InputError(
                    f"{quoted(name)} and {quoted(main)} have different numbers of samples or "
                    "runs. Choose variables that belong together."
                )
    joined = {} if asked else _numbered_runs(variables, main, clock, runs[0].shape[1])
    if len(joined.get(main, ())) > len(runs):
        blocks, lengths = joined, [len(run) for run in joined[main]]
    require_table_size(sum(lengths), sum(block[0].shape[1] for block in blocks.values()))
    _report(variables, blocks, main, bool(asked), report)
    columns = []
    for name in sorted((n for n in variables.arrays if n in blocks), key=lambda n: n != clock):
        rival = name not in (main, clock, *wanted) and _is_rival(name, blocks, main)
        columns += [replace(c, spare=rival) for c in _columns(name, blocks, variables, main)]
    for name, texts in variables.texts.items():
        if len(texts) == sum(lengths):  # labels of runs, or dates
            from engine.data.readers.cells import text_column

            columns.append(text_column(short(name), texts, FileOptions()))
    timed = any(time_rank(c.name) > 1 for c in columns)
    timed = timed or (len(columns) > 1 and is_even(columns[0].values))
    if clock is None and (step := variables.step()) and not timed:
        t = np.concatenate([np.arange(length) * step[1] for length in lengths])
        columns.insert(0, Column("time", t))
        report.facts["Step"] = f"{step[1]:g}, from {quoted(step[0])}"
    return Table(columns, tuple(np.cumsum([0, *lengths[:-1]]).tolist()))


def _is_time(name: str, cells: Runs) -> bool:
    first = cells[0].squeeze().real
    if first.dtype.kind in "mM":
        return True
    if not (time_rank(short(name)) or folded(short(name)) in ("ts", "tt")) or first.ndim > 2:
        return False
    lines = [first] if first.ndim < 2 else [first[0], first[:, 0]]
    return short(name) in ("t", "time") or any(rises(line.astype(float).ravel()) for line in lines)


def _kinship(name: str, other: str) -> int:
    """'Time_id' goes with 'Y_id', and 'a.t' with 'a.x'."""
    return len(set(tokens(name)) & set(tokens(other)))


def _timed_runs(variables: Variables, main: str, times: list[str]) -> tuple[str | None, Runs]:
    """The first time variable that fits, and `main` as runs of (samples, columns)."""
    cells = variables.arrays[main]
    for name in times:
        for lengths in _possible_lengths(variables.arrays[name], cells):
            if runs := _fitted(variables, main, lengths):
                return name, runs
    if len(times) == 1 and time_rank(short(name := times[0])) > 1:
        raise InputError(
            f"The time {quoted(name)} has the shape {variables.arrays[name][0].shape}, which "
            f"does not fit {quoted(main)} with {cells[0].shape}. Give one time a sample, or "
            "set 'variable' to the array that it belongs to."
        )
    runs = [run for cell in cells for run in _as_runs(variables, main, cell, None)]
    if len({run.shape[1] for run in runs}) > 1:
        raise InputError(
            f"The cells of {quoted(main)} have different numbers of states. Give each the same."
        )
    return None, runs


def _possible_lengths(times: Runs, cells: Runs) -> list[list[int]]:
    if len(times) > 1:
        return [[time.size for time in times]]
    time = times[0].squeeze().real
    if time.ndim == 2:
        along_rows = np.ptp(time[0].astype(float)) >= np.ptp(time[:, 0].astype(float))
        return [[time.shape[1]] * len(time) if along_rows else [len(time)] * time.shape[1]]
    counts = [len(cells), *(size for size in cells[0].shape if size <= limits.MAX_RUNS)]
    return [[time.size] * count for count in dict.fromkeys(counts)]


def _fitted(variables: Variables, name: str, lengths: list[int]) -> Runs:
    """The variable as runs of these lengths, or none if it does not fit."""
    cells = variables.arrays[name]
    first = cells[0].squeeze()
    if len(cells) == 1 < len(lengths) and len(set(lengths)) == 1 and first.ndim < 3:
        if first.shape == (lengths[0],):
            return [first[:, None]] * len(lengths)
        for block in (first, first.T):
            if block.shape == (len(lengths), lengths[0]):
                return list(block[:, :, None])
    if len(cells) not in (1, len(lengths)) or any(cell.squeeze().ndim > 3 for cell in cells):
        return []
    pairs = list(zip(cells, lengths, strict=False))
    if any(length not in cell.shape for cell, length in pairs):
        return []
    runs = [run for cell, length in pairs for run in _as_runs(variables, name, cell, length)]
    fits = [len(run) for run in runs] == lengths and len({run.shape[1] for run in runs}) == 1
    return runs if fits else []


def _as_runs(variables: Variables, name: str, array: Array, length: int | None) -> Runs:
    shape = array.shape
    if array.ndim != 3 or 1 in shape[:2]:
        array = array.squeeze()
    if array.ndim > 3:
        raise InputError(
            f"An array has the shape {shape}, but trajectories have at most three axes: runs, "
            "samples and states. For images or fields, use the Latent page or load_frames."
        )
    if array.ndim < 2:
        return [array.reshape(-1, 1)]
    axes = [axis for axis, size in enumerate(array.shape) if length in (None, size)]
    if not axes:
        return []
    if array.ndim == 2:
        in_rows = axes == [1] if len(axes) == 1 else _states_in_rows(variables, name, array, length)
        return [array.T if in_rows else array]
    block = np.moveaxis(array, min(axes, key=lambda axis: _roughness(array, axis)), 0)
    # MATLAB stacks matrices along the last axis, NumPy along the first.
    runs_last = variables.from_matlab and (len(block) != shape[1] or shape[0] <= shape[2])
    if block.shape[1 if runs_last else 2] > MAX_STATES:
        runs_last = not runs_last
    if variables.states_in:
        runs_last = variables.states_in == "rows"
    limits.require_at_most(block.shape[2 if runs_last else 1], limits.MAX_RUNS, "runs")
    return list(np.moveaxis(block, 2 if runs_last else 1, 0))


def _states_in_rows(variables: Variables, name: str, array: Array, length: int | None) -> bool:
    """The number of states is the same in every run; failing that, it is the smaller one."""
    if variables.states_in:
        return variables.states_in == "rows"
    heights, widths = ({c.shape[k] for c in variables.arrays[name][:20] if c.ndim} for k in (0, -1))
    if length is None and (len(heights) == 1) != (len(widths) == 1):
        return len(heights) == 1
    return array.shape[0] < array.shape[1]


def _roughness(array: Array, axis: int) -> float:
    """Trajectories change least from one sample to the next."""
    if array.shape[axis] < 4:
        return np.inf
    corner = np.nan_to_num(array[:200, :200, :200].real.astype(float), posinf=0, neginf=0)
    return float(np.abs(np.diff(np.clip(corner, -1e150, 1e150), axis=axis)).mean())


def _numbered_runs(variables: Variables, main: str, clock: str | None, width: int) -> Blocks:
    """Matrices such as run1, run2 or arr_0, arr_1, with their times t1, t2, are runs."""
    joined: Blocks = {}
    if width == 1 or not (match := re.fullmatch(r"(.*?)([0-9]+)([^0-9]*)", main)):
        return joined
    pattern = re.compile(rf"{re.escape(match[1])}([0-9]+){re.escape(match[3])}")
    for sibling in filter(None, map(pattern.fullmatch, variables.arrays)):
        own = [clock.replace(match[2], sibling[1])] if clock else []
        if all(name in variables.arrays for name in own):
            _, runs = _timed_runs(variables, sibling[0], own)
            if runs[0].shape[1] == width:
                joined.setdefault(main, []).extend(runs)
                if clock:
                    times = _fitted(variables, own[0], [len(run) for run in runs])
                    joined.setdefault(clock, []).extend(times)
    return joined


def _is_rival(name: str, blocks: Blocks, main: str) -> bool:
    """A second matrix is more likely derivatives or a clean copy than further states."""
    if is_input_name(short(name), list(blocks)[:100]) or is_run_name(short(name)):
        return False
    return blocks[name][0].shape[1] > 1 and blocks[main][0].shape[1] > 1


def _columns(name: str, blocks: Blocks, variables: Variables, main: str) -> list[Column]:
    runs = blocks[name]
    values = runs[0] if len(runs) == 1 else np.concatenate(runs)
    label = short(name) if [short(other) for other in blocks].count(short(name)) == 1 else name
    label = "" if re.fullmatch(r"arr_[0-9]+", label) else label[:100]
    width = values.shape[1]
    joint = "_" if label[-1:].isdigit() else ""
    labels = [label] if width == 1 else [f"{label}{joint}{k + 1}" for k in range(width)]
    if not label or (width > 1 and name == main and not any(map(time_rank, map(short, blocks)))):
        labels = [""] * width
    for key, texts in variables.texts.items():
        if name == main and folded(short(key)) in _NAME_LISTS and len(set(texts)) == width:
            labels = [text[:100] for text in texts[:width]]
    columns = [
        replace(array_column(labels[k], values[:, k].real), variable=name) for k in range(width)
    ]
    if not np.iscomplexobj(values):
        return columns
    pairs = zip(columns, values.imag.T, strict=True)
    return [part for real, rest in pairs for part in paired(real, "Im", Column("", rest))]


def _report(variables: Variables, blocks: Blocks, main: str, asked: bool, report: Report) -> None:
    runs = blocks[main]
    shape = " × ".join(map(str, variables.arrays[main][0].shape))
    cells = len(variables.arrays[main])
    held = f"{cells} cells, the first {shape}" if cells > 1 else shape
    report.facts["Array"] = f"{main} ({held})".strip() if main else held
    size = f"{len(runs)} × {len(runs[0])} × {runs[0].shape[1]}"
    report.facts["Read as"] = f"{size} (runs, samples, columns)"
    stems = {re.sub("[0-9]+", "", name) for name in blocks} if len(runs) > cells else set()
    others = [name for name in variables.arrays if name not in blocks]
    unread = [name for name in others if re.sub("[0-9]+", "", name) not in stems]
    if unread and not asked:
        read, left = listed(blocks, 6), listed(unread, 6)
        report.notes.append(f"Read {read}, and not {left}. Set 'variable' to choose.")
