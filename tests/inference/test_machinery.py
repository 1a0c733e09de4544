import itertools

import numpy as np
import pytest
from scipy.optimize import least_squares

from benchmarks.auto import ring_trial
from engine import Trajectories, equivariant_basis
from engine.data.noise_model import estimate_noise
from engine.formulas.library import build_library
from engine.formulas.terms import terms_of
from engine.inference.atoms import constrained_atoms, free_atoms
from engine.inference.criterion import atom_costs
from engine.inference.grid import build_grid
from engine.inference.likelihood import Fit, Observations, converge, solve_factor, triangular_factor
from engine.inference.shortlist import candidate_entries
from engine.regression.least_squares import LeastSquares
from engine.regression.subsets import SubsetSearch
from engine.regression.weak_form import weak_folds


def test_the_banded_fit_is_the_maximum_likelihood_solution():
    t = np.linspace(0, 8, 120)

    def logistic(start, rate, crowding):
        return rate / (crowding + (rate / start - crowding) * np.exp(-rate * t))

    y = logistic(0.1, 1, 0.5) + 0.05 * np.random.default_rng(0).normal(size=120)
    direct = least_squares(lambda p: (logistic(*p) - y) / 0.05, [0.1, 1, 0.5])
    data, library = Trajectories(t, y), build_library(["x1"], 2)
    grid, _ = build_grid(data, estimate_noise(data), 1)
    seen = Observations(grid, library, np.full((120, 1), 0.05**2), np.zeros((119, 1)), np.array([]))
    start = Fit(np.array([[0, 0.8, -0.4]]), grid.measured, np.inf, np.empty(0))
    fit = converge(seen, np.eye(3)[1:, None], start)
    assert fit.coefficients[0, 1:] == pytest.approx(direct.x[1:] * [1, -1], rel=2e-3)
    assert fit.chi_square == pytest.approx(2 * direct.cost, abs=0.1)
    assert fit.covariance[0, 0] == pytest.approx(
        np.linalg.inv(direct.jac.T @ direct.jac)[1, 1], rel=0.05
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_subset_search_matches_exhaustive_search(seed):
    generator = np.random.default_rng(seed)
    columns = generator.normal(size=(30, 9)) + 3 * generator.normal(size=(30, 1))
    target = columns[:, :3] @ [3, -2, 1] + generator.normal(size=30)

    def score(subset):
        fitted = columns[:, subset] @ np.linalg.lstsq(columns[:, subset], target)[0]
        return ((target - fitted) ** 2).sum() + 6 * len(subset)

    best = min(
        (s for size in range(1, 7) for s in itertools.combinations(range(9), size)), key=score
    )
    search = SubsetSearch(columns, target, np.full(9, 6.0), limit=9)
    assert search.explore([range(9)], kicks=8) == best
    assert search.scores[best] == pytest.approx(score(best))


def test_a_conserved_total_has_an_atom_for_each_exchange():
    names = ["a", "b", "c", "d"]
    basis = equivariant_basis("conserve: a + b + c + d", names, degree=0)[..., 0]
    atoms = constrained_atoms(basis, np.arange(4), build_library(names, 0))
    pairs = {tuple(np.flatnonzero(vector)) for vector in atoms.vectors}
    assert pairs == set(itertools.combinations(range(4), 2))


def test_a_shortlisted_term_costs_as_much_as_in_the_whole_library():
    library = build_library(["x", "y", "z"], 3)
    few = np.array([1, 4, 21, 24, 41, 44])
    whole = atom_costs(free_atoms(np.arange(60), library), 500)
    assert atom_costs(free_atoms(few, library), 500) == pytest.approx(whole[few])


def test_stray_subsets_do_not_push_a_true_term_off_the_shortlist(monkeypatch):
    monkeypatch.setattr("engine.inference.shortlist._SHORTLISTED", 10)  # one equation's share
    _, truth, data = ring_trial("species", 30, seed=2)
    library = build_library(data.names, 2)
    whole = LeastSquares.merge(weak_folds(data, library, whiten=True))
    entries = candidate_entries(whole, library, range(28, 29))
    assert set(terms_of(truth[28])) <= {library.terms[entry % len(library)] for entry in entries}


def test_a_constant_without_effect_has_a_vast_but_finite_variance():
    rows = np.random.default_rng(0).normal(size=(20, 3)) * [1, 1e-160, 1]
    variances = np.diag(solve_factor(triangular_factor(rows))[1])
    assert variances[0] < 1 and 1e100 < variances[1] < np.inf
