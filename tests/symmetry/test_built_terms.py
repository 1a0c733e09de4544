from dataclasses import replace

import numpy as np
import pytest

from engine import discover, find_system, simulate_dataset, typed_system
from engine.evaluation.forms import score_form
from engine.symmetry.invariants import linear_invariants, ratios, squared_lengths
from engine.symmetry.parsing import parse_symmetry

ORBIT = find_system("orbit")


def train(system, **changes):
    return simulate_dataset(system, ORBIT.preset, validation_runs=1, test_runs=1, **changes).train


@pytest.mark.parametrize(
    ("text", "names", "expected"),
    [
        ("rotation", "x y u v", {"x**2 + y**2", "u**2 + v**2"}),
        ("1, 1, 1", "a b c", {"a - b", "a - c", "b - c"}),
        ("y - 2, 3 - x", "x y", {"(x - 3)**2 + (y - 2)**2"}),
        ("2*x, y", "x y", {"x/y**2", "y**2/x"}),
    ],
)
def test_invariants_are_the_familiar_ones(text, names, expected):
    symmetry = parse_symmetry(text, names.split())
    points = np.random.default_rng(0).uniform(1, 2, (30, len(symmetry.names)))
    found = [*linear_invariants(symmetry), *squared_lengths(symmetry), *ratios(symmetry, points)]
    assert set(map(str, found)) == expected


@pytest.mark.parametrize("factor", ["R^(-1.5)", "R^(-1.65)", "(2 - 1.2/sqrt(R))"])
def test_rotation_finds_a_central_law_that_no_library_holds(factor):
    factor = factor.replace("R", "(x^2 + y^2)")
    system = typed_system(f"x' = vx; y' = vy; vx' = -x*{factor}; vy' = -y*{factor}")
    result = discover(train(replace(system, starts=ORBIT.starts), seed=1), symmetry="rotation")
    score = score_form(result.equations, system.equations)
    assert score.success and score.rmse < 0.05
    assert result.trust.level == "firm"


@pytest.mark.parametrize("order", [2, None])
def test_positions_alone_are_enough(order):
    data = train(ORBIT)
    positions = data.with_states([x[:, :2] for x in data.x], ["x", "y"])
    result = discover(positions, symmetry="y, -x", order=order)
    assert result.trust.level == "firm"
    assert result.slopes(np.array([0, 2.0, 0.3, 0])) == pytest.approx([0.3, 0, 0, -0.25], abs=0.005)


@pytest.mark.parametrize("seed", [0, 1])
def test_translation_finds_a_pair_force_with_one_inner_constant(seed):
    force = "(1 - 3*exp(-1.3*(b - a)))"
    text = f"a' = u; b' = v; u' = 1.2*{force}; v' = -0.8*{force}"
    system = typed_system(text, (-0.2, 1, -0.4, -0.4), (0.2, 1.6, 0.4, 0.4))
    result = discover(train(system, seed=seed), symmetry="translation")
    assert score_form(result.equations, system.equations).success
    assert np.abs(list(result.constants.values())) == pytest.approx([1.3], rel=0.03)


def test_a_library_stays_closed_and_a_false_symmetry_is_still_contradicted():
    closed = discover(train(ORBIT, runs=1), symmetry="rotation", degree=1, verdict=False)
    assert all(equation.is_polynomial() for equation in closed.equations)
    result = discover(train(find_system("van-der-pol")), symmetry="rotation")
    assert result.details["symmetry check"] == "contradicted"
