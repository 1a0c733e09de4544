import math

import numpy as np
import pytest
from scipy.stats import binomtest

from engine.studies.outcome import CURVE_POINTS, Outcome, line_outcome, outcome_line
from engine.studies.plan import Condition
from engine.studies.summary import Curves, Tally, wilson_interval

HERE = Condition(0.1, 1, 40)


@pytest.mark.parametrize(("successes", "trials"), [(0, 7), (3, 10), (90, 100), (20, 20)])
def test_wilson_interval_agrees_with_scipy(successes, trials):
    expected = binomtest(successes, trials).proportion_ci(method="wilson")
    assert wilson_interval(successes, trials) == pytest.approx(tuple(expected), abs=1e-6)


def test_errors_over_all_and_over_successful_trials():
    tally = Tally([2, 2], 2)
    tally.add(Outcome("m", HERE, 1, 0, right=(True, True), squared_errors=(0.01, 0.03)))
    tally.add(Outcome("m", HERE, 2, 0, right=(True, False), squared_errors=(0.07, 1.0)))
    assert [tally.success(0), tally.success(1), tally.success()] == [1, 0.5, 0.5]
    assert tally.rmse() == pytest.approx(math.sqrt(1.11 / 2))
    assert tally.rmse(successful=True) == pytest.approx(0.2)
    assert tally.rmse(0, successful=True) == pytest.approx(0.2)
    assert tally.rmse(1, successful=True) == pytest.approx(math.sqrt(0.03))


def test_error_per_coefficient_is_the_measure_of_the_papers_tables():
    # The paper's GP always misses the oscillator's -0.1*x1, and its table prints 0.071.
    tally = Tally([2, 2], 1)
    tally.add(Outcome("m", HERE, 1, 0, right=(False, True), squared_errors=(0.1**2, 0.0)))
    assert round(tally.error_per_coefficient(0), 3) == 0.071


def test_forecast_quantiles_match_exact_ones_and_count_divergence():
    errors = 10 ** np.random.default_rng(0).normal(-3, 2, (400, CURVE_POINTS))
    errors[:80, -5:] = np.inf
    curves = Curves(10.0)
    for curve in errors:
        curves.add(curve)
    exact = np.median(errors, axis=0)
    assert curves.quantile(0.5) == pytest.approx(exact, rel=0.06)
    assert np.isinf(curves.quantile(0.9)).tolist() == [False] * 20 + [True] * 5
    assert curves.mean[-1] == pytest.approx(errors[80:, -1].mean())
    assert curves.diverged == 80


def test_an_outcome_is_one_line_in_which_text_is_no_formula():
    outcome = Outcome(
        "sindy",
        HERE,
        3,
        17,
        error='=1+1, "quoted"',
        seconds=0.5,
        right=(True, False),
        squared_errors=(0.25, 1e-9),
        horizon=2.0,
        curve=(0.5,) * 24 + (math.inf,),
        symmetry="-x2, x1",
        warnings=["two\nlines"],
        terms=[{"`é, a`": 1.5}, {}],
        trees=[["multiply", 1.5, "é, a"], 0],
        trust="poor",
    )
    line = outcome_line(outcome, 2)
    assert line.count(b"\n") == 1
    assert b"'=1+1" in line and b"'-x2" in line
    assert line_outcome(line, 2) == outcome
