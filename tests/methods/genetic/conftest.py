import numpy as np
import pytest

from engine.methods.genetic.curves import smoothed_curves
from engine.methods.genetic.misfits import derivative_misfit, variational_misfit
from engine.systems.datasets import simulate_dataset
from engine.systems.system import BoxStarts, DataSettings, System
from engine.systems.typed import parse_equations


@pytest.fixture(scope="session")
def simulate():
    """`simulate(text, low, high)` gives noisy runs and the true equations."""

    def run(text, low, high, runs=4, samples=100, step=0.04, noise=0.01):
        names, equations = parse_equations(text)
        starts = BoxStarts(*(tuple(np.broadcast_to(edge, len(names))) for edge in (low, high)))
        settings = DataSettings(runs, samples, step, noise, validation_runs=1, test_runs=1)
        return simulate_dataset(System(text, names, equations, starts, settings)).train, equations

    return run


@pytest.fixture(scope="session")
def spiral(simulate):
    return simulate("x' = -0.1*x - y; y' = x - 0.1*y", -2, 2, runs=3, step=0.1)


@pytest.fixture(scope="session", params=[derivative_misfit, variational_misfit])
def misfit(request, spiral):
    return request.param(smoothed_curves(spiral[0]))
