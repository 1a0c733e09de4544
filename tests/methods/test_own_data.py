"""The kinds of data that people bring, with default settings."""

import os
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

from benchmarks import measured
from engine import (
    InputError,
    Trajectories,
    discover,
    find_system,
    load,
    simulate_dataset,
    typed_system,
)
from engine.evaluation.forms import score_form

x, y, u, x_dot = sympy.symbols("x y u x_dot")
PREY = typed_system("x' = 1.1*x - 0.4*x*y; y' = -0.4*y + 0.1*x*y", (3, 1), (10, 5))
RUNS = simulate_dataset(PREY, runs=3, samples=400, step=0.1, noise=0.02).train
T, X = RUNS.t[0], RUNS.x[0]
CHANCE = np.random.default_rng(0).random(X.shape)


def uneven():
    t = np.sort(40 * CHANCE[:, 0])
    return Trajectories(t, PREY.solve(X[:1], t)[0] + 0.1 * (CHANCE[::-1] - 0.5), PREY.names)


def with_outliers():
    wild = X.copy()
    wild[[30, 170, 171, 333], [0, 1, 1, 0]] = [500, -40, -35, 60]
    return Trajectories(T, wild, PREY.names)


KINDS = {
    "units": lambda: Trajectories(T, X * [0.01, 100], PREY.names),
    "epoch seconds": lambda: Trajectories(1.7e9 + 86400 * T, X, PREY.names),
    "lengths": lambda: RUNS.select([(0, slice(50)), (1, slice(120)), (2, slice(400))]),
    "uneven": uneven,
    "rows missing": lambda: RUNS.select([(0, CHANCE[:, 0] > 0.2)]),
    "long first step": lambda: RUNS.select([(0, np.r_[0, 40:400])]),
    "cells blank": lambda: Trajectories(T, np.where(CHANCE < 0.15, np.nan, X), PREY.names),
    "outliers": with_outliers,
}


@pytest.mark.parametrize("kind", KINDS)
def test_auto_finds_the_same_terms(kind):
    assert score_form(discover(KINDS[kind]()).equations, PREY.equations).success


@pytest.mark.parametrize("method", ["sindy", "wsindy"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_papers_methods_do_too(kind, method):
    assert score_form(discover(KINDS[kind](), method, degree=2).equations, PREY.equations).success


def test_outliers_are_counted():
    assert "2 in 'x', 2 in 'y'" in " ".join(discover(with_outliers()).warnings)


@pytest.mark.parametrize("noise", [0, 0.03])
def test_positions_alone_give_the_second_order_equation(noise):
    data = simulate_dataset(find_system("van-der-pol"), runs=1, noise=noise).train
    result = discover(Trajectories(data.t[0], data.x[0][:, 0], ["x"]), order=2)
    assert result.names == ["x", "x_dot"]
    assert result.equations[0] == x_dot
    assert result.coefficients[1] == pytest.approx({x: -1, x_dot: 2, x**2 * x_dot: -2}, rel=0.03)


@pytest.mark.parametrize("drive", [np.sin, lambda t: np.sign(np.sin(0.9 * t + 0.3))])
def test_inputs_drive_the_equation_and_the_forecast_until_their_record_ends(drive):
    response = solve_ivp(
        lambda t, x: drive(t) - x, (0, 40), [1], t_eval=T, rtol=1e-9, max_step=0.1
    ).y.T
    result = discover(
        Trajectories(T, response + 0.02 * (CHANCE[:, :1] - 0.5), ["x"], {"u": drive(T)})
    )
    assert result.coefficients[0] == pytest.approx({x: -1, u: 1}, rel=0.02)
    assert any("t = 39.9" in warning for warning in result.warnings)
    forecast = result.simulate([1], np.append(T, 41))
    assert forecast[:-1] == pytest.approx(response, abs=0.12)
    assert np.isnan(forecast[-1, 0])


@pytest.mark.parametrize("method", ["auto", "sindy"])
def test_duplicate_and_constant_columns_are_named_and_do_no_harm(method):
    data = Trajectories(T, np.c_[X, 2 * X[:, 0] + 1, 0 * T + 7], ["x", "y", "copy", "flat"])
    result = discover(data, method, degree=2)
    assert score_form(result.equations[:2], PREY.equations).success
    assert result.equations[2:] == [2.0 * result.equations[0], 0]
    assert "'copy' duplicates 'x'" in " ".join(result.warnings)
    assert "'flat' is constant" in " ".join(result.warnings)


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_conserved_total_is_named(noise):
    start = (0.99, 0.01, 0)
    sir = typed_system("S' = -0.5*S*I; I' = 0.5*S*I - 0.1*I; R' = 0.1*I", start, start)
    result = discover(simulate_dataset(sir, runs=1, step=0.3, noise=noise).train)
    assert score_form(result.equations, sir.equations).success
    assert "'S', 'I' and 'R'" in " ".join(result.warnings)


@pytest.mark.parametrize("method", ["auto", "sindy", "wsindy"])
def test_ten_rows_warn_and_five_are_refused(method):
    assert "only 10 samples" in " ".join(discover(RUNS.select([(0, slice(10))]), method).warnings)
    with pytest.raises(InputError, match="only 5 samples"):
        discover(RUNS.select([(0, slice(5))]), method)


@pytest.fixture
def folder():
    if "EQUISCOPE_OUTSIDE_DATA" not in os.environ:
        pytest.skip("EQUISCOPE_OUTSIDE_DATA does not name the folder of measured data")
    return Path(os.environ["EQUISCOPE_OUTSIDE_DATA"])


@pytest.mark.parametrize("name", measured.RECORDINGS)
def test_a_recording_gives_its_accepted_law(folder, name):
    recording = measured.RECORDINGS[name]
    result = discover(recording.load(folder))
    assert recording.accepts(result), str(result)
    assert result.trust.level != "poor"


@pytest.mark.parametrize("file", measured.MODELS)
def test_a_typed_model_gives_the_accepted_constants(folder, file):
    model, options, accepted = measured.MODELS[file]
    result = discover(load(folder / file, **options), model=model)
    assert result.constants == pytest.approx(accepted, rel=0.05)


@pytest.mark.parametrize("degree", [2, 3])
def test_cylinder_wake(folder, degree):
    result, errors = measured.cylinder_wake(folder, degree)
    assert errors.max() < 0.05
    assert result.details["symmetry check"] != "contradicted"
