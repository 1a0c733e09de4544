"""Textbook systems that no cubic polynomial holds. Each trial draws the constants in braces afresh.

Each is (equations, lowest start, highest start, duration). Every third was kept unseen while the
search was tuned.
"""

import re

import numpy as np

from engine import Trajectories, simulate_dataset, typed_system
from engine.systems.system import System

RUNS, SAMPLES = 4, 150
_SPREAD = 0.12  # of a constant's logarithm: wider would change some systems' behaviour

_Corner = float | tuple[float, ...]
SYSTEMS: dict[str, tuple[str, _Corner, _Corner, float]] = {
    "enzyme": ("x' = {0.6} - {1.5}*x/({0.4} + x)", 0.5, 4, 7),
    "Gompertz": ("x' = {0.9}*x - {0.4}*x*log(x)", 0.1, 3, 12),
    "elimination": ("x' = -{2}*x/({1.5} + x)", 3, 10, 8),
    "Torricelli": ("x' = {0.3} - {0.8}*sqrt(x)", 1.5, 6, 10),
    "overdamped pendulum": ("x' = {1.4} - {1}*sin(x)", -3, 3, 12),
    "von Bertalanffy": ("x' = {1.2}*x^(2/3) - {0.5}*x", 0.05, 1.5, 25),
    "gene switch": ("x' = {0.1} + {1.6}*x^4/({0.8} + x^4) - {0.7}*x", 0.3, 1.6, 8),
    "radiative cooling": ("x' = {0.5} - {0.1}*x^4", 2, 3.5, 2),
    "repression": ("x' = {2}/({0.7} + x^2) - {0.4}*x", 0.01, 0.6, 5),
    "harvested logistic": ("x' = {1}*x - {0.1}*x^2 - {1.2}*x/({0.8} + x)", 1.2, 4, 14),
    "diode discharge": ("x' = {0.5} - {0.05}*exp({1.8}*x)", -2, 2.8, 6),
    "power-law decay": ("x' = -{0.5}*x^{1.6}", 2, 8, 6),
    "fading source": ("x' = {3}*exp(-{0.4}*t) - {0.15}*x", 0, 3, 20),
    "switched heater": ("x' = {2}*step({9} - t) - {0.3}*x", 0, 3, 22),
    "daily temperature": ("x' = {3} - {0.3}*x + {2}*cos({0.9}*t + {0.7})", 2, 18, 25),
    "ramp": ("x' = {0.4}*t - {0.6}*x", 2, 8, 10),
    "self-exciting neuron": ("x' = -{1}*x + {2}*tanh({1.7}*x)", -0.4, 0.4, 5),
    "Stefan problem": ("x' = {0.8}/x", 0.3, 1, 8),
    "pendulum": ("x' = y; y' = -{9.8}*sin(x) - {0.25}*y", (-2.8, -2), (2.8, 2), 7),
    "dry friction": ("x' = y; y' = -{4}*x - {0.25}*sign(y)", (0.9, -1), (1.8, 1), 12),
    "quadratic drag": ("x' = y; y' = -{3}*x - {0.4}*y*abs(y)", (1, -2), (3, 2), 14),
    "forced spring": ("x' = y; y' = -{1}*x - {0.2}*y + {0.8}*cos({1.7}*t + {0.6})", -1, 1, 25),
    "Rosenzweig-MacArthur": (
        "x' = {1}*x - {0.2}*x^2 - {1.1}*x*y/(0.9 + x); y' = {0.7}*x*y/(0.9 + x) - {0.35}*y",
        (0.5, 0.4),
        (4, 2),
        35,
    ),
    "Monod growth": ("x' = {0.8}*x*y/(2 + y); y' = -{1.6}*x*y/(2 + y)", (0.1, 4), (0.6, 10), 9),
    "toggle switch": ("x' = {3}/({1} + y^2) - {1}*x; y' = {3}/({1} + x^2) - {1}*y", 0, 4, 6),
    "Kuramoto pair": ("x' = {1.8} - {0.4}*sin(x - y); y' = {0.5} + {0.3}*sin(x - y)", -3, 3, 14),
    "Josephson junction": ("x' = y; y' = {0.4} - {1.5}*sin(x) - {0.3}*y", (-2, -1), (2, 1), 16),
    "bead on a hoop": ("x' = y; y' = -{1}*sin(x) + {2.2}*sin(x)*cos(x) - {0.2}*y", -2, 2, 16),
    "Toda oscillator": ("x' = y; y' = {1} - {1}*exp(x) - {0.1}*y", (-3, -1.5), (1.5, 1.5), 18),
    "forced Duffing": ("x' = y; y' = -{1}*x - {0.3}*y - {1}*x^3 + {1}*cos({1.3}*t)", -1.5, 1.5, 20),
    "two tanks": (
        "x' = {0.4} - {0.9}*sqrt(x); y' = {0.9}*sqrt(x) - {0.5}*sqrt(y)",
        (2, 0.1),
        (6, 2),
        12,
    ),
    "quintic oscillator": ("x' = y; y' = -{1}*x - {0.6}*x^5 - {0.15}*y", -1.7, 1.7, 14),
    "glider": ("x' = -{1}*sin(y) - {0.3}*x^2; y' = {1}*x - {1}*cos(y)/x", (1, -0.5), (2, 0.5), 12),
    "radial fall": ("x' = y; y' = {1}/x^2 - {0.8}", (0.6, -0.8), (2.5, 0.8), 14),
    "driven pendulum": (
        "x' = y; y' = -{1.5}*sin(x) - {0.4}*y + {0.5}*cos({0.7}*t)",
        (-2.6, -1),
        (2.6, 1),
        25,
    ),
    "saturating incidence": (
        "x' = -{0.9}*x*y/(1.5 + y); y' = {0.9}*x*y/(1.5 + y) - {0.4}*y",
        (5, 0.05),
        (10, 0.4),
        10,
    ),
    "Thomas": (
        "x' = {1}*sin(y) - {0.2}*x; y' = {1}*sin(z) - {0.2}*y; z' = {1}*sin(x) - {0.2}*z",
        -3,
        3,
        25,
    ),
    "repressilator": (
        "x' = {8}/({1} + z^3) - x; y' = {8}/({1} + x^3) - y; z' = {8}/({1} + y^3) - z",
        0,
        4,
        12,
    ),
    "jerk circuit": ("x' = y; y' = z; z' = -{0.7}*z - y + abs(x) - 1", -0.4, 0.1, 25),
    "Goodwin": (
        "x' = {2}/({0.8} + z^4) - {0.4}*x; y' = {0.7}*x - {0.5}*y; z' = {0.6}*y - {0.45}*z",
        0,
        1.5,
        20,
    ),
    "enzyme chain": (
        "x' = -{1.5}*x/(1.2 + x); y' = {1.5}*x/(1.2 + x) - {0.5}*y; z' = {0.5}*y - {0.1}*z",
        (3, 0, 0),
        (8, 1, 1),
        12,
    ),
    "Kuramoto chain": (
        "x' = {2} - {0.5}*sin(x - y); y' = {0.6} + {0.4}*sin(x - y) - {0.5}*sin(y - z); "
        "z' = -{0.9} + {0.6}*sin(y - z)",
        -3,
        3,
        12,
    ),
    "coupled pendulums": (
        "x' = z; y' = w; z' = -{3}*sin(x) + {0.6}*y - {0.6}*x; "
        "w' = -{3}*sin(y) + {0.6}*x - {0.6}*y",
        (-2.3, -2.3, -1, -1),
        (2.3, 2.3, 1, 1),
        10,
    ),
    "block on a block": (
        "x' = z; y' = w; z' = -{3}*x + {1}*y - {0.2}*sign(z); w' = {1}*x - {1.5}*y",
        (1, -2, -1, -1),
        (2, 2, 1, 1),
        14,
    ),
    "projectile": (
        "x' = z; y' = w; z' = -{0.15}*z*abs(z); w' = -{9.8} - {0.15}*w*abs(w)",
        (0, 0, -20, 10),
        (1, 1, 20, 25),
        3,
    ),
}


def is_unseen(name: str) -> bool:
    return list(SYSTEMS).index(name) % 3 == 2


def draw(name: str, noise: float, seed: int) -> tuple[System, Trajectories]:
    """The noise is additive for even seeds and multiplicative for odd ones."""
    text, low, high, duration = SYSTEMS[name]
    generator = np.random.default_rng(seed)
    text = re.sub(
        r"\{([\d.]+)\}",
        lambda match: f"{float(match[1]) * np.exp(generator.uniform(-_SPREAD, _SPREAD)):.4f}",
        text,
    )
    system = typed_system(text, low, high)
    kind = "multiplicative" if seed % 2 else "additive"
    amounts = {"runs": RUNS, "samples": SAMPLES, "validation_runs": 1, "test_runs": 1}
    dataset = simulate_dataset(
        system, None, step=duration / SAMPLES, noise=noise, noise_kind=kind, seed=seed, **amounts
    )
    return system, dataset.train
