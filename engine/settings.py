"""Typed settings records: described once, then checked, listed on pages and parsed by the CLI."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from engine.errors import unknown_choice

Record = TypeVar("Record")


def setting(default: Any, label: str, help: str, choices: tuple[str, ...] = ()) -> Any:
    """A dataclass field with the words that pages show for it."""
    return field(default=default, metadata={"label": label, "help": help, "choices": choices})


@dataclass(frozen=True)
class NoSettings:
    """For methods with nothing of their own to set."""


def build_settings(record: type[Record], values: Mapping[str, Any], owner: str) -> Record:
    """Fill a settings dataclass from keywords. The record checks its values in `__post_init__`."""
    known = [entry.name for entry in fields(record)]  # type: ignore[arg-type]
    for name in values:
        if name not in known:
            raise unknown_choice(f"setting of {owner}:", name, known)
    return record(**values)
