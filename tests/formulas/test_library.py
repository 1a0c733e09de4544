import numpy as np
import pytest
import sympy

from engine import InputError
from engine.formulas.library import build_library
from engine.formulas.numeric import evaluate_at, jacobian_at
from engine.formulas.printing import derivative_latex, equation_text, sum_latex
from engine.formulas.terms import terms_of

x, y = sympy.symbols("x y")


def test_terms_follow_the_papers_order_without_repeats():
    library = build_library(["x", "y"], 2, ["exp"], ["3*x*y", "x/y", "2 exp(x)"])
    assert library.terms == [1, x, y, x**2, x * y, y**2, sympy.exp(x), sympy.exp(y), x / y]


def test_values_and_jacobian_agree_with_sympy():
    library = build_library(["x", "y"], 4, ["sin"], ["u*exp(x)"], input_names=["u"])
    points = np.random.default_rng(0).normal(size=(7, 3))
    symbolic = (library.terms, library.variables, points)
    assert library.evaluate(points) == pytest.approx(evaluate_at(*symbolic))
    assert library.jacobian(points) == pytest.approx(jacobian_at(*symbolic)[..., :2])


def test_an_oversized_library_is_refused_before_it_is_built():
    with pytest.raises(InputError, match="limit of 500"):
        build_library([f"x{k}" for k in range(30)], 10)


def test_denominators_stay_whole():
    assert terms_of(2 * (x + y) / (x + 1) ** 2) == {x / (x + 1) ** 2: 2, y / (x + 1) ** 2: 2}


def test_small_coefficients_keep_their_digits():
    assert equation_text("x", 1.2344e-7 * x * y - 2.0) == "x' = -2 + 1.234e-07*x*y"
    assert r"1.234 \times 10^{-7}" in sum_latex(1.2344e-7 * x)


def test_names_cannot_escape_from_latex_text():
    name = r"}\input{a}$"
    for latex in (derivative_latex(name), sum_latex(sympy.Symbol(name))):
        assert r"\text{\}\textbackslash{}input\{a\}\$}" in latex
