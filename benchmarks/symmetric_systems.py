"""Twenty systems that have a symmetry, and a law that is no polynomial.

Each trial draws the constants in braces afresh. Equal numbers in braces are one constant. A `~`
marks the term that is made 20% stronger to break the symmetry. Every third system was kept unseen
while the search was tuned.
"""

import re
from dataclasses import dataclass

import numpy as np

from engine import Trajectories, simulate_dataset, typed_system
from engine.systems.system import System

AMPLE = {"runs": 4, "samples": 150, "noise": 0.01}
SCARCE = {"runs": 1, "samples": 60, "noise": 0.03}
_SPREAD = 0.1  # of a constant's logarithm: wider would change some systems' behaviour

Corner = float | tuple[float, ...]


@dataclass(frozen=True)
class Case:
    equations: str
    symmetry: str
    low: Corner
    high: Corner
    duration: float


def ring(law: str, count: int) -> str:
    """One law for each part. `@` is its number, `<` that of the part before, and `>` the next."""
    lines = (
        law.replace("@", f"{k + 1}")
        .replace("<", f"{(k - 1) % count + 1}")
        .replace(">", f"{(k + 1) % count + 1}")
        .replace("~", "~" * (k == 0))
        for k in range(count)
    )
    return "; ".join(lines)


def cycle(count: int, *letters: str) -> str:
    images = (f"{letter}{(k + 1) % count + 1}" for k in range(count) for letter in letters)
    return f"map: {', '.join(images)}"


def _ring(law: str, count: int, low: Corner, high: Corner, duration: float) -> Case:
    letters = re.findall(r"(\w)@'", law)
    return Case(ring(law, count), cycle(count, *letters), low, high, duration)


_R2 = "(x^2 + y^2)"
SYSTEMS = {
    "toggle switch": _ring("x@' = ~{3}/({0.7} + x>^2) - {1}*x@", 2, 0, 4, 6),
    "driven pair": _ring("x@' = -{0.5}*x@ + {0.2}*x> + ~{2}*cos({1.3}*t + {0.4})", 2, -4, 4, 16),
    "mutual activation": _ring("x@' = ~{2}*x>^2/({1.2} + x>^2) - {0.6}*x@", 2, 0.1, 5, 8),
    "gene ring": _ring("x@' = ~{8}/({1.3} + x<^2) - {0.9}*x@", 5, 0.2, 5, 12),
    "Thomas": _ring("x@' = ~{1}*sin(x>) - {0.2}*x@", 3, -3, 3, 25),
    "phase ring": _ring("x@' = {0.5} + ~{0.8}*sin(x> - x@)", 4, -3, 3, 6),
    "neuron pair": _ring("x@' = -{1}*x@ - ~{2}*tanh({1.5}*x>)", 2, -3, 3, 4),
    "coupled pendulums": _ring(
        "x@' = v@; v@' = -~{3}*sin(x@) + {0.6}*(x> - x@)", 2, (-2.3, -1) * 2, (2.3, 1) * 2, 10
    ),
    "tanks in a ring": _ring("x@' = ~{0.5}*sqrt(x<) - {0.9}*sqrt(x@) + {0.4}", 3, 0.2, 8, 12),
    "dry friction": Case(
        "x' = y; y' = -{4}*x - {0.25}*sign(y) + ^", "map: -x, -y", (0.9, -1), (1.8, 1), 12
    ),
    "pendulum": Case("x' = y; y' = -{4}*sin(x) + ^*y", "reverse: x, -y", (-2.4, -1), (2.4, 1), 8),
    "quadratic drag": Case(
        "x' = y; y' = -{3}*x - {0.4}*y*abs(y) + ^", "map: -x, -y", (1, -2), (3, 2), 14
    ),
    "orbit": Case(
        f"x' = u; y' = v; u' = -~{{1}}*x/{_R2}^1.5; v' = -{{1}}*y/{_R2}^1.5",
        "rotation",
        (1, -0.3, -0.1, 0.75),
        (1.3, 0.3, 0.1, 0.85),
        12,
    ),
    "saturating laser": Case(
        f"x' = ~{{2}}*x/({{0.8}} + {_R2}) - {{0.7}}*x - {{1.5}}*y; "
        f"y' = {{2}}*y/({{0.8}} + {_R2}) - {{0.7}}*y + {{1.5}}*x",
        "rotation",
        -2.5,
        2.5,
        5,
    ),
    "pair force": Case(
        "a' = u; b' = v; u' = ~{1.2} - {1.2}/(b - a)^2 + ^*a; v' = {0.8}/(b - a)^2 - {0.8}",
        "translation",
        (-0.2, 1.3, -0.4, -0.4),
        (0.2, 2.2, 0.4, 0.4),
        9,
    ),
    "enzyme chain": Case(
        "x' = -~{1.5}*x/({1.2} + x); y' = {1.5}*x/({1.2} + x) - {0.5}*y; z' = {0.5}*y",
        "conserve: x + y + z",
        (3, 0, 0),
        (8, 1, 1),
        10,
    ),
    "saturating incidence": Case(
        "x' = -~{0.9}*x*y/({1.5} + y); y' = {0.9}*x*y/({1.5} + y) - {0.4}*y; z' = {0.4}*y",
        "conserve: x + y + z",
        (5, 0.05, 0),
        (10, 0.4, 1),
        10,
    ),
    "phosphorylation": Case(
        "x' = {1}*y - ~{2}*x^2/({1.5} + x^2); y' = {2}*x^2/({1.5} + x^2) - {1}*y",
        "conserve: x + y",
        (0.1, 0),
        (6, 2),
        4,
    ),
    "ratio-dependent growth": Case(
        "x' = {0.6}*x - {0.9}*y + ^; y' = {0.8}*y - {1.1}*y^2/x",
        "x, y",
        (3, 0.1),
        (5, 1.5),
        6,
    ),
    "Hill ring": _ring("x@' = {0.2} + ~{4}/({1} + x<^3) - {0.8}*x@", 3, 0.1, 4, 14),
}


def is_unseen(name: str) -> bool:
    return list(SYSTEMS).index(name) % 3 == 2


def with_constants(text: str, seed: int) -> str:
    generator = np.random.default_rng(seed)
    for number in dict.fromkeys(re.findall(r"\{[\d.]+\}", text)):
        value = float(number[1:-1]) * np.exp(generator.uniform(-_SPREAD, _SPREAD))
        text = text.replace(number, f"{value:.4f}")
    return text


def draw(name: str, seed: int, amounts: dict, broken: bool = False) -> tuple[System, Trajectories]:
    """If no term can break the symmetry by its size, a lone `^` stands for one that does."""
    case = SYSTEMS[name]
    text = with_constants(case.equations, seed).replace("~", "1.2*" * broken)
    system = typed_system(text.replace("+ ^", f"- {0.2 * broken}"), case.low, case.high)
    step = case.duration / amounts["samples"]
    dataset = simulate_dataset(
        system, step=step, seed=seed, validation_runs=1, test_runs=1, **amounts
    )
    return system, dataset.train
