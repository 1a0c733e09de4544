"""Four systems of each structure, at 1% noise. Velocities, named `…_dot`, are not recorded.

The constants in braces are drawn afresh for each trial. Every third system was kept unseen while
the search was tuned.
"""

import itertools
import re
from dataclasses import dataclass

import numpy as np
import sympy

from benchmarks.symmetric_systems import Corner, ring, with_constants
from engine import Trajectories, simulate_dataset, typed_system
from engine.formulas.fields import slopes_at
from engine.formulas.parser import free_names, parse_formula
from engine.formulas.printing import formula_text
from engine.methods.result import Result
from engine.systems.system import System

SAMPLES = 200


@dataclass(frozen=True)
class Case:
    """`law` has lines such as `x'' = …`, or a Lagrangian `L = …`."""

    structure: str
    law: str
    low: Corner
    high: Corner
    duration: float
    runs: int = 2


def _about(start: tuple[float, ...], width: float) -> tuple[Corner, Corner]:
    return tuple(x - width for x in start), tuple(x + width for x in start)


def _central(factor: str, centre: dict[str, float], drag: str = "") -> str:
    square = " + ".join(f"({axis} - {c})^2" for axis, c in centre.items())
    pull = factor.replace("R", f"({square})")
    return "; ".join(
        f"{axis}'' = -({axis} - {c})*{pull}" + f" - {drag}*{axis}_dot" * bool(drag)
        for axis, c in centre.items()
    )


def bodies(factor: str, masses: list[str], axes: str) -> str:
    lines = []
    for i, axis in itertools.product(range(1, len(masses) + 1), axes):
        pulls = [
            f"{mass}*({axis}{j} - {axis}{i})*"
            + factor.replace("R", f"({' + '.join(f'({a}{j} - {a}{i})^2' for a in axes)})")
            for j, mass in enumerate(masses, 1)
            if j != i
        ]
        lines.append(f"{axis}{i}'' = {' + '.join(pulls)}")
    return "; ".join(lines)


def _all_to_all(law: str, coupling: str, count: int) -> str:
    return "; ".join(
        (
            law
            + "".join(f" + {coupling.replace('#', str(j))}" for j in range(1, count + 1) if j != i)
        ).replace("@", str(i))
        for i in range(1, count + 1)
    )


def _euler(a: float, b: float, c: float, damping: str = "0") -> str:
    return (
        f"p' = -{{{a}}}*q*r - {damping}*p; q' = {{{b}}}*p*r - {damping}*q; "
        f"r' = -{{{c}}}*p*q - {damping}*r"
    )


