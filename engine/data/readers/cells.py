"""A column of text cells as numbers, dates or labels."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.arrays import Array
from engine.data.readers.dates import moment_kind, parse_moments
from engine.data.readers.grids import Texts, spread_out, to_numpy
from engine.data.readers.numerals import is_number, parse_numbers, parse_plain
from engine.data.readers.options import FileOptions
from engine.data.readers.tables import Column
from engine.data.readers.vocabulary import MISSING
from engine.errors import counted, quoted

_ON, _OFF = ("true", "on", "yes"), ("false", "off", "no")


def is_value(cell: str) -> bool:
    return is_number(cell) or moment_kind(cell) is not None


def missing_words(options: FileOptions) -> frozenset[str]:
    """Numbers that mark gaps are left to be found by value, however they are written."""
    return MISSING | {word.strip().lower() for word in options.missing or () if not is_number(word)}


@dataclass(frozen=True)
class CellReader:
    """Reads the columns of one table, whose rows came from `lines`."""

    options: FileOptions
    decimal: str | None
    lines: Array

    def column(self, name: str, cells: Texts, stored: Array | None = None) -> Column:
        """`stored` has the values of the cells that a sheet holds as numbers."""
        values = np.full(len(cells), np.nan) if stored is None else stored.copy()
        if stored is None and (plain := parse_plain(cells, self.decimal)) is not None:
            return Column(name, plain, "empty" if np.isnan(plain).all() else "number")
        words = pa.array(sorted(missing_words(self.options)))
        present = ~to_numpy(pc.is_in(pc.utf8_lower(cells), words))
        if not present.any():
            return Column(name, values, "empty")
        rows = np.flatnonzero(present & np.isnan(values))
        texts = cells.take(rows)
        column = self._typed(name, texts, mostly_stored=len(rows) < present.sum() / 2)
        values[rows] = column.values
        unread = rows[np.isnan(column.values)]
        example = cells[int(present.argmax())].as_py()[:60]
        worded = not column.problem and _are_labels(cells.take(unread), values)
        if column.kind == "text" or worded:
            return _label_column(name, cells, present, example)
        repairs = column.repairs
        if unread.size:
            repairs += (
                f"has {counted(unread.size, 'unreadable cell')}, taken as missing, such as "
                f"{quoted(cells[int(unread[0])].as_py())} on line {self.lines[unread[0]]}",
            )
        return replace(column, values=values, example=example, repairs=repairs)

    def _typed(self, name: str, texts: Texts, mostly_stored: bool) -> Column:
        if (plain := parse_plain(texts, self.decimal)) is not None:
            return Column(name, plain)
        sample = texts.take(spread_out(len(texts), 100)).to_pylist()
        moments = sum(moment_kind(cell) is not None for cell in sample)
        if moments > len(sample) / 2 and not mostly_stored:
            return parse_moments(name, texts, self.options.day_first)
        if not mostly_stored and not any(map(is_number, sample)):
            return Column(name, np.full(len(texts), np.nan), "text")
        return parse_numbers(name, texts, self.decimal, stated=self.options.decimal is not None)


def text_column(name: str, texts: list[str], options: FileOptions) -> Column:
    """A column that a binary format stores as texts."""
    reader = CellReader(options, options.decimal, np.arange(len(texts)) + 1)
    return reader.column(name, pa.array(texts, pa.string()))


def _label_column(name: str, cells: Texts, present: Array, example: str) -> Column:
    coded = cells.dictionary_encode()
    codes = to_numpy(coded.indices)
    few = coded.dictionary.to_pylist() if len(coded.dictionary) <= 10_000 else []
    words = [text.lower() for text in few]
    if words and set(words) <= {*_ON, *_OFF} | MISSING:
        values = np.where(present, np.isin(words, _ON)[codes], np.nan)
        return Column(name, values, "switch", example)
    labels = tuple(text[:100] for text in few)
    return Column(name, np.where(present, codes, np.nan), "text", example, labels=labels)


def _are_labels(unread: Texts, values: Array) -> bool:
    """Mostly words, unless they are one or two spellings of a gap among varied numbers."""
    known = values[~np.isnan(values)]
    if len(unread) < len(known):
        return False
    return len(unread.unique()) > 2 or len(np.unique(known[:1000])) < 4
