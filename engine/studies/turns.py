"""Studies on a server take turns, so that a long one keeps nobody else's waiting."""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from engine.errors import InputError
from engine.jobs import Job, Scheduler, shared_scheduler
from engine.progress import Reporter
from engine.studies.folder import StudyFolder
from engine.studies.runner import run_study
from engine.studies.shelf import stored_data

JOB_KEY = "study"
_SIGNAL = ".give-way"


def take_turn(path: Path, workers: int, progress: Reporter) -> bool:
    """The job: run the folder's study until it is asked to give way. Whether it is complete."""
    folder, signal = StudyFolder(path), path / _SIGNAL
    data = stored_data(folder)
    summary = run_study(
        folder.plan(), path, data, workers=workers, pause=signal.exists, progress=progress
    )
    return summary.complete


@dataclass
class _Turn:
    path: Path
    job: Job
    workers: int


class Turns:
    """One study an owner. After `seconds`, one gives way if another waits or needs its cores."""

    def __init__(self, scheduler: Scheduler, seconds: float = 30.0) -> None:
        self._scheduler, self._seconds = scheduler, seconds
        self._lock = threading.RLock()
        self._turns: dict[str, _Turn] = {}
        self._watching = False

    def start(self, owner: str, path: Path) -> None:
        with self._lock:
            if (running := self.running(owner)) is not None:
                if running == path:
                    return
                raise InputError("You have a study running. Wait for it, or stop it first.")
            self._submit(owner, path)
            if not self._watching:
                self._watching = True
                threading.Thread(target=self._watch, daemon=True).start()

    def running(self, owner: str) -> Path | None:
        """The folder of the owner's study, while it runs or waits for its turn."""
        turn = self._turns.get(owner)
        return turn.path if turn and (turn.job.active or turn.job.result is False) else None

    def job(self, owner: str) -> Job | None:
        """The present turn, or the last if it failed."""
        return self._scheduler.find(owner, JOB_KEY)

    def stop(self, owner: str) -> None:
        with self._lock:
            self._turns.pop(owner, None)
            if (job := self.job(owner)) is not None:
                self._scheduler.forget(job)

    def _share(self, owner: str) -> int:
        return max(1, self._scheduler.limits.cores // len({*self._turns, owner}))

    def _submit(self, owner: str, path: Path) -> None:
        with suppress(OSError):
            (path / _SIGNAL).unlink()
        workers = self._share(owner)
        job = self._scheduler.submit(
            take_turn,
            [path, workers],
            owner=owner,
            key=JOB_KEY,
            label="Study",
            pooled=True,
            context=path,
        )
        self._turns[owner] = _Turn(path, job, workers)

    def _watch(self) -> None:
        while True:
            time.sleep(min(0.5, self._seconds))
            with self._lock:
                queue = any(turn.job.state == "waiting" for turn in self._turns.values())
                for owner, turn in list(self._turns.items()):
                    self._attend(owner, turn, queue)
                if not self._turns:
                    self._watching = False
                    return

    def _attend(self, owner: str, turn: _Turn, queue: bool) -> None:
        job = turn.job
        if job.active:
            if job.seconds > self._seconds and (queue or turn.workers != self._share(owner)):
                with suppress(OSError):
                    (turn.path / _SIGNAL).touch()
        elif job.result is False:
            with suppress(InputError):  # the queue is full, so try again in a moment
                self._submit(owner, turn.path)
        else:
            del self._turns[owner]
            if job.state != "failed":
                self._scheduler.forget(job)


@cache
def shared_turns() -> Turns:
    return Turns(shared_scheduler())
