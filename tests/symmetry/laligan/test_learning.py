import subprocess
import sys

import numpy as np
import pytest

from benchmarks.laligan import error_ratio
from engine import InputError, Trajectories, discover
from engine.evaluation.forms import score_form
from engine.symmetry.laligan import LaliganSettings, learn_laligan, save_symmetry
from engine.symmetry.laligan.learn import quality_on
from engine.symmetry.laligan.pairs import sample_pairs
from engine.symmetry.laligan.quality import measure_quality
from engine.symmetry.losses import LOSSES
from engine.systems.catalogue import SYSTEMS
from engine.systems.datasets import simulate_dataset

BRIEF = LaliganSettings(steps=5)
STATES = np.array([[1.0, 2, 20], [-5, -3, 25], [8, 9, 30]])


def test_the_adversarial_objective_finds_the_rotation_and_discovery_can_use_it(oscillator):
    system, reports = SYSTEMS["oscillator"], []
    symmetry = learn_laligan(oscillator.train, LaliganSettings(steps=400), 0, reports.append)
    x = np.concatenate(oscillator.test.x)
    assert error_ratio(system, symmetry, x, 0) < 0.1
    assert abs(np.corrcoef(symmetry.field(x).ravel(), (x[:, ::-1] * (1, -1)).ravel())[0, 1]) > 0.95
    assert symmetry.quality.holds and not symmetry.quality.collapsed
    assert str(symmetry.closed_form) == "x2, -x1"
    assert reports[-1].fraction == 1
    assert {"reconstruction", "adversarial", "discriminator"} <= set(reports[-1].metrics)
    for loss in LOSSES:
        result = discover(
            oscillator.train, "equiv-sindy-r", symmetry.network, 2, loss=loss, weight=0.1
        )
        assert score_form(result.equations, system.equations).success
        assert result.details["symmetry error"] < 0.1
        assert any("did not help" in warning for warning in result.warnings)
    assert not quality_on(symmetry, simulate_dataset(SYSTEMS["duffing"]).train).holds


def test_the_direct_objective_finds_two_distinct_generators(oscillator):
    symmetry = learn_laligan(oscillator.train, LaliganSettings("direct", generators=2, steps=250))
    a = np.array([[-0.1, -1], [1, -0.1]])
    x = np.concatenate(oscillator.test.x)
    brackets = symmetry.field(x) @ a.T - np.einsum(
        "gnij,nj->gni", symmetry.field_jacobian(x), x @ a.T
    )
    assert (brackets**2).mean() < 0.02 * (symmetry.field(x) ** 2).mean()
    assert symmetry.quality.overlap < 0.2
    assert symmetry.warnings == []


def test_jacobians_and_field_are_the_derivatives_of_the_action(bent):
    def differences(function):
        columns = [function(STATES + h) - function(STATES - h) for h in 1e-5 * np.eye(3)]
        return np.stack(columns, axis=-1) / 2e-5

    assert bent.field(STATES).shape == (2, 3, 3)
    assert np.array_equal(bent.transform(STATES, 0.0), [STATES, STATES])
    rate = (bent.transform(STATES, 1e-5) - bent.transform(STATES, -1e-5)) / 2e-5
    np.testing.assert_allclose(bent.field(STATES), rate, atol=1e-6)
    np.testing.assert_allclose(bent.field_jacobian(STATES), differences(bent.field), atol=1e-6)
    moved = differences(lambda x: bent.transform(x, 0.7))
    np.testing.assert_allclose(bent.transform_jacobian(STATES, 0.7), moved, atol=1e-6)


def test_a_seed_repeats_and_units_do_not_matter(oscillator):
    data, x = oscillator.train, oscillator.test.x[0]
    first = learn_laligan(data, BRIEF, 3).field(x)
    assert np.array_equal(first, learn_laligan(data, BRIEF, 3).field(x))
    assert not np.allclose(first, learn_laligan(data, BRIEF, 4).field(x))
    units = np.array([1e4, 1e-3])
    rescaled = learn_laligan(data.with_states([(run + 50) * units for run in data.x]), BRIEF, 3)
    np.testing.assert_allclose(rescaled.field((x + 50) * units) / units, first, atol=1e-2)