_ORIGIN = {"x": 0.0, "y": 0.0}
_SPEED, _SPEED_3 = "sqrt(x_dot^2 + y_dot^2)", "sqrt(x_dot^2 + y_dot^2 + z_dot^2)"
SYSTEMS = {
    "planet": Case("central", _central("{1}/R^1.5", _ORIGIN), *_about((1.2, 0, 0, 0.75), 0.08), 14),
    "satellite, off centre": Case(
        "central",
        _central("{400000}/R^1.5", {"x": 300.0, "y": 150.0}),
        (390, 140, -5, 48),
        (410, 160, 5, 55),
        18,
    ),
    "inclined orbit": Case(
        "central",
        _central("{1}/R^1.5", _ORIGIN | {"z": 0.0}),
        *_about((1.1, 0, 0.3, 0, 0.7, 0.3), 0.06),
        14,
    ),
    "funnel": Case(
        "central", _central("{1}/R", _ORIGIN, "{0.04}"), *_about((1.5, 0, 0, 0.7), 0.1), 16
    ),
    "thrown ball": Case(
        "flight",
        f"x'' = -{{0.12}}*x_dot*{_SPEED}; y'' = -{{9.8}} - {{0.12}}*y_dot*{_SPEED}",
        (0, 0, 5, 8),
        (1, 2, 16, 18),
        2.5,
        3,
    ),
    "bead in oil": Case(
        "flight",
        "x'' = -{1.5}*x_dot; y'' = -{4} - {1.5}*y_dot",
        (0, 0, 2, 2),
        (1, 1, 6, 8),
        3,
    ),
    "shuttlecock": Case(
        "flight",
        f"x'' = -{{0.2}}*x_dot*{_SPEED_3}; y'' = -{{0.2}}*y_dot*{_SPEED_3}; "
        f"z'' = -{{9.8}} - {{0.2}}*z_dot*{_SPEED_3}",
        (0, 0, 1, 5, -8, 8),
        (1, 1, 2, 20, 8, 20),
        2,
        3,
    ),
    "spinning ball": Case(
        "flight",
        "x'' = -{0.4}*x_dot - {0.7}*y_dot; y'' = -{9.8} + {0.7}*x_dot - {0.4}*y_dot",
        (0, 0, 5, 2),
        (1, 1, 20, 12),
        3,
        3,
    ),
    "double star": Case(
        "bodies",
        bodies("R^(-1.5)", ["{1}", "{0.4}"], "xy"),
        *_about((0, 0, 1.2, 0, 0, -0.25, 0, 0.65), 0.04),
        10,
    ),
    "three bodies": Case(
        "bodies",
        bodies("R^(-1.5)", ["{1}", "{0.3}", "{0.1}"], "xy"),
        *_about((0, 0, 1, 0, -3, 0, 0, -0.2, 0, 0.9, 0, -0.65), 0.02),
        12,
    ),
    "double star in space": Case(
        "bodies",
        bodies("R^(-1.5)", ["{0.8}", "{0.8}"], "xyz"),
        *_about((0, 0, 0, 1.2, 0, 0.3, 0, -0.45, -0.15, 0, 0.45, 0.15), 0.04),
        10,
    ),
    "three charges": Case(
        "bodies",
        bodies("R^(-1.5)", ["-{1}"] * 3, "xy"),
        *_about((2, 0, -1, 1.7, -1, -1.7, -1, 0.3, 0.3, -1, 0.7, 0.7), 0.2),
        5,
    ),
    "tumbling book": Case("rigid-body", _euler(0.6, 1, 0.5), 0.5, 2, 12),
    "tumbling phone": Case("rigid-body", _euler(0.98, 0.95, 0.6), (1, 15, 1), (3, 25, 4), 1.2, 1),
    "slowing top": Case("rigid-body", _euler(0.5, 0.9, 0.7, "{0.08}"), 1, 3, 12),
    "satellite": Case("rigid-body", _euler(0.3, 0.7, 0.45), 0.01, 0.05, 900, 1),
    "three rooms": Case(
        "identical", _all_to_all("x@' = {2} - {0.1}*x@", "{0.15}*(x# - x@)", 3), 0, 60, 20
    ),
    "fireflies": Case("identical", _all_to_all("x@' = {0.6}", "{0.2}*sin(x# - x@)", 4), -3, 3, 8),
    "rival genes": Case(
        "identical", _all_to_all("x@' = -{1}*x@", "{2}/({0.8} + x#^2)", 3), 0, 5, 6, 3
    ),
    "coupled metronomes": Case(
        "identical", _all_to_all("x@'' = -{4}*sin(x@)", "{0.5}*(x# - x@)", 2), -1.8, 1.8, 12
    ),
    "Duffing ring": Case(
        "ring",
        ring("x@'' = -{1}*x@ - {0.8}*x@^3 + {0.5}*(x< + x> - 2*x@)", 5),
        -1.2,
        1.2,
        15,
    ),
    "repressilator": Case("ring", ring("x@' = {6}/({1} + x<^3) - {1}*x@", 3), 0.1, 4, 14),
    "traffic ring": Case("ring", ring("x@' = (x> - x<)*x@*{0.5} + {2} - {0.5}*x@", 5), 0, 8, 6),
    "heated ring": Case("ring", ring("x@' = {0.6}*(x< + x> - 2*x@) - {0.1}*x@", 6), 0, 50, 5),
    "double pendulum": Case(
        "mechanical",
        "L = a_dot^2/2 + 0.25*b_dot^2 + {0.45}*a_dot*b_dot*cos(a - b) + {9.8}*cos(a) "
        "+ {4.9}*cos(b)",
        (0.9, -1.2, -0.5, -0.5),
        (1.4, 1.2, 0.5, 0.5),
        6,
    ),
    "cart and pole": Case(
        "mechanical",
        "L = 0.7*x_dot^2 + 0.05*a_dot^2 + {0.18}*x_dot*a_dot*cos(a) + {1.96}*cos(a) - {1.5}*x^2",
        (0.2, 1.2, -0.3, -1),
        (0.6, 2, 0.3, 1),
        5,
    ),
    "pendulum on a rotor": Case(
        "mechanical",
        "L = a_dot^2/2 + {0.4}*b_dot^2 + b_dot^2*sin(a)^2/2 + {5}*cos(a)",
        (1, 0, -0.5, 1),
        (1.8, 1, 0.5, 2.5),
        8,
    ),
    "spring pendulum": Case(
        "mechanical",
        "L = r_dot^2/2 + r^2*a_dot^2/2 + {9.8}*r*cos(a) - {20}*r^2 + {40}*r",
        (1, 0.5, -0.3, -0.5),
        (1.4, 1, 0.3, 0.5),
        6,
    ),
    "decay chain": Case(
        "reactions",
        "a' = -{0.5}*a; b' = {0.5}*a - {0.2}*b; c' = {0.2}*b",
        (5, 0, 0),
        (10, 1, 1),
        16,
        1,
    ),
    "binding": Case(
        "reactions",
        "a' = {0.3}*c - {1.2}*a*b; b' = {0.3}*c - {1.2}*a*b; c' = {1.2}*a*b - {0.3}*c",
        (0.5, 0.5, 0),
        (3, 2, 0.3),
        3,
    ),
    "epidemic": Case(
        "reactions",
        "s' = -{0.002}*s*i; i' = {0.002}*s*i - {0.45}*i; r' = {0.45}*i",
        (600, 1, 0),
        (900, 10, 5),
        18,
        1,
    ),
    "branching": Case(
        "reactions",
        "a' = -{0.3}*a - {0.15}*a; b' = {0.3}*a - {0.1}*b; c' = {0.15}*a; d' = {0.1}*b",
        (50, 0, 0, 0),
        (100, 5, 5, 5),
        20,
    ),
    "competitors": Case(
        "populations",
        "x' = x*({1} - {0.5}*x - {0.35}*y); y' = y*({0.8} - {0.2}*x - {0.45}*y)",
        0.05,
        3,
        12,
        3,
    ),
    "food chain": Case(
        "populations",
        "x' = x*({1} - {0.5}*y); y' = y*({0.4}*x - {0.6} - {0.3}*z); z' = z*({0.25}*y - {0.45})",
        1,
        3,
        20,
    ),
    "hungry predator": Case(
        "populations",
        "x' = x*({1} - {0.2}*x - {1.1}*y/({0.9} + x)); y' = y*({0.7}*x/({0.9} + x) - {0.35})",
        (0.5, 0.4),
        (4, 2),
        35,
        3,
    ),
    "partners": Case(
        "populations",
        "x' = x*({0.6} - {0.5}*x + {0.2}*y); y' = y*({0.4} + {0.15}*x - {0.3}*y)",
        0.05,
        4,
        14,
        3,
    ),
}


