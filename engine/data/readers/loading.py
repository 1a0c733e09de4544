"""`load`: files in, trajectories out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from engine.data.readers.assembly import assemble
from engine.data.readers.formats import read_table
from engine.data.readers.options import ColumnKeys, FileOptions, TimeOptions
from engine.data.readers.roles import Roles, Wishes, assign_roles
from engine.data.readers.tables import Report, Table
from engine.data.readers.vocabulary import split_commas
from engine.data.trajectories import MAX_STATES, Trajectories, checked_names
from engine.data.units import unit_in
from engine.errors import InputError, counted, quoted, require_choice


@dataclass(frozen=True)
class Reading:
    """Trajectories, with how they were read: labelled facts, and each column's role."""

    data: Trajectories
    facts: dict[str, str]
    roles: dict[str, str]


def load(
    source: Any,
    time: ColumnKeys | None = None,
    run: ColumnKeys | None = None,
    states: ColumnKeys | None = None,
    inputs: ColumnKeys | None = None,
    **options: Any,
) -> Trajectories:
    """Read a path, an open file, a (name, bytes) pair, or a list of these as several runs.

    Columns go by name or 0-based position; None means work it out, and [] means none. What was
    dropped or repaired is counted in `notes`.

    Args:
        time: the column of times, or several that make up a date.
        run: the columns whose values tell one run from another.
        states: the columns to find equations for.
        inputs: the columns that drive the states, and get no equation.
        options: `ignore` (columns), `parameters` (columns that are constant within each run, which
            become inputs), `uncertainties` (of states), `names` (new ones for the states), `start`
            and `end` (a window of time) and the fields of FileOptions and TimeOptions.

    >>> data = load("assets/examples/cooling-cup.csv", end=600)
    >>> data.names, data.sample_count
    (['T (°C)'], 61)
    """
    return read(source, time, run, states, inputs, **options).data


def read(
    source: Any,
    time: ColumnKeys | None = None,
    run: ColumnKeys | None = None,
    states: ColumnKeys | None = None,
    inputs: ColumnKeys | None = None,
    *,
    ignore: ColumnKeys | None = None,
    parameters: ColumnKeys | None = None,
    uncertainties: ColumnKeys | None = None,
    names: Sequence[str] | None = None,
    start: float | None = None,
    end: float | None = None,
    **options: Any,
) -> Reading:
    """`load`, with an account of how the file was read."""
    file, timing = split_options(options, read.__kwdefaults__ or ())
    report = Report()
    wishes = Wishes(time, run, states, inputs, parameters, ignore, uncertainties)
    given = [states, time, inputs, run, parameters]
    keys = [key for each in given for key in (each if isinstance(each, list | tuple) else [each])]
    words = [key for key in keys if isinstance(key, str)]
    table = read_table(source, file, report, words + split_commas(words))
    roles = assign_roles(table, wishes, timing.step is not None)
    data = to_trajectories(table, roles, file, timing, report, names)
    if (cut := data.window(start, end)) is not data:
        report.facts["Window"] = f"{cut.sample_count:,} of {counted(data.sample_count, 'sample')}"
        report.facts["Size"] = _size(cut)
    return Reading(cut, report.facts, dict(zip(roles.names, roles.each(), strict=True)))


def split_options(
    options: Mapping[str, Any], others: Iterable[str] = ()
) -> tuple[FileOptions, TimeOptions]:
    for_file, for_time = ([f.name for f in fields(kind)] for kind in (FileOptions, TimeOptions))
    for name in options:
        require_choice("option", name, [*for_file, *for_time, *others])
    return (
        FileOptions(**{name: options[name] for name in for_file if name in options}),
        TimeOptions(**{name: options[name] for name in for_time if name in options}),
    )


def to_trajectories(
    table: Table,
    roles: Roles,
    file: FileOptions,
    timing: TimeOptions,
    report: Report,
    names: Sequence[str] | None = None,
) -> Trajectories:
    _require_workable(table, roles, timing)
    runs, time_unit = assemble(table, roles, file, timing, report)
    count, units = len(roles.states), [c.unit or unit_in(c.name) for c in table.columns]
    labels = [roles.names[k] for k in roles.states] if names is None else checked_names(names)
    label_of = dict(enumerate(roles.names)) | dict(zip(roles.states, labels, strict=False))
    further = enumerate([*roles.inputs, *roles.uncertainties.values()], start=count)
    series = {k: [run.values[:, at].copy() for run in runs] for at, k in further}
    for state, k in roles.uncertainties.items():
        if units[k] == "%" != units[state]:
            for run, shares in zip(runs, series[k], strict=True):
                shares *= np.abs(run.values[:, roles.states.index(state)]) / 100
    data = Trajectories(
        [np.array(run.t) for run in runs],
        [np.ascontiguousarray(run.values[:, :count]) for run in runs],
        labels,
        {label_of[k]: series[k] for k in roles.inputs},
        report.notes,
        units={label_of[k]: units[k] for k in roles.states + roles.inputs if units[k]},
        time_unit=time_unit,
        run_names=[run.name for run in runs],
        uncertainties={label_of[state]: series[k] for state, k in roles.uncertainties.items()},
    )
    report.notes = data.notes
    gaps = np.sum([np.isnan(data.points(run)).sum(axis=0) for run in range(len(runs))], axis=0)
    where = [f"{n:,} in {quoted(name)}" for name, n in zip(data.units, gaps, strict=True) if n]
    shown = ", ".join(where[:6]) + " and so on" * (len(where) > 6)
    report.count(gaps.sum(), "missing value", f"The data has {{}}: {shown}.")
    report.facts["Size"] = _size(data)
    return data


def _size(data: Trajectories) -> str:
    return f"{counted(data.run_count, 'run')}, {counted(data.sample_count, 'sample')}"


def _require_workable(table: Table, roles: Roles, timing: TimeOptions) -> None:
    if not roles.states:
        raise InputError(
            " ".join(["No column of numbers is left to be a state.", *roles.notes])
            + " Choose at least one, or check 'separator' and 'decimal'."
        )
    for what, chosen in (("states", roles.states), ("inputs", roles.inputs)):
        if len(chosen) > MAX_STATES:
            raise InputError(
                f"There are {len(chosen):,} {what}, over the limit of {MAX_STATES}. Choose fewer "
                f"with {quoted(what)}, set 'states_in' if the table lies the other way, or use "
                "the Latent page for a field."
            )
    if not (roles.time or roles.step or timing.step):
        raise InputError(
            "No column looks like time. Set 'step' to the time between rows, or choose the "
            "column that is the 'time'."
        )
