"""A stand-in for PySR checks the plumbing, NumPy the objective, and a real PySR the whole."""

import ast
import importlib.util
import json
import os
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

from engine import InputError, discover
from engine.evaluation.forms import score_form
from engine.formulas.numeric import evaluate_at
from engine.formulas.parser import parse_formula
from engine.methods.genetic.expressions import sum_expression
from engine.methods.genetic.julia import PYTHON_SETTING, UNTRIED, download_julia, julia_status
from engine.methods.genetic.objective import Objective
from engine.methods.genetic.penalty import symmetry_penalty
from engine.methods.genetic.pysr_engine import build_request, pysr_options, read_equation
from engine.methods.genetic.pysr_worker import MATRICES
from engine.symmetry.parsing import parse_symmetry

STAND_IN = """
import json, os, pathlib, sys, time
__version__ = "2.0"
note = pathlib.Path(__file__).with_suffix(".json")
seen = {"offline": os.environ["PYTHON_JULIAPKG_OFFLINE"], "pid": os.getpid()}
seen["numpy first"] = "numpy" in sys.modules

def keep_note():  # in one step, since the process may be killed at any moment
    note.with_suffix(".new").write_text(json.dumps(seen))
    note.with_suffix(".new").replace(note)

keep_note()
seen["rounds"], seen["folder"] = [], os.getcwd()
FOUND = [["v2 * -0.9", "NaN", "(v1 * -0.11) - v2"], ["v1 / (v2 - v2)", "v1 - (1.2e-1 * v2)"]]

class PySRRegressor:
    def __init__(self, **options):
        self.found = FOUND[len(seen["rounds"]) % 2]

    def fit(self, X, y, variable_names):
        assert X.shape == (len(y), len(variable_names))
        seen["rounds"].append(self.niterations)
        seen["timeout"] = self.timeout_in_seconds
        seen["modules"] = sorted({"torch", "engine"} & set(sys.modules))
        keep_note()
        print("chatter from Julia", sys.stdin.read(), end="")
        FIT
        self.equations_ = {"equation": self.found}
"""


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Put a module named pysr ahead of the real one. Returns a reader of what it saw."""

    def install(fit="pass", source=STAND_IN):
        (tmp_path / "pysr.py").write_text(source.replace("FIT", fit))
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.delenv(PYTHON_SETTING, raising=False)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
        return lambda: json.loads((tmp_path / "pysr.json").read_text())

    return install


@pytest.mark.parametrize("symmetry", [None, "y, -x; reverse: x, -y"])
def test_each_equations_loss_is_the_objective_with_the_others_held(misfit, symmetry):
    names = ("x", "y")
    objective = Objective(
        misfit, symmetry and symmetry_penalty(parse_symmetry(symmetry, names), misfit)
    )
    model = objective.fit(tuple(read_equation(text, names) for text in ("y + exp(x)", "x*y + x")))
    equations = [sum_expression(terms, names) for terms in model.sums()]
    data, broken = [], []
    for state in range(2):
        request = build_request(objective, state, model)
        tests, weights, here, there, b = (np.array(request[name]) for name in MATRICES)
        f = evaluate_at(equations, names, np.array(request["points"]))[:, state]
        windows, at_x, at_gx = np.split(f, [-2 * len(here), -len(here)])
        rows = weights * (tests.T @ windows.reshape(len(tests), -1, order="F"))
        further = here * at_x[:, None] + there * at_gx[:, None]
        squares = (np.append(rows.ravel("F"), further.ravel("F")) - b[:, 0]) ** 2
        data.append(squares[: rows.size].sum())
        broken.append(squares[rows.size :].sum())
    assert broken[0] == pytest.approx(broken[1]) and (broken[0] > 0) == bool(symmetry)
    assert sum(data) + broken[0] == pytest.approx(sum(model.errors))


def test_every_option_is_one_that_the_installed_pysr_takes():
    spec = importlib.util.find_spec("pysr") or pytest.skip("PySR is not installed")
    source = ast.parse(Path(spec.origin).with_name("sr.py").read_text(encoding="utf-8"))
    regressor = next(node for node in source.body if getattr(node, "name", "") == "PySRRegressor")
    init = next(node for node in regressor.body if getattr(node, "name", "") == "__init__")
    options = pysr_options(["+", "sin"], 2**63 - 1)
    taken = {argument.arg for argument in init.args.kwonlyargs}
    assert options.keys() - taken <= {"multithreading"}  # PySR 2 translates it
    renamed = Path(spec.origin).with_name("deprecated.py").read_text(encoding="utf-8")
    assert "full_objective" in taken or '"full_objective"' in renamed
    assert options["batching"] is False


def test_pysrs_text_is_read_and_never_run():
    terms = read_equation("(v1 / (0.3 + v1)) * -1.5e0", ["v1"])
    written = sum_expression(tuple((term, 1.0) for term in terms), ("x",))
    assert score_form([written], [parse_formula("x/(0.3 + x)", ["x"])]).rmse < 1e-12
    with pytest.raises(InputError):
        read_equation("print('text')", ["v1"])


def test_power_laws_are_kept():
    terms = read_equation("exp(0.7 * safe_log(v1))", ["v1"])
    written = sum_expression(tuple((term, 1.0) for term in terms), ("x",))
    assert float(written.subs("x", 3)) == pytest.approx(3**0.7)


def test_a_search_runs_offline_in_a_process_of_its_own(stand_in, spiral):
    seen = stand_in()
    result = discover(spiral[0], "d-code", engine="pysr", generations=7)
    assert score_form(result.equations, spiral[1]).success
    assert result.details["engine"] == "PySR" and UNTRIED in result.warnings
    assert (seen()["offline"], seen()["rounds"], seen()["modules"]) == ("yes", [5, 5, 2, 2], [])
    assert seen()["pid"] != os.getpid() and not seen()["numpy first"]
    discover(spiral[0], "equiv-gp-r", "y, -x", engine="pysr", generations=1)
    assert seen()["rounds"][4:] == [1, 1], "a second search does not start Julia again"


def test_a_time_limit_ends_the_process(stand_in, spiral):
    seen = stand_in("time.sleep(600 * (len(seen['rounds']) > 2))")
    result = discover(spiral[0], "gp", engine="pysr", time_limit=5)
    assert result.details["generations"] == 5 and seen()["timeout"] < 2.5
    assert not psutil.pid_exists(seen()["pid"]) and not Path(seen()["folder"]).exists()


def test_the_time_limit_counts_julias_start(stand_in, spiral):
    stand_in(source="import time; time.sleep(600)")
    with pytest.raises(InputError, match="includes Julia's start"):
        discover(spiral[0], "gp", engine="pysr", time_limit=0.3)


@pytest.mark.skipif(sys.platform == "win32", reason="conda activates by other scripts there")
def test_a_setting_names_the_python_and_its_conda_environment(stand_in, tmp_path, monkeypatch):
    stand_in(source="import os; __version__ = os.environ['DEPOT']")
    python, script = tmp_path / "bin/python", tmp_path / "etc/conda/activate.d/julia.sh"
    monkeypatch.setenv(PYTHON_SETTING, str(python))
    assert "is not a program" in julia_status().message
    for path in (python, script):
        path.parent.mkdir(parents=True)
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    script.write_text('export DEPOT="$CONDA_PREFIX/depot"')
    assert julia_status().message == f"PySR {tmp_path}/depot is ready."


def test_a_crash_is_reported_and_no_other_engine_steps_in(stand_in, spiral):
    stand_in("raise RuntimeError('Julia fell over')")
    with pytest.raises(InputError, match=r"PySR stopped.*Julia fell over"):
        discover(spiral[0], "gp", engine="pysr")


def test_without_julia_the_error_says_how_to_get_it(stand_in, spiral):
    stand_in(source="raise Exception('could not find Julia')")
    with pytest.raises(InputError, match="could not find Julia.*Download Julia"):
        discover(spiral[0], "gp", engine="pysr")
    with pytest.raises(InputError, match=r"could not be installed.*could not find Julia"):
        download_julia()


def test_the_probe_gives_up_in_time(stand_in):
    stand_in(source="import time; time.sleep(60)")
    assert julia_status(timeout=0.2).state == "timed-out"


def test_only_the_download_may_go_online(stand_in):
    stand_in(
        source="import os, pathlib\n__version__ = '2'\n"
        "mark = pathlib.Path(__file__).with_name('julia')\n"
        "if os.environ['PYTHON_JULIAPKG_OFFLINE'] == 'no': mark.touch()\nassert mark.exists()"
    )
    assert julia_status().state == "no-julia"
    assert download_julia().state == "ready"


def test_against_julia(spiral):
    """One test for all three methods, so that Julia starts once."""
    if (status := julia_status()).state != "ready":
        pytest.skip(status.message)
    for method, symmetry in (("gp", None), ("d-code", None), ("equiv-gp-r", "y, -x")):
        options = {"engine": "pysr", "operators": "+ - *", "generations": 10}
        result = discover(spiral[0], method, symmetry, **options)
        assert score_form(result.equations, spiral[1]).success, method
