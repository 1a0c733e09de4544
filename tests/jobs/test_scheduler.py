import importlib
import os
import queue
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from engine.errors import InputError
from engine.jobs import Job, Limits, Scheduler, scheduler
from engine.jobs.job import MAX_HISTORY
from engine.jobs.messages import pack
from engine.progress import Progress

HERE = Path(__file__).parent


@pytest.fixture
def tasks(monkeypatch):
    monkeypatch.syspath_prepend(HERE)
    return importlib.import_module("job_tasks")


@pytest.fixture
def jobs():
    made = Scheduler(Limits(cores=2))
    yield made
    made.close()


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_job_returns_its_result_and_history_at_low_priority(jobs, tasks):
    job = jobs.submit(tasks.count, [5], owner="ann", key="count")
    assert jobs.submit(tasks.count, [9], owner="ann", key="count") is job
    assert job.wait(90) and job.state == "done"
    assert job.answer[0] == 5
    assert job.answer[1] > min(psutil.Process().nice(), 18)
    assert [row["step"] for row in job.history] == [0, 1, 2, 3, 4]
    assert jobs.jobs("ann") == [job]
    assert jobs.jobs("bob") == [] and jobs.find("bob", "count") is None


@pytest.mark.skipif(not os.access("/proc/self/autogroup", os.W_OK), reason="needs Linux's sessions")
def test_a_study_gives_way_to_other_sessions_and_leaves_ours_alone(jobs, tasks):
    ours = tasks.session_and_priority(None)
    job = jobs.submit(tasks.session_and_priority, owner="ann", key="study", pooled=True)
    assert job.wait(90) and job.answer.endswith(" nice 10")
    assert job.answer != ours
    assert tasks.session_and_priority(None) == ours


def test_cancel_ends_the_worker_and_its_children_and_keeps_the_best(jobs, tasks):
    job = jobs.submit(tasks.spin_with_child, owner="ann", key="spin")
    eventually(lambda: job.partial)
    jobs.cancel(job)
    eventually(lambda: all(map(gone, job.answer)), 20)
    assert (job.state, job.error) == ("cancelled", "")


@pytest.mark.parametrize(
    ("how", "words"),
    [("input", "The noise is too high."), ("bug", "ZeroDivision"), ("crash", "exit code 7")],
)
def test_failures_become_sentences(jobs, tasks, how, words):
    job = jobs.submit(tasks.fail, [how], owner="ann", key="fail")
    assert job.wait(50) and job.state == "failed"
    assert words in job.error
    assert ("Traceback" in job.trace) == (how == "bug")


