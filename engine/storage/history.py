"""Undo and Redo. Steps are found by comparing snapshots, so no action has to report itself."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from engine.explore.derived import adopt_results, results_of
from engine.explore.workspace import History, Step, Workspace
from engine.storage.snapshots import snapshot, unchanged

MAX_STEPS = 100  # each costs a few kilobytes, since data and results are shared
MAX_BYTES = 500_000_000  # of uploads that only the history holds: a fair part of a server's memory
CHANGING = threading.RLock()
"""Held while a history changes, since jobs deliver from other threads."""

# These panels only choose what is on show. The pages of the last two have data of their own.
_VIEWS = ("views", "study views", "figures", "other sources", "home", "lesson ")
# A step is named after the first of these that it changed.
_SUBJECTS = {
    "the upload": ("upload",),
    "the frames": ("footage",),
    "the learned symmetry": ("learned_key",),
    "the source of data": ("source",),
    "the system": ("system",),
    "the equations": ("equations",),
    "your model": ("model", "earlier_model"),
    "the window": ("window",),
    "the structure": ("structure",),
    "the parts": ("parts",),
    "the units or the runs": ("labels",),
    "the order": ("order",),
    "the symmetry": ("symmetry", "use_learned", "set_aside"),
    "the methods": ("methods",),
    "the amount of data": ("runs", "samples", "step"),
    "the noise": ("noise", "noise_kind"),
    "the seed": ("seed", "fit_seed"),
    "the terms": ("degree", "functions", "terms", "families", "open_library"),
    "the start": ("start", "run", "lowest_start", "highest_start"),
}


def note(space: Workspace, label: str = "", panels: bool = True) -> bool:
    """Make a step of what was replaced since the last call, if anything. Returns whether it did.

    Without a `label` the step is named after what changed. Without `panels` their choices make no
    step: a page fills those in by itself while it is drawn.
    """
    with CHANGING:
        history, now = space.history, _state(space)
        before = history.present
        if unchanged(before, now):
            return False
        change = before and (_changed_choice(before, now, panels) or _removed_result(before, now))
        if not (before and change):
            space.history = replace(history, present=now)
            return False
        # What could have been redone is not dropped. It stays in reach, further back.
        past, last = list(history.past), before
        for step in reversed(history.future):
            past.append(Step(step.label, last))
            last = step.state
        if history.future:
            past.append(Step("going back", last))
        space.history = History(
            _within_limits([*past, Step(label or change, before)], now), (), now
        )
        return True


def undo(space: Workspace) -> None:
    with CHANGING:
        note(space)
        if past := space.history.past:
            future = (*space.history.future, _go_to(space, past[-1]))
            space.history = History(past[:-1], future, _state(space))


def redo(space: Workspace) -> None:
    with CHANGING:
        note(space)
        if future := space.history.future:
            past = (*space.history.past, _go_to(space, future[-1]))
            space.history = History(past, future[:-1], _state(space))


def replace_contents(space: Workspace, other: Workspace, label: str) -> None:
    """Put `other` in use, as one step. `space` stays the object that its jobs deliver to."""
    with CHANGING:
        note(space)
        vars(space).update(vars(other), history=space.history)
        note(space, label)


def _state(space: Workspace) -> Workspace:
    return snapshot(replace(space, history=_NO_HISTORY))


_NO_HISTORY = History()


def _go_to(space: Workspace, step: Step) -> Step:
    """Restore the step's state, and return the step that leads back."""
    left = _state(space)
    vars(space).update(vars(snapshot(step.state)))
    if _changed_choice(left, space, panels=True):  # a job may have ended since that state was left
        adopt_results(space, left)
    return Step(step.label, left)


def _choices(space: Workspace) -> dict[str, Any]:
    data = {"upload": space.upload, "footage": space.footage, "learned_key": space.learned_key}
    return vars(space.setup) | data | {"panels": None}


def _changed_choice(before: Workspace, after: Workspace, panels: bool) -> str:
    old, new = _choices(before), _choices(after)
    changed = [name for name in new if not unchanged(old[name], new[name])]
    for subject, names in _SUBJECTS.items():
        if set(names) & set(changed):
            return f"changing {subject}"
    if changed:
        return f"changing the {changed[0].replace('_', ' ')}"
    for name, choices in before.setup.panels.items() if panels else ():
        now = after.setup.panels.get(name, {})
        kept = all(unchanged(value, now.get(key)) for key, value in choices.items())
        if not (kept or name.startswith(_VIEWS)):
            return f"changing the {name} settings"
    return ""


def _removed_result(before: Workspace, after: Workspace) -> str:
    """A result that gave way to another is not removed: it is among the earlier ones."""
    held = {(name, record.key) for _, name, record in results_of(after)}
    in_use = results_of(before, earlier=False)
    removed = any((name, record.key) not in held for _, name, record in in_use)
    return "removing a result" if removed else ""


def _large_parts(space: Workspace) -> Iterator[tuple[int, int]]:
    """The identity and the size in bytes of each uploaded thing."""
    if space.upload:
        data = space.upload.data
        yield id(data), 8 * data.sample_count * (1 + data.dimension + len(data.inputs))
    if space.footage:
        yield id(space.footage.frames), space.footage.frames.nbytes
    for origin in filter(None, (space.upload_origin, space.footage_origin)):
        yield from ((id(file.content), file.content.nbytes) for file in origin.files)


def _within_limits(past: list[Step], now: Workspace) -> tuple[Step, ...]:
    """The latest step is kept whatever its size."""
    sizes, kept = dict(_large_parts(now)), list[Step]()
    limit = MAX_BYTES + sum(sizes.values())
    for step in reversed(past[-MAX_STEPS:]):
        sizes.update(_large_parts(step.state))
        if kept and sum(sizes.values()) > limit:
            break
        kept.append(step)
    return tuple(reversed(kept))
