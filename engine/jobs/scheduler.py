"""The queue of jobs: bounded by the cores, fair between owners, and bounded in what it keeps."""

import atexit
import os
import pickle
import threading
import time
import traceback
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.errors import InputError
from engine.jobs.job import Job, State
from engine.jobs.messages import pack
from engine.jobs.process import WorkerProcess

_STARVED_SHARE = 0.4  # of one core: well below what a job gets on an idle machine


def core_count() -> int:
    """The cores that this process may use."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


@dataclass(frozen=True)
class Limits:
    """`stored_bytes` bounds the data of waiting jobs, and again the results of ended ones."""

    cores: int = field(default_factory=core_count)
    active_per_owner: int = 12
    active: int = 200
    ended_per_owner: int = 24
    ended: int = 1000
    stored_bytes: int = 2**30


class Scheduler:
    """Runs at most one ordinary job a core.

    A `pooled` job starts processes of its own and may last hours. Those have a separate lane, one
    for each owner, at a low priority, so that pages and ordinary jobs come first.
    """

    def __init__(self, limits: Limits | None = None) -> None:
        self.limits = limits or Limits()
        self._lock = threading.RLock()
        self._jobs: dict[tuple[str, str], Job] = {}
        self._waiting: dict[Job, bytes] = {}
        self._running: dict[Job, WorkerProcess | None] = {}
        self._last_turn: dict[str, float] = {}

    def submit(
        self,
        function: Callable[..., Any],
        arguments: Sequence[Any] = (),
        keywords: Mapping[str, Any] | None = None,
        *,
        owner: str,
        key: str,
        label: str = "",
        pooled: bool = False,
        context: Any = None,
        deliver: Callable[[Job], object] | None = None,
    ) -> Job:
        """Queue `function(*arguments, **keywords, progress=reporter)`, a module-level function.

        While the owner has an active job with this key, that job is returned and nothing starts.
        An ended one is replaced. A job that has called `deliver` with its answer is let go.
        """
        task = pack((function, tuple(arguments), dict(keywords or {})))
        with self._lock:
            if (earlier := self.find(owner, key)) is not None and earlier.active:
                return earlier
            self._require_room(owner, len(task))
            self._jobs.pop((owner, key), None)
            job = self._jobs[owner, key] = Job(owner, key, label or key, pooled, context)
            job.deliver = deliver
            self._waiting[job] = task
            self._start_next()
            return job

    def find(self, owner: str, key: str) -> Job | None:
        return self._jobs.get((owner, key))

    def jobs(self, owner: str) -> list[Job]:
        """The owner's jobs, oldest first."""
        with self._lock:
            return [job for job in self._jobs.values() if job.owner == owner]

    def cancel(self, job: Job) -> None:
        """End the job and all its processes. It keeps its `partial`."""
        with self._lock:
            self._waiting.pop(job, None)
            worker = self._running.get(job)
            self._end(job, "cancelled")
        if worker is not None:
            worker.end()

    def forget(self, job: Job) -> None:
        """Cancel the job if need be, and let go of it. It delivers nothing."""
        job.deliver = None
        self.cancel(job)
        with self._lock:
            if self.find(job.owner, job.key) is job:
                del self._jobs[job.owner, job.key]

    def is_starved(self, job: Job) -> bool:
        """Whether other work has lately left this running job little of the processor."""
        worker = self._running.get(job)
        return worker is not None and worker.processor_share() < _STARVED_SHARE

    def close(self) -> None:
        with self._lock:
            waiting_first = [*self._waiting, *self._running]
        for job in waiting_first:
            self.cancel(job)

    def _require_room(self, owner: str, size: int) -> None:
        active = [job for job in self._jobs.values() if job.active]
        if sum(job.owner == owner for job in active) >= self.limits.active_per_owner:
            raise InputError(
                f"You already have {self.limits.active_per_owner} jobs under way. "
                "Wait for one to finish, or cancel one."
            )
        held = sum(map(len, self._waiting.values()))
        if len(active) >= self.limits.active or (held and held + size > self.limits.stored_bytes):
            raise InputError("The queue of jobs is full. Try again when some have finished.")

    def _may_start(self, job: Job) -> bool:
        lane = [other for other in self._running if other.pooled == job.pooled]
        if not job.pooled:
            return len(lane) < self.limits.cores
        return len(lane) < max(2, self.limits.cores) and all(o.owner != job.owner for o in lane)

    def _start_next(self) -> None:
        """Owners with the fewest running jobs go first, then those whose turn is longest past."""
        while ready := [job for job in self._waiting if self._may_start(job)]:
            load = Counter(job.owner for job in self._running)
            job = min(ready, key=lambda j: (load[j.owner], self._last_turn.get(j.owner, 0.0)))
            job.started = self._last_turn[job.owner] = time.monotonic()
            job.state = "running"
            self._running[job] = None
            # In a list that the thread empties, so that the data is freed once it is sent.
            task = [self._waiting.pop(job)]
            threading.Thread(target=self._attend, args=(job, task), daemon=True).start()

    def _attend(self, job: Job, task: list[bytes]) -> None:
        try:
            with WorkerProcess(lowest_priority=job.pooled) as worker:
                with self._lock:
                    self._running[job] = worker
                if job.active:
                    worker.run(task.pop())
                    self._follow(job, worker)
        except Exception as error:
            sentence = f"The job could not be run: {error}. Close other programs and try again."
            self._end(job, "failed", error=sentence, trace=traceback.format_exc())
        finally:
            with self._lock:
                del self._running[job]
                self._start_next()

    def _follow(self, job: Job, worker: WorkerProcess) -> None:
        for packed in worker.messages():
            kind, content = pickle.loads(packed)
            if kind == "progress":
                with self._lock:
                    if job.active:
                        job.record(content, len(packed))
                continue
            if kind == "result":
                self._end(job, "done", result=content, stored_bytes=len(packed))
            else:
                self._end(job, "failed", error=content[0], trace=content[1])
            break
        code = worker.exit_code(patience=1.0)
        sentence = (
            f"The process that did this work died (exit code {code}), perhaps for lack of memory. "
            "Your data is safe: start it again, with less data if it keeps happening."
        )
        self._end(job, "failed", error=sentence, trace=worker.last_output())

    def _end(self, job: Job, state: State, **outcome: Any) -> None:
        """The first ending counts, so a cancelled job is not reported as a dead one."""
        with self._lock:
            if job.active:
                vars(job).update(outcome)
                job.end(state)
                if job.delivered:
                    del self._jobs[job.owner, job.key]
                self._trim(keep=job)

    def _trim(self, keep: Job) -> None:
        """Drop the oldest ended jobs of whoever holds the most."""
        while ended := [j for j in self._jobs.values() if not j.active and j is not keep]:
            counts, sizes = Counter([keep.owner]), Counter({keep.owner: keep.stored_bytes})
            for job in ended:
                counts[job.owner] += 1
                sizes[job.owner] += job.stored_bytes
            if counts[keep.owner] > self.limits.ended_per_owner or len(ended) >= self.limits.ended:
                held = counts
            elif sizes.total() > self.limits.stored_bytes:
                held = sizes
            else:
                break
            dropped = max(ended, key=lambda j: (held[j.owner], -(j.ended or 0.0)))
            del self._jobs[dropped.owner, dropped.key]
        owners = {job.owner for job in self._jobs.values()}
        self._last_turn = {name: turn for name, turn in self._last_turn.items() if name in owners}


_SHARED = Scheduler()
atexit.register(_SHARED.close)


def shared_scheduler() -> Scheduler:
    """The one scheduler of this process, which all pages and users share."""
    return _SHARED
