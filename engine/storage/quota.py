"""The bound on how much of its users' work a server keeps on disk."""

import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from engine.errors import InputError, quoted

DEFAULT_GIGABYTES = 10.0  # room for a class, and little of a disk
MAX_BROWSERS = 2000  # folders, all of which are walked to make room


def storage_bytes() -> float:
    given = os.environ.get("EQUISCOPE_STORAGE_GB") or DEFAULT_GIGABYTES
    with suppress(ValueError):
        if float(given) > 0:
            return float(given) * 1e9
    raise InputError(f"EQUISCOPE_STORAGE_GB must be a number above 0, not {quoted(given)}.")


def folder_bytes(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                total += Path(parent, name).stat().st_size
    return total


def make_room(root: Path, limit: float, busy: Collection[str], most: int = MAX_BROWSERS) -> bool:
    """Delete the folders that were used longest ago, except the `busy`. Whether the rest fit."""
    folders = []
    for folder in root.glob("*/"):
        with suppress(OSError):
            folders.append((folder.stat().st_mtime, folder_bytes(folder), folder))
    held, count = sum(size for _, size, _ in folders), len(folders)
    for _, size, folder in sorted(folders):
        if (held > limit or count > most) and folder.name not in busy:
            shutil.rmtree(folder, ignore_errors=True)
            held, count = held - size, count - 1
    return held <= limit
