"""Cheap copies of a workspace, which share its data and results since those never change."""

import copy
from dataclasses import is_dataclass
from typing import Any, TypeVar

Value = TypeVar("Value")


def _is_open_record(value: Any) -> bool:
    return is_dataclass(value) and not vars(type(value))["__dataclass_params__"].frozen


def snapshot(value: Value) -> Value:
    """A copy of whatever can be changed in place. Another thread may be changing it meanwhile."""
    copied: Any = value
    if isinstance(value, dict):
        copied = {key: snapshot(entry) for key, entry in value.copy().items()}
    elif isinstance(value, list):
        copied = list(map(snapshot, value.copy()))
    elif _is_open_record(value):
        copied = copy.copy(value)
        vars(copied).update(snapshot(vars(value)))
    return copied


def unchanged(before: Any, after: Any) -> bool:
    """Whether two snapshots hold the same choices and the very same data and results."""
    if before is after or type(before) is not type(after):
        return before is after
    if _is_open_record(before):
        return unchanged(vars(before), vars(after))
    if isinstance(before, dict):
        return before.keys() == after.keys() and all(unchanged(before[k], after[k]) for k in before)
    if isinstance(before, list | tuple):
        return len(before) == len(after) and all(map(unchanged, before, after))
    return isinstance(before, str | int | float) and before == after
