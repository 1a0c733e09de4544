"""The command line, as a user runs it."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import sympy

from engine import find_system, launcher, load, simulate_dataset
from engine.cli import main
from engine.formulas.parser import parse_formula
from engine.methods.method import Method
from engine.methods.registry import METHODS
from engine.methods.result import Result
from engine.settings import setting

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "assets" / "examples"
TANK = str(EXAMPLES / "heated-tank.csv")


def as_json(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_discover_prints_equations_that_can_be_parsed(capsys):
    record = as_json(capsys, "discover", TANK, "--degree", "2")
    assert (record["names"], record["inputs"]) == (["x"], ["u"])
    assert record["coefficients"] == [pytest.approx({"u": 1, "x": -1}, rel=0.02)]
    slope = parse_formula(record["equations"][0], ["x", "u"]).diff(sympy.Symbol("x"))
    assert float(slope) == pytest.approx(record["coefficients"][0]["x"], rel=1e-14)
    assert record["reading"]["roles"] == {"t": "time", "x": "state", "u": "input"}


@pytest.mark.parametrize("symmetry", ["-y,x", "[[0, -1], [1, 0]]"])
def test_options_of_load_and_discover(capsys, symmetry):
    record = as_json(
        capsys,
        *("discover", EXAMPLES / "oscillator-runs.xlsx", "--sheet", "Runs", "--states", "x,3"),
        *("--method", "equiv-sindy-c", "--symmetry", symmetry, "--degree", "1", "--no-check"),
    )
    assert record["reading"]["runs"] == 3
    assert record["coefficients"][0] == pytest.approx({"x": -0.1, "y": -1}, abs=0.02)


def test_read_shows_roles_and_repairs(capsys):
    assert main(["read", str(EXAMPLES / "predator-prey.csv")]) == 0
    printed = capsys.readouterr()
    assert "Separator: semicolon" in printed.out and "ignored  Remark" in printed.out
    assert "7 missing values" in printed.err
    assert as_json(capsys, "read", TANK, TANK, "--inputs")["roles"]["u"] == "state"


def test_a_window_of_time(capsys, tmp_path):
    path = tmp_path / "ramp.csv"
    path.write_text("t,x\n" + "".join(f"{t},{t * t}\n" for t in range(-5, 5)))
    record = as_json(capsys, "read", path, "--start", "-2", "--end", "1.5")
    assert record["samples"] == 4 and record["facts"]["Window"] == "4 of 10 samples"
    assert record["facts"]["Size"] == "1 run, 4 samples"
    assert load(path, start=3).t[0].tolist() == [3, 4]
    assert main(["read", str(path), "--start", "9"]) == 2
    assert "Time runs from -5 to 4" in capsys.readouterr().err


@dataclass(frozen=True)
class Knobs:
    knob: float | None = setting(None, "Knob", "Up to 100%.")
    many_words: tuple[str, ...] = setting((), "Words", "Some words.")
    switch: bool = setting(True, "Switch", "On or off.")


def test_a_new_method_brings_its_own_flags(capsys, monkeypatch):
    def fit(problem, settings):
        return Result(problem.data.names, [sympy.Integer(0)], details={"got": repr(settings)})

    monkeypatch.setitem(METHODS, "new", Method("new", "New", "A new one.", fit, Knobs))
    flags = ["--knob", "-1e-3", "--many-words", "a,b", "c", "--no-switch"]
    record = as_json(capsys, "discover", TANK, "--method", "new", *flags)
    assert record["details"]["got"] == repr(Knobs(-0.001, ("a", "b", "c"), False))
    assert main(["discover", TANK, *flags]) == 2
    assert "--knob is a setting of new" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["discover", "--help"])
    assert "A new one." in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["discover", "absent.csv"], "no file"),
        (["discover"], "FILE"),
        (["discovr"], "invalid choice"),
        (["discover", TANK, "--method", "sindi"], "Did you mean 'sindy'"),
        (["discover", TANK, "--degree", "two"], "--degree"),
        (["discover", TANK, "--step", "fast"], "--step must be a number"),
        (["discover", TANK, "--terms", "__import__('os')"], "not allowed"),
        (["discover", TANK, "--symmetry", "[[1"], "not a matrix"),
        (["discover", TANK, "--symmetry", "absent.json"], "absent.json"),
        (["--port", "70000"], "port"),
    ],
)
def test_bad_input_exits_2_with_one_sentence(capsys, arguments, cause):
    assert main(arguments) == 2
    printed = capsys.readouterr()
    assert cause in printed.err and printed.err.count("\n") == 1 and not printed.out


def test_no_command_opens_the_app(monkeypatch):
    calls = []
    monkeypatch.setattr(launcher, "launch", lambda *given, **_: calls.append(given))
    assert main([]) == main(["--host", "localhost", "--port", "8620"]) == 0
    assert calls == [(None, None), ("localhost", 8620)]


def test_module_reads_a_pipe_in_an_ascii_terminal():
    done = subprocess.run(
        [sys.executable, "-m", "engine", "read", "-"],
        input="t,θ\n0,1\n1,2\n".encode(),
        capture_output=True,
        cwd=ROOT,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert done.returncode == 0 and b"state    \\u03b8" in done.stdout


def test_a_structure_and_its_parts(capsys, tmp_path):
    data = simulate_dataset(find_system("three-bodies"), test_runs=1).train
    file, table = tmp_path / "bodies.csv", np.c_[data.t[0], data.x[0][:, [0, 1, 4, 5, 8, 9]]]
    np.savetxt(file, table, delimiter=",", header="t,a,b,c,d,e,f", comments="")
    record = as_json(capsys, "discover", file, "--structure", "bodies", "--parts", "a,b;c,d", "e,f")
    assert (record["structure"], record["parts"][2]) == ("bodies", ["e", "f"])
    assert record["constants"] == pytest.approx({"m1": 1, "m2": 0.3, "m3": 0.1}, rel=0.05)
    assert main(["discover", str(file), "--structure", "bodies", "--parts", "a,b"]) == 2
    assert "No part has" in capsys.readouterr().err
