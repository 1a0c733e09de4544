import numpy as np
import pytest
import sympy

from engine import (
    InputError,
    discover,
    find_system,
    invariants_of,
    simulate_dataset,
    symmetries_of,
    typed_system,
)
from engine.evaluation.forms import score_form
from engine.formulas.printing import sum_text
from engine.systems.typed import parse_equations

PREDATORS = "x' = 1.1*x - 0.4*x*y; y' = 0.1*x*y - 0.4*y"
KEPLER = "x' = u; y' = v; u' = -x/(x^2 + y^2)^1.5; v' = -y/(x^2 + y^2)^1.5"


def texts(equations):
    return [str(symmetry) for symmetry in symmetries_of(equations)]


def fitted(system, method="auto", **changes):
    data = simulate_dataset(system, validation_runs=1, test_runs=1, **changes).train
    return discover(data, method, degree=system.degree, functions=system.functions, verdict=False)


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ("x' = 1 - 4*x + x^2*y; y' = 3*x - x^2*y", []),
        ("x' = y; y' = -x + 2*(1 - x^2)*y", ["map: -x, -y"]),
        ("x' = -0.3*x + 0.1*y^2; y' = y", ["2*x, y", "map: x, -y"]),
        ("x' = y; y' = -sin(x)", ["map: -x, -y", "reverse: x, -y", "reverse: -x, y"]),
        ("x' = y; y' = -x - x^3 + cos(t)", []),
        (
            "x' = 2.3 - 0.1*x - y; y' = x - 0.1*y - 2.8",
            ["-3 + x, -2 + y", "-2 + y, 3 - x", "map: 6 - x, 4 - y", "map: 1 + y, 5 - x"],
        ),
    ],
)
def test_typed_equations_give_their_known_symmetries_and_never_the_flow(equations, expected):
    assert texts(equations) == expected


@pytest.mark.parametrize(
    ("equations", "count"),
    [
        (PREDATORS, 1),
        (KEPLER, 2),
        ("x' = y; y' = x - x^3", 1),
        ("x' = y; y' = -x", 1),
        ("x' = y; y' = -x - 0.001*y", 0),
        ("a' = b*c; b' = -2*a*c; c' = 0.7*a*b", 2),
        ("S' = -0.0003*S*I; I' = 0.0003*S*I - 0.1*I; R' = 0.1*I", 2),
    ],
)
def test_conserved_quantities_are_conserved_and_independent(equations, count):
    names, right_sides = parse_equations(equations)
    found, states = invariants_of(equations), sympy.symbols(names)
    assert len(found) == count
    if found:
        point = dict(zip(states, (0.7, 1.3, 0.4, 0.9), strict=False))
        gradients = np.array(sympy.Matrix(found).jacobian(states).subs(point), dtype=float)
        slopes = [float(side.subs(point)) for side in right_sides]
        assert gradients @ slopes == pytest.approx(np.zeros(count), abs=1e-9)
        assert np.linalg.matrix_rank(gradients) == count


def test_fitted_coefficients_are_tested_within_their_errors():
    result = fitted(find_system("hopf"))
    assert "x2, -x1" in texts(result)
    assert "x2, -x1" not in texts(result.to_text())
    assert "x2, -x1" in texts(fitted(find_system("oscillator"), "wsindy"))
    assert [sum_text(c) for c in invariants_of(fitted(find_system("seir"), runs=5))] == [
        "E + I + R + S"
    ]


def test_a_small_break_counts_once_the_data_can_see_it():
    system = typed_system("x' = -0.5*x*y; y' = 0.51*x*y - 0.3*y; z' = 0.3*y", 0.5, 2)
    found = [invariants_of(fitted(system, noise=noise))[0] for noise in (0.1, 0.002)]
    assert sum_text(found[0]) == "x + y + z" != sum_text(found[1])


@pytest.mark.parametrize("system", [find_system("pendulum"), typed_system(PREDATORS, 2, 5)])
def test_a_refit_keeps_the_quantity_exactly(system):
    data = simulate_dataset(system, runs=2, samples=150, step=0.1).train
    (quantity,) = invariants_of(discover(data, verdict=False))
    refit = discover(data, symmetry=f"conserve: {sum_text(quantity, 12)}")
    assert score_form(refit.equations, system.equations).success
    path = refit.simulate(np.abs(data.x[0][0]), data.t[0])
    assert np.ptp(sympy.lambdify(sympy.symbols(refit.names), quantity)(*path.T)) < 1e-4


@pytest.mark.parametrize(
    ("given", "cause"), [(3, "result of discover"), ("x' = sqrt(-1 - x^2)", "undefined")]
)
def test_refusals_name_the_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        symmetries_of(given)