def is_unseen(name: str) -> bool:
    return list(SYSTEMS).index(name) % 3 == 2


def _accelerations(lagrangian: str) -> str:
    names = list(dict.fromkeys(free_names(lagrangian, [])))
    moving = [name for name in names if name.endswith("_dot")]
    v, q = sympy.Matrix(sympy.symbols(moving)), sympy.symbols([name[:-4] for name in moving])
    energy = sympy.Matrix([parse_formula(lagrangian, names)])
    momenta = energy.jacobian(v).T
    rates = momenta.jacobian(v).LUsolve(energy.jacobian(q).T - momenta.jacobian(q) * v)
    return "; ".join(f"{x}'' = {formula_text(a, 8)}" for x, a in zip(q, rates, strict=True))


def system_of(law: str, low: Corner, high: Corner) -> System:
    law = _accelerations(law[4:]) if law.startswith("L = ") else law
    velocities = "".join(f"{x}' = {x}_dot; " for x in re.findall(r"(\w+)''", law))
    return typed_system(velocities + law.replace("''", "_dot'"), low, high)


def draw(name: str, seed: int) -> tuple[System, Trajectories]:
    case = SYSTEMS[name]
    system = system_of(with_constants(case.law, seed), case.low, case.high)
    amounts = {"runs": case.runs, "samples": SAMPLES, "validation_runs": 1, "test_runs": 1}
    step = case.duration / SAMPLES
    data = simulate_dataset(system, None, step=step, noise=0.01, seed=seed, **amounts).train
    names = [state for state in system.names if not state.endswith("_dot")]
    return system, data.with_states([x[:, : len(names)] for x in data.x], names)


def has_rates_of(result: Result, truth: list[sympy.Expr], tolerance: float = 0.05) -> bool:
    """For laws with many spellings: whether the rates agree with the true ones far from the data,
    at points that take each state from another moment. An imitation fails there."""
    if len(result.equations) != len(truth) or result.replay is None or result.replay.diverges:
        return False
    states = np.hstack([np.concatenate(result.replay.x), np.concatenate(result.replay.hidden)])
    points = np.random.default_rng(0).permuted(states, axis=0)
    true = slopes_at(truth, result.names, points, 0.0)
    gaps = np.nan_to_num(np.abs(result.slopes(points) - true), nan=np.inf)
    # Quantiles, since a few points lie near a collision.
    errors, sizes = (np.quantile(each, 0.7, axis=0) for each in (gaps, np.abs(true)))
    return bool((errors < tolerance * sizes).all())
