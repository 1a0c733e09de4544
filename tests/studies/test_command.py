import json

import pytest

from engine.cli import main
from engine.explore.material import simulated_material
from engine.explore.setup import Setup
from engine.exports.spreadsheets import trajectories_csv


@pytest.fixture
def study(inline, tmp_path, capsys):
    def run(*arguments):
        status = main(["study", *arguments, "--out", str(tmp_path / "out")])
        printed = capsys.readouterr()
        return status, printed.out, printed.err

    return run


def test_typed_equations_are_swept_over_runs_and_length(study):
    options = "--methods wsindy --noise 0 --runs 2,3 --samples 30,60 --degree 1 --trials 1 --json"
    status, out, err = study("x' = -x", *options.split())
    results = json.loads(out)["results"]
    assert status == 0 and "4 fits, about" in err
    assert [(r["runs"], r["samples"]) for r in results] == [(2, 30), (2, 60), (3, 30), (3, 60)]
    assert [r["success"] for r in results] == [1] * 4


def test_a_file_is_resampled_and_other_data_is_refused(study, tmp_path):
    path, options = tmp_path / "runs.csv", ["--methods", "wsindy", "--trials", "2"]
    path.write_text(trajectories_csv(simulated_material(Setup(noise=0.01)).data))
    status, out, _ = study(str(path), *options)
    assert status == 0 and "Found in" in out
    path.write_text(trajectories_csv(simulated_material(Setup(noise=0.02)).data))
    status, _, err = study(str(path), *options)
    assert status == 2 and "data_key" in err


def test_a_preset_prints_the_papers_figures_beside_ours(study):
    status, out, _ = study("seir", "--preset", "quick", "--trials", "1")
    [paper] = [line for line in out.splitlines() if "0.26 / 0.98 / 0.84 / 0.64 / 0.14" in line]
    assert status == 0 and "the paper" in paper and "EquivSINDy-c" in paper
    assert "Differences of protocol" in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("oscilator", "Did you mean 'oscillator'"),
        ("oscillator --noise lots", "--noise takes numbers"),
        ("oscillator --runs 1.5", "whole numbers"),
        ("oscillator --workers 0", "workers"),
        ("oscillator --order 2", "data files"),
        ("oscillator --methods auto:none", "name=value"),
        ("oscillator --preset quick --noise 0.1", "sets --noise itself"),
        ("latent", "--preset"),
        ("missing.csv", "missing.csv"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(study, tmp_path, arguments, words):
    status, _, err = study(*arguments.split())
    assert status == 2 and words in err
    assert not (tmp_path / "out").exists()
