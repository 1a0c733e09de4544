import numpy as np
import pytest

from engine import Trajectories, discover, find_system, simulate_dataset, typed_system
from engine.evaluation.bands import forecast_band
from engine.evaluation.forms import score_form
from engine.systems.catalogue import SYSTEMS


def train(system, **changes):
    return simulate_dataset(system, validation_runs=1, test_runs=1, **changes).train


@pytest.mark.parametrize("key", SYSTEMS)
def test_each_built_in_system_is_recovered(key):
    system = SYSTEMS[key]
    data = train(system, runs=min(system.preset.runs, 10))
    degree = None if system.open_library else system.degree
    symmetry = system.symmetry if key == "orbit" else None  # it builds the terms
    structure = system.structure or None
    result = discover(data, "auto", symmetry, degree, system.functions, structure=structure)
    assert score_form(result.equations, system.equations).success
    assert result.uncertainty.support.min() > (0.5 if system.open_library else 0.9)


@pytest.mark.parametrize(("key", "runs"), [("oscillator", 1), ("growth", 1), ("seir", 2)])
def test_a_symmetry_makes_scarce_data_enough(key, runs):
    system = SYSTEMS[key]
    for seed in range(3):
        result = discover(train(system, runs=runs, seed=seed), symmetry=system.symmetry, degree=2)
        assert score_form(result.equations, system.equations).success


def test_coarse_chaos_without_noise_gives_exact_coefficients():
    lorenz = find_system("lorenz")
    result = discover(train(lorenz, samples=150, step=0.06, noise=0))
    score = score_form(result.equations, lorenz.equations)
    assert score.success
    assert score.rmse < 0.02


def test_many_states_are_shortlisted():
    system = typed_system(
        ";".join(
            f"x{k}' = (x{(k + 1) % 6} - x{(k - 2) % 6})*x{(k - 1) % 6} - x{k} + 8" for k in range(6)
        ),
        -3,
        8,
    )
    result = discover(train(system, runs=2, samples=200, step=0.02, noise=0.01))
    assert score_form(result.equations, system.equations).success


def test_standard_errors_match_the_scatter_and_bands_hold_the_truth():
    system, t = typed_system("x' = -0.5*x", 1, 2), np.linspace(0, 4, 5)
    results = [
        discover(train(system, runs=2, samples=80, seed=seed), degree=1) for seed in range(30)
    ]
    values = [result.uncertainty.values[-1] for result in results]
    errors = [result.uncertainty.standard_errors[-1] for result in results]
    assert np.std(values) == pytest.approx(np.mean(errors), rel=0.35)
    bands = np.array([forecast_band(result, [1.0], t) for result in results])[:, :, -1, 0]
    assert np.mean((bands[:, 0] < np.exp(-2)) & (np.exp(-2) < bands[:, 1])) >= 0.8
    assert np.ptp(bands, axis=1).max() < 0.02


def test_a_rival_can_be_picked():
    result = discover(train(find_system("duffing")))
    smaller = min(result.rivals, key=lambda rival: rival.size)
    assert smaller.error > result.rivals[0].error
    assert result.pick(smaller).equations == smaller.equations != result.equations
    assert "picked" in result.pick(smaller).warnings[0]


@pytest.mark.parametrize(
    ("data", "degree", "words"),
    [
        (train(find_system("van-der-pol")), 2, "library is missing a term"),
        (train(find_system("growth"), runs=1), 2, "cannot separate"),
        (train(typed_system("x' = y; y' = -x"), runs=1), 3, "single orbit"),
        (train(typed_system("x' = y; y' = 9*sin(x)", (1, 0), (2, 0))), 3, "only imitate"),
        (
            Trajectories(np.arange(200), np.random.default_rng(0).normal(size=200)),
            3,
            "lost in noise",
        ),
    ],
)
def test_doubts_are_spoken(data, degree, words):
    assert any(words in warning for warning in discover(data, degree=degree).warnings)
