import os
import time

import pytest

from engine import InputError
from engine.jobs import Limits, Scheduler
from engine.studies import shelf
from engine.studies.runner import run_study
from engine.studies.shelf import Shelf
from engine.studies.summary import Summary
from engine.studies.turns import Turns


def test_a_shelf_keeps_the_newest_studies_and_refuses_huge_ones(small_plan, tmp_path, monkeypatch):
    monkeypatch.setattr(shelf, "MAX_STUDIES", 3)
    own = Shelf(tmp_path)
    for moment, seed in enumerate((0, 1, 2, 0, 3)):
        added = own.add(small_plan(seed=seed)).settings_path
        os.utime(added, (moment, moment))  # the clock of a file system is coarse
    assert [folder.plan().seed for folder in own.folders()] == [3, 0, 2]
    with pytest.raises(InputError, match="equiscope study"):
        own.add(small_plan(trials=10**6))


def test_studies_move_between_shelves_whole_or_not_at_all(small_plan, inline, tmp_path):
    home, away, plan = Shelf(tmp_path / "home"), Shelf(tmp_path / "away"), small_plan(trials=3)
    run_study(plan, home.add(plan).path, pause=lambda: True)
    begun = home.export()
    run_study(plan, home.add(plan).path)
    with pytest.raises(InputError, match="damaged"):
        away.adopt([*home.export(), {"study.json": b"{}"}])
    assert away.folders() == []
    counts = []
    for studies in (begun, home.export(), begun):
        away.adopt(studies)
        counts += [Summary(folder).count for folder in away.folders()]
    assert counts == [1, 3, 3]


def test_a_short_study_finishes_while_endless_ones_fill_the_server(
    small_plan, tmp_path, monkeypatch
):
    # At their usual priority, studies would wait for all the other tests.
    for lowering in ("_lower_priority", "_lower_session_priority"):
        monkeypatch.setattr(f"engine.jobs.process.{lowering}", lambda *arguments: None)
    scheduler = Scheduler(Limits(cores=1))
    turns, folders = Turns(scheduler, seconds=0.2), {}
    try:
        for owner, trials in (("ann", 50_000), ("bob", 50_000), ("eve", 1)):
            folders[owner] = Shelf(tmp_path / owner).add(small_plan(trials=trials))
            turns.start(owner, folders[owner].path)
        assert turns.job("eve").state == "waiting"
        with pytest.raises(InputError, match="running"):
            turns.start("ann", folders["eve"].path)
        deadline = time.monotonic() + 240
        while not Summary(folders["eve"]).complete:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        assert [turns.running(owner) for owner in ("ann", "bob")] == [
            folders["ann"].path,
            folders["bob"].path,
        ]
        assert Summary(folders["ann"]).count + Summary(folders["bob"]).count > 0
    finally:
        for owner in folders:
            turns.stop(owner)
    assert turns.running("ann") is None
