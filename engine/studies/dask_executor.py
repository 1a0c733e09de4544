"""Trials on a Dask cluster, whose workers have Equiscope installed."""

import logging
import queue
import time
from contextlib import suppress
from typing import Any

from engine.errors import InputError, quoted
from engine.studies.executors import Work, WorkerDied

_CONNECT_SECONDS = 10  # a mistyped address should fail soon
_RECOUNT_SECONDS = 1.0  # each count of the workers is a call to the scheduler


def _as_it_is(work: Work) -> Work:
    return work


def _apply(work: Work, task: Any) -> Any:
    return work(task)


class DaskExecutor:
    """Dask itself moves the tasks of a lost worker to another."""

    def __init__(self, work: Work, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
            ) from None
        self._address, self._killed = address, distributed.KilledWorker
        self._silenced = distributed.utils.silence_logging_cmgr
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, RuntimeError, TypeError):
            raise InputError(
                f"No Dask scheduler answers at {quoted(address)}. Check the address, such as "
                "tcp://127.0.0.1:8786, and that `dask scheduler` is running."
            ) from None
        # As a task, not scattered: the data is sent once, and survives the loss of its worker.
        self._work = self._client.submit(_as_it_is, work, pure=False)
        self._tasks: dict[Any, Any] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._workers, self._counted = 0, -_RECOUNT_SECONDS

    @property
    def capacity(self) -> int:
        """Two tasks a worker, so that none waits on the network. Workers may come and go."""
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self._require_connection()
            try:
                self._workers = len(self._client.nthreads())
            except OSError:
                raise self._lost() from None
            self._counted = time.monotonic()
        return 2 * self._workers

    def submit(self, task: Any) -> None:
        self._require_connection()
        future = self._client.submit(_apply, self._work, task, pure=False)
        self._tasks[future] = task
        future.add_done_callback(self._ended.put)

    def collect(self, timeout: float) -> list[tuple[Any, Any]]:
        try:
            future = self._ended.get(timeout=timeout)
        except queue.Empty:
            return []
        try:
            answer = future.result()
        except self._killed:
            answer = WorkerDied()
        except Exception as error:
            if future.cancelled() or isinstance(error, OSError):
                raise self._lost() from None
            # Trials catch their own errors, so this one is the cluster's and no result.
            raise InputError(
                f"The cluster cannot run a trial: {type(error).__name__} {quoted(error, 200)}. "
                "Install the same Equiscope on the scheduler and on every worker."
            ) from None
        return [(self._tasks.pop(future), answer)]

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> InputError:
        return InputError(
            f"The connection to the Dask scheduler at {quoted(self._address)} was lost. Finished "
            "trials are saved: run the same command again to resume."
        )

    def close(self) -> None:
        # Without its scheduler the client logs a traceback, though we have told the user why.
        with suppress(OSError, TimeoutError), self._silenced(logging.CRITICAL):
            self._client.close(timeout=_CONNECT_SECONDS)
