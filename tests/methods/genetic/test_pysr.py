"""Without Julia, a stand-in for PySR checks the plumbing, and NumPy checks the objective."""

import ast
import importlib.util
import json
import os
import re
from pathlib import Path

import numpy as np
import psutil
import pytest

from engine import InputError, discover
from engine.evaluation.forms import score_form
from engine.formulas.numeric import evaluate_at
from engine.formulas.parser import parse_formula
from engine.methods.genetic.expressions import sum_expression
from engine.methods.genetic.julia import UNTRIED, download_julia, julia_status
from engine.methods.genetic.objective import Objective
from engine.methods.genetic.penalty import symmetry_penalty
from engine.methods.genetic.pysr_engine import build_request, read_field
from engine.symmetry.parsing import parse_symmetry

STAND_IN = """
import json, os, pathlib, sys, time, types
note = pathlib.Path(__file__).with_suffix(".json")
seen = {"offline": os.environ["PYTHON_JULIAPKG_OFFLINE"], "pid": os.getpid()}
seen["numpy first"] = "numpy" in sys.modules

def keep_note():  # in one step, since the process may be killed at any moment
    note.with_suffix(".new").write_text(json.dumps(seen))
    note.with_suffix(".new").replace(note)

keep_note()
jl = types.SimpleNamespace(seval=lambda source: seen.update(source=source[:30]))
TemplateExpressionSpec = types.SimpleNamespace

class PySRRegressor:
    def __init__(self, **options):
        seen["rounds"], seen["folder"] = [], options["tempdir"]
        pathlib.Path(options["tempdir"], "hall_of_fame.csv").touch()

    def fit(self, X, y, variable_names):
        assert X.shape == (len(y), len(variable_names))
        seen["rounds"].append(self.niterations)
        seen["timeout"] = getattr(self, "timeout_in_seconds", None)
        seen["modules"] = sorted({"torch", "engine"} & set(sys.modules))
        keep_note()
        print("chatter from Julia", end="")
        FIT
        self.equations_ = {"equation": [
            "f1 = #2 * -0.9; f2 = #1",
            "f1 = NaN; f2 = #1 / (#2 - #2)",
            "f1 = (#1 * -0.11) - #2; f2 = (#1 - (1.2e-1 * #2)) + (exp(#1) * 0.001)",
        ]}
"""


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Put a module named pysr ahead of the real one. Returns a reader of what it saw."""

    def install(fit="pass", source=STAND_IN):
        (tmp_path / "pysr.py").write_text(source.replace("FIT", fit))
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
        return lambda: json.loads((tmp_path / "pysr.json").read_text())

    return install


@pytest.mark.parametrize("symmetry", [None, "y, -x; reverse: x, -y"])
def test_the_table_and_template_give_the_same_objective(misfit, symmetry):
    names = ("x", "y")
    objective = Objective(
        misfit, symmetry and symmetry_penalty(parse_symmetry(symmetry, names), misfit)
    )
    model = objective.fit(read_field("f1 = #2 + exp(#1); f2 = #1 * #2 + #1", 2, 2))
    equations = [sum_expression(terms, names) for terms in model.sums()]
    request = build_request(objective, ["+", "exp"], 1, 0)
    columns = dict(
        zip(request["template"]["variable_names"], np.array(request["table"]).T, strict=True)
    )
    residual = -np.array(request["targets"])
    for summand in request["template"]["combine"].split(" + "):
        factor, j, arguments = re.fullmatch(r"(\w+) \* f(\d)\((.*)\)", summand).groups()
        points = np.column_stack([columns[name] for name in arguments.split(", ")])
        residual += columns[factor] * evaluate_at(equations, names, points)[:, int(j) - 1]
    matrices = re.findall(r'split\("(.*)"\)\), (\d+), :', request["definitions"])
    if matrices:
        tests, weights = (
            np.array(text.split(), dtype=float).reshape(int(rows), -1, order="F")
            for text, rows in matrices
        )
        count = len(tests) * weights.shape[1]
        integrals = tests.T @ residual[:count].reshape(len(tests), -1, order="F")
        residual = np.append(integrals * weights, residual[count:])
    assert residual @ residual == pytest.approx(sum(model.errors))


def test_every_option_is_one_that_the_installed_pysr_takes(misfit):
    spec = importlib.util.find_spec("pysr") or pytest.skip("PySR is not installed")
    source = ast.parse(Path(spec.origin).with_name("sr.py").read_text(encoding="utf-8"))
    regressor = next(node for node in source.body if getattr(node, "name", "") == "PySRRegressor")
    init = next(node for node in regressor.body if getattr(node, "name", "") == "__init__")
    options = build_request(Objective(misfit), ["+", "sin"], 1, 2**63 - 1)["options"]
    assert options.keys() <= {argument.arg for argument in init.args.kwonlyargs}
    assert options["batching"] is False


def test_pysrs_text_is_read_and_never_run():
    (terms,) = read_field("f1 = (#1 / (0.3 + #1)) * -1.5e0", 1, 1)
    written = sum_expression(tuple((term, 1.0) for term in terms), ("x",))
    assert score_form([written], [parse_formula("x/(0.3 + x)", ["x"])]).rmse < 1e-12
    with pytest.raises(InputError):
        read_field("f1 = print('text')", 1, 1)


def test_power_laws_are_kept():
    (terms,) = read_field("f1 = exp(0.7 * safe_log(#1))", 1, 1)
    written = sum_expression(tuple((term, 1.0) for term in terms), ("x",))
    assert float(written.subs("x", 3)) == pytest.approx(3**0.7)


def test_a_search_runs_offline_in_a_process_of_its_own(stand_in, spiral):
    seen = stand_in()
    result = discover(spiral[0], "d-code", engine="pysr", generations=7)
    assert score_form(result.equations, spiral[1]).success
    assert result.details["engine"] == "PySR" and UNTRIED in result.warnings
    assert (seen()["offline"], seen()["rounds"], seen()["modules"]) == ("yes", [5, 2], [])
    assert seen()["pid"] != os.getpid() and seen()["source"].startswith("const")
    assert not seen()["numpy first"] and not Path(seen()["folder"]).exists()


def test_a_time_limit_ends_the_process(stand_in, spiral):
    seen = stand_in("time.sleep(60 * (len(seen['rounds']) > 1))")
    result = discover(spiral[0], "gp", engine="pysr", time_limit=1e-6)
    assert result.details["generations"] == 5
    assert not psutil.pid_exists(seen()["pid"]) and seen()["timeout"] == 1


def test_a_crash_is_reported_and_no_other_engine_steps_in(stand_in, spiral):
    stand_in("raise RuntimeError('Julia fell over')")
    with pytest.raises(InputError, match=r"PySR stopped.*Julia fell over"):
        discover(spiral[0], "gp", engine="pysr")


def test_without_julia_the_error_says_how_to_get_it(stand_in, spiral):
    stand_in(source="raise Exception('could not find Julia')")
    with pytest.raises(InputError, match="Download Julia"):
        discover(spiral[0], "gp", engine="pysr")
    with pytest.raises(InputError, match=r"could not be installed.*could not find Julia"):
        download_julia()


def test_the_probe_gives_up_in_time(stand_in):
    stand_in(source="import time; time.sleep(60)")
    assert julia_status(timeout=0.2).state == "timed-out"


def test_only_the_download_may_go_online(stand_in):
    stand_in(
        source="import os, pathlib\nmark = pathlib.Path(__file__).with_name('julia')\n"
        "if os.environ['PYTHON_JULIAPKG_OFFLINE'] == 'no': mark.touch()\nassert mark.exists()"
    )
    assert julia_status().state == "no-julia"
    assert download_julia().state == "ready"


@pytest.mark.parametrize("method", ["gp", "d-code", "equiv-gp-r"])
def test_against_julia(spiral, method):
    if (status := julia_status()).state != "ready":
        pytest.skip(status.message)
    symmetry = "y, -x" if method == "equiv-gp-r" else None
    result = discover(spiral[0], method, symmetry, engine="pysr", operators="+ - *", generations=20)
    assert score_form(result.equations, spiral[1]).success
