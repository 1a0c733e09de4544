"""What a user can say about a file. Everything left as None is worked out from the file."""

import codecs
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from numbers import Real

from engine.data.readers.limits import MAX_ROWS
from engine.errors import InputError, quoted, require_choice, require_number, require_whole
from engine.settings import setting

ColumnKey = str | int
ColumnKeys = ColumnKey | Sequence[ColumnKey]

WHITESPACE = "whitespace"
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", WHITESPACE: WHITESPACE}
SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "years": 31_557_600}


@dataclass(frozen=True)
class FileOptions:
    """How bytes become columns."""

    sheet: str | int | None = setting(None, "Sheet", "A workbook's sheet, by name or position.")
    variable: Sequence[str] | None = setting(
        None, "Variable", "The arrays to read from an npz or .mat file."
    )
    encoding: str | None = setting(None, "Encoding", "Such as utf-8, cp1252 or shift_jis.")
    separator: str | None = setting(
        None, "Separator", "What stands between cells.", tuple(SEPARATORS)
    )
    decimal: str | None = setting(None, "Decimal", "The decimal mark.", (".", ","))
    day_first: bool | None = setting(None, "Day first", "Whether 01/02/2024 is in February.")
    header: int | None = setting(
        None, "Header", "The line that holds the names, counted from 1; 0 if there is none."
    )
    states_in: str | None = setting(
        None, "States in", "Whether each state is a column or a row.", ("columns", "rows")
    )
    missing: Sequence[str] | None = setting(
        None, "Missing", "Further words or numbers that mark a gap, such as -999."
    )
    side_by_side: str | None = setting(
        None,
        "Side by side",
        "Whether similar columns are separate runs, or states of one run.",
        ("runs", "states"),
    )

    def __post_init__(self) -> None:
        _store_as_texts(self, "variable", "missing")
        one_character = isinstance(self.separator, str) and len(self.separator) == 1
        if not one_character or self.separator in ('"', "\r", "\n", "\0"):
            _require_choices(self, "separator")
        _require_choices(self, "decimal", "states_in", "side_by_side")
        if self.day_first not in (None, True, False):
            raise InputError(f"day_first must be True or False, not {quoted(self.day_first)}.")
        if self.header is not None:
            require_whole("The header's line", self.header, 0, MAX_ROWS)
        if self.encoding is not None:
            _require_encoding(self.encoding)

    @property
    def missing_numbers(self) -> list[float]:
        numbers = []
        for word in self.missing or ():
            with suppress(ValueError):
                numbers.append(float(word.replace(",", ".")))
        return numbers


@dataclass(frozen=True)
class TimeOptions:
    """How rows get their times, and which runs are kept."""

    step: float | None = setting(None, "Step", "The time between rows, if no column holds time.")
    time_unit: str | None = setting(
        None, "Time unit", "The unit that dates and clock times are counted in.", tuple(SECONDS_IN)
    )
    repeats: str | None = setting(
        None,
        "Repeats",
        "Whether rows that share a time are averaged, or belong to different runs.",
        ("mean", "runs"),
    )
    only_runs: Sequence[str] | None = setting(
        None, "Only runs", "The runs to keep, counted from 1, such as 1, 3."
    )

    def __post_init__(self) -> None:
        _store_as_texts(self, "only_runs")
        if self.step is not None:
            require_number("The step", self.step, 0, 1e200, above=True)
        _require_choices(self, "time_unit", "repeats")


def _require_choices(options: FileOptions | TimeOptions, *names: str) -> None:
    for entry in fields(options):
        if entry.name in names and (given := getattr(options, entry.name)) is not None:
            require_choice(f"value of {entry.name}:", given, entry.metadata["choices"])


def _store_as_texts(options: FileOptions | TimeOptions, *names: str) -> None:
    for name in names:
        if (given := getattr(options, name)) is not None:
            entries = given if isinstance(given, list | tuple) else [given]
            if not all(isinstance(entry, str | Real) for entry in entries):
                raise InputError(f"{name} must be a text or a list of texts, not {quoted(given)}.")
            object.__setattr__(options, name, tuple(map(str, entries)))


def _require_encoding(encoding: str) -> None:
    with suppress(LookupError, TypeError, ValueError):
        if "a".encode(encoding) and codecs.lookup(encoding).name not in ("punycode", "idna"):
            return
    raise InputError(f"Unknown encoding {quoted(encoding)}. Use one such as utf-8 or cp1252.")
