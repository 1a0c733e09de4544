"""The lessons' mathematics, and that the full app repeats what they show."""

import numpy as np
import pytest

from engine import discover
from engine.explore.material import simulated_material
from engine.explore.workspace import Workspace
from engine.formulas.terms import terms_of
from engine.lessons import approximate, commuting, fan, noise, search, unknowns
from engine.lessons.draws import draw


def in_the_app(setup, method):
    material = simulated_material(setup)
    return discover(material.data, check=False, **Workspace(setup).options(material, method))


def matrix(equations, library):
    return np.array([[terms_of(e).get(term, 0) for term in library.terms] for e in equations])


@pytest.mark.parametrize(
    ("move", "outcome"),
    [("Rotate", "symmetry"), ("Enlarge", "symmetry"), ("Stretch", "broken"), ("Shift", "broken")],
)
def test_the_three_tests_of_a_symmetry_agree(move, outcome):
    for comparison in commuting.compare(move, (-2.0, 0.1)):
        assert comparison.outcome == outcome
        assert (comparison.gap < 1e-7) == (comparison.bracket < 1e-9) == (outcome == "symmetry")
    assert commuting.compare(move, [0.0])[0].outcome == "unmoved"


def test_the_gap_of_a_shift_is_known():
    decay = np.exp((-0.4 + 1j) * commuting.FLOW_TIME)
    [comparison] = commuting.compare("Shift", [1.0])
    assert comparison.gap == pytest.approx(0.5 * abs(decay - 1))
    assert comparison.bracket == pytest.approx(0.5 * abs(-0.4 + 1j))


def test_every_beta_is_symmetric_and_every_single_change_is_not():
    family = unknowns.family(0)
    for beta in (np.zeros(2), np.array([0.3, 1.5]), np.array([-0.1, 0.0])):
        assert family.asymmetry(family.coefficients(beta)) < 1e-9
        assert family.breaking_nudges(beta) == 12
    first, _, third = family.solutions(np.array([[-0.2, 0.7]]), copies=3)[0] @ (1, 1j)
    assert third == pytest.approx(first * np.exp(4j * np.pi / 3), abs=1e-5)


def test_the_bottom_of_the_misfit_is_the_constrained_fit():
    family = unknowns.family(1)
    fitted = in_the_app(unknowns.setup_for(1), "equiv-sindy-c").equations
    assert family.coefficients(family.best) == pytest.approx(matrix(fitted, family.drawn.library))
    around = family.best + 0.01 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    assert (family.misfit(around) > family.misfit(family.best)).all()
    assert family.misfit(family.contours([0.4])) == pytest.approx(0.4)
    assert family.misfit(np.zeros(2)) == pytest.approx(1)


def test_named_recipes_are_the_apps_methods_on_the_same_data():
    setup, attempts = noise.setup_for(0.3, 2, 5), noise.attempts(0.3, 2, 5)
    library = draw(setup).library
    for name, recipe in noise.RECIPES.items():
        if recipe.method:
            expected = matrix(in_the_app(setup, recipe.method).equations, library)
            assert matrix(attempts[name].equations, library) == pytest.approx(expected)


def test_homes_fans_are_the_apps_methods_on_the_same_data():
    batch, setup = fan.batch(0.3, 40), fan.setup_for(0.3, 43)
    for method, found in batch.fans.items():
        result = in_the_app(setup, method)
        assert found.coefficients[3] == pytest.approx(matrix(result.equations, batch.first.library))
        assert found.forecasts[3] == pytest.approx(result.simulate(fan.START, fan.TIMES), abs=2e-3)


def test_differences_magnify_noise_as_the_lesson_says():
    drawn, slopes = draw(noise.setup_for(0.2, 1, 3)), noise.slopes(0.2, 1, 3)
    sigma = 0.2 * drawn.dataset.clean.x[0][:, 0].std()
    errors = slopes.differences[:, 1] - slopes.truth[1:-1, 1]
    assert errors.std() == pytest.approx(sigma / (np.sqrt(2) * 0.04), rel=0.15)
    assert slopes.error(slopes.weak) < slopes.error(slopes.differences) / 5
    exact = noise.slopes(0.0, 1, 3)
    assert exact.error(exact.weak) < 0.02


def test_each_remedy_lowers_the_error_over_many_draws():
    draws = [noise.attempts(0.2, 1, seed) for seed in range(8, 16)]
    rough, weak, both = (
        noise.tally(draws, name).error for name in ("differences", "weak", "weak and symmetry")
    )
    assert rough > 1.5 * weak > 3 * both


@pytest.mark.parametrize(
    ("right", "error", "gain"),
    [
        (6, 0.1, "more right"),
        (2, 0.1, "fewer right"),
        (5, 0.09, "no change"),
        (4, 0.05, "closer"),
        (3, 0.2, "further"),
    ],
)
def test_a_gain_is_claimed_only_where_there_is_one(right, error, gain):
    assert noise.gain(noise.Tally(4, 0.1), noise.Tally(right, error)) == gain


def test_a_constraint_helps_when_true_and_leaves_a_known_bias_when_false():
    true, false = (
        approximate.summarise([approximate.path(flaw, seed) for seed in range(3)])
        for flaw in (0.0, 0.8)
    )
    assert (true.constraint_outcome, false.constraint_outcome) == ("helps", "hurts")
    assert (true.penalty_outcome(0.003), false.penalty_outcome(30.0)) == ("too light", "too heavy")
    assert false.constrained >= 0.8 / np.sqrt(2)  # from the truth to the nearest symmetric W
    assert false.chosen < false.constrained / 2


def test_the_path_of_weights_follows_the_method_to_the_constraint():
    setup, fits = approximate.setup_for(0.2, 0, 0.3), approximate.path(0.2, 0).coefficients
    library = draw(setup).library
    fitted = matrix(in_the_app(setup, "equiv-sindy-r").equations, library)
    assert fits[approximate.place_of(0.3)] == pytest.approx(fitted, abs=0.01)
    assert fits[-2] == pytest.approx(fits[-1], abs=0.02)


@pytest.mark.parametrize(
    ("mystery", "true"),
    [
        ("A", {"Flip both signs"}),
        ("B", {"Rotation", "Flip both signs"}),
        ("C", {"Scaling (a²x1, a x2)", "Flip x2"}),
        ("D", set()),
    ],
)
def test_the_search_finds_a_true_symmetry_or_none(mystery, true):
    drawn = draw(search.setup_for(mystery, 0.05, 0))
    assert {name for name, text in search.CANDIDATES.items() if search.holds(drawn, text)} == true
    outcome = search.search(mystery, 0.05, 0)
    assert outcome.true == (outcome.finding is not None) == bool(true)


def test_evidence_is_for_the_true_candidates_alone():
    assert all((entry.evidence > 0) == entry.true for entry in search.weigh("A", 0.05, 0))
