"""How much a file may hold. Each limit is checked before the work that it guards."""

from engine.errors import InputError

MEGABYTE = 2**20
# Reading takes up to seven times a file's size in memory, so these suit a laptop with 8 GB.
MAX_FILE_BYTES = 500 * MEGABYTE
MAX_EXPANDED_BYTES = 500 * MEGABYTE
MAX_FILES = 1000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 50_000  # a frame of 200 × 200 in one row
MAX_VALUES = 125_000_000  # 1 GB of doubles
MAX_SHEET_CELLS = 10_000_000  # each passes through Python, and so is slow
MAX_RUNS = 100_000  # each is an array of its own


def require_at_most(count: int, limit: int, what: str, verb: str = "has more") -> None:
    if count > limit:
        shown = limit // MEGABYTE if what == "MB" else limit
        raise InputError(
            f"The data {verb} than the limit of {shown:,} {what}. Use a part of it, or thin it."
        )


def require_file_size(size: int) -> None:
    require_at_most(size, MAX_FILE_BYTES, "MB", "is larger")


def require_expanded_size(size: int) -> None:
    require_at_most(size, MAX_EXPANDED_BYTES, "MB", "expands to more")
