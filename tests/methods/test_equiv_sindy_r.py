import numpy as np
import pytest
import sympy
from scipy.integrate import odeint

from engine import InputError, Trajectories, discover
from engine.evaluation.forms import score_form
from engine.symmetry.losses import LOSSES
from engine.systems.catalogue import SYSTEMS
from engine.systems.datasets import simulate_dataset

OSCILLATOR = SYSTEMS["oscillator"]
ROTATION = "x2, -x1"


def fit(data, symmetry=ROTATION, degree=2, **options):
    return discover(data, "equiv-sindy-r", symmetry, degree, check=False, **options)


def is_right(result, system=OSCILLATOR):
    return score_form(result.equations, system.equations).success


def one_run(seed=0, **changes):
    return simulate_dataset(OSCILLATOR, runs=1, seed=seed, **changes).train


def test_rotation_rescues_single_trajectories():
    runs = [one_run(seed) for seed in range(6)]
    with_it, without = ([is_right(fit(data, weight=w)) for data in runs] for w in (None, 0))
    assert sum(with_it) >= 5 > sum(without)


def test_the_smoothers_bias_does_not_turn_a_true_symmetry_off():
    growth = SYSTEMS["growth"]
    runs = [simulate_dataset(growth, runs=1, seed=seed).train for seed in range(2, 6)]
    assert all(is_right(fit(data, "2*x1, x2"), growth) for data in runs)


@pytest.mark.parametrize("loss", LOSSES)
def test_a_larger_weight_leaves_less_symmetry_error(loss):
    results = [fit(one_run(), loss=loss, weight=weight, threshold=0) for weight in (0, 0.1, 100)]
    errors = [result.details["symmetry error"] for result in results]
    assert errors[0] > errors[1] > 100 * errors[2]
    assert all(sum(map(len, result.coefficients)) == 12 for result in results)


def test_no_coefficient_is_left_under_a_given_threshold():
    result = fit(one_run(noise=0.02), threshold=0.5)
    assert [len(terms) for terms in result.coefficients] == [1, 1]


@pytest.mark.parametrize("threshold", [None, 0.075])
def test_exchanges_find_terms_that_are_nearly_collinear(threshold):
    system = SYSTEMS["glycolytic"]
    data = simulate_dataset(system, samples=1000, step=0.02, noise=0.03).train
    assert is_right(fit(data, degree=3, weight=0, threshold=threshold), system)


def test_a_false_symmetry_is_given_way_to_only_on_request():
    data = simulate_dataset(OSCILLATOR, runs=5, noise=0.05).train
    chosen, forced = fit(data, "2*x1, x2"), fit(data, "2*x1, x2", weight=1e4)
    assert is_right(chosen) and not is_right(forced)
    assert all("disagrees with the symmetry" in " ".join(r.warnings) for r in (chosen, forced))


def test_given_tau_and_epsilon_are_used():
    usual, given = (fit(one_run(), loss="fgfe", **o) for o in ({}, {"tau": 0.7, "epsilon": 1.0}))
    assert (given.details["τ"], given.details["ε"]) == (0.7, 1.0)
    assert given.details["weight (chosen)"] != usual.details["weight (chosen)"]


def test_units_of_states_and_time_do_not_matter():
    data = one_run(noise=0.05)
    rescaled = Trajectories([1e3 * t for t in data.t], [1e-4 * x for x in data.x])
    for usual, scaled in zip(fit(data).coefficients, fit(rescaled).coefficients, strict=True):
        assert {term: 1e3 * value for term, value in scaled.items()} == pytest.approx(usual, 1e-3)


def test_inputs_are_held_while_the_states_move():
    t = np.linspace(0, 30, 400)
    x = odeint(
        lambda x, s: [np.sin(0.7 * s) * x[0] - x[1], x[0] + np.sin(0.7 * s) * x[1]], [1, 0], t
    )
    result = fit(Trajectories(t, x, inputs={"u": np.sin(0.7 * t)}))
    x1, x2, u = sympy.symbols("x1 x2 u")
    score = score_form(result.equations, [u * x1 - x2, x1 + u * x2])
    assert score.success and score.rmse < 0.02


def test_a_map_is_used_and_the_result_says_how():
    system = SYSTEMS["van-der-pol"]
    result = fit(simulate_dataset(system).train, system.symmetry, 3)
    assert is_right(result, system)
    assert any("FGFE" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loss": "igef"}, "Did you mean"),
        ({"weight": -1}, "weight must be"),
        ({"tau": 0}, "τ must be"),
        ({"epsilon": np.inf}, "ε must be"),
        ({"tau": 1e6}, "Lower τ"),
        ({"symmetry": None}, "needs a symmetry"),
    ],
)
def test_bad_requests_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        fit(one_run(), **options)
