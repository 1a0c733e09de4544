import numpy as np
import pytest
import sympy

from engine import Trajectories
from engine.evaluation.forecasts import ErrorCurve, forecast, forecast_held_out, hold_out
from engine.evaluation.forms import coefficient_rmse, score_form
from engine.methods.result import Result

x, y = sympy.symbols("x y")
t = np.linspace(0, 4, 81)


def test_form_and_rmse_follow_the_paper():
    truth = [2 * x + y, -y]
    wrong, right = score_form([2.3 * x + x * y, -y], truth), score_form(truth, truth)
    assert wrong.right == [False, True]
    assert [term.status for term in wrong.terms[0]] == ["right", "missing", "spurious"]
    assert coefficient_rmse([wrong, right]) == pytest.approx(np.sqrt((0.3**2 + 1) / 2))


def test_error_against_time_has_its_closed_form():
    truth = Trajectories(t, np.exp(-t)[None, :, None] * np.array([1, 2])[:, None, None], ["x"])
    curve = forecast(Result(["x"], [-2 * x]), truth).curve
    gap = (np.exp(-t) - np.exp(-2 * t)) ** 2
    assert curve.mean == pytest.approx(2.5 * gap, abs=1e-7)
    assert curve.std == pytest.approx(1.5 * gap, abs=1e-7)


def test_a_diverged_run_is_counted_not_dropped():
    truth = Trajectories(t, np.array([0 * t + 1, 0 * t - 1])[..., None], ["x"])
    curve = forecast(Result(["x"], [x**2]), truth).curve
    assert curve.diverged[[0, 18, 21, -1]].tolist() == [0, 0, 1, 1]
    assert np.isinf(curve.overall)


@pytest.mark.parametrize("runs", [1, 4])
def test_held_out_data_is_apart_from_training_and_scores_models(runs):
    data = Trajectories([t] * runs, [np.exp(-t)] * runs, ["x"])
    training, held_out = hold_out(data)
    assert training.sample_count + held_out.sample_count == data.sample_count
    true, false = (forecast_held_out(Result(["x"], [k * x]), held_out).curve for k in (-1, -3))
    assert true.overall < 1e-3 * false.overall


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.9, 1])
def test_a_quantile_covers_the_runs_that_are_still_finite(share):
    errors = np.random.default_rng(0).random((7, 4))
    errors[0, 1:], errors[3, 2], errors[:, 3] = np.inf, np.nan, np.inf
    expected = [np.quantile(column[np.isfinite(column)], share) for column in errors.T[:3]]
    found = ErrorCurve(np.arange(4.0), errors).quantile(share)
    np.testing.assert_allclose(found, [*expected, np.nan])
