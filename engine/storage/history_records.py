"""A history in the form that is stored, in which whatever its steps share is written once."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from engine.explore.workspace import History, Step, Workspace
from engine.storage.archive import Archive
from engine.storage.records import stored_fields


@dataclass(frozen=True)
class _StoredStep:
    label: str
    parts: list[int]


def _parts(space: Workspace) -> Iterator[tuple[str, str | None, Any]]:
    """Each field by name. One that is a dictionary comes entry by entry, with the key."""
    for name in stored_fields(Workspace):
        value = getattr(space, name)
        for key, entry in value.items() if isinstance(value, dict) else [(None, value)]:
            yield name, key, entry


def history_record(space: Workspace) -> dict[str, Any]:
    """The parts of `space` itself come first, without values: the file holds those already."""
    places = {(name, key, id(value)): n for n, (name, key, value) in enumerate(_parts(space))}
    parts: list[list[Any]] = [[name, key] for name, key, _ in places]

    def stored(step: Step) -> _StoredStep:
        numbers = []
        for name, key, value in _parts(step.state):
            numbers.append(places.setdefault((name, key, id(value)), len(parts)))
            if numbers[-1] == len(parts):
                parts.append([name, key, value if key is None else {key: value}])
        return _StoredStep(step.label, numbers)

    past, future = (list(map(stored, each)) for each in (space.history.past, space.history.future))
    return {"parts": parts, "past": past, "future": future}


def read_history(archive: Archive, space: Workspace) -> History:
    parts = []
    for name, key, *written in archive.value("parts", list[list[Any]]):
        kind = stored_fields(Workspace)[name]
        value = archive.decoded(written[0], kind) if written else getattr(space, name)
        parts.append((name, key, value if key is None else value[key]))

    def step(stored: _StoredStep) -> Step:
        state = Workspace()
        for name, key, value in (parts[number] for number in stored.parts):
            if key is None:
                setattr(state, name, value)
            else:
                getattr(state, name)[key] = value
        return Step(stored.label, state)

    past, future = (archive.value(name, list[_StoredStep]) for name in ("past", "future"))
    return History(tuple(map(step, past)), tuple(map(step, future)))
