import numpy as np
import pytest
import sympy

from engine import InputError, Trajectories, discover, find_system, simulate_dataset
from engine.evaluation.forms import score_form

OSCILLATOR = find_system("oscillator")
DATA = simulate_dataset(OSCILLATOR, runs=20).train


@pytest.mark.parametrize("threshold", [0.05, None])
@pytest.mark.parametrize("method", ["sindy", "wsindy", "equiv-sindy-c"])
def test_the_oscillator_is_recovered(method, threshold):
    symmetry = "x2, -x1" if method == "equiv-sindy-c" else None
    result = discover(DATA, method, symmetry, degree=2, threshold=threshold)
    score = score_form(result.equations, OSCILLATOR.equations)
    assert score.success
    assert score.rmse < 0.05
    assert result.warnings == []


@pytest.mark.parametrize("threshold", [0.01, 0.1, 0.3])
def test_the_constraint_stays_exact_after_thresholding(threshold):
    data = simulate_dataset(find_system("seir"), runs=2).train
    result = discover(
        data, "equiv-sindy-c", "conserve: S+E+I+R", 2, threshold=threshold, check=False
    )
    assert all(abs(value) >= threshold for row in result.coefficients for value in row.values())
    total = sympy.Poly(sum(result.equations), *sympy.symbols("S E I R"))
    assert max(map(abs, total.coeffs())) < 1e-12


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "sindi"}, "Did you mean 'sindy'"),
        ({"method": "equiv-sindy-c"}, "needs a symmetry"),
        ({"method": "equiv-sindy-c", "symmetry": "1, 0; 0, 1; x2, -x1"}, "null space is empty"),
        ({"loss": "igfe"}, "Unknown setting"),
        ({"degree": 2.5}, "whole number"),
        ({"threshold": -1}, "at least 0"),
        ({"functions": ["tan"]}, "library function"),
        ({"terms": ["log(x1)"]}, "undefined"),
    ],
)
def test_refusals_name_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        discover(DATA, **options)


def test_an_unused_symmetry_is_announced():
    result = discover(DATA, "wsindy", "x2, -x1")
    assert result.symmetry is None
    assert "does not use a symmetry" in result.warnings[0]


def test_exported_code_is_the_model_whatever_the_names():
    names = ['"""\\', "__import__('os').abort()"]
    result = discover(Trajectories(DATA.t, DATA.x, names), "wsindy", degree=2, threshold=0.05)
    module = {}
    exec(result.to_python(), module)
    values = dict(zip(map(sympy.Symbol, names), [0.3, -2.0], strict=True))
    assert module["NAMES"] == names
    expected = np.array([equation.subs(values) for equation in result.equations], dtype=float)
    assert module["rhs"](0, [0.3, -2.0]) == pytest.approx(expected, rel=1e-14)
