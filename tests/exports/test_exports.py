"""What is shown, exported and simulated is one model, and names stay text in every file."""

import csv
import io
import runpy

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from engine import Trajectories
from engine.explore.fitting import fit_model
from engine.explore.forecasting import course, forecast_course
from engine.explore.material import simulated_material
from engine.explore.setup import Setup
from engine.explore.tables import coefficient_table
from engine.explore.workspace import Workspace
from engine.exports import report, spreadsheets
from engine.exports.script import DATA_FILE, repeat_script
from engine.formulas.terms import terms_of
from engine.systems.typed import parse_equations

HOSTILE = ['=cmd|"/c x"!A1', "</p><script>alert(1)</script>'''"]


def fitted(space, material, methods):
    return {name: fit_model(material.data, space.options(material, name)) for name in methods}


def run_source(source, folder):
    (folder / "exported.py").write_text(source, encoding="ascii")
    return runpy.run_path(str(folder / "exported.py"))


def hostile_upload():
    t = np.linspace(0, 12, 120)
    x = np.column_stack([np.cos(t), np.sin(t)]) * np.exp(-t / 10)[:, None]
    space = Workspace()
    data = Trajectories([t, t[:80]], [x, 2 * x[:80]], HOSTILE, {"u": [np.cos(3 * t), t[:80]]})
    space.use_upload(data, "<b>.csv")
    space.setup.degree = 1
    return space, space.upload


def test_every_export_is_the_model_that_is_simulated(tmp_path):
    space = Workspace()
    material = simulated_material(space.setup)
    model = fitted(space, material, ["sindy"])["sindy"].model
    chosen = course(material, 1, 0)

    rhs = run_source(model.to_python(), tmp_path)["rhs"]
    solved = solve_ivp(rhs, chosen.t[[0, -1]], chosen.start, t_eval=chosen.t, rtol=1e-9, atol=1e-12)
    exported = spreadsheets.forecasts_csv(
        chosen.t, model.names, {"SINDy": forecast_course(model, chosen)}
    )
    simulated = np.loadtxt(io.StringIO(exported), delimiter=",", skiprows=1, usecols=(2, 3))
    assert simulated == pytest.approx(solved.y.T, abs=1e-6)

    values = [value for equation in model.coefficients for value in equation.values()]
    table = spreadsheets.table_csv(coefficient_table({"SINDy": model}))
    assert [float(row["SINDy"]) for row in csv.DictReader(io.StringIO(table))] == values
    for text, equation in zip(parse_equations(model.to_text())[1], model.coefficients, strict=True):
        assert terms_of(text) == pytest.approx(equation, rel=1e-3)
    for written in (model.to_latex(), report.model_html("SINDy", model)):
        assert all(f"{abs(value):.4g}" in written for value in values)


@pytest.mark.parametrize(
    "setup",
    [
        Setup.for_system("growth", runs=3, seed=4, terms="x1*x2^2"),
        Setup(source="typed", equations="S' = -S*I\nI' = S*I - I/2", symmetry="1, 0", runs=2),
    ],
)
def test_the_script_repeats_a_simulation(setup, tmp_path):
    space, material = Workspace(setup), simulated_material(setup)
    fits = fitted(space, material, ["sindy", "equiv-sindy-c"])
    results = run_source(repeat_script(space, material, fits), tmp_path)["results"]
    assert {name: result.equations for name, result in results.items()} == {
        name: fit.model.equations for name, fit in fits.items()
    }


def test_the_script_repeats_an_upload_whatever_its_names(tmp_path, monkeypatch):
    space, material = hostile_upload()
    fits = fitted(space, material, ["wsindy"])
    monkeypatch.chdir(tmp_path)
    (tmp_path / DATA_FILE).write_text(spreadsheets.trajectories_csv(material.data))
    repeated = run_source(repeat_script(space, material, fits), tmp_path)["results"]["wsindy"]
    assert repeated.variables == [*HOSTILE, "u"]
    assert repeated.to_text() == fits["wsindy"].model.to_text()


def test_names_are_neither_formulas_nor_markup():
    space, material = hostile_upload()
    model = fitted(space, material, ["wsindy"])["wsindy"].model
    table = coefficient_table({"WSINDy": model})
    for text in (spreadsheets.table_csv(table), spreadsheets.trajectories_csv(material.data)):
        assert not any(
            cell.startswith("=") for row in csv.reader(io.StringIO(text)) for cell in row
        )
    pieces = [report.model_html("WSINDy", model), report.table_html(table)]
    page = report.html_report(material.title, {"Equations": pieces})
    assert "&lt;script&gt;" in page
    assert "<script" not in page and "<b>" not in page
