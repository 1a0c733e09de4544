"""`load_frames`: movies of a field, and tables too wide to be states."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.data.inputs import bridge_gaps
from engine.data.readers import limits
from engine.data.readers.assembly import assemble
from engine.data.readers.calendar_time import array_column
from engine.data.readers.formats import ARRAY_FORMATS, file_table, format_of
from engine.data.readers.loading import split_options
from engine.data.readers.options import ColumnKey, FileOptions, TimeOptions
from engine.data.readers.ordering import is_even
from engine.data.readers.roles import Roles, Wishes, assign_roles
from engine.data.readers.sources import NamedBytes, open_sources
from engine.data.readers.tables import Column, Report, Table
from engine.data.readers.variables import Variables, read_variables, short
from engine.data.readers.vocabulary import time_rank
from engine.errors import InputError, listed, quoted, require_whole


@dataclass(frozen=True)
class Frames:
    """Finite `frames` (samples, ...) at increasing times `t`."""

    t: Array
    frames: Array
    notes: list[str]
    facts: dict[str, str]


def load_frames(
    source: Any,
    time: ColumnKey | None = None,
    axis: int | None = None,
    *,
    report: Report | None = None,
    **options: Any,
) -> Frames:
    """Read one file of frames. `time` is a variable or column, and `axis` the one of time.

    Further keywords are those of `load`. With no time and no `step`, frames are 1 apart.
    """
    file, timing = split_options(options, ("axis",))
    report = Report() if report is None else report
    first, *others = open_sources(source)
    if others:
        raise InputError(f"Frames come from one file, not {len(others) + 1}. Choose one.")
    if (kind := format_of(first)) in ARRAY_FORMATS:
        variables = read_variables(first.content, kind, report)
        t, frames = _from_arrays(variables, time, axis, file, timing, report)
    else:
        t, frames = _from_table(first, time, file, timing, report)
    report.facts["Size"] = f"{len(t):,} frames of {' × '.join(map(str, frames.shape[1:]))}"
    return Frames(t, _without_gaps(t, frames, report), report.notes, report.facts)


def _from_table(
    source: NamedBytes,
    time: ColumnKey | None,
    file: FileOptions,
    timing: TimeOptions,
    report: Report,
) -> tuple[Array, Array]:
    table = file_table(source, file, report, wide=True)
    roles = assign_roles(table, Wishes(time, inputs=[]), timing.step is not None, field=True)
    if not roles.states:
        raise InputError("No column of numbers is left for the frames. Choose another file.")
    return _one_run(table, roles, file, timing, report)


def _one_run(
    table: Table, roles: Roles, file: FileOptions, timing: TimeOptions, report: Report
) -> tuple[Array, Array]:
    if not (roles.time or roles.step or timing.step):
        report.notes.append("The file gives no time, so frames are 1 apart. Set 'step' to say.")
    first, *others = assemble(table, roles, file, timing, report)
    if others:
        raise InputError(
            f"The file holds {len(others) + 1} runs, but frames must be one. Save one on its own."
        )
    return first


def _from_arrays(
    variables: Variables,
    time: ColumnKey | None,
    axis: int | None,
    file: FileOptions,
    timing: TimeOptions,
    report: Report,
) -> tuple[Array, Array]:
    names = [variables.find(name) for name in file.variable or ()]
    if not names:
        names = [max(variables.arrays, key=variables.size)]
        size = variables.size(names[0])
        if rivals := [n for n in variables.arrays if variables.size(n) == size and n != names[0]]:
            report.notes.append(
                f"Read {quoted(names[0])}, and not {listed(rivals[:6])}. Set 'variable' to choose."
            )
    frames = _stacked([_whole(variables, name) for name in names])
    report.facts["Array"] = f"{', '.join(names)} ({' × '.join(map(str, frames.shape))})".strip()
    shape = frames.shape[: frames.ndim - (len(names) > 1)]
    clock = None if timing.step and time is None else _clock(variables, time, shape)
    if axis is None:
        in_cells = len(variables.arrays[names[0]]) > 1
        axis = 0 if in_cells else _time_axis(shape, clock, file, variables.from_matlab)
    require_whole("The axis of time", axis, -len(shape), len(shape) - 1)
    frames = np.moveaxis(frames, axis % len(shape), 0)
    report.facts["Axis of time"] = str(axis % len(shape))
    limits.require_at_most(len(frames), limits.MAX_ROWS, "rows")
    if clock is None and timing.step is None:
        if step := variables.step():
            timing = TimeOptions(step=step[1])
        elif frames.ndim == 2 and frames.shape[1] > 2 and is_even(frames[:, 0].astype(float)):
            clock, frames = Column("column 0", frames[:, 0].astype(float)), frames[:, 1:]
            report.notes.append("Took the first column as time, because it changes evenly.")
    if clock is not None and len(clock.values) != len(frames):
        raise InputError(
            f"There are {len(clock.values):,} times for {len(frames):,} frames. "
            "Give one time a frame, or check 'axis'."
        )
    t, order = _frame_order(clock, len(frames), timing, report)
    frames = frames if np.array_equal(order, np.arange(len(frames))) else frames[order]
    single = frames.dtype.itemsize <= 4
    frames = np.array(frames, dtype=np.float32 if single else float, order="C")
    for mark in file.missing_numbers:
        frames[frames == mark] = np.nan
    return t, frames


def _whole(variables: Variables, name: str) -> Array:
    """A cell array has a frame in each cell."""
    cells = variables.arrays[name]
    array = cells[0] if len(cells) == 1 else np.moveaxis(_stacked(cells), -1, 0)
    if array.squeeze().ndim < 2 or array.dtype.kind in "mM":
        raise InputError(
            f"The array has the shape {array.shape}, but frames need two axes or more: time and "
            "space. Choose another 'variable', or use the Data page for a single series."
        )
    return array.squeeze()


def _stacked(arrays: list[Array]) -> Array:
    if len({array.shape for array in arrays}) > 1:
        raise InputError("The arrays have different shapes. Choose ones of the same shape.")
    limits.require_at_most(sum(array.size for array in arrays), limits.MAX_VALUES, "values")
    return arrays[0] if len(arrays) == 1 else np.stack(arrays, axis=-1)


def _clock(variables: Variables, time: ColumnKey | None, shape: tuple[int, ...]) -> Column | None:
    if time is not None:
        name = variables.find(str(time))
        return array_column(name, variables.arrays[name][0].ravel())
    vectors = {
        name: cells[0].ravel()
        for name, cells in variables.arrays.items()
        if cells[0].squeeze().ndim == 1 and time_rank(short(name))
    }
    ranked = sorted(vectors, key=lambda n: (len(vectors[n]) not in shape, -time_rank(short(n))))
    return array_column(ranked[0], vectors[ranked[0]]) if ranked else None


def _time_axis(
    shape: tuple[int, ...], clock: Column | None, file: FileOptions, from_matlab: bool
) -> int:
    axes = [k for k, size in enumerate(shape) if clock is not None and size == len(clock.values)]
    if len(axes) == 1:
        return axes[0]
    # MATLAB stacks pictures along the last axis.
    pictures = from_matlab and len(shape) == 3 and (shape[0] == shape[1] or shape[1] != shape[2])
    last = file.states_in == "rows" or (pictures and not file.states_in)
    return (axes or [0, len(shape) - 1])[-1 if last else 0]


def _frame_order(
    clock: Column | None, count: int, timing: TimeOptions, report: Report
) -> tuple[Array, Array]:
    """Times, and the frame at each: frame numbers go through the repairs in the frames' stead."""
    columns = [Column("frame", np.arange(count, dtype=float)), *([clock] if clock else [])]
    roles = Roles([1] if clock else [], [], [0], [], [column.name for column in columns], [])
    if clock is not None:
        known = clock.values[np.isfinite(clock.values)]
        if repeated := len(known) - len(np.unique(known)):
            raise InputError(
                f"{repeated:,} of the times in {quoted(clock.name)} repeat others. Give each frame "
                "its own time, or set 'step'."
            )
    t, numbers = _one_run(Table(columns), roles, FileOptions(missing=()), timing, report)
    return t, numbers[:, 0].astype(int)


def _without_gaps(t: Array, frames: Array, report: Report) -> Array:
    frames = np.ascontiguousarray(frames)
    flat = frames.reshape(len(t), -1)
    gaps = ~np.isfinite(flat)
    blank = gaps.all(axis=0)
    if blank.all():
        raise InputError("The frames hold no finite value. Choose another file or 'variable'.")
    flat[:, blank] = 0
    for k in np.flatnonzero(gaps.any(axis=0) & ~blank):
        flat[:, k] = bridge_gaps(t, flat[:, k])
    filled = gaps.sum() - blank.sum() * len(t)
    report.count(filled, "missing value", "Filled {} from the frames before and after.")
    report.count(blank.sum(), "point", "Set {} with no value in any frame to 0.")
    return frames
