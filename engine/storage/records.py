"""Dataclasses as JSON, with their arrays set aside.

A file never names a class: the reader builds only what the type hints of its own code ask for.
"""

import math
import types
import typing
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
import sympy

from engine.arrays import Array
from engine.data.trajectories import Trajectories
from engine.errors import quoted
from engine.explore.material import Material
from engine.explore.workspace import Workspace
from engine.methods.result import Result
from engine.storage.expressions import expression_tree, tree_expression
from engine.symmetry.base import Symmetry
from engine.symmetry.laligan import LearnedSymmetry, symmetry_from_record, symmetry_record
from engine.symmetry.stated import StatedSymmetry

# Only uploads are stored, and they have no true system. A result's data is the workspace's, and its
# evidence has gone into its verdict.
_NOT_STORED: dict[type, tuple[str, ...]] = {
    Material: ("system", "dataset"),
    Workspace: ("history",),  # which has records of its own
    Result: ("data", "evidence", "judge"),
}


@cache
def stored_fields(record: type) -> dict[str, Any]:
    """The name and type of each field that is written."""
    hints, skipped = typing.get_type_hints(record), _NOT_STORED.get(record, ())
    return {entry.name: hints[entry.name] for entry in fields(record) if entry.name not in skipped}


def encode(value: Any, arrays: dict[int, tuple[int, Array]]) -> Any:
    """`value` as JSON. Each array joins `arrays` once, by its id, and leaves its position."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray):
        return {"array": arrays.setdefault(id(value), (len(arrays), value))[0]}
    if isinstance(value, sympy.Expr):
        return expression_tree(value)
    if isinstance(value, list | tuple):
        return [encode(entry, arrays) for entry in value]
    if isinstance(value, dict):
        return {key: encode(entry, arrays) for key, entry in value.items()}
    if isinstance(value, Trajectories):
        return encode(_table(value), arrays)
    if isinstance(value, LearnedSymmetry):
        return {"learned": symmetry_record(value)}
    kind: type = type(value)
    record = {name: encode(getattr(value, name), arrays) for name in stored_fields(kind)}
    return {"stated": record} if isinstance(value, StatedSymmetry) else record


def _table(data: Trajectories) -> dict[str, Any]:
    """The runs end to end, so that thousands of them are still a few arrays."""

    def joined(runs: list[Array]) -> Array:
        return runs[0] if len(runs) == 1 else np.concatenate(runs)

    return {
        "names": data.names,
        "lengths": list(map(len, data.t)),
        "t": joined(data.t),
        "x": joined(data.x),
        "inputs": {name: joined(runs) for name, runs in data.inputs.items()},
        "notes": data.notes,
        "units": data.units,
        "time_unit": data.time_unit,
        "run_names": data.run_names,
        "uncertainties": {name: joined(runs) for name, runs in data.uncertainties.items()},
    }


def _no_array(position: int) -> Array:
    raise ValueError("an array is missing")


def decode(kind: Any, value: Any, array: Callable[[int], Array] = _no_array) -> Any:
    """The object of type `kind` that `encode` wrote. ValueError, TypeError or KeyError if not."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return _decode_either(arguments, value, array)
    if kind is Any or (origin is Literal and value in arguments):
        return value
    if kind is float and isinstance(value, dict):
        return float(value["float"])
    if kind in (str, int, bool, float, type(None)):
        return _checked(value, (bool, int, float) if kind is float else (kind,))
    if origin is np.ndarray:
        return array(_checked(value["array"], (int,)))
    if kind is sympy.Expr:
        return tree_expression(value)
    if origin is dict:
        entries = _checked(value, (dict,)).items()
        return {key: decode(arguments[1], entry, array) for key, entry in entries}
    if origin in (list, tuple):
        repeated = origin is list or arguments[-1] is Ellipsis
        kinds = arguments[:1] * len(value) if repeated else arguments
        pairs = zip(kinds, _checked(value, (list,)), strict=True)
        return origin(decode(each, entry, array) for each, entry in pairs)
    if kind is Trajectories:
        return _decode_table(value, array)
    if kind in (Symmetry, StatedSymmetry, LearnedSymmetry):
        if kind is not StatedSymmetry and "learned" in value:
            return symmetry_from_record(value["learned"])
        kind, value = StatedSymmetry, value["stated"]
    if not (isinstance(kind, type) and is_dataclass(kind)):
        raise ValueError(f"{quoted(value)} is not allowed")
    known = stored_fields(kind)
    if unknown := _checked(value, (dict,)).keys() - known.keys():
        raise ValueError(f"the entry {quoted(min(unknown))} is unknown")
    return kind(**{name: decode(known[name], entry, array) for name, entry in value.items()})


def _checked(value: Any, kinds: tuple[type, ...]) -> Any:
    if type(value) not in kinds:
        raise ValueError(f"{quoted(value)} has the wrong type")
    return value


def _decode_either(kinds: tuple[Any, ...], value: Any, array: Callable[[int], Array]) -> Any:
    if value is None and type(None) in kinds:
        return None
    *others, last = (kind for kind in kinds if kind is not type(None))
    for kind in others:
        try:
            return decode(kind, value, array)
        except (ValueError, TypeError, KeyError):
            continue
    return decode(last, value, array)


def _decode_table(table: Any, array: Callable[[int], Array]) -> Trajectories:
    ends = np.cumsum(decode(list[int], table["lengths"]))

    def runs(entry: Any) -> list[Array]:
        values = decode(Array, entry, array)
        if not len(ends) or len(values) != ends[-1]:
            raise ValueError("the data does not have its stated length")
        return np.split(values, ends[:-1])

    inputs = {name: runs(entry) for name, entry in _checked(table["inputs"], (dict,)).items()}
    names, notes = (decode(list[str], table[key]) for key in ("names", "notes"))
    # Earlier releases wrote none of these. Trajectories checks their types.
    labels = {key: table.get(key) for key in ("units", "time_unit", "run_names")}
    stated = _checked(table.get("uncertainties", {}), (dict,))
    labels["uncertainties"] = {name: runs(entry) for name, entry in stated.items()}
    return Trajectories(runs(table["t"]), runs(table["x"]), names, inputs, notes, **labels)
