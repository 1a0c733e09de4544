"""Flags from settings records, so that each option is described in one place."""

import argparse
import re
from collections.abc import Iterable, Sequence
from dataclasses import Field, fields
from typing import Any, NoReturn, get_args, get_origin, get_type_hints

from engine.data.readers.vocabulary import split_commas
from engine.errors import InputError, quoted


class Parser(argparse.ArgumentParser):
    """Mistakes are InputErrors. Flags are never abbreviated, so a new one breaks no script."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[:400]}. See '{self.prog} --help'.")


def attach_dashed_values(arguments: Iterable[str]) -> list[str]:
    """`--symmetry -x2,x1` would be taken for two flags. The only short flag is -h."""
    joined: list[str] = []
    for word in arguments:
        follows_flag = joined and re.fullmatch(r"--[\w-]+", joined[-1])
        if follows_flag and re.match("-[^-]", word) and word != "-h":
            joined[-1] += "=" + word
        else:
            joined.append(word)
    return joined


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def _kinds(record: type, name: str) -> set[Any]:
    """The plain types and containers that a field's annotation mentions."""
    found, pending = set(), [get_type_hints(record)[name]]
    while pending:
        kind = pending.pop()
        found.add(get_origin(kind) or kind)
        pending += get_args(kind)
    return found


def _is_list(kinds: set[Any]) -> bool:
    return bool(kinds & {tuple, list, Sequence})


def add_setting(group: Any, record: type, entry: Field, note: str = "") -> None:
    """A flag that keeps its value as text, and is absent from the options unless it is given."""
    kinds = _kinds(record, entry.name)
    words = entry.metadata.get("help", "")
    if choices := entry.metadata.get("choices"):
        words += f" One of: {' '.join(choices)}"
    options: dict[str, Any] = {"help": f"{words} {note}".strip().replace("%", "%%")}
    if bool in kinds:
        options["action"] = argparse.BooleanOptionalAction
    elif _is_list(kinds):
        options |= {"nargs": "*", "action": "extend"}
    group.add_argument(flag_of(entry.name), default=argparse.SUPPRESS, **options)


def add_settings(group: Any, record: type) -> None:
    for entry in fields(record):
        add_setting(group, record, entry)


def given_settings(options: argparse.Namespace, record: type) -> dict[str, Any]:
    """The flags of `record` that were given, in the types of its fields."""
    return {
        entry.name: _converted(getattr(options, entry.name), record, entry.name)
        for entry in fields(record)
        if hasattr(options, entry.name)
    }


def _converted(given: Any, record: type, name: str) -> Any:
    kinds = _kinds(record, name)
    if isinstance(given, list):
        return tuple(_converted(word, record, name) for word in split_commas(given))
    if isinstance(given, bool) or not kinds & {int, float} or str in kinds:
        return given
    try:
        return float(given) if float in kinds else int(given)
    except ValueError:
        wanted = "a number" if float in kinds else "a whole number"
        raise InputError(f"{flag_of(name)} must be {wanted}, not {quoted(given)}.") from None
