import csv

import pytest

from engine.explore.setup import Setup
from engine.studies.contenders import parse_contender
from engine.studies.planning import plan_study


@pytest.fixture(scope="session")
def small_plan():
    """`small_plan("sindy auto", trials=3)`: the oscillator, on one short run."""

    def build(methods="wsindy", system="oscillator", **choices):
        choices = {"trials": 2, "runs": (1,), "samples": (40,), "noises": (0.05,)} | choices
        contenders = tuple(map(parse_contender, methods.split()))
        return plan_study(Setup.for_system(system), methods=contenders, **choices)

    return build


@pytest.fixture(scope="session")
def saved_rows():
    """The rows of a folder's trials.csv in order, without their times."""

    def read(folder):
        with (folder / "trials.csv").open(encoding="utf-8", newline="") as file:
            rows = [row | {"seconds": ""} for row in csv.DictReader(file)]
        return sorted(rows, key=lambda row: (row["method"], row["noise"], int(row["trial"])))

    return read


class InlineExecutor:
    """Runs each task at once, which spares the start of a process."""

    capacity = 1

    def __init__(self, work, workers):
        self.work, self.ended = work, []

    def submit(self, task):
        self.ended.append((task, self.work(task)))

    def collect(self, timeout):
        ended, self.ended = self.ended, []
        return ended

    def close(self):
        pass


@pytest.fixture
def inline(monkeypatch):
    monkeypatch.setattr("engine.studies.runner.LocalPool", InlineExecutor)
    return InlineExecutor
