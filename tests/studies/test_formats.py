"""The folders in format-1/ were made by these commands, in the release of that format."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from engine import InputError
from engine.cli import main
from engine.studies.folder import StudyFolder
from engine.studies.presets import preset_plan
from engine.studies.runner import run_study
from engine.studies.shelf import Shelf
from engine.studies.summary import Summary
from engine.studies.tables import summary_records

OLD = Path(__file__).parent / "format-1"
COMMANDS = {
    "typed": ["x' = -x", "--runs", "1", "--samples", "40"],
    "upload": [str(Path(__file__).parents[2] / "assets/examples/heated-tank.csv")],
}


def test_version_1_opens_whole():
    summary = Summary(OLD / "typed")
    assert summary.complete and not summary.plan.open_library
    rows = summary_records(summary)
    assert [(row["success"], row["firm"]) for row in rows] == [(1, None), (0.5, None)]
    [equation] = summary.outcomes(summary.plan.conditions[0], 1)[0].equations()
    assert equation.subs("x", 1) == pytest.approx(-1, abs=0.02)


@pytest.mark.parametrize("name", COMMANDS)
def test_version_1_resumes_by_the_same_command(name, inline, tmp_path, capsys):
    folder = shutil.copytree(OLD / name, tmp_path / name)
    lines = (folder / "trials.csv").read_bytes().splitlines(keepends=True)
    (folder / "trials.csv").write_bytes(b"".join(lines[:3]))
    more = ["--methods", "auto,wsindy", "--trials", "2", "--out", str(folder)]
    assert main(["study", *COMMANDS[name], *more]) == 0
    assert "closed library that it began with" in capsys.readouterr().err
    assert (folder / "trials.csv").read_bytes().startswith(b"".join(lines[:3]))
    resumed = Summary(folder)
    assert resumed.complete and resumed.plan == Summary(OLD / name).plan
    assert main(["study", *COMMANDS[name], *more, "--families", "waves"]) == 2


def test_a_shelf_keeps_the_name_that_it_gave_a_study_of_version_1(tmp_path):
    plan = StudyFolder(OLD / "typed").plan()
    assert Shelf(tmp_path).place(plan).path.name == "1432fd4cfd9b3e67"
    assert Shelf(tmp_path).place(replace(plan, open_library=True)).path.name != "1432fd4cfd9b3e67"


def test_a_preset_that_has_gained_methods_resumes_with_those_it_had(tmp_path):
    plan, folder = preset_plan("latent"), StudyFolder(tmp_path)
    folder.claim(earlier := replace(plan, methods=plan.methods[:6]))
    assert folder.as_begun(plan) == earlier


def test_an_open_study_does_not_resume_closed(small_plan, inline, tmp_path):
    run_study(small_plan(open_library=True), tmp_path)
    with pytest.raises(InputError, match="open_library"):
        run_study(small_plan(), tmp_path)
