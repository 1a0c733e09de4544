import numpy as np
import pytest

from engine import InputError, find_system, simulate_dataset, typed_system
from engine.systems.catalogue import SYSTEMS


@pytest.mark.parametrize("key", SYSTEMS)
def test_data_is_seeded_and_its_parts_are_distinct(key):
    first, again = (simulate_dataset(SYSTEMS[key], runs=2, samples=20, seed=3) for _ in range(2))
    assert np.array_equal(first.train.x, again.train.x)
    starts = {tuple(part.x[0][0]) for part in (first.clean, first.validation, first.test)}
    assert len(starts) == 3


def test_the_oscillator_matches_its_closed_form():
    data = simulate_dataset(find_system("oscillator"), runs=1).clean
    z = data.x[0] @ [1, 1j]
    assert z == pytest.approx(z[0] * np.exp((1j - 0.1) * data.t[0]), abs=1e-7)


def test_noise_has_the_stated_size():
    additive, relative = (simulate_dataset(find_system(key)) for key in ("oscillator", "growth"))
    errors = np.subtract(additive.train.x, additive.clean.x)
    assert errors.std() / np.std(additive.clean.x) == pytest.approx(0.2, rel=0.03)
    assert np.divide(relative.train.x, relative.clean.x).std() == pytest.approx(0.05, rel=0.03)


def test_lotka_volterra_starts_have_the_papers_energies():
    x = find_system("lotka-volterra").starts(np.random.default_rng(0), 100)
    energy = np.exp(x[:, 0]) - x[:, 0] + 4 / 3 * np.exp(x[:, 1]) - 2 / 3 * x[:, 1]
    assert 3 <= energy.min() < energy.max() <= 4.5


def test_typed_equations_may_use_reserved_words():
    data = simulate_dataset(typed_system("dlambda/dt = -lambda\nN' = 0", 1, 1), runs=1).clean
    assert data.x[0][:, 0] == pytest.approx(np.exp(-data.t[0]), abs=1e-8)


@pytest.mark.parametrize(("text", "cause"), [("x' = x^2", "diverge"), ("x = 1", "first-order")])
def test_bad_typed_systems_are_explained(text, cause):
    with pytest.raises(InputError, match=cause):
        simulate_dataset(typed_system(text))
