import numpy as np
import pytest

from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.evaluation.forecasts import forecast
from engine.methods.neural import BASELINES, obstacle, train_neural

T = np.arange(60) * 0.02
ROLES = {"positions": ["q"], "momenta": ["p"]}
QUICK = {"steps": 40, "width": 16}


def spring(radii, decay=0.0):
    """Off centre, and in unequal units."""
    turn = np.array(radii)[:, None] * np.exp((-5j - decay) * T)
    return Trajectories(T, np.stack([3 + turn.real, 40 * turn.imag], axis=-1), ["q", "p"])


@pytest.mark.parametrize("method", BASELINES)
def test_each_baseline_forecasts_an_unseen_run(method):
    reports = []
    data = spring([0.5, 1j, -1.5, -2j])
    model = train_neural(data, method, **ROLES, **QUICK, progress=reports.append)
    test = spring([1.2])
    miss = (forecast(model, test).predictions[0] - test.x[0]) / test.spread()
    assert np.mean(miss**2) < 0.02
    assert "no equation" in model.label and not model.warnings
    assert "stopped" in reports[1].partial.warnings[0]


def test_the_hamiltonian_field_keeps_areas_even_on_damped_data():
    model = train_neural(spring([1, 2j], decay=1), "hamiltonian-ode", **ROLES, steps=10)
    x = np.random.default_rng(0).normal((3, 0), (1, 40), (20, 2))
    along_q, along_p = (model.network.slopes(x, np.tile(unit, (20, 1))) for unit in np.eye(2))
    assert np.abs(along_q[:, 0]).max() == np.abs(along_p[:, 1]).max() == 0
    assert along_p[:, 0].min() > 0


def test_the_penalty_makes_the_field_reversible():
    data, flip = spring([1, 2j], decay=1), np.array([1, -1])

    def asymmetry(weight):
        field = train_neural(data, "trs-oden", **ROLES, steps=25, reversal_weight=weight).network
        return np.abs((field(data.x[0] * flip) + flip * field(data.x[0])) / data.spread()).mean()

    assert asymmetry(10) < 0.3 * asymmetry(0)


def test_a_second_order_model_adds_the_velocity():
    data = Trajectories(T, np.cos(5 * T), ["q"])
    model = train_neural(data, "hamiltonian-ode", ["q"], ["q_dot"], order=2, steps=2)
    assert model.names == ["q", "q_dot"] and model.simulate([1, 0], T).shape == (60, 2)


@pytest.mark.parametrize(
    ("method", "names", "positions", "momenta", "words"),
    [
        ("hamiltonian-ode", "abc", "a", "b", "3 states cannot"),
        ("hamiltonian-ode", "abcd", "a", "b", "Choose 2 of each"),
        ("hamiltonian-ode", "ab", "a", "a", "listed twice"),
        ("trs-oden", "ab", "ab", "", "at least one"),
        ("trs-oden", "ab", "a", "z", "Unknown state 'z'"),
    ],
)
def test_a_baseline_that_does_not_apply_says_why(method, names, positions, momenta, words):
    assert words in obstacle(method, list(names), list(positions), list(momenta))
    assert obstacle("neural-ode", list(names), list(positions), list(momenta)) == ""


def test_driven_or_still_data_is_refused():
    with pytest.raises(InputError, match="driven by 'u'"):
        train_neural(Trajectories(T, np.cos(T), inputs={"u": T}))
    with pytest.raises(InputError, match="never change"):
        train_neural(Trajectories(T, np.ones((60, 2))))
