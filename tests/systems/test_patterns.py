from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from engine.errors import InputError
from engine.systems import patterns
from engine.systems.patterns import PATTERNS, find_pattern
from engine.systems.reaction_diffusion import DIFFUSION, SIDE, evolve, square_grid

SMALL = replace(PATTERNS["spiral"], size=16, count=20)


def after(start, time, steps):
    return next(islice(evolve(start, time / steps), steps, None))


def test_a_plane_wave_follows_its_exact_solution():
    wave = 2 * np.pi * 3 / SIDE
    power = 1 - DIFFUSION * wave**2
    start = np.sqrt(power) * np.exp(1j * wave * square_grid(16).real)
    assert after(start, 2.0, 40) == pytest.approx(start * np.exp(-2j * power), abs=1e-4)


def test_the_solver_is_of_fourth_order():
    grid = square_grid(16)
    start = np.exp(-(np.abs(grid) ** 2) / 20) * (1 + 0.1j * grid.real)
    coarse, fine = (np.abs(after(start, 1, n) - after(start, 1, 160)).max() for n in (10, 20))
    assert 12 < coarse / fine < 20


def test_frames_are_cached_and_a_damaged_cache_is_made_again(tmp_path, monkeypatch):
    monkeypatch.setenv("EQUISCOPE_HOME", str(tmp_path))
    frames = SMALL.frames()
    (path,) = (tmp_path / "cache").iterdir()
    with monkeypatch.context() as patch:
        patch.setattr(patterns, "spiral_frames", None)
        assert np.array_equal(SMALL.frames(), frames)
    whole = path.read_bytes()
    path.write_bytes(whole[:500])
    assert np.array_equal(SMALL.frames(), frames)
    assert path.read_bytes() == whole


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("EQUISCOPE_HOME", str(tmp_path / "file"))
    with pytest.warns(UserWarning, match="could not be cached"):
        assert SMALL.frames().shape == (20, 16, 16)


@pytest.mark.parametrize("key", PATTERNS)
def test_every_pattern_moves(key):
    frames = find_pattern(key).first_frames(20)
    assert frames.shape == (20, PATTERNS[key].size, PATTERNS[key].size)
    assert np.abs(frames[-1] - frames[0]).max() > 0.3 * np.abs(frames).max()


def test_an_unknown_pattern_is_refused():
    with pytest.raises(InputError, match="Did you mean 'spiral'"):
        find_pattern("spirel")
