import numpy as np
import pytest

from engine.formulas.numeric import evaluate_at
from engine.formulas.parser import parse_formula
from engine.methods.genetic import algebra
from engine.methods.genetic.expressions import formula_of, sum_expression

NAMES = ("x", "y")
POINTS = np.random.default_rng(0).uniform(0.5, 2, (30, 2))


def formula(text):
    return formula_of(parse_formula(text, NAMES), NAMES)


def term(text):
    (only,) = formula(text)
    return only


@pytest.mark.parametrize(
    "text",
    [
        "x*(y + 2)^2 - 3",
        "3/(2*x + 1) + y/(x/(y + 1))",
        "1/(2 + 1/x^2)",
        "exp(x - 2*y + 1)/exp(y*x) + log(3*x + y)",
        "sin(1 - 2*x)*cos(-y) + sqrt(4*x + y)^3 + 1/sqrt(9*x)",
        "x/(1 + exp(-3*y))",
    ],
)
def test_the_normal_form_keeps_the_value(text):
    expected = evaluate_at([parse_formula(text, NAMES)], NAMES, POINTS)[:, 0]
    evaluate = algebra.Evaluator(POINTS, len(POINTS), np.zeros(2))
    terms = tuple(formula(text).items())
    assert sum(value * evaluate(t) for t, value in terms) == pytest.approx(expected)
    written = sum_expression(terms, NAMES)
    assert evaluate_at([written], NAMES, POINTS)[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("first", "second"),
    [("3/(2*x + 1)", "1/(x + 0.5)"), ("exp(x + 2)", "exp(x)"), ("1/(2 + 1/x)", "x/(x + 0.5)")],
)
def test_terms_that_differ_by_a_coefficient_are_the_same(first, second):
    assert term(first) == term(second)


def test_a_fitted_constant_costs_more_than_an_unwritten_one():
    assert algebra.size(term("exp(-x)")) < algebra.size(term("exp(0.9*x)"))
    assert algebra.skeleton(term("x/(x + 2)")) == algebra.skeleton(term("x/(x + 3)"))
    assert algebra.with_constants(term("x/(x + 2)"), iter([3.0])) == term("x/(x + 3)")


def test_a_pole_inside_the_data_is_undefined_but_noise_below_zero_is_not():
    evaluate = algebra.Evaluator(np.array([[-0.001, -1], [2, 2]]), 2, np.array([0.01, 0.01]))
    with np.errstate(all="ignore"):
        assert np.isnan(evaluate(term("1/(x - 0.5)"))).all()
        assert np.isfinite(evaluate(term("x*log(x)"))).all()
        assert np.isnan(evaluate(term("sqrt(y)"))[0])
