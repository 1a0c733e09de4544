"""Rows of text cells, as a text file or a sheet holds them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.arrays import Array
from engine.data.readers.tables import require_table_size

Texts: TypeAlias = pa.Array


def to_numpy(values: pa.Array) -> Array:
    return values.to_numpy(zero_copy_only=False)


def matches(cells: Texts, pattern: str) -> Array:
    """Which cells match as a whole. RE2 takes linear time on any text."""
    return to_numpy(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def spread_out(count: int, most: int) -> Array:
    """At most `most` positions, from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).astype(np.int64)


@dataclass(frozen=True)
class Grid:
    """Row i is `widths[i]` cells from `starts[i]` on, and came from line `lines[i]`.

    The last cell is an empty one that stands in for those a short row lacks. A sheet also has
    `numbers`: one for each cell that it stores as a number, and NaN for the others. A text
    file has its first `comments` and, in `head`, its first other lines, both by line number.
    """

    cells: Texts
    starts: Array
    widths: Array
    lines: Array
    numbers: Array | None = None
    separator: str = ""
    comments: list[tuple[int, str]] = field(default_factory=list)
    head: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, pieces: Sequence[Texts], widths: Array, lines: Array) -> "Grid":
        cells = pa.concat_arrays([*pieces, pa.array([""])])
        return cls(cells, np.cumsum(widths, dtype=np.int64) - widths, widths, lines)

    def __len__(self) -> int:
        return len(self.starts)

    def select(self, rows: Array | slice) -> "Grid":
        return replace(
            self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows]
        )

    def without_empty_rows(self) -> "Grid":
        """For a whole grid, in which the rows still adjoin."""
        if not len(self):
            return self
        filled = to_numpy(pc.binary_length(self.cells)) > 0
        used = np.logical_or.reduceat(filled, self.starts) & (self.widths > 0)
        return self if used.all() else self.select(used)

    def row(self, index: int, most: int | None = None) -> list[str]:
        width = int(self.widths[index])
        return self.cells.slice(int(self.starts[index]), min(width, most or width)).to_pylist()

    def positions(self, column: int | Array) -> Array:
        return np.where(column < self.widths, self.starts + column, len(self.cells) - 1)

    def column(self, column: int) -> Texts:
        return self.cells.take(self.positions(column))

    def transposed(self) -> "Grid":
        height, width = int(self.widths.max()), len(self)
        require_table_size(height, width)
        order = self.positions(np.arange(height)[:, None]).ravel()
        turned = Grid.of([self.cells.take(order)], np.full(height, width), np.arange(height) + 1)
        numbers = None if self.numbers is None else np.append(self.numbers[order], np.nan)
        return replace(turned, numbers=numbers, separator=self.separator).without_empty_rows()
