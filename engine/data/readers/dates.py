"""Written dates and clock times as seconds. The machine's own time zone plays no part."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.arrays import Array
from engine.data.readers.calendar_time import DAY, array_column
from engine.data.readers.grids import Texts, spread_out, to_numpy
from engine.data.readers.tables import Column
from engine.errors import quoted

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DATE = (
    r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}|[0-9]{4}[-/][0-9]{1,2}|[0-9]{1,2}/[0-9]{4}"
    r"|[0-9]{4}[年년] ?[0-9]{1,2}[月월](?: ?[0-9]{1,2}[日일])?|[0-9]{4}[- ]?q[1-4]"
    rf"|(?:[0-9]{{1,4}}(?:st|nd|rd|th|\.)?[-/ ]?)?{_MONTH}"
    r"(?:[-/ ]?[0-9]{1,2}(?:st|nd|rd|th)?,?)?[-/ ]?[0-9]{2,4}"
)
_MOMENT = (
    r"(?i)^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?:(?P<days>[0-9]+) days?,?|(?P<date>{_DATE}))?(?:[t_]|,? +)?"
    r"(?:(?P<first>[0-9]{1,4}):(?P<second>[0-9]{2})(?::(?P<third>[0-9]{2}))?"
    r"(?:[.,](?P<fraction>[0-9]+))? ?(?P<half>[ap])?(?:\.?m\.?)?"
    r" ?(?:z|utc|gmt|(?P<zone>[a-z]{2,3}t))? ?"
    r"(?:(?P<sign>[-+])(?P<hours>[0-9]{2}):?(?P<minutes>[0-9]{2})?)?)?$"
)
_SUMMER_ZONES = ["edt", "cdt", "mdt", "pdt", "bst", "cest", "eest", "west", "aedt", "nzdt"]
_YEAR_FIRST = ("%Y %m %d", "%Y %m", "%m %Y", "%d %b %Y", "%b %d %Y", "%Y %b %d", "%b %Y")
_NAMED_SHORT = ("%d %b %y", "%b %d %y", "%b %y")
_DAY_FIRST = ("%d %m %Y", "%d %m %y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y")


def moment_kind(cell: str) -> str | None:
    """'date', 'clock' or None, for judging single cells."""
    match = re.match(_MOMENT, cell) if 3 < len(cell) < 60 else None
    if match is None:
        return None
    return "date" if match["date"] else "clock" if match["first"] else None


def parse_moments(name: str, cells: Texts, day_first: bool | None) -> Column:
    """Seconds from the first date's midnight, which keeps fractions of a second exact."""
    if (stamps := _iso_stamps(cells)) is not None:
        return array_column(name, stamps)
    parts = pc.extract_regex(cells, _MOMENT)

    def part(group: str) -> Texts:
        return pc.utf8_lower(pc.fill_null(pc.struct_field(parts, group), ""))

    def number(group: str, prefix: str = "") -> Array:
        text = pc.binary_join_element_wise("0" + prefix, part(group), "")
        return np.array(to_numpy(pc.cast(text, pa.float64())))

    def has(group: str) -> Array:
        return to_numpy(pc.not_equal(part(group), ""))

    dated = has("date").sum() > len(cells) / 2
    hours, half = number("first"), part("half")
    hours = np.where(has("half"), hours % 12 + 12 * to_numpy(pc.equal(half, "p")), hours)
    clock = hours * 3600 + number("second") * 60 + number("third")
    in_minutes = not dated and not has("third").any() and has("fraction").any()
    clock = clock / (60 if in_minutes else 1) + number("fraction", ".") + number("days") * DAY
    offset = number("hours") * 3600 + number("minutes") * 60
    clock -= np.where(to_numpy(pc.equal(part("sign"), "-")), -offset, offset)
    clock -= 3600 * (to_numpy(pc.is_in(part("zone"), pa.array(_SUMMER_ZONES))) & ~has("sign"))
    clock[(number("second") > 59) | (number("third") > 60)] = np.nan
    if dated:
        days = _calendar_days(name, part("date"), clock, day_first)
        return replace(days, values=days.values + clock)
    clock[~has("first")] = np.nan
    guessed = not in_minutes and not has("third").any() and not has("half").any()
    repairs = ("was read as hours and minutes",) if guessed else ()
    return Column(name, clock, "clock", repairs=repairs, period=3600.0 if in_minutes else DAY)


def _iso_stamps(cells: Texts) -> Array | None:
    for zone in (None, "UTC"):
        with suppress(pa.ArrowInvalid):
            pc.cast(cells.take(spread_out(len(cells), 20)), pa.timestamp("us", zone))
            return to_numpy(pc.cast(cells, pa.timestamp("us", zone)))
    return None


def _calendar_days(name: str, dates: Texts, clock: Array, day_first: bool | None) -> Column:
    coded = dates.dictionary_encode()
    written, codes = coded.dictionary.to_pylist(), to_numpy(coded.indices)
    spaced = np.array([_spaced(text) for text in written], dtype=object)
    by_day, by_month = (_seconds(spaced, order)[codes] for order in (_DAY_FIRST, _MONTH_FIRST))
    example, repairs = next(text for text in written if text), []
    if day_first is None and "." not in example and not np.array_equal(by_day, by_month, True):
        faults = [_faults(days, clock) for days in (by_day, by_month)]
        if faults[0] == faults[1]:
            problem = (
                f"holds dates such as {quoted(example)}, which are ambiguous: the day or the month "
                "may come first. Set 'day_first' to say which."
            )
            return Column(name, by_day, "date", problem=problem)
        day_first = bool(faults[0] < faults[1])
        if faults[0][0] == faults[1][0]:
            repairs.append(f"was read with the {'day' if day_first else 'month'} first")
    seconds = by_day if day_first or day_first is None else by_month
    return Column(name, seconds, "date", repairs=tuple(repairs), problem=_misfit(seconds, dates))


def _faults(days: Array, clock: Array) -> tuple[int, int, int]:
    """Impossible dates, steps back, and leaps of a month in a record kept by the hour."""
    steps = np.diff(days + clock)
    hourly = np.sum((steps > 0) & (steps < DAY)) > len(steps) / 2
    return np.isnan(days).sum(), (np.diff(days) < 0).sum(), hourly * (steps > 20 * DAY).sum()


def _misfit(seconds: Array, dates: Texts) -> str:
    wrong = np.isnan(seconds) & to_numpy(pc.not_equal(dates, ""))
    if wrong.sum() <= max(1, 0.05 * len(seconds)):
        return ""
    return (
        f"holds {quoted(dates[int(wrong.argmax())].as_py())}, which is not a date in the same "
        "order as the others. Check 'day_first', or write dates as 2024-01-31."
    )


def _spaced(text: str) -> str:
    """Any date as numbers and three-letter months between single spaces."""
    text = re.sub(r"q([1-4])", lambda match: f" {3 * int(match[1]) - 2}", text)
    words = re.findall(r"[0-9]+|[a-z]{3,}", text)
    return " ".join(word if word.isdigit() else word[:3] for word in words)


def _seconds(dates: Array, order: tuple[str, ...]) -> Array:
    """From the earliest date. Each is read by the first format that fits it."""
    days = np.full(len(dates), np.nan)
    for form in _YEAR_FIRST + order + _NAMED_SHORT:
        found = pd.to_datetime(dates[np.isnan(days)], format=form, errors="coerce").to_numpy()
        days[np.isnan(days)] = (found - np.datetime64(0, "D")) / np.timedelta64(1, "D")
    return (days - np.fmin.reduce(days)) * DAY
