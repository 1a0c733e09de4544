"""Work of a few seconds, done beside the page so that it can be drawn and used meanwhile.

It is too short to be worth a job's process, and bounded, so it never needs to be killed.
"""

import threading
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

import streamlit as st

from pages.ui.shell.cache import BoundedCache
from pages.ui.shell.queueing import PAGE_QUEUE

PATIENCE_SECONDS: float | None = 0.35  # a page waits this long before it is drawn without
_POLL_SECONDS = 0.5
_AWAITED = "tasks awaited"
_ABANDONED_SECONDS = 3.0  # several missed polls: nobody is on that page any more


class Task:
    """Work that is skipped if, when its turn comes, no page is waiting for it."""

    def __init__(self, compute: Callable[[], Any], pool: ThreadPoolExecutor) -> None:
        self._compute, self._pool = compute, pool
        self._future: Future[None] | None = None
        self._asked, self._outcome = 0.0, list[Any]()
        self._running = threading.Lock()

    def ask(self) -> None:
        self._asked = time.monotonic()
        if not self.done and (self._future is None or self._future.done()):
            self._future = self._pool.submit(self._run_if_wanted)

    @property
    def _is_wanted(self) -> bool:
        return PATIENCE_SECONDS is None or time.monotonic() - self._asked < _ABANDONED_SECONDS

    def _run_if_wanted(self) -> None:
        if self._is_wanted:
            PAGE_QUEUE.give_way()
        if self._is_wanted:  # its page may have been left meanwhile
            self.run()

    def run(self) -> None:
        """Do it here and now, unless it is done."""
        with self._running:
            if not self.done:
                try:
                    self._outcome.append(self._compute())
                except Exception as error:  # raised again on the page that reads the value
                    self._outcome.append(error)

    @property
    def done(self) -> bool:
        return bool(self._outcome)

    @property
    def value(self) -> Any:
        if isinstance(self._outcome[0], Exception):
            raise self._outcome[0]
        return self._outcome[0]


class Worker:
    """One thread, and the tasks that it was last given. They let queueing pages go first."""

    def __init__(self, entries: int) -> None:
        self._pool, self._tasks = ThreadPoolExecutor(1), BoundedCache(entries)

    def task(self, key: Hashable, compute: Callable[[], Any]) -> Task:
        return self._tasks.get(key, lambda: Task(compute, self._pool))


def own_worker() -> Worker:
    """This user's worker, so that nobody waits for another's forecasts."""
    if "worker" not in st.session_state:
        st.session_state["worker"] = Worker(256)  # room for the forecasts at every noise level
    return st.session_state["worker"]


def begin(tasks: Sequence[Task], patient: bool = True) -> list[Task]:
    """Start the tasks in this order, and return those that are still under way after a moment."""
    for task in tasks:
        task.ask()
    if (patient and not PAGE_QUEUE.is_crowded) or PATIENCE_SECONDS is None:
        wait([task._future for task in tasks if task._future], PATIENCE_SECONDS)
    return [task for task in tasks if not task.done]


def await_tasks(pending: Sequence[Task], doing: str) -> None:
    """Say what is going on, and draw the page again as tasks end."""
    if pending:
        st.session_state.setdefault(_AWAITED, []).append((pending, doing))


@contextmanager
def polling() -> Iterator[None]:
    """Surrounds the page, and then watches the tasks that it awaits.

    The poll comes after the page, so that its rerun cannot swallow the press of a button. It is on
    every page and in one place, so that a tick which arrives late still finds it.
    """
    place, awaited = st.container(key="waiting"), list[tuple[Sequence[Task], str]]()
    st.session_state[_AWAITED] = awaited
    yield
    with place:
        st.fragment(_poll, run_every=_POLL_SECONDS if awaited else None)(awaited)


def _poll(awaited: Sequence[tuple[Sequence[Task], str]]) -> None:
    for pending, doing in awaited:
        if any(task.done for task in pending):
            st.rerun()
        for task in pending:
            task.ask()
        st.html(f'<div class="working">{doing}</div>')
