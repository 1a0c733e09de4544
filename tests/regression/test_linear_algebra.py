import numpy as np
import pytest

from engine.regression.least_squares import LeastSquares, fold_rows
from engine.regression.quadrature import interval_weights
from engine.regression.subspaces import null_space, restrict


def test_quadrature_is_of_sixth_order_on_uneven_steps():
    def error(count):
        t = np.linspace(0, 2, count)
        t += 0.2 * np.sin(2 * t)
        columns, weights = interval_weights(t)
        return np.abs((weights * np.exp(t[columns])).sum(axis=1) - np.diff(np.exp(t))).sum()

    assert np.log2(error(41) / error(81)) == pytest.approx(6, abs=0.5)


def test_bunched_samples_do_not_magnify_noise():
    t = np.array([0, 1, 1.0001, 2, 3, 3.0001, 4, 5])
    assert (np.abs(interval_weights(t)[1]).sum(axis=1) <= 3 * np.diff(t)).all()


def test_folds_keep_the_least_squares_solution():
    rows = np.random.default_rng(0).normal(size=(100, 5))
    blocks = [(part[:, :4], part[:, 4:]) for part in np.array_split(rows, 3)]
    solved = LeastSquares.merge(fold_rows(blocks, 100)).solve(np.ones((1, 4), dtype=bool))
    assert solved[0] == pytest.approx(np.linalg.lstsq(rows[:, :4], rows[:, 4])[0])


def test_null_spaces_are_in_echelon_form_and_shrink_by_constraints():
    basis = null_space(np.array([[1.0, 1, 1, 0]]))
    assert basis == pytest.approx(np.array([[1, 0, -1, 0], [0, 1, -1, 0], [0, 0, 0, 1]]))
    assert restrict(basis, np.array([0, 0, 1, 1], bool)) == pytest.approx(np.array([[1, -1, 0, 0]]))
    assert null_space(np.eye(3)).shape == (0, 3)
