"""Built-in systems: five from Yang et al. (2024) with their data settings, and textbook ones."""

from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import require_choice
from engine.systems.system import BoxStarts, DataSettings, Starts, System
from engine.systems.typed import parse_equations


def _ring_starts(generator: np.random.Generator, count: int) -> Array:
    radius, angle = generator.uniform((0.5, 0), (2, 2 * np.pi), size=(count, 2)).T
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _predator_prey_starts(generator: np.random.Generator, count: int) -> Array:
    """Log densities whose conserved energy lies in [3, 4.5]."""
    kept = np.empty((0, 2))
    while len(kept) < count:
        x = np.log(1 - generator.random((64, 2)))
        energy = np.exp(x) @ (1, 4 / 3) - x @ (1, 2 / 3)
        kept = np.concatenate([kept, x[(energy >= 3) & (energy <= 4.5)]])
    return kept[:count]


def _orbit_starts(generator: np.random.Generator, count: int) -> Array:
    """The far ends of ellipses of eccentricity 0.2 to 0.5, in any direction."""
    low, high = (1, 0, 0.2), (1.6, 2 * np.pi, 0.5)
    radius, angle, eccentricity = generator.uniform(low, high, size=(count, 3)).T
    speed, cos, sin = np.sqrt((1 - eccentricity) / radius), np.cos(angle), np.sin(angle)
    return np.column_stack([radius * cos, radius * sin, -speed * sin, speed * cos])


def _system(title: str, text: str, starts: Starts, preset: DataSettings, **rest: Any) -> System:
    return System(title, *parse_equations(text), starts, preset, **rest)


_ROTATION = {"Rotation": "x2, -x1"}
_HALF_TURN = {"Half turn": "map: -x1, -x2"}

