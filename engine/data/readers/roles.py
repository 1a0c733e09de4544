"""What each column is for: time, run, state, input, parameter, uncertainty or nothing."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

import numpy as np

from engine.data.readers import vocabulary as words
from engine.data.readers.behaviour import is_magnitude, is_stepped, why_no_state
from engine.data.readers.guessing import guess_run, guess_time, owner_of, run_numbers, stated_step
from engine.data.readers.options import ColumnKey, ColumnKeys
from engine.data.readers.ordering import counts_rows, is_even, rises
from engine.data.readers.tables import Column, Table
from engine.data.readers.vocabulary import folded, is_capital_t, split_commas, time_rank, tokens
from engine.errors import InputError, listed, quoted, unknown_choice

Role = Literal["time", "run", "state", "input", "parameter", "ignored", "uncertainty"]
ROLES: tuple[Role, ...] = get_args(Role)


@dataclass(frozen=True)
class Wishes:
    """The columns that the user has chosen. None means work it out, and an empty list none."""

    time: ColumnKeys | None = None
    run: ColumnKeys | None = None
    states: ColumnKeys | None = None
    inputs: ColumnKeys | None = None
    parameters: ColumnKeys | None = None
    ignore: ColumnKeys | None = None
    uncertainties: ColumnKeys | None = None


@dataclass(frozen=True)
class Roles:
    """Positions of the columns in each role, a name for every column, and notes on guesses.

    Several columns make one time (a date and a clock), or one run (a subject and a trial).
    `parameters` are among the `inputs`. `step` is one that the table states in place of a time.
    `uncertainties` has the column of standard deviations for some of the states.
    """

    time: list[int]
    run: list[int]
    states: list[int]
    inputs: list[int]
    names: list[str]
    notes: list[str]
    parameters: Sequence[int] = ()
    step: float | None = None
    uncertainties: dict[int, int] = dataclasses.field(default_factory=dict)

    def each(self) -> list[Role]:
        groups = (self.time, self.run, self.states, self.inputs, self.parameters)
        given = {k: role for role, group in zip(ROLES, groups, strict=False) for k in group}
        given |= dict.fromkeys(self.uncertainties.values(), "uncertainty")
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
    stated = [wishes.states, wishes.inputs, wishes.parameters, wishes.ignore, wishes.uncertainties]
    claimed = [_find(keys, columns, names, lenient=True) for keys in stated]
    free = sorted(set(range(len(columns))).difference(time, run, *claimed))
    notes: list[str] = []
    if wishes.time is None and not has_step:
        time = guess_time(columns, [k for k in free if columns[k].kind != "empty"], names, notes)
    steps = {} if has_step else stated_step(columns, time or free + claimed[3], notes)
    time = [k for k in time if k not in steps]
    labels = [k for k in free if k not in time and wishes.run is None] + claimed[2]
    if labels and not run:  # a parameter may tell runs apart, even where no other column is to
        run = guess_run(table, labels, time, names, notes)
    names = _final_names(columns, time, run)
    states, inputs, parameters, ignored, errors = (_find(keys, columns, names) for keys in stated)
    chosen = [*time, *(k for k in run if k not in parameters), *states, *inputs, *parameters]
    if twice := [names[k] for k, uses in Counter(chosen + ignored + errors).items() if uses > 1]:
        raise InputError(f"The column {quoted(twice[0])} is chosen twice. Give it one role.")
    guessed = [k for k in free[:200] if wishes.uncertainties is None and not field]
    owners = {
        k: owner_of(k, columns, k in errors) for k in {*guessed, *errors} - {*chosen, *ignored}
    }
    owners = {k: owner for k, owner in owners.items() if owner is not None or k in errors}
    taken = {*chosen, *ignored, *steps, *owners}
    left = {k: _why_unused(c, bool(time)) for k, c in enumerate(columns) if k not in taken}
    usable = [k for k, reason in left.items() if not reason]
    first, others = usable[:100], [names[k] for k in usable[:100] + states]
    driving = {k: "of the name" for k in first if words.is_input_name(columns[k].name, others)}
    if not field and None in (wishes.states, wishes.inputs):
        runs = run_numbers(table, time, run)
        values = {k: columns[k].values for k in first if k not in driving}
        idle = {k: reason for k in values if (reason := why_no_state(values[k], runs))}
        parts = {k: columns[k].values for k in sorted([*values, *states]) if k not in idle}
        idle |= {k: "a magnitude" for k in values if k in parts and is_magnitude(k, parts)}
        stepped = [k for k in values if k not in idle and is_stepped(values[k], runs)]
        # Guesses never take the last state away.
        if states or len(idle) < len(usable):
            left |= idle
            usable = [k for k in usable if k not in idle]
        if states or set(usable) - {*driving, *stepped}:
            driving |= dict.fromkeys(stepped, "it moves in steps")
    if wishes.inputs is None and (states or len(driving) < len(usable)):
        inputs = sorted(driving)
        notes += [
            f"Took {which} as input because {why}: it drives the system and gets no equation. "
            "If it is a state, choose it as one."
            for why, which in _by_reason(driving, names, most=None)
        ]
    if wishes.states is None:
        states = [k for k in usable if k not in inputs]
        notes += [f"Ignored {which} ({why})." for why, which in _by_reason(left, names, most=6)]
    step = next(iter(steps.values()), None)
    weights = {owner: k for k, owner in owners.items() if owner in states}
    notes += [f"Weighted {quoted(names[k])} by {quoted(names[weights[k]])}." for k in weights]
    return Roles(time, run, states, inputs + parameters, names, notes, parameters, step, weights)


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
        if not -len(names) <= key < len(names):
            raise InputError(f"There is no column {key}. Positions run from 0 to {len(names) - 1}.")
        return [int(key) % len(names)]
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
    phrase = f" {' '.join(tokens(key))} "
    alike = [
        k for k, column in enumerate(columns) if phrase in f" {' '.join(tokens(column.name))} "
    ]
    return alike if len(alike) == 1 and tokens(key) else []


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


def _why_unused(column: Column, has_time: bool) -> str:
    if column.kind == "empty":
        return "no values"
    if column.spare:
        return "another array; set 'variable' to read it"
    if column.kind in ("text", "switch"):
        return "text" if column.kind == "text" else "on and off; choose it to use it as 1 and 0"
    rank = time_rank(column.name)
    # A temperature 'T' may be ramped evenly.
    steady = rank and not (has_time and is_capital_t(column.name)) and is_even(column.values)
    named = rank > 1 and not is_capital_t(column.name)
    if column.kind != "number" or steady or (named and rises(column.values)):
        return "a second time" if has_time else "time is given by the step"
    counts = words.is_index_name(column.name) and column.name != "I" and counts_rows(column.values)
    keyed = folded(column.name) in ("id", "index") and (np.diff(column.values) >= 1).all()
    return "row numbers" if counts or keyed else ""


def _by_reason(why: dict[int, str], names: list[str], most: int | None) -> list[tuple[str, str]]:
    reasons = dict.fromkeys(filter(None, why.values()))
    return [(each, listed((names[k] for k in why if why[k] == each), most)) for each in reasons]
