"""Built-in systems: five from Yang et al. (2024) with their data settings, and textbook ones."""

from typing import Any

import numpy as np

from engine.arrays import Array
from engine.errors import require_choice
from engine.formulas.parser import parse_formula
from engine.systems.system import BoxStarts, DataSettings, Starts, System
from engine.systems.typed import parse_equations

_MASSES = (1.0, 0.3, 0.1)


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


def _three_body_starts(generator: np.random.Generator, count: int) -> Array:
    """A heavy body and two lighter ones that circle it, far enough apart never to collide."""
    angles = generator.uniform(0, 2 * np.pi, size=(count, 2))
    places = np.exp(1j * angles) * (0.8, 3.2)
    velocities = 1j * np.exp(1j * angles) * (1.25, 0.68) * generator.uniform(0.93, 1, (count, 2))
    states = np.pad(np.stack([places, velocities], axis=-1), ((0, 0), (1, 0), (0, 0)))
    states -= np.average(states, axis=1, weights=_MASSES)[:, None]
    return np.stack([states.real, states.imag], axis=-1).reshape(count, -1)


def _three_bodies() -> str:
    lines = []
    for i in (1, 2, 3):
        lines += [f"x{i}' = vx{i}", f"y{i}' = vy{i}"]
        for axis in "xy":
            pulls = (
                f"{mass}*({axis}{j} - {axis}{i})/((x{a} - x{b})^2 + (y{a} - y{b})^2)^(3/2)"
                for j, mass in enumerate(_MASSES, 1)
                if j != i
                for a, b in [sorted((i, j))]
            )
            lines.append(f"v{axis}{i}' = {' + '.join(pulls)}")
    return "; ".join(lines)


def _ring(count: int) -> str:
    """Equal masses, each tied by springs to its place and to both neighbours."""
    return "; ".join(
        f"x{i}' = v{i}; v{i}' = -3*x{i} + x{i % count + 1} + x{(i - 2) % count + 1} - 0.1*v{i}"
        for i in range(1, count + 1)
    )


def _double_pendulum() -> str:
    """Two equal rods and bobs, in units where g/l is 1."""
    cos, sin = "cos(theta1 - theta2)", "sin(theta1 - theta2)"
    upper, lower = f"(-omega2^2*{sin} - 2*sin(theta1))", f"(omega1^2*{sin} - sin(theta2))"
    return (
        f"theta1' = omega1; theta2' = omega2; omega1' = ({upper} - {cos}*{lower})/(2 - {cos}^2); "
        f"omega2' = (2*{lower} - {cos}*{upper})/(2 - {cos}^2)"
    )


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
    "three-bodies": _system(
        "Three bodies",
        _three_bodies(),
        _three_body_starts,
        DataSettings(1, 200, 0.1, 0.01, validation_runs=1, test_runs=3),
        degree=1,
        open_library=True,
        structure="bodies",
    ),
    "ring": _system(
        "Ring of five masses",
        _ring(5),
        BoxStarts((-1,) * 10, (1,) * 10),
        DataSettings(2, 120, 0.1, 0.05),
        degree=1,
        open_library=True,
        structure="ring",
    ),
    "spinning-body": _system(
        "Spinning body",
        "omega1' = -0.6*omega2*omega3; omega2' = 0.8*omega3*omega1; omega3' = -0.385*omega1*omega2",
        BoxStarts((-0.8, 0.8, -0.8), (0.8, 2, 0.8)),
        DataSettings(5, 150, 0.1, 0.05),
        degree=2,
        open_library=True,
        structure="rigid-body",
    ),
    "double-pendulum": _system(
        "Double pendulum",
        _double_pendulum(),
        BoxStarts((0.8, -1.2, -0.3, -0.3), (1.3, 1.2, 0.3, 0.3)),
        DataSettings(2, 200, 0.1, 0.01),
        degree=2,
        open_library=True,
        structure="mechanical",
        lagrangian=parse_formula(
            "omega1^2/2 + omega2^2/4 + omega1*omega2*cos(theta1 - theta2)/2"
            " + cos(theta1) + cos(theta2)/2",
            ["theta1", "theta2", "omega1", "omega2"],
        ),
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
