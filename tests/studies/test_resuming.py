"""Kills, full disks and dead workers lose no finished trial, and change no result."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from engine import InputError
from engine.cli import main
from engine.studies.executors import LocalPool, WorkerDied
from engine.studies.folder import StudyFolder
from engine.studies.runner import run_study

TRIALS = 12
ARGUMENTS = "study oscillator --methods wsindy,sindy --noise 0.05,0.3 --runs 1 --samples 40"


def command(folder, *more):
    return [*ARGUMENTS.split(), "--trials", str(TRIALS), "--out", str(folder), *more]


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def whole_lines(folder):
    return [line for _, line in StudyFolder(folder).lines()]


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """The study, undisturbed, on one worker."""
    folder = tmp_path_factory.mktemp("reference")
    assert main(command(folder, "--workers", "1")) == 0
    return folder


def test_the_folder_holds_settings_versions_and_numbered_trials(reference, saved_rows):
    record = json.loads((reference / "study.json").read_text())
    assert record["settings"]["noises"] == [0.05, 0.3] and "numpy" in record["versions"][0]
    rows = saved_rows(reference)
    assert [(row["method"], row["noise"], int(row["trial"])) for row in rows] == [
        (method, noise, trial + 1)
        for method in ("sindy", "wsindy")
        for noise in ("0.05", "0.3")
        for trial in range(TRIALS)
    ]
    assert {row["success"] for row in rows} == {"0", "1"}
    assert (reference / "summary.csv").read_text().count("\n") == 5


def test_a_killed_study_on_two_workers_resumes_to_the_same_results(
    reference, saved_rows, inline, tmp_path
):
    arguments = [sys.executable, "-m", "engine", *command(tmp_path, "--workers", "2")]
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as study:
        wait_until(lambda: len(whole_lines(tmp_path)) >= 6)
        workers = psutil.Process(study.pid).children()
        study.kill()
    before = whole_lines(tmp_path)
    assert len(before) < 4 * TRIALS
    with (tmp_path / "trials.csv").open("ab") as file:
        file.write(b'wsindy,0.3,1,40,12,1,done,"cut sho')
    assert main(command(tmp_path)) == 0
    assert whole_lines(tmp_path)[: len(before)] == before
    assert saved_rows(tmp_path) == saved_rows(reference)
    wait_until(lambda: not any(map(is_alive, workers)))


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_full_disk_stops_with_a_sentence_and_leaves_whole_lines(small_plan, inline, tmp_path):
    resource = pytest.importorskip("resource")
    plan, limits = small_plan(trials=12), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        with pytest.raises(InputError, match="Free some space"):
            run_study(plan, tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    before = (tmp_path / "trials.csv").read_bytes()
    assert before.endswith(b"\n") and 1 < before.count(b"\n") < 12
    assert run_study(plan, tmp_path).complete
    assert (tmp_path / "trials.csv").read_bytes().startswith(before)


@pytest.mark.parametrize("change", [["--seed", "1"], ["--noise", "0.1"], ["--degree", "3"]])
def test_other_settings_in_the_same_folder_are_refused(reference, capsys, change):
    before = (reference / "trials.csv").read_bytes()
    assert main(command(reference, *change)) == 2
    assert "different settings" in capsys.readouterr().err
    assert (reference / "trials.csv").read_bytes() == before


def test_a_folder_in_use_or_with_foreign_or_damaged_trials_is_refused(small_plan, inline, tmp_path):
    plan, trials = small_plan(), tmp_path / "trials.csv"
    with StudyFolder(tmp_path).locked(), pytest.raises(InputError, match="is running"):
        run_study(plan, tmp_path)
    trials.write_text("someone else's")
    with pytest.raises(InputError, match="missing or damaged"):
        run_study(plan, tmp_path)
    assert trials.read_text() == "someone else's"
    trials.unlink()
    run_study(plan, tmp_path)
    trials.write_bytes(trials.read_bytes().replace(b"wsindy,0.05,1,40,1,", b"wsindy,?,"))
    with pytest.raises(InputError, match="Delete that line"):
        run_study(plan, tmp_path)


def test_the_pool_reports_a_death_and_goes_on(wait_until):
    with closing(LocalPool(signal.raise_signal, 1)) as pool:
        answers = []
        for number in (signal.SIGTERM, signal.SIGINT):  # workers ignore the second
            pool.submit(number)
            ended = wait_until(lambda: pool.collect(1))
            answers.append(ended[0][1])
    assert isinstance(answers[0], WorkerDied) and answers[1] is None


def test_only_the_method_that_kills_its_worker_fails(small_plan, inline, monkeypatch, tmp_path):
    def submit(self, task):
        self.ended.append((task, WorkerDied() if 0 in task.methods else self.work(task)))

    monkeypatch.setattr(inline, "submit", submit)
    deadly, harmless = run_study(small_plan("sindy wsindy"), tmp_path).tallies.values()
    assert (deadly.count, deadly.failed, harmless.count, harmless.failed) == (2, 2, 2, 0)


def test_dask_gives_the_same_results_with_a_worker_killed_midway(reference, saved_rows, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_midway(progress):
            if victims and 0.25 < progress.fraction < 0.75:
                psutil.Process(victims.pop()).kill()

        plan = StudyFolder(reference).plan()
        run_study(plan, tmp_path, scheduler=cluster.scheduler_address, progress=kill_midway)
    assert not victims
    assert saved_rows(tmp_path) == saved_rows(reference)
