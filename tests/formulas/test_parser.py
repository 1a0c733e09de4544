import contextlib

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError
from engine.formulas.numeric import evaluate_at
from engine.formulas.parser import parse_formula, parse_formulas, written_name
from engine.formulas.printing import formula_text

x, y = sympy.symbols("x y")
seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(x**2)),
        ("2^3^2 * x", 512 * x),
        ("x**-1", 1 / x),
        ("2x(y + 1)", 2 * x * (y + 1)),
        ("x/2/y", x / (2 * y)),
        ("x² − 3×y", x**2 - 3 * y),
        ("1.5e-2 sin(pi x)", sympy.Rational(3, 200) * sympy.sin(sympy.pi * x)),
    ],
)
def test_precedence_and_spellings(text, expected):
    assert parse_formula(text, ["x", "y"]) == expected


@pytest.mark.parametrize("name", ["S", "E", "I", "N", "lambda", "pi", "exp", "θ", "x (m)", "a`b"])
def test_any_name_is_a_plain_symbol(name):
    parsed = parse_formula(f"2*{written_name(name)}", [name])
    assert parsed == 2 * sympy.Symbol(name)
    assert evaluate_at([parsed], [name], np.array([[3.0]])) == 6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "not allowed"),
        ("x.real", "not allowed"),
        ("x[0]", "not allowed"),
        ("open(x)", "Unknown function"),
        ("sinn(x)", "Did you mean 'sin'"),
        ("z", "Unknown name"),
        ("9^9^9", "exponent"),
        ("((x^9)^9)^9", "too large"),
        ("(x + y + sin(x) + cos(y) + 1)^20", "too large"),
        ("exp(exp(exp(9)))", "too large"),
        ("1e999", "too large"),
        ("1/0", "divides by zero"),
        ("sqrt(-1)", "no real value"),
        ("(" * 100 + "x" + ")" * 100, "nested"),
        ("x+" * 2000, "characters"),
        ("x +", "ends"),
        ("0,5*x", "decimals with a point"),
        (" ", "empty"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_formula(text, ["x", "y"])


@seeded
@given(st.lists(st.sampled_from([*"xy019.,+-*/^()e `²", "sin(", "exp(", "log("]), max_size=14))
def test_any_text_gives_real_formulas_in_the_names_or_an_input_error(pieces):
    with contextlib.suppress(InputError):
        for formula in parse_formulas("".join(pieces), ["x", "y"]):
            assert formula.free_symbols <= {x, y}
            assert not formula.has(sympy.I, sympy.zoo, sympy.nan)


formulas = st.recursive(
    st.sampled_from([x, sympy.Symbol("a**b $"), sympy.Integer(2), sympy.Rational(1, 3)]),
    lambda inner: (
        st.builds(sympy.Add, inner, inner)
        | st.builds(sympy.Mul, inner, inner)
        | st.builds(lambda a, b: a / (1 + b**2), inner, inner)
        | st.builds(sympy.sin, inner)
    ),
    max_leaves=5,
)


@seeded
@given(formulas)
def test_printed_formulas_read_back_to_the_same_values(formula):
    names, points = ["x", "a**b $"], np.array([[0.3, -1.2], [2.0, 0.7]])
    again = parse_formula(formula_text(formula, 17), names)
    assert evaluate_at([again], names, points) == pytest.approx(
        evaluate_at([formula], names, points)
    )
