"""Strips of frames that take seconds: the one on show comes first, and the others follow it."""

from collections.abc import Callable, Hashable, MutableMapping, Sequence
from functools import partial
from typing import Any

import streamlit as st

from pages.ui.shell.background import Task, Worker, await_tasks, begin
from pages.ui.shell.cache import BoundedCache
from pages.ui.stage.stage import Control, Frame, Position, pack, show_stage

Frames = dict[Position, Frame]

# These frames follow from their keys alone, so all users share them.
_WORKER = Worker(400)
_REELS = BoundedCache(48)


def strip_tasks(
    frames_at: Callable[..., Frames], values: Sequence[Any], shown: Any, *fixed: Hashable
) -> list[Task]:
    """A task for `frames_at(value, *fixed)` at each value, those nearest to `shown` first."""
    nearest = sorted(values, key=lambda value: abs(values.index(value) - values.index(shown)))
    return [
        _WORKER.task((frames_at, value, *fixed), partial(frames_at, value, *fixed))
        for value in nearest
    ]


def play_strip(
    key: str,
    layout: str,
    tasks: Sequence[Task],
    controls: Sequence[Control],
    choices: MutableMapping[str, Any],
    **options: Any,
) -> None:
    """Show a stage with the first task's frames and those of the others that are ready."""
    if not tasks[0].done:
        with st.spinner("Computing…"):
            tasks[0].run()
    pending = begin(tasks, patient=False)
    ready = [task for task in tasks if task not in pending]

    def packed() -> str:
        frames = {place: frame for task in ready for place, frame in task.value.items()}
        return pack(layout, frames, controls, **options)

    show_stage(key, _REELS.get(frozenset(ready), packed), controls, choices)
    await_tasks(pending, f"Computing more pictures: {len(pending)} to go")
