import re

import numpy as np
import pytest

from engine import InputError, discover, find_system, learn_symmetry, simulate_dataset, typed_system
from engine.evaluation.forms import score_form
from engine.formulas.library import build_library
from engine.symmetry.check import check_symmetry
from engine.symmetry.search import search_symmetries


def train(key, **changes):
    return simulate_dataset(find_system(key), validation_runs=1, test_runs=1, **changes).train


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("hopf", "x2, -x1"),
        ("growth", "2*x1, x2"),
        ("lorenz", "map: -x1, -x2, x3"),
        ("seir", "0, 0, 0, E + I + R + S"),
    ],
)
def test_known_symmetries_are_found_in_readable_form(key, text):
    degree = find_system(key).degree
    assert learn_symmetry(train(key), "search", degree=degree).describe() == text


def test_a_rotation_is_found_in_skewed_axes():
    data, axes = train("hopf"), np.array([[1, 0.2], [50, 200]])
    found = learn_symmetry(data.with_states([x @ axes.T for x in data.x]), "search")
    matrix = np.linalg.inv(axes) @ found.field(np.eye(2))[0].T @ axes
    assert matrix / matrix[0, 1] == pytest.approx(np.array([[0, 1], [-1, 0]]), abs=0.03)


def test_none_is_found_where_there_is_none_and_results_say_so():
    data = train("glycolytic", runs=1)
    assert learn_symmetry(data, "search") is None
    result = discover(data, symmetry="search")
    assert result.symmetry is None
    assert any("found no symmetry" in warning for warning in result.warnings)
    with pytest.raises(InputError, match="found no symmetry"):
        discover(data, "equiv-sindy-c", "search")


def test_a_swap_is_found_between_equal_rivals_and_not_made_up_for_unequal_ones():
    def search(equations, seed):
        amounts = {"runs": 2, "samples": 150, "step": 0.04, "noise_kind": "multiplicative"}
        data = simulate_dataset(typed_system(equations, 0.1, 2.5), noise=0.05, seed=seed, **amounts)
        return learn_symmetry(data.train, "search")

    assert str(search("x' = x - x^3 + 0.3*y; y' = y - y^3 + 0.3*x", 1)) == "map: y, x"
    for seed in (14, 18, 23):  # here a swap with tied terms fits as well as the truth
        assert search("x' = 3*x - x^2 - 2*x*y; y' = 2*y - x*y - y^2", seed) is None


def test_a_rotation_is_found_about_its_centre_in_one_noisy_run():
    for seed in range(3):
        data = train("oscillator", runs=1, seed=seed)
        moved = data.with_states([x + (3, 2) for x in data.x])
        result = discover(moved, symmetry="search", degree=2, verdict=False)
        assert result.symmetry.field([[3, 2], [4, 2]])[0] == pytest.approx(
            np.array([[0, 0], [0, -1]]), abs=0.06
        )
        assert [len(terms) for terms in result.coefficients] == [3, 3]


def test_a_symmetry_that_explains_the_terms_settles_a_tie_and_says_so():
    system = find_system("growth")
    runs = [train("growth", runs=1, seed=seed) for seed in range(8)]
    searched, plain = (
        [discover(data, symmetry=how, degree=2, verdict=False) for data in runs]
        for how in ("search", None)
    )
    right = [
        sum(score_form(result.equations, system.equations).success for result in results)
        for results in (searched, plain)
    ]
    assert right[0] >= right[1] + 3
    assert any("explains which terms" in " ".join(result.warnings) for result in searched)


@pytest.mark.parametrize(
    ("equations", "wanted"),
    [
        (
            "a' = c; b' = d; c' = 1.2*(b - a); d' = 0.8*(a - b)",
            {"1, 1, 0, 0", "reverse: a, b, -c, -d", "conserve: c + 1.5*d"},
        ),
        ("x' = y; y' = -4*x", {"reverse: x, -y", "conserve: x^2 + 0.25*y^2"}),
    ],
)
def test_translations_reversals_and_conserved_quantities_are_found(equations, wanted):
    data = simulate_dataset(typed_system(equations, -1, 1), runs=2, samples=80, step=0.15).train
    found = {str(f.symmetry) for f in search_symmetries(data, build_library(data.names, 2))}
    assert wanted <= found
    assert not any(re.search(r"\d{6}", text) for text in found)


@pytest.mark.parametrize("seed", [1023849650, 398138600, 1788295620])
def test_searching_does_not_spoil_two_masses_on_a_spring(seed):
    """On the first two, a fit that starts from the translation breaks down."""
    system = typed_system("a' = c; b' = d; c' = 1.2*(b - a); d' = 0.8*(a - b)", -1, 1)
    data = simulate_dataset(system, runs=1, samples=60, step=0.2, noise=0.2, seed=seed).train
    findings = search_symmetries(data, build_library(data.names, 2))
    result = discover(data, symmetry=findings[0].symmetry, degree=2, verdict=False)
    assert score_form(result.equations, system.equations).success
    assert not {"1, 1, 0, 1", "1, 1, 1, 0"} & {str(found.symmetry) for found in findings}


def test_the_flow_itself_is_called_that():
    found = learn_symmetry(simulate_dataset(typed_system("x' = -x")).train, "search")
    assert "flow itself" in found.warnings[0]


@pytest.mark.parametrize(
    ("key", "degree", "text", "status"),
    [
        ("hopf", 3, "x2, -x1", "supported"),
        ("van-der-pol", 3, "x2, -x1", "contradicted"),
        ("duffing", 3, "reverse: x1, -x2", "contradicted"),
        ("van-der-pol", 2, "map: -x1, -x2", "cannot tell"),
    ],
)
def test_verdicts(key, degree, text, status):
    data = train(key)
    assert check_symmetry(data, text, build_library(data.names, degree)).status == status


@pytest.mark.parametrize("method", ["auto", "equiv-sindy-c", "equiv-sindy-r"])
def test_a_contradicted_symmetry_warns_on_every_result(method):
    result = discover(train("van-der-pol", runs=1), method, "x2, -x1")
    assert any("contradicts" in warning for warning in result.warnings)
