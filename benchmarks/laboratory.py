"""Simulated recordings with the flaws of a teaching laboratory's: an offset, drift, a lagging
sensor, correlated noise and quantisation. Each trial draws the flaws afresh."""

from dataclasses import dataclass

import numpy as np
import sympy
from scipy.signal import lfilter

from engine import Trajectories, typed_system
from engine.arrays import Array

_FINE = 8  # solver points a sample, on which the sensor lags


@dataclass(frozen=True)
class Experiment:
    """Only the first `measured` states are recorded. `offset` is the sensor's zero."""

    equations: str
    start: tuple[float, ...]
    duration: float
    samples: int
    measured: int = 1
    offset: float = 0.0
    runs: int = 1


def _second(force: str, start: tuple[float, float], *rest: float, **more: int) -> Experiment:
    duration, samples, *offset = rest
    equations = f"x' = x_dot; x_dot' = {force}"
    return Experiment(equations, start, duration, int(samples), 1, sum(offset), **more)


_PREDATION = "x' = 0.55*x - 0.028*x*y; y' = -0.8*y + 0.024*x*y"
_COMPETITION = "x' = x - 0.005*x^2 - 0.007*x*y; y' = 0.8*y - 0.003*x*y - 0.005*y^2"

EXPERIMENTS = {
    "coffee, by hand": Experiment("x' = 1.1 - 0.05*x", (88,), 50, 12),
    "coffee, logged": Experiment("x' = 0.033 - 0.0015*x", (85,), 1500, 1500),
    "thermometer in a bath": Experiment("x' = 12 - 0.2*x", (21,), 20, 200),
    "capacitor, discharging": Experiment("x' = -450*x", (5,), 0.01, 2500),
    "capacitor, charging": Experiment("x' = 2.2 - 0.45*x", (0.1,), 10, 100),
    "radioactive decay": Experiment("x' = -0.27*x", (1000,), 10, 20),
    "foam": Experiment("x' = -0.006*x", (17,), 360, 10),
    "coil current": Experiment("x' = 40 - 900*x", (0,), 0.005, 5000),
    "yeast": Experiment("x' = 0.55*x - 0.00083*x^2", (10,), 18, 19),
    "bacteria": Experiment("x' = 1.1*x - 0.9*x^2", (0.02,), 9, 55),
    "sunflower": Experiment("x' = 0.088*x - 0.00034*x^2", (12,), 84, 13),
    "early growth": Experiment("x' = 0.23*x", (15,), 14, 15),
    "dimerisation": Experiment("x' = -0.8*x^2", (1.5,), 12, 40),
    "draining bottle": Experiment("x' = -0.09*sqrt(x)", (25,), 100, 100),
    "falling filter": Experiment("x' = 9.8 - 2.4*x^2", (0,), 0.7, 42),
    "spring": _second("-39*x - 0.25*x_dot", (0.08, 0), 12, 600, 0.45),
    "spring, long": _second("-80*x - 0.08*x_dot", (0.05, 0.1), 40, 4000, 0.3),
    "small pendulum": _second("-9.8*x", (0.1, 0), 10, 300),
    "wide pendulum": _second("-25*sin(x) - 0.3*x_dot", (2.4, 0), 8, 800),
    "RLC circuit": _second("-2.5e7*x - 900*x_dot", (2, 0), 0.008, 2500),
    "tuning fork": _second("-7.6e6*x", (0.3, 200), 0.02, 880),
    "door closer": _second("-2*x - 4.5*x_dot", (1.5, 0), 8, 120),
    "oral dose": _second("-0.165*x - 1.25*x_dot", (0, 10), 24, 25),
    "injection": _second("-0.26*x - 1.9*x_dot", (2.3, -3), 8, 17, runs=4),
    "sliding block": _second("-20*x - 1.5*sign(x_dot)", (1.8, 0), 9, 450, 0.2),
    "free fall": Experiment("x' = y; y' = -9.8", (2, 3), 1, 30, 2),
    "cart on a spring": Experiment("x' = y; y' = -12*x - 0.4*y", (0.2, 0), 10, 500, 2),
    "lynx and hare": Experiment(_PREDATION, (30, 4), 20, 21, 2),
    "mites": Experiment(_PREDATION, (40, 9), 30, 90, 2),
    "two cultures": Experiment(_COMPETITION, (4, 4), 16, 24, 2, runs=3),
    "epidemic": Experiment("x' = -0.002*x*y; y' = 0.002*x*y - 0.45*y", (760, 3), 16, 33, 2),
    "decay chain": Experiment("x' = -0.5*x; y' = 0.5*x - 0.12*y", (10, 0), 20, 60, 2),
    "two bodies in contact": Experiment(
        "x' = 0.02*y - 0.02*x; y' = 0.03*x - 0.03*y", (70, 15), 90, 300, 2
    ),
}


def record(name: str, seed: int, flawed: bool = True) -> tuple[list[sympy.Expr], Trajectories]:
    """The law in the recorded units, and the recording. Unless `flawed`, its noise is white."""
    experiment, generator = EXPERIMENTS[name], np.random.default_rng(seed)
    system, count = typed_system(experiment.equations), experiment.measured
    t = np.linspace(0, experiment.duration, (experiment.samples - 1) * _FINE + 1)
    factors = np.exp(generator.uniform(-0.1, 0.1, (experiment.runs, len(system.names))))
    starts = np.array(experiment.start) * factors ** (1 if experiment.runs == 1 else 7)
    sensed = _sensed if flawed else _with_white_noise
    runs = [sensed(x[:, :count], generator) + experiment.offset for x in system.solve(starts, t)]
    x = sympy.Symbol("x")
    law = [sympy.expand(rate.subs(x, x - experiment.offset)) for rate in system.equations]
    return law, Trajectories([t[::_FINE]] * len(runs), runs, system.names[:count])


def _with_white_noise(x: Array, generator: np.random.Generator) -> Array:
    size = x.std(axis=0) * generator.uniform(0.005, 0.03)
    return x[::_FINE] + size * generator.normal(size=x[::_FINE].shape)


def _sensed(x: Array, generator: np.random.Generator) -> Array:
    """Each flaw is a share of the spread: noise 0.5% to 3%, drift up to 2%, steps up to 2%. The lag
    is up to a twentieth of the time in which the state changes by its spread."""
    spread = x.std(axis=0)
    lag = generator.uniform(0, 0.05) * (spread / np.diff(x, axis=0).std(axis=0).clip(1e-12)).min()
    lag = min(lag, 0.01 * len(x))
    keep = np.exp(-1 / max(lag, 1e-3))
    x = (x[0] + lfilter([1 - keep], [1, -keep], x - x[0], axis=0))[::_FINE]
    memory = generator.uniform(0, 0.9) if len(x) > 50 else generator.uniform(0, 0.3)
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], generator.normal(size=x.shape), axis=0)
    drift = np.outer(np.linspace(-1, 1, len(x)), generator.uniform(-0.02, 0.02, len(spread)))
    step = spread * generator.uniform(0.001, 0.02)
    return np.round((x + spread * (generator.uniform(0.005, 0.03) * noise + drift)) / step) * step
