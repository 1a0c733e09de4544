"""How much a file may hold. Each limit is checked before the work that it guards."""

from engine.errors import InputError

MEGABYTE = 2**20
MAX_FILE_BYTES = 500 * MEGABYTE
MAX_EXPANDED_BYTES = 500 * MEGABYTE
MAX_FILES = 1000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 50_000
MAX_VALUES = 125_000_000
MAX_SHEET_CELLS = 10_000_000
MAX_RUNS = 100_000


def require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"The data has more than the limit of {limit:,} {what}. Use a part of it, or thin it."
        )


def require_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"The data is larger than the limit of {MAX_FILE_BYTES // MEGABYTE} MB. "
            "Use a part of it, or thin it."
        )


def require_expanded_size(size: int) -> None:
    if size > MAX_EXPANDED_BYTES:
        raise InputError(
            f"The data expands to more than the limit of {MAX_EXPANDED_BYTES // MEGABYTE} MB. "
            "Use a part of it, or thin it."
        )