@pytest.mark.parametrize(
    ("field", "reconstruct", "said"),
    [
        (lambda x: [x], np.copy, None),
        (lambda x: [x @ [[0, 1], [-1, 0]]], np.copy, None),
        (lambda x: [x @ [[-0.1, 1], [-1, -0.1]]], np.copy, "only the flow itself"),
        (lambda x: [x * (1, -1)], np.copy, "holds poorly"),
        (lambda x: [1e-3 * x], np.copy, "hardly moves"),
        (lambda x: [0 * x], np.copy, "hardly moves"),
        (lambda x: [x, -2 * x], np.copy, "two generators are the same"),
        (lambda x: [x], np.zeros_like, "autoencoder loses"),
    ],
)
def test_quality_names_what_is_wrong(oscillator, field, reconstruct, said):
    pairs = sample_pairs(oscillator.train, None, np.random.default_rng(0))
    warnings = measure_quality(lambda x: np.array(field(x)), reconstruct, pairs).warnings("direct")
    assert said in warnings[0] if said else warnings == []


def test_an_energy_times_the_flow_is_not_dismissed_as_the_flow():
    data = simulate_dataset(SYSTEMS["pendulum"], runs=20, noise=0.01).train
    pairs = sample_pairs(data, None, np.random.default_rng(0))

    def quality(factor):
        def field(x):
            energy = x[:, 1:] ** 2 / 2 - np.cos(x[:, :1])
            return (factor(energy) * np.column_stack([x[:, 1], -np.sin(x[:, 0])]))[None]

        return measure_quality(field, np.copy, pairs)

    weighted, plain = quality(lambda energy: 4 * (energy + 0.3)), quality(np.ones_like)
    assert min(weighted.along_flow + plain.along_flow) > 0.98
    assert plain.only_flow and not weighted.only_flow
    assert weighted.warnings("direct") == []


def test_noise_alone_is_not_passed_off_as_symmetric():
    data = Trajectories(np.arange(300.0), np.random.default_rng(0).normal(size=(3, 300, 2)))
    assert learn_laligan(data, BRIEF).warnings


def test_one_state_gaps_uneven_times_and_constant_columns_train():
    t = np.sort(np.random.default_rng(0).uniform(0, 4, 120))
    x = np.exp(-t)
    x[::7] = np.nan
    for states in (x[:, None], np.column_stack([x, np.full(120, 0.3), 2 * x])):
        symmetry = learn_laligan(Trajectories(t, states), BRIEF)
        assert np.isfinite(symmetry.field(states[1:5])).all()
        assert np.isfinite(symmetry.quality.ratios).all()


def test_unusable_requests_are_explained():
    t = np.linspace(0, 10, 100)
    x = np.column_stack([np.sin(t), np.cos(t)])
    requests = {
        "driven by 'u'": (Trajectories(t, x, inputs={"u": t}), BRIEF),
        "never change": (Trajectories(t, np.ones((100, 2))), BRIEF),
        "at least 20": (Trajectories(t[:12], x[:12]), BRIEF),
        "shorter gap": (Trajectories(t, x), LaliganSettings(gap=50)),
        "at most 4": (Trajectories(t, x), LaliganSettings(generators=5)),
    }
    for message, request in requests.items():
        with pytest.raises(InputError, match=message):
            learn_laligan(*request)
    for settings in ({"objective": "gan"}, {"steps": 0}, {"learning_rate": np.nan}, {"gap": -1}):
        with pytest.raises(InputError):
            LaliganSettings(**settings)


def test_using_a_saved_symmetry_never_imports_torch(bent, tmp_path):
    save_symmetry(bent, tmp_path / "saved.json")
    script = (
        "import pickle, sys; from engine.symmetry.laligan import load_symmetry;"
        "s = pickle.loads(pickle.dumps(load_symmetry(sys.argv[1])));"
        "s.field_jacobian([1, 2, 3]); print('torch' in sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path / "saved.json"]
    assert subprocess.check_output(command, text=True).strip() == "False"
