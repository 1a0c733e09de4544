"""What every format is read into, and the account of how that went."""

from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Any, Literal

import numpy as np

from engine.arrays import Array
from engine.data.readers import limits
from engine.data.readers.vocabulary import folded, time_rank
from engine.errors import InputError, counted, quoted

Kind = Literal["number", "date", "clock", "text", "switch", "empty"]


@dataclass
class Report:
    """`facts` say how the file was read; `notes` count what was dropped, repaired or guessed.

    `sheets` and `variables` are what else could be chosen. A caller that passes its own report
    keeps what was learned before an error.
    """

    facts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)
    _tallies: dict[str, tuple[int, int]] = field(default_factory=dict)

    def count(self, count: int, noun: str, sentence: str) -> None:
        """Note `sentence`, with the counted noun for its {}. The counts of one sentence add up."""
        if count:
            place, before = self._tallies.get(sentence, (len(self.notes), 0))
            self._tallies[sentence] = place, (count := before + count)
            self.notes[place : place + 1] = [sentence.replace("{}", counted(count, noun), 1)]

    def absorb(self, other: "Report", prefix: str) -> None:
        for label, text in other.facts.items():
            known = self.facts.get(label, "")
            if text not in known and len(known) < 200:
                self.facts[label] = f"{known}; {text}" if known else text
        self.notes += [prefix + note for note in other.notes]
        self.sheets = list(dict.fromkeys(self.sheets + other.sheets))
        self.variables = list(dict.fromkeys(self.variables + other.variables))


@dataclass(frozen=True)
class Column:
    """Floats with NaN for gaps: numbers, seconds for dates and clocks, or a code for each text.

    A switch is on and off as 1 and 0. `name` is empty if the file gives none. `repairs` and
    `problem` are told only if the column is used. A `spare` column is used only on request. A clock
    starts again after `period` seconds. `labels` are the texts behind the codes, if they are few.
    """

    name: str
    values: Array
    kind: Kind = "number"
    example: str = ""
    repairs: tuple[str, ...] = ()
    problem: str = ""
    variable: str = ""
    spare: bool = False
    period: float = 0.0
    labels: tuple[str, ...] = ()
    unit: str = ""


@dataclass(frozen=True)
class Table:
    """Columns of one length. Each file or run begins at one of `starts`, and may have a title."""

    columns: list[Column]
    starts: tuple[int, ...] = (0,)
    titles: tuple[str, ...] = ()

    @property
    def row_count(self) -> int:
        return len(self.columns[0].values)


def paired(first: Column, kind: str, second: Column) -> list[Column]:
    """A value and its uncertainty ('±'), or the real and imaginary parts ('Im') of a signal."""
    if kind == "±":
        return [first, replace(second, name=f"{first.name} ±".strip())]
    if not np.nan_to_num(second.values).any():
        return [first]
    names = [first.name and f"{part} {first.name}" for part in ("Re", "Im")]
    return [replace(first, name=names[0]), replace(first, name=names[1], values=second.values)]


def require_table_size(rows: int, columns: int) -> None:
    limits.require_at_most(rows, limits.MAX_ROWS, "rows")
    limits.require_at_most(columns, limits.MAX_COLUMNS, "columns")
    limits.require_at_most(rows * columns, limits.MAX_VALUES, "values")


def stack(tables: list[Table], titles: list[str]) -> Table:
    """Tables one below the other, with columns matched by name, or by position if unnamed."""
    if len(tables) == 1:
        return tables[0]
    by_name = all(any(column.name for column in table.columns) for table in tables)
    for table, title in zip(tables, titles, strict=True):
        if not by_name and len(table.columns) != len(tables[0].columns):
            raise InputError(
                f"{quoted(title)} has {counted(len(table.columns), 'column')} but "
                f"{quoted(titles[0])} has {len(tables[0].columns)}. Give all the same columns."
            )
    keyed = [_by_name(table) if by_name else dict(enumerate(table.columns)) for table in tables]
    keys = list(dict.fromkeys(key for columns in keyed for key in columns))
    lengths = [table.row_count for table in tables]
    require_table_size(sum(lengths), len(keys))
    columns = [_joined([columns.get(key) for columns in keyed], lengths, titles) for key in keys]
    offsets = zip(tables, accumulate(lengths, initial=0), strict=False)
    starts = tuple(row + start for table, row in offsets for start in table.starts)
    inner = [table.titles or [""] * len(table.starts) for table in tables]
    names = (f"{title} {own}" for title, each in zip(titles, inner, strict=True) for own in each)
    return Table(columns, starts, tuple(names))


def _by_name(table: Table) -> dict[Any, Column]:
    """Letter case is ignored unless it tells columns apart, and 't' matches 'Time'."""
    names = [folded(column.name) for column in table.columns]
    times = [k for k, column in enumerate(table.columns) if time_rank(column.name) >= 2]
    if len(times) == 1:
        names[times[0]] = "t"
    if len(set(filter(None, names))) < len(list(filter(None, names))):
        names = [column.name for column in table.columns]
    return {names[k] or k: column for k, column in enumerate(table.columns)}


def _joined(parts: list[Column | None], lengths: list[int], titles: list[str]) -> Column:
    present = [part for part in parts if part is not None]
    model = next((part for part in present if part.kind != "empty"), present[0])
    problem, repairs, values, labels = "", [], [], list[str]()
    unit = next((part.unit for part in present if part.unit), "")
    for part, length, title in zip(parts, lengths, titles, strict=True):
        part = part or Column("", np.full(length, np.nan), "empty")
        values.append(part.values + len(labels) if part.labels else part.values)
        labels += part.labels
        if part.kind not in (model.kind, "empty") or part.unit not in (unit, ""):
            problem = f"holds another kind of value or unit in {quoted(title)}. Write all alike."
        problem = problem or part.problem
        repairs += [f"{repair} (in {quoted(title)})" for repair in part.repairs]
    name = model.name or next((part.name for part in present if part.name), "")
    whole = replace(model, name=name, values=np.concatenate(values), unit=unit, problem=problem)
    return replace(whole, repairs=tuple(repairs), labels=tuple(labels))