def test_no_worker_outlives_a_killed_app():
    script = (
        "import time, job_tasks; from engine.jobs import shared_scheduler\n"
        "job = shared_scheduler().submit(job_tasks.spin_with_child, owner='a', key='k')\n"
        "while job.active and not job.partial: time.sleep(0.02)\n"
        "print(*job.partial, flush=True); time.sleep(60)"
    )
    command = [sys.executable, "-c", f"import sys; sys.path.append({str(HERE)!r})\n{script}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=HERE.parents[1]) as app:
        reported = set(map(int, app.stdout.readline().split()))
        family = {child.pid for child in psutil.Process(app.pid).children(recursive=True)}
        app.kill()
    assert len(reported) == 2 and reported <= family
    eventually(lambda: all(map(gone, family)), 20)


def test_history_is_thinned_evenly_and_keeps_both_ends():
    job = Job("ann", "key", "label")
    for step in range(4321):
        job.record(Progress(step / 4321, metrics={"step": step}), 0)
    steps = [row["step"] for row in job.history]
    assert len(steps) <= MAX_HISTORY + 1
    assert steps == list(range(0, 4321, 8))


def test_time_left_follows_the_pace(monkeypatch):
    job, clock = Job("ann", "key", "label", state="running"), [100.0]
    monkeypatch.setattr("engine.jobs.job.time.monotonic", lambda: clock[0])
    job.record(Progress(0.0), 0)
    clock[0] += 30
    job.record(Progress(0.1), 0)
    assert job.seconds_left is None
    clock[0] += 4
    job.record(Progress(0.3), 0)
    assert job.seconds_left == pytest.approx(14)


class TestQueue:
    """The order of work, with workers that finish when the test says so."""

    @pytest.fixture(autouse=True)
    def puppets(self, monkeypatch):
        self.orders = orders = {}

        class Puppet(scheduler.WorkerProcess):
            def __init__(self, lowest_priority):
                self.replies = queue.Queue()

            def run(self, task):
                orders[scheduler.pickle.loads(task)[1][0]] = self.replies

            def messages(self):
                yield self.replies.get()

            def end(self):
                self.replies.put(pack(("error", ("", ""))))

            exit_code = last_output = __exit__ = lambda *_, **__: None

        monkeypatch.setattr(scheduler, "WorkerProcess", Puppet)

    def submit(self, jobs, name, **options):
        return jobs.submit(print, [name], owner=name[0], key=name, **options)

    def finish(self, job, result=None):
        eventually(lambda: job.key in self.orders)
        self.orders.pop(job.key).put(pack(("result", result)))
        assert job.wait(20)

    def test_cores_bound_it_and_owners_take_turns(self, jobs):
        a1, a2, a3, b1 = (self.submit(jobs, name) for name in ("a1", "a2", "a3", "b1"))
        assert [job.state for job in (a1, a2, a3, b1)] == ["running"] * 2 + ["waiting"] * 2
        self.finish(a1)
        eventually(lambda: b1.state == "running")
        assert a3.state == "waiting"

    def test_pooled_jobs_hold_up_nobody_else(self, jobs):
        pooled = [self.submit(jobs, name, pooled=True) for name in ("a1", "a2", "b1")]
        assert [job.state for job in pooled] == ["running", "waiting", "running"]
        assert {self.submit(jobs, name).state for name in ("c1", "c2")} == {"running"}

    def test_a_cancelled_waiting_job_never_starts(self, jobs):
        a1, _, a3, a4 = (self.submit(jobs, f"a{number}") for number in range(1, 5))
        jobs.cancel(a3)
        self.finish(a1)
        eventually(lambda: a4.state == "running")
        assert a3.started is None

    def test_too_many_jobs_are_refused_for_that_owner_only(self):
        jobs = Scheduler(Limits(cores=1, active_per_owner=1))
        self.submit(jobs, "a1")
        with pytest.raises(InputError, match="cancel one"):
            self.submit(jobs, "a2")
        assert self.submit(jobs, "b1").active
        jobs.close()

    def test_whoever_stores_the_most_loses_their_oldest(self):
        jobs = Scheduler(Limits(stored_bytes=2500, ended_per_owner=3))
        for name, size in [("b1", 100), ("a1", 1000), ("a2", 1000), ("a3", 1000)]:
            self.finish(self.submit(jobs, name), bytes(size))
        assert [job.key for job in jobs.jobs("a") + jobs.jobs("b")] == ["a2", "a3", "b1"]
        for name in ("b2", "b3", "b4"):
            self.finish(self.submit(jobs, name))
        assert [job.key for job in jobs.jobs("b")] == ["b2", "b3", "b4"]


def test_an_answer_is_delivered_once_unless_its_job_is_forgotten(jobs, tasks):
    answers = []

    def start(key, *arguments, deliver=lambda job: answers.append(job.answer), **keywords):
        return jobs.submit(tasks.count, arguments, keywords, owner="ann", key=key, deliver=deliver)

    for end in (jobs.cancel, jobs.forget):
        slow = start("slow", 2, pause=60)
        eventually(lambda job=slow: job.partial == 0)
        end(slow)
    assert start("quick", 3).wait(90) and answers[0] == 0
    assert len(answers) == 2 and answers[1][0] == 3
    refused = start("refused", 1, deliver=lambda job: 1 / 0)
    assert refused.wait(90) and "could not be kept" in refused.error
    assert jobs.jobs("ann") == [refused]


def test_a_job_that_gets_little_of_the_processor_is_known_to_be_starved(jobs, tasks, monkeypatch):
    monkeypatch.setattr("engine.jobs.process._SAMPLE_SECONDS", 0.2)
    job = jobs.submit(tasks.count, [2], {"pause": 60}, owner="ann", key="idle")
    eventually(lambda: job.partial == 0 and jobs.is_starved(job))
    jobs.cancel(job)
    eventually(lambda: not jobs.is_starved(job))
