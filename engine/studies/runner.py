"""`run_study`: run the trials that a folder still lacks, and save each as it ends."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace

from engine.data.trajectories import Trajectories
from engine.errors import InputError, require_whole
from engine.jobs import core_count
from engine.progress import Progress, Reporter, ignore_progress
from engine.studies.dask_executor import DaskExecutor
from engine.studies.executors import Executor, LocalPool, WorkerDied
from engine.studies.folder import StudyFolder, TrialLog
from engine.studies.plan import Plan
from engine.studies.summary import PENDING, Summary
from engine.studies.trial import Task, Trials

MAX_WORKERS = 256  # more is a slip of the keyboard; a cluster is for that
_POLL_SECONDS = 0.5  # how soon a pause or a report is seen
_MOST_DEATHS = 3  # once may be chance, and another method's fault
_DIED = "The process that ran this fit died again and again, perhaps for lack of memory."


def run_study(
    plan: Plan,
    folder: str | os.PathLike[str],
    data: Trajectories | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    pause: Callable[[], bool] = lambda: False,
    warn: Callable[[str], object] = lambda sentence: None,
    progress: Reporter = ignore_progress,
) -> Summary:
    """Run on local `workers`, or on the Dask cluster at `scheduler`. `data` is an upload's.

    Once `pause()` is true no further trial starts, and the summary is left incomplete.
    """
    workers = core_count() if workers is None else workers
    require_whole("The number of workers", workers, 1, MAX_WORKERS)
    if (plan.source == "upload") != (data is not None):
        raise InputError("A study of an upload needs its data, and any other study takes none.")
    place = StudyFolder(folder)
    with place.locked():
        if (begun := place.as_begun(plan)) != plan:
            kept = "closed library" if plan.open_library else "methods"
            warn(f"This study goes on with the {kept} that it began with.")
        plan, trials = begun, Trials(begun, data)
        for sentence in place.claim(plan):
            warn(sentence)
        with place.log(plan) as log:
            summary = Summary(place, plan)
            if not summary.complete:
                executor: Executor = (
                    DaskExecutor(trials, scheduler) if scheduler else LocalPool(trials, workers)
                )
                with closing(executor):
                    _drive(executor, trials, summary, log, pause, progress)
    return summary


def _missing(summary: Summary) -> Iterator[Task]:
    """Trial by trial across the sweep, so that every point of a chart fills at the same pace."""
    plan = summary.plan
    for trial in range(1, plan.trials + 1):
        for condition in plan.conditions:
            seen = (summary.tallies[c.key, condition].verdicts for c in plan.methods)
            methods = [k for k, s in enumerate(seen) if trial <= len(s) and s[trial - 1] == PENDING]
            if methods:
                yield Task(condition, trial, tuple(methods))


def _drive(
    executor: Executor,
    trials: Trials,
    summary: Summary,
    log: TrialLog,
    pause: Callable[[], bool],
    progress: Reporter,
) -> None:
    fresh, again = _missing(summary), deque[Task]()
    under_way, total, pausing = 0, summary.plan.fit_count, False
    while not summary.complete and (under_way or not pausing):
        while not pausing and under_way < executor.capacity:
            if (task := again.popleft() if again else next(fresh, None)) is None:
                break
            executor.submit(task)
            under_way += 1
        message = f"{summary.count:,} of {total:,} fits"
        waiting = "" if executor.capacity else "; waiting for a worker to join the cluster"
        progress(Progress(summary.count / total, message + waiting))
        for task, answer in executor.collect(_POLL_SECONDS):
            under_way -= 1
            if not isinstance(answer, WorkerDied):
                log.append(answer)
            elif len(task.methods) > 1 or task.deaths + 1 < _MOST_DEATHS:
                # One method at a time, so that only the one at fault is recorded as failed.
                again += [replace(task, methods=(k,), deaths=task.deaths + 1) for k in task.methods]
            else:
                log.append(trials.failures(task, _DIED))
        summary.refresh()
        pausing = pausing or pause()
    progress(Progress(summary.count / total, f"{summary.count:,} of {total:,} fits"))
