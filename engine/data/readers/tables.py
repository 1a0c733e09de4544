"""What every format is read into, and the account of how that went."""

from dataclasses import dataclass, field, replace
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

    def count(self, count: int, noun: str, sentence: str) -> None:
        """Note `sentence`, with the counted noun for its {}, unless the count is zero."""
        if count:
            self.notes.append(sentence.replace("{}", counted(count, noun), 1))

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


@dataclass(frozen=True)
class Table:
    """Columns of one length. The rows of each file, or of each cell of runs, begin at a start."""

    columns: list[Column]
    starts: tuple[int, ...] = (0,)

    @property
    def row_count(self) -> int:
        return len(self.columns[0].values)


def require_table_size(rows: int, columns: int) -> None:
    limits.require_at_most(rows, limits.MAX_ROWS, "rows")
    limits.require_at_most(columns, limits.MAX_COLUMNS, "columns")
    limits.require_at_most(rows * columns, limits.MAX_VALUES, "values")


def stack(tables: list[Table], titles: list[str]) -> Table:
    """Tables one below the other, with columns matched by name, or by position if unnamed."""
    if len(tables) == 1:
        return tables[0]
    by_name = all(any(column.name for column in table.columns) for table in tables)
    if not by_name:
        _require_same_width(tables, titles)
    keyed: list[dict[Any, Column]] = [
        _by_name(table) if by_name else dict(enumerate(table.columns)) for table in tables
    ]
    keys = list(dict.fromkeys(key for columns in keyed for key in columns))
    offsets = np.cumsum([0, *(table.row_count for table in tables)])
    require_table_size(int(offsets[-1]), len(keys))
    columns = [
        _joined([columns.get(key) for columns in keyed], np.diff(offsets), titles) for key in keys
    ]
    starts = [
        int(offset) + start
        for table, offset in zip(tables, offsets, strict=False)
        for start in table.starts
    ]
    return Table(columns, tuple(starts))


def _require_same_width(tables: list[Table], titles: list[str]) -> None:
    for table, title in zip(tables, titles, strict=True):
        if len(table.columns) != len(tables[0].columns):
            raise InputError(
                f"{quoted(title)} has {counted(len(table.columns), 'column')} but "
                f"{quoted(titles[0])} has {len(tables[0].columns)}. Give all the same columns."
            )


def _by_name(table: Table) -> dict[object, Column]:
    """Letter case is ignored unless it tells columns apart, and 't' matches 'Time'."""
    names = [folded(column.name) for column in table.columns]
    times = [k for k, column in enumerate(table.columns) if time_rank(column.name) >= 2]
    if len(times) == 1:
        names[times[0]] = "t"
    exact = len(set(filter(None, names))) < len(list(filter(None, names)))
    return {
        (column.name if exact else names[k]) or k: column for k, column in enumerate(table.columns)
    }


def _joined(parts: list[Column | None], lengths: Array, titles: list[str]) -> Column:
    present = [part for part in parts if part is not None]
    model = next((part for part in present if part.kind != "empty"), present[0])
    problem = ""
    repairs: list[str] = []
    for part, title in zip(parts, titles, strict=True):
        if part is None:
            problem = f"is missing from {quoted(title)}. Add it there, or ignore it."
            continue
        if part.kind not in (model.kind, "empty"):
            problem = f"holds another kind of value in {quoted(title)}. Write all files alike."
        problem = problem or part.problem
        repairs += [f"{repair} (in {quoted(title)})" for repair in part.repairs]
    values = [
        np.full(length, np.nan) if part is None else part.values
        for part, length in zip(parts, lengths, strict=True)
    ]
    return replace(
        model,
        name=model.name or next((part.name for part in present if part.name), ""),
        values=np.concatenate(values),
        repairs=tuple(repairs),
        problem=problem,
    )
