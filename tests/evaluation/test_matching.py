import pytest

from engine.evaluation.forms import score_form
from engine.formulas.parser import parse_formula


def score(found, true):
    found, true = (parse_formula(text, ["x", "y"]) for text in (found, true))
    return score_form([found.evalf()], [true])


@pytest.mark.parametrize(
    ("found", "true"),
    [
        ("-1.02*x/(0.31 + x)", "-x/(0.3 + x)"),
        ("-3.3*x/(1 + 3.3*x)", "-x/(0.3 + x)"),
        ("-1/(1 + 0.31/x)", "-x/(0.3 + x)"),
        ("-1 + 0.31/(0.31 + x)", "-x/(0.3 + x)"),
        ("0.3*y - 0.42*y/(x + 0.61)", "0.7*x*y/(0.6 + x) - 0.4*y"),
        ("x/(x + 0.98) + y/(x + 1.03)", "(x + y)/(1 + x)"),
        ("x/(x*y + 0.51*y)", "x/(y*(0.5 + x))"),
        ("1.1*x - 1.4*x*log(x)", "1.5*x*log(2/x)"),
        ("2*exp(0.98*x + 1) - 1", "exp(x) - 1"),
        ("x*exp(-0.51*y)/(x + 1)", "x/(exp(y/2)*(1 + x))"),
        ("3*sin(-2.21*x)", "sin(2.2*x)"),
        ("2*sin(x)*cos(x)", "sin(2*x)"),
        ("sqrt(4*x)", "x^0.5"),
        ("x^1.31", "x^1.3"),
        ("x*y/(x + y) + y^2/(x + y)", "y"),
        ("tanh(2.05*x)", "tanh(2*x)"),
    ],
)
def test_the_same_form_is_right_however_it_is_written(found, true):
    assert score(found, true).success


@pytest.mark.parametrize(
    ("found", "true"),
    [
        ("-x/(0.4 + x)", "-x/(0.3 + x)"),
        ("-x/(x - 0.3)", "-x/(0.3 + x)"),
        ("-x/(0.3 + y)", "-x/(0.3 + x)"),
        ("-x/(0.3 + x + 0.001*y)", "-x/(0.3 + x)"),
        ("-x/(0.3 + x) + 1e-13*y", "-x/(0.3 + x)"),
        ("-1 + 0.3/(0.31 + x)", "-x/(0.3 + x)"),
        ("x/(0.29 + x) + x/(0.31 + x)", "x/(0.3 + x)"),
        ("-x*log(x) + 0.01*x", "-x*log(x)"),
        ("100*sin(0.01*x)", "x"),
        ("x - x^3/6", "sin(x)"),
        ("sin(x + 0.01)", "sin(x)"),
        ("exp(2*x)", "exp(x)"),
        ("x^2.01", "x^2"),
        ("0", "x/(1 + x)"),
        ("x/(1 + x)", "0"),
    ],
)
def test_a_look_alike_or_an_extra_freedom_is_wrong(found, true):
    assert not score(found, true).success


def test_inner_constants_count_in_the_error():
    assert score("-1.04*x/(0.33 + x)", "-x/(0.31 + x)").rmse == pytest.approx(0.002**0.5)


def test_the_right_term_is_told_from_the_others():
    (terms,) = score("x/(0.31 + x) + y", "x/(0.3 + x) + 1").terms
    assert [entry.status for entry in terms] == ["missing", "spurious", "right"]
