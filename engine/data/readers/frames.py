"""`load_frames`: movies of a field, and tables too wide to be states."""

from collections.abc import Sequence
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
from engine.data.readers.sources import open_sources
from engine.data.readers.tables import Column, Report, Table
from engine.data.readers.variables import Variables, read_variables, short
from engine.data.readers.vocabulary import time_rank
from engine.data.replicates import Replicates
from engine.errors import InputError, listed, quoted, require_whole

_Timed = tuple[Array, Array]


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
    """Read one file of frames, for `discover_latent`: an array, or a table with a frame a row.

    Args:
        time: the variable or column of times. With none and no `step`, frames are 1 apart.
        axis: the array's axis of time, if that cannot be worked out.
        options: those of `load`.

    >>> np.save("film.npy", np.random.default_rng(0).normal(size=(40, 8, 8)))
    >>> film = load_frames("film.npy", axis=0, step=0.5)
    >>> film.frames.shape, float(film.t[-1])
    ((40, 8, 8), 19.5)
    """
    file, timing = split_options(options, ("axis",))
    report = Report() if report is None else report
    first, *others = open_sources(source)
    if others:
        raise InputError(f"Frames come from one file, not {len(others) + 1}. Choose one.")
    if (kind := format_of(first)) in ARRAY_FORMATS:
        variables = read_variables(first.content, kind, file.states_in, report)
        names = list(map(variables.find, file.variable or ())) or [_largest(variables, report)]
        frames = _stacked([_whole(variables, name) for name in names])
        report.facts["Array"] = f"{', '.join(names)} ({' × '.join(map(str, frames.shape))})".strip()
        shape = frames.shape[: frames.ndim - (len(names) > 1)]
        clock = None if timing.step and time is None else _clock(variables, time, shape)
        axis = _time_axis(variables, names[0], shape, clock) if axis is None else axis
        require_whole("The axis of time", axis, -len(shape), len(shape) - 1)
        report.facts["Axis of time"] = str(axis := axis % len(shape))
        if clock is None and timing.step is None and (step := variables.step()):
            timing = TimeOptions(step=step[1])
        t, frames = _in_order(np.moveaxis(frames, axis, 0), clock, timing, report)
        for mark in file.missing_numbers:
            frames[frames == mark] = np.nan
    else:
        table = file_table(first, file, report, (), wide=True)
        roles = assign_roles(table, Wishes(time, inputs=[]), timing.step is not None, field=True)
        if not roles.states:
            raise InputError("No column of numbers is left for the frames. Choose another file.")
        t, frames = _one_run(table, roles, file, timing, report)
    report.facts["Size"] = f"{len(t):,} frames of {' × '.join(map(str, frames.shape[1:]))}"
    return Frames(t, _without_gaps(t, frames, report), report.notes, report.facts)


def _one_run(
    table: Table, roles: Roles, file: FileOptions, timing: TimeOptions, report: Report
) -> _Timed:
    if not (roles.time or roles.step or timing.step):
        report.notes.append("The file gives no time, so frames are 1 apart. Set 'step' to say.")
    (first, *others), _ = assemble(table, roles, file, timing, report)
    if others:
        raise InputError(
            f"The file holds {len(others) + 1} runs, but frames must be one. Save one on its own."
        )
    groups = Replicates.at(first.t)
    report.count(len(first.t) - len(groups.sizes), "row", "Averaged {} that repeated a time.")
    return first.t[groups.firsts], groups.mean(
        first.values
    ) if groups.sizes.max() > 1 else first.values


def _largest(variables: Variables, report: Report) -> str:
    size = max(map(variables.size, variables.arrays))
    name, *rivals = [name for name in variables.arrays if variables.size(name) == size]
    if rivals:
        unread = listed(rivals, 6)
        report.notes.append(f"Read {quoted(name)}, and not {unread}. Set 'variable' to choose.")
    return name


def _whole(variables: Variables, name: str) -> Array:
    """A cell array has a frame in each cell."""
    cells = variables.arrays[name]
    array = cells[0] if len(cells) == 1 else np.moveaxis(_stacked(cells), -1, 0)
    if array.squeeze().ndim < 2 or array.dtype.kind in "mM":
        raise InputError(
            f"The array has the shape {array.shape}, but frames need two axes or more: time and "
            "space. Choose another 'variable', or use the Data page for a single series."
        )
    array = array.squeeze()
    return np.stack([array.real, array.imag], axis=-1) if np.iscomplexobj(array) else array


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


def _time_axis(variables: Variables, name: str, shape: Sequence[int], clock: Column | None) -> int:
    if len(variables.arrays[name]) > 1:
        return 0
    axes = [k for k, size in enumerate(shape) if clock is not None and size == len(clock.values)]
    # MATLAB stacks pictures along the last axis.
    pictures = len(shape) == 3 and (shape[0] == shape[1] or shape[1] != shape[2])
    usual = "rows" if variables.from_matlab and pictures else "columns"
    return (axes or [0, len(shape) - 1])[-1 if (variables.states_in or usual) == "rows" else 0]


def _in_order(frames: Array, clock: Column | None, timing: TimeOptions, report: Report) -> _Timed:
    """Times, and the frame at each: frame numbers go through the repairs in the frames' stead."""
    limits.require_at_most(len(frames), limits.MAX_ROWS, "rows")
    is_table = frames.ndim == 2 and frames.shape[1] > 2
    if not (clock or timing.step) and is_table and is_even(frames[:, 0].astype(float)):
        clock, frames = Column("column 0", frames[:, 0].astype(float)), frames[:, 1:]
        report.notes.append("Took the first column as time, because it changes evenly.")
    if clock is not None:
        if len(clock.values) != len(frames):
            raise InputError(
                f"There are {len(clock.values):,} times for {len(frames):,} frames. "
                "Give one time a frame, or check 'axis'."
            )
        known = clock.values[np.isfinite(clock.values)]
        if repeated := len(known) - len(np.unique(known)):
            raise InputError(
                f"{repeated:,} of the times in {quoted(clock.name)} repeat others. Give each frame "
                "its own time, or set 'step'."
            )
    columns = [Column("frame", np.arange(len(frames), dtype=float)), *([clock] if clock else [])]
    roles = Roles([1] if clock else [], [], [0], [], [column.name for column in columns], [])
    t, numbers = _one_run(Table(columns), roles, FileOptions(missing=()), timing, report)
    precision = np.float32 if frames.dtype.itemsize <= 4 else float
    return t, np.ascontiguousarray(frames[numbers[:, 0].astype(int)], dtype=precision)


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
