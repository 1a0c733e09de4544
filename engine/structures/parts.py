"""Grouping the columns into the parts of a system, such as its bodies."""

import re
from collections import defaultdict
from collections.abc import Sequence

from engine.errors import InputError, listed, quoted

Parts = tuple[tuple[str, ...], ...]

_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])\s*$")
# A stem, then a number, a word after a separator, or a capital: x1, x_sun, xA.
_LABELLED = re.compile(r"(.*?\D)[ _.-]*(\d+)|(.+)[ _.-]+(\w+)|(.*[a-z])([A-Z])")
_AXES = {axis + kind for axis in "xyz" for kind in ("", "_dot")} | {"vx", "vy", "vz"}


def guessed_parts(names: Sequence[str], inputs: Sequence[str] = ()) -> Parts:
    """Columns that share a trailing number or label form a part. Otherwise each is a part.

    >>> guessed_parts(["x1", "y1", "x2", "y2"]), guessed_parts(["a", "b"])
    ((('x1', 'y1'), ('x2', 'y2')), (('a',), ('b',)))
    """
    groups: dict[str | None, dict[str, str]] = defaultdict(dict)
    for name in [*names, *inputs]:
        match = _LABELLED.fullmatch(_UNIT.sub("", name))
        stem, label = filter(None, match.groups()) if match else (name, None)
        # In "Sun x", the label comes first.
        stem, label = (label, stem) if label and label.lower() in _AXES else (stem, label)
        groups[label][stem.rstrip(" _.-")] = name
    parts = [own for label, own in groups.items() if label and set(own.values()) & set(names)]
    stems = [stem for stem in (parts[0] if parts else ()) if all(stem in own for own in parts)]
    found = tuple(tuple(own[stem] for stem in stems) for own in parts)
    complete = len(found) > 1 and set(names) <= {name for part in found for name in part}
    return found if complete else tuple((name,) for name in names)


def checked_parts(given: object, names: Sequence[str], inputs: Sequence[str]) -> Parts | None:
    """The parts that a user gave. Each lists its columns in the same order, inputs included."""
    if given is None:
        return None
    lists = isinstance(given, list | tuple) and all(isinstance(p, list | tuple) for p in given)
    if not (lists and isinstance(given, list | tuple) and given and all(given)):
        raise InputError('Give parts as lists of columns, such as [["x1", "y1"], ["x2", "y2"]].')
    used = [name for part in given for name in part]
    for name in used:
        if name not in [*names, *inputs]:
            raise InputError(
                f"{quoted(name)} is in a part, but is not a column. Use {listed(names)}."
            )
        if used.count(name) > 1:
            raise InputError(f"{quoted(name)} is in the parts twice. Put it in one part only.")
    if missing := [name for name in names if name not in used]:
        raise InputError(f"No part has {listed(missing)}. Put every state in a part.")
    if len({tuple(name in names for name in part) for part in given}) > 1:
        raise InputError(
            "The parts are not alike. Give each the same number of states and inputs, in the same "
            "order."
        )
    return tuple(map(tuple, given))
