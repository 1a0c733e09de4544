"""Laws beyond polynomials, and typed models, go through every export, band and saved file."""

import io
import runpy

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from engine import Trajectories, discover, typed_system
from engine.evaluation.bands import forecast_band
from engine.explore.fitting import fit_model
from engine.explore.material import simulated_material
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.exports import report
from engine.exports.script import repeat_script
from engine.storage.workspace_file import open_workspace, workspace_bytes
from tests.methods.recordings import recorded

OPEN = ["enzyme", "gene-switch", "forced-duffing", "dry-friction", "double-pendulum"]
TYPED = {
    "switch": ("x' = 2*step(4 - t) - 0.6*x", ""),
    "typed model": ("x' = -1.5*x/(0.8 + x)", "x' = -V*x/(K + x)"),
}


def run_source(source, folder):
    (folder / "exported.py").write_text(source, encoding="ascii")
    return runpy.run_path(str(folder / "exported.py"))


@pytest.fixture(scope="module", params=[*OPEN, *TYPED])
def fitted(request):
    if request.param in TYPED:
        equations, model = TYPED[request.param]
        amounts = {"runs": 3, "step": 0.08, "noise": 0.01, "highest_start": "6", "symmetry": ""}
        setup = Setup("typed", equations=equations, model=model, open_library=True, **amounts)
    else:
        setup = Setup.for_system(request.param)
    space, name = Workspace(setup), "model" if setup.model else "auto"
    material = simulated_material(setup)
    space.fits[name] = fit_model(material.data, space.options(material, name))
    return space, material, space.fits[name].result


def test_the_python_export_gives_the_forecast(fitted, tmp_path):
    _, material, result = fitted
    assert not all(equation.is_polynomial() for equation in result.equations)
    t, start = material.data.t[0][:80], result.replay.starts[0]
    rhs = run_source(result.to_python(), tmp_path)["rhs"]
    solved = solve_ivp(rhs, t[[0, -1]], start, "LSODA", t, rtol=1e-8, atol=1e-10).y.T
    assert np.abs(solved - result.simulate(start, t)).max() < 0.003 * np.ptp(solved)


def test_the_band_holds_the_forecast_and_is_narrow(fitted):
    _, material, result = fitted
    t, start = material.data.t[0][:60], result.replay.starts[0]
    central, (low, high) = result.simulate(start, t), forecast_band(result, start, t)
    slack = 1e-3 * np.ptp(central)
    assert (low <= central + slack).all() and (central <= high + slack).all()
    assert 0 < (high - low).max() < 0.3 * np.ptp(central)


def test_a_saved_workspace_and_the_script_give_the_same_law(fitted, tmp_path):
    space, material, result = fitted
    [again] = open_workspace(io.BytesIO(workspace_bytes(space))).fits.values()
    assert (again.result.to_latex(), again.result.trust) == (result.to_latex(), result.trust)
    assert again.result.constant_errors == result.constant_errors
    [repeated] = run_source(repeat_script(space, material, space.fits), tmp_path)[
        "results"
    ].values()
    assert repeated.to_text() == result.to_text()
    assert result.trust.level in report.model_html("Auto", result).lower()


def test_friction_sticks():
    block = typed_system("x' = y; y' = -4*x - sign(y)")
    x = block.solve(np.array([[1.2, 0.0]]), np.linspace(0, 500, 1001))[0]
    assert x[-1] == pytest.approx([0.2, 0], abs=0.01)  # each half swing loses 0.5


def test_the_printed_digits_carry_a_large_offset():
    data = recorded("x' = 0.8*(x - 1000)*(1 - (x - 1000)/5)", [1000.2], 12, 100, noise=0.002)
    result = discover(data, degree=2)
    start, t = result.replay.starts, data.t[0]
    assert np.abs(typed_system(str(result)).solve(start, t)[0] - data.x[0]).max() < 0.1


def test_the_python_export_stops_where_its_input_ends(tmp_path):
    t = np.linspace(0, 10, 200)
    x = (np.sin(2 * t) - 2 * np.cos(2 * t)) / 5 + np.exp(-t)
    result = discover(Trajectories(t, x, ["x"], inputs={"u": np.sin(2 * t)}), degree=1)
    rhs = run_source(result.to_python(), tmp_path)["rhs"]
    assert rhs(1.0, [0.0])[0] == pytest.approx(np.sin(2), abs=0.01)
    assert solve_ivp(rhs, [0, 12], [0.0]).t[-1] == pytest.approx(10, abs=1e-3)
