import numpy as np
import pytest

from engine.formulas.integration import integrate


def test_blow_up_is_nan_from_its_time_and_spares_other_runs():
    t = np.linspace(0, 2, 41)
    runs = integrate(lambda _, x: x**2, np.array([[1 / 1.02], [-1.0]]), t)[..., 0]
    assert runs[0, t < 1.01] == pytest.approx(1 / (1.02 - t[t < 1.01]), rel=1e-5)
    assert np.isnan(runs[0, t > 1.02]).all()
    assert runs[1] == pytest.approx(-1 / (1 + t))


def test_a_stiff_system_is_solved():
    t = np.linspace(0, 10, 11)
    run = integrate(lambda time, x: 1e7 * (np.cos(time) - x), np.ones((1, 1)), t)
    assert run.ravel() == pytest.approx(np.cos(t), abs=1e-5)


@pytest.mark.parametrize(
    "field", [lambda _, x: 1e7 * x[:, ::-1] * [1, -1], lambda _, x: -1 / x, lambda _, x: np.log(-x)]
)
def test_hopeless_systems_return(field):
    run = integrate(field, np.ones((1, 2)), np.linspace(0, 10, 5))[0]
    assert (run[0] == 1).all()
    assert np.isnan(run[-1]).all()


def test_time_may_be_large_and_run_backwards():
    t = 1.7e9 - np.arange(4.0)
    assert integrate(lambda _, x: -x, np.ones((1, 1)), t).ravel() == pytest.approx(np.exp(range(4)))


@pytest.mark.parametrize("starts", [[[2.0, 0.0]], [[2.0, 0.0], [1.0, 1.0]]])
def test_a_stiff_oscillator_is_solved_to_the_end(starts):
    def van_der_pol(_, x):
        return np.c_[x[:, 1], 100 * (1 - x[:, 0] ** 2) * x[:, 1] - x[:, 0]]

    solution = integrate(van_der_pol, np.array(starts), np.linspace(0, 1000, 50))
    assert np.abs(solution[:, :, 0]).max() == pytest.approx(2, abs=0.01)
