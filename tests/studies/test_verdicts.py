"""Studies record each fit's verdict, and let Auto choose its terms."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from engine import Trajectories, discover
from engine.cli import main
from engine.studies import trial
from engine.studies.folder import StudyFolder
from engine.studies.runner import run_study
from engine.studies.tables import results_table, stability_table

SPRING = str(Path(__file__).parents[2] / "assets/examples/hanging-spring.csv")


def study(capsys, folder, *words):
    assert main(["study", *words, "--out", str(folder), "--json"]) == 0
    return json.loads(capsys.readouterr().out)["results"]


def test_a_spring_is_firm_at_the_order_that_auto_chooses(inline, tmp_path, capsys, saved_rows):
    flags = ["--start", "4", "--end", "13", "--methods", "auto,sindy", "--trials", "2"]
    assert [row["firm"] for row in study(capsys, tmp_path, SPRING, *flags)] == [1, 0]
    assert [row["trust"] for row in saved_rows(tmp_path)] == ["firm", "firm", "poor", "poor"]
    assert all(row["forecast_error"] for row in saved_rows(tmp_path))


@pytest.mark.parametrize(
    ("flags", "success"), [([], 1), (["--degree", "3"], 0), (["--families", "waves"], 0)]
)
def test_typed_equations_have_an_open_library_until_it_is_narrowed(
    flags, success, inline, tmp_path, capsys
):
    words = ["x' = -x/(0.3 + x)", "--methods", "auto", "--noise", "0.01", "--trials", "1"]
    assert study(capsys, tmp_path, *words, *flags)[0]["success"] == success
    assert StudyFolder(tmp_path).plan().open_library == ("--degree" not in flags)


def test_another_order_than_the_truths_is_wrong_and_no_failure(
    small_plan, inline, tmp_path, monkeypatch
):
    def second_order(data, *arguments, **options):
        t = data.t[0]
        waves = Trajectories(t, np.column_stack([np.cos(t), np.cos(0.6 * t)]), data.names)
        result = discover(waves, verdict=False)
        assert result.order == 2
        return replace(result, replay=None, evidence=None)

    monkeypatch.setattr(trial, "discover", second_order)
    plan = small_plan("auto", trials=1, open_library=True)
    summary = run_study(plan, tmp_path)
    [row] = results_table(summary, plan.conditions[0])
    assert (row["Failed"], row["x1'"], row["Firm"]) == (0, 0, 0) and row["Forecast error"] > 0
    terms = stability_table(summary, plan.methods[0], plan.conditions[0])
    assert "x2_dot'" in {term["Equation"] for term in terms}
