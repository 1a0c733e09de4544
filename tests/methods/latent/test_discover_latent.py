import subprocess
import sys

import numpy as np
import pytest

from engine.errors import InputError
from engine.evaluation.latent import compare_latent
from engine.methods.latent import LATENT_METHODS, discover_latent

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
    return comparison.runs[-1].result


def test_every_method_forecasts_a_travelling_wave(comparison):
    assert list(comparison.curves()) == list(LATENT_METHODS)
    for run in comparison.runs:
        assert run.floor.mean() < 0.005 and run.errors.mean() < 0.02
        assert not run.result.warnings
    assert [run.result.generator is None for run in comparison.runs] == [True, False, False]
    assert [run.result.basis is None for run in comparison.runs] == [True, True, False]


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
    assert share == pytest.approx(comparison.runs[-1].errors.mean())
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
