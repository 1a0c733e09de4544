import subprocess
import sys

import numpy as np
import pytest
import sympy
from scipy.special import iv

from engine.errors import InputError
from engine.evaluation.latent import compare_latent, runs_to_make
from engine.methods.latent import LATENT_METHODS, discover_latent
from engine.systems.patterns import PATTERNS

SPEED = 170.0
T = 1000 + np.arange(500) * 0.12 / SPEED
PHASE = np.linspace(0, 2 * np.pi, 48, endpoint=False).reshape(6, 8) - SPEED * T[:, None, None]
FRAMES = 1e4 + 30 * np.exp(np.cos(PHASE))
QUICK = {"steps": 300, "width": 32}


@pytest.fixture(scope="module")
def comparison():
    return compare_latent((FRAMES, T), [(method, 1) for method in LATENT_METHODS], **QUICK)


@pytest.fixture(scope="module")
def result(comparison):
    return comparison.runs[2].result


def test_every_method_forecasts_a_travelling_wave(comparison):
    assert list(comparison.curves()) == list(LATENT_METHODS)
    *networks, dmd = comparison.runs
    for run in networks:
        assert run.floor.mean() < 0.005 and run.errors.mean() < 0.02
        assert not run.result.warnings
    assert [run.result.generator is None for run in networks] == [True, False, False, True]
    assert [run.result.basis is None for run in networks] == [True, True, False, True]
    # Two modes hold the first harmonic of exp(cos θ), whose sizes are Bessel's Iₖ(1).
    harmonics = iv(np.arange(1, 9), 1) ** 2
    assert dmd.errors.mean() == pytest.approx(1 - harmonics[0] / harmonics.sum(), rel=0.05)


def test_dmd_finds_the_eigenvalues_of_linear_motion_without_torch(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    t = np.arange(300) * 0.05
    frames = np.exp(-0.1 * t[:, None]) * np.sin(np.linspace(0, 5, 20) - 3 * t[:, None])
    latent = discover_latent(frames, t, "dmd")
    matrix = np.array(sympy.Matrix(latent.equations).jacobian(latent.names), dtype=float)
    assert np.sort_complex(np.linalg.eigvals(matrix)) == pytest.approx(
        [-0.1 - 3j, -0.1 + 3j], abs=1e-3
    )


@pytest.mark.parametrize(("pattern", "degree"), [("relaxation", 2), ("settling", 3)])
def test_dmd_holds_these_frames_but_cannot_follow_them(pattern, degree):
    dmd, network = compare_latent(pattern, [("dmd", 0), ("untrained", 0)], degree=degree).runs
    assert dmd.floor.mean() < 1e-6 and dmd.errors.mean() > 0.1
    assert network.errors.mean() < 0.02


def test_the_untrained_control_takes_no_steps():
    one, many = (discover_latent(FRAMES, T, "untrained", steps=n, width=8) for n in (1, 500))
    assert np.array_equal(one.states, many.states)


def test_sindy_ae_says_whether_its_trained_terms_were_kept(comparison):
    assert comparison.runs[0].result.model.details["terms"] == "as trained"
    frames, t = PATTERNS["settling"].frames(), PATTERNS["settling"].t
    # Its slow growth lies under the threshold of training, so only a refit can keep it.
    slow = discover_latent(frames, t, "sindy-ae", degree=3, steps=50, width=16)
    assert slow.model.details["terms"] == "refitted after training"


def test_dmd_is_wanted_once_whatever_the_seeds(comparison):
    assert runs_to_make(["sindy-ae", "dmd"], [4, 5]) == [
        ("sindy-ae", 4),
        ("dmd", 4),
        ("sindy-ae", 5),
    ]
    assert runs_to_make(["sindy-ae", "dmd"], [0, 1], comparison.runs) == [("sindy-ae", 0)]


def test_the_equivariant_equation_is_the_rotation_at_the_waves_speed(result):
    found = [{str(term): c for term, c in row.items()} for row in result.model.coefficients]
    speed = found[1]["z1"]
    assert found == [{"z2": -speed}, {"z1": speed}]
    assert speed == pytest.approx(SPEED, rel=1e-3)
    assert np.array_equal(result.generator, [[0, -1], [1, 0]])


def test_a_forecast_has_the_frames_shape_and_the_reported_error(comparison, result):
    forecast = result.forecast(FRAMES[400], T[400:])
    assert forecast.shape == (100, 6, 8)
    share = np.mean((forecast - FRAMES[400:]) ** 2) / FRAMES[400:].var(axis=0).mean()
    assert share == pytest.approx(comparison.runs[2].errors.mean())
    with pytest.raises(InputError, match=r"shape \(6, 8\)"):
        result.forecast(FRAMES[400].T, T[400:])


@pytest.mark.parametrize(("dimension", "start"), [(1, "spectral"), (3, "random")])
def test_a_seed_repeats_exactly_in_any_dimension(dimension, start):
    options = {"dimension": dimension, "start": start, "steps": 8, "width": 8}
    first, again, other = (
        discover_latent(FRAMES[:40], T[:40], seed=seed, **options) for seed in (5, 5, 6)
    )
    assert len(first.equations) == dimension
    assert np.array_equal(first.states, again.states) and first.equations == again.equations
    assert not np.array_equal(first.states, other.states)


def test_noise_alone_is_called_out():
    noise = np.random.default_rng(0).normal(size=(80, 30))
    warnings = discover_latent(noise, np.arange(80), steps=8, width=8).warnings
    assert "misses" in warnings[0] and len(warnings) == 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"frames": FRAMES[:20], "t": T[:20]}, "at least 30"),
        ({"frames": T}, "one frame a sample"),
        ({"frames": "text"}, "array of numbers"),
        ({"frames": FRAMES * 1j}, "complex"),
        ({"frames": np.where(PHASE.max() == PHASE, np.nan, FRAMES)}, "missing or infinite"),
        ({"frames": 0 * FRAMES}, "never change"),
        ({"frames": FRAMES[:, 0, :1]}, "too few for 2"),
        ({"t": T[1:]}, "499 times for 500 frames"),
        ({"t": T[::-1]}, "must increase"),
        ({"method": "sindy_ae"}, "Did you mean 'sindy-ae'"),
        ({"dimension": 0}, "latent dimension"),
        ({"step": 3}, "Did you mean 'steps'"),
    ],
)
def test_bad_input_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        discover_latent(**{"frames": FRAMES, "t": T, **changes})


def test_torch_is_not_imported_until_training():
    modules = "engine.evaluation.latent, engine.methods.neural, sys"
    script = f"import {modules}; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
