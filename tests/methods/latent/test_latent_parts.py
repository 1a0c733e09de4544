import numpy as np
import pytest
from scipy.linalg import block_diag

from engine.evaluation.latent import split, thumbnails
from engine.formulas.library import build_library
from engine.methods.latent.compression import fit_compression
from engine.methods.latent.equations import fit_equation
from engine.methods.latent.generator import latent_axes
from engine.methods.latent.motion import Moves, describe_motion
from engine.methods.latent.spectral_start import spectral_start
from engine.symmetry.constraints import constraint_basis

TURN = np.array([[0.0, -1.0], [1.0, 0.0]])
LIBRARY = build_library(["z1", "z2"], 2)


def circle(t, harmonic=1):
    return np.column_stack([np.cos(harmonic * t), np.sin(harmonic * t)])


def test_compression_keeps_the_signal_and_leaves_the_noise():
    random = np.random.default_rng(0)
    clean = 5 + (random.normal(size=(300, 3)) @ random.normal(size=(3, 400))).reshape(300, 20, 20)
    frames = clean + random.normal(0, 0.3, clean.shape)
    compression = fit_compression(frames, 2, 64)
    codes = compression.compress(frames)
    assert codes.shape == (300, 3)
    assert codes.var(axis=0).sum() == pytest.approx(1, abs=1e-3)
    assert (compression.expand(codes) - clean).std() < 0.06


def test_slopes_are_accurate_at_uneven_times_and_under_noise():
    random = np.random.default_rng(0)
    t = np.cumsum(random.uniform(0.01, 0.05, 1000))
    motion = describe_motion(circle(t) + random.normal(0, 0.02, (1000, 2)), t)
    assert (motion.slopes / motion.time_unit - circle(t) @ TURN.T).std() < 0.03


def test_the_start_finds_a_base_frequency_that_the_frames_lack():
    random, t = np.random.default_rng(0), np.arange(600) * 0.05
    motion = describe_motion(np.hstack([0.8 * circle(t, 2), 0.6 * circle(t, 3)]), t)
    features = np.tanh(motion.codes @ random.normal(size=(4, 64)) + random.normal(0, 0.5, 64))
    z = np.column_stack([t * 0 + 1, motion.codes, features]) @ spectral_start(motion, features, 2).T
    assert np.abs(np.diff(np.unwrap(np.angle(z @ [1, 1j])))) == pytest.approx(0.05, rel=0.1)


@pytest.mark.parametrize("direction", [1, -1])
def test_a_rough_generator_becomes_an_exact_rotation_in_its_own_axes(direction):
    skew = np.array([[1.5, 0.4], [-0.2, 0.7]])
    learned = direction * skew @ (TURN + 0.03 * np.eye(2)) @ np.linalg.inv(skew)
    states = circle(np.linspace(0, 2 * np.pi, 100))
    moves = Moves(states, states, states @ TURN.T).in_axes(skew)
    axes = latent_axes(learned, moves)
    assert np.array_equal(axes.generator, TURN)
    seen = moves.in_axes(axes.into)
    assert np.linalg.norm(seen.before, axis=1) == pytest.approx(2**0.5)
    assert seen.velocities == pytest.approx(seen.before @ TURN.T)
    assert len(constraint_basis(axes.symmetry(LIBRARY.names), LIBRARY)) == 2


def test_generators_that_are_no_plain_rotation_keep_their_kind():
    states = np.random.default_rng(0).normal(size=(50, 3))
    moves = Moves(states, states, states)
    about_an_axis = latent_axes(block_diag(TURN, [[0.02]]), moves).generator
    assert np.array_equal(np.abs(about_an_axis), np.abs(block_diag(TURN, [[0]])))
    shear = latent_axes(np.array([[0, 1.0, 0], [0, 0, 0], [0, 0, 0]]), moves).generator
    assert shear.any() and not (shear @ shear).any()


@pytest.mark.parametrize("decay", [0.0, 0.01])
def test_the_equation_gets_a_coarsely_sampled_frequency_and_only_a_real_decay(decay):
    t = np.arange(200) * 0.8
    z = 2 * circle(t) * np.exp(-decay * t[:, None])
    moves = Moves(z[:-1], z[1:], np.diff(z, axis=0) / 0.8)
    fit = fit_equation(LIBRARY, t, z, moves, lambda states: states, None, None, None)
    assert fit.coefficients[:, 1:3] == pytest.approx(TURN - decay * np.eye(2), abs=1e-3)
    assert np.count_nonzero(fit.coefficients) == (4 if decay else 2)


def test_a_pause_in_the_recording_does_not_spoil_the_frequency():
    t = np.arange(200) * 0.3 + 50 * (np.arange(200) > 90)
    z = 2**0.5 * circle(t)
    moves = Moves(z[:-1], z[1:], np.diff(z, axis=0) / np.diff(t)[:, None])
    fit = fit_equation(LIBRARY, t, z, moves, lambda states: states, None, None, None)
    assert fit.coefficients[:, 1:3] == pytest.approx(TURN, abs=1e-3)


def test_the_split_is_the_papers():
    assert split(6000) == (slice(0, 4800), slice(4800, 5400))


@pytest.mark.parametrize(
    ("shape", "drawn"),
    [((100, 100), (50, 50)), ((30, 40, 3), (30, 40)), ((2, 1000), (500,)), ((7,), (7,))],
)
def test_thumbnails_have_one_or_two_short_axes(shape, drawn):
    assert thumbnails(np.ones((3, *shape))).shape == (3, *drawn)
