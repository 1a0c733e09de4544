"""Noisy recordings of typed equations."""

import numpy as np

from engine import Trajectories, typed_system


def recorded(equations, start, duration, samples, measured=9, noise=0.02, seed=0):
    """`start` is one run's, or a list of several. Only the first `measured` states are kept."""
    system, t = typed_system(equations), np.linspace(0, duration, samples)
    x = system.solve(np.atleast_2d(np.array(start, float)), t)[..., :measured]
    x = x + noise * x.std(axis=(0, 1)) * np.random.default_rng(seed).normal(size=x.shape)
    return Trajectories([t] * len(x), list(x), system.names[:measured])