SYSTEMS: dict[str, System] = {
    "oscillator": _system(
        "Damped oscillator",
        "x1' = -0.1*x1 - x2; x2' = x1 - 0.1*x2",
        _ring_starts,
        DataSettings(50, 100, 0.2, 0.2, validation_runs=10, test_runs=10),
        symmetries={**_ROTATION, "Uniform scaling": "x1, x2", **_HALF_TURN},
        degree=2,
        threshold=0.05,
        from_paper=True,
    ),
    "growth": _system(
        "Growth",
        "x1' = -0.3*x1 + 0.1*x2^2; x2' = x2",
        BoxStarts((0.2, 0.2), (1, 1)),
        DataSettings(100, 100, 0.02, 0.05, "multiplicative", validation_runs=20, test_runs=20),
        symmetries={"Scaling": "2*x1, x2", "Reflection": "map: x1, -x2"},
        degree=2,
        threshold=0.05,
        from_paper=True,
    ),
    "seir": _system(
        "SEIR epidemic",
        "S' = 0.15 - 0.6*S*I; E' = 0.6*S*I - E; I' = E - 0.5*I; R' = -0.15 + 0.5*I",
        BoxStarts((0,) * 4, (1,) * 4),
        DataSettings(50, 200, 0.05, 0.05, validation_runs=10, test_runs=10),
        symmetries={
            "Recovered grow with the total": "0, 0, 0, S + E + I + R",
            "Conserved total": "conserve: S + E + I + R",
        },
        degree=2,
        threshold=0.05,
        from_paper=True,
    ),
    "lotka-volterra": _system(
        "Lotka-Volterra (log densities)",
        "x1' = 2/3 - 4/3*exp(x2); x2' = -1 + exp(x1)",
        _predator_prey_starts,
        DataSettings(200, 10_000, 0.002, 0.99, validation_runs=20, test_runs=20),
        degree=2,
        functions=("exp",),
        threshold=0.15,
        from_paper=True,
    ),
    "glycolytic": _system(
        "Glycolytic oscillator",
        "x1' = 0.75 - 0.1*x1 - x1*x2^2; x2' = 0.1*x1 - x2 + x1*x2^2",
        BoxStarts((0.5, 0.5), (1, 1)),
        DataSettings(10, 10_000, 0.002, 0.2, validation_runs=2, test_runs=2),
        threshold=0.075,
        from_paper=True,
    ),
    "lorenz": _system(
        "Lorenz",
        "x1' = 10*(x2 - x1); x2' = x1*(28 - x3) - x2; x3' = x1*x2 - 8/3*x3",
        BoxStarts((-15, -15, 10), (15, 15, 40)),
        DataSettings(2, 1000, 0.01, 0.05),
        symmetries={"Half turn about x3": "map: -x1, -x2, x3"},
        degree=2,
    ),
    "van-der-pol": _system(
        "Van der Pol",
        "x1' = x2; x2' = -x1 + 2*(1 - x1^2)*x2",
        BoxStarts((-2, -2), (2, 2)),
        DataSettings(3, 400, 0.05, 0.05),
        symmetries=_HALF_TURN,
    ),
    "duffing": _system(
        "Duffing (double well)",
        "x1' = x2; x2' = x1 - 0.2*x2 - x1^3",
        BoxStarts((-2, -2), (2, 2)),
        DataSettings(3, 400, 0.05, 0.05),
        symmetries=_HALF_TURN,
    ),
    "hopf": _system(
        "Hopf normal form",
        "x1' = 0.5*x1 - x2 - x1*(x1^2 + x2^2); x2' = x1 + 0.5*x2 - x2*(x1^2 + x2^2)",
        BoxStarts((-1.5, -1.5), (1.5, 1.5)),
        DataSettings(5, 200, 0.05, 0.05),
        symmetries=_ROTATION | _HALF_TURN,
    ),
    "pendulum": _system(
        "Pendulum",
        "x1' = x2; x2' = -sin(x1)",
        BoxStarts((-2.2, -0.8), (2.2, 0.8)),
        DataSettings(5, 200, 0.1, 0.05),
        symmetries={
            "Time reversal": "reverse: x1, -x2",
            **_HALF_TURN,
            "Full turn of the angle": "map: x1 + 2*pi, x2",
            "Conserved energy": "conserve: x2^2/2 - cos(x1)",
        },
        degree=2,
        functions=("sin", "cos"),
    ),
    "enzyme": _system(
        "Enzyme (Michaelis-Menten)",
        "S' = 0.6 - 1.5*S/(0.3 + S)",
        BoxStarts((0.0,), (3.0,)),
        DataSettings(4, 100, 0.05, 0.01),
        open_library=True,
    ),
    "gene-switch": _system(
        "Gene switch (Hill function)",
        "x' = 0.1 + 1.6*x^4/(0.8 + x^4) - 0.7*x",
        BoxStarts((0.0,), (2.2,)),
        DataSettings(8, 80, 0.1, 0.01),
        open_library=True,
    ),
    "forced-duffing": _system(
        "Forced Duffing oscillator",
        "x1' = x2; x2' = x1 - 0.3*x2 - x1^3 + 0.5*cos(1.2*t)",
        BoxStarts((-1.5, -1), (1.5, 1)),
        DataSettings(2, 400, 0.1, 0.02),
        open_library=True,
    ),
    "dry-friction": _system(
        "Block with dry friction",
        "x1' = x2; x2' = -4*x1 - 0.25*sign(x2)",
        BoxStarts((0.8, -1), (1.6, 1)),
        DataSettings(2, 300, 0.05, 0.02),
        symmetries=_HALF_TURN,
        open_library=True,
    ),
    "orbit": _system(
        "Planetary orbit",
        "x' = vx; y' = vy; vx' = -x/(x^2 + y^2)^(3/2); vy' = -y/(x^2 + y^2)^(3/2)",
        _orbit_starts,
        DataSettings(2, 150, 0.08, 0.02),
        symmetries={"Rotation": "y, -x, vy, -vx", "Time reversal": "reverse: x, y, -vx, -vy"},
        open_library=True,
    ),
}


def find_system(key: str) -> System:
    """A built-in system, with its equations, its usual data and its known symmetries.

    "oscillator", "growth", "seir", "lotka-volterra" and "glycolytic" are those of Yang et al.
    (2024). `SYSTEMS` has the rest.

    >>> find_system("oscillator").symmetry
    'x2, -x1'
    """
    require_choice("system", key, SYSTEMS)
    return SYSTEMS[key]
