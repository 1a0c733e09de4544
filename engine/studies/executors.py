"""Where trials run: the interface, and the pool of local processes."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, Protocol

import psutil

from engine.errors import InputError
from engine.jobs.guardian import end_family

Work = Callable[[Any], Any]
_READY = "ready"
_MOST_FAILED_STARTS = 3  # for each worker: more is a broken script, not bad luck
_MOST_HANDLES = 60  # Windows waits on 63 at most
_POLL_SECONDS = 0.01  # short beside any trial


class WorkerDied:
    """In place of the answer to a task whose process ended."""


class Executor(Protocol):
    """Applies one `Work`, which it was given when it was made, to many tasks."""

    @property
    def capacity(self) -> int:
        """How many tasks should be under way at once; 0 while there are no workers."""

    def submit(self, task: Any) -> None: ...

    def collect(self, timeout: float) -> list[tuple[Any, Any]]:
        """The tasks that have ended, each with its answer or a `WorkerDied`; none on a timeout."""

    def close(self) -> None:
        """Abandon whatever is under way."""


class LocalPool:
    """Each process has one task at a time, so a death names its task and spares the others."""

    def __init__(self, work: Work, workers: int) -> None:
        self.capacity = workers
        self._work = work
        self._processes: dict[Any, Any] = {}
        self._tasks: dict[Any, Any] = {}
        self._starting: set[Any] = set()
        self._failed_starts = 0

    def submit(self, task: Any) -> None:
        idle = next((pipe for pipe in self._processes if pipe not in self._tasks), None)
        pipe = idle or self._start()
        self._tasks[pipe] = task
        if idle:
            self._send(pipe, task)

    def _start(self) -> Any:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        process.start()
        theirs.close()
        self._processes[ours] = process
        self._starting.add(ours)
        return ours

    def _send(self, pipe: Connection, *messages: Any) -> None:
        with suppress(OSError):  # a dead worker shows in `collect`, as the end of its pipe
            for message in messages:
                pipe.send(message)

    def collect(self, timeout: float) -> list[tuple[Any, Any]]:
        ended = []
        for pipe in _ready(list(self._tasks), timeout):
            try:
                answer = pipe.recv()
            except (EOFError, OSError):
                self._end(pipe)
                if pipe in self._starting:
                    self._start_again(pipe)
                else:
                    ended.append((self._tasks.pop(pipe), WorkerDied()))
                continue
            if pipe in self._starting:
                self._starting.remove(pipe)
                self._failed_starts = 0
                self._send(pipe, self._work, self._tasks[pipe])
            else:
                ended.append((self._tasks.pop(pipe), answer))
        return ended

    def _start_again(self, pipe: Any) -> None:
        self._starting.remove(pipe)
        self._failed_starts += 1
        if self._failed_starts > _MOST_FAILED_STARTS * self.capacity:
            raise InputError(
                "The worker processes end as soon as they start. In a script of your own, call "
                'the study under `if __name__ == "__main__":`; otherwise use fewer workers.'
            )
        self.submit(self._tasks.pop(pipe))

    def _end(self, pipe: Any) -> None:
        process = self._processes.pop(pipe)
        if pipe in self._tasks and process.is_alive():
            with suppress(psutil.Error):
                end_family(psutil.Process(process.pid))
        process.kill()
        process.join()
        pipe.close()

    def close(self) -> None:
        for pipe in list(self._processes):
            self._end(pipe)


def _ready(pipes: list[Any], timeout: float) -> list[Any]:
    if len(pipes) <= _MOST_HANDLES:
        return wait(pipes, timeout)
    deadline = time.monotonic() + timeout
    while (
        not (ready := [pipe for pipe in pipes if wait([pipe], 0)]) and time.monotonic() < deadline
    ):
        time.sleep(_POLL_SECONDS)
    return ready


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the study ends its workers itself
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        pipe.send(_READY)
        work = pipe.recv()
        while True:
            pipe.send(work(pipe.recv()))


def _leave_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
