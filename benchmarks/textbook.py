"""Textbook polynomial systems that the app does not ship, for testing `auto` on the unfamiliar.

Each is (equations, lowest start, highest start, duration). The duration covers a few turns or
the decay of the transient, and is sampled 150 times.
"""

from engine.systems.system import System
from engine.systems.typed import typed_system

SAMPLES = 150

_Corner = float | tuple[float, ...]
_TEXTBOOK: dict[str, tuple[str, _Corner, _Corner, float]] = {
    "decay": ("x' = -0.37*x", 1, 5, 10),
    "cooling": ("x' = 2 - 0.1*x", 40, 90, 40),
    "logistic": ("x' = 0.79*x - 0.0106*x^2", 2, 15, 10),
    "falling body": ("x' = 9.81 - 0.0021*x^2", 0.5, 10, 20),
    "pitchfork": ("x' = x - x^3", 0.05, 0.4, 6),
    "Allee effect": ("x' = -0.6*x + 0.8*x^2 - 0.2*x^3", 1.1, 1.6, 10),
    "harvesting": ("x' = -0.3 + 0.4*x - 0.004*x^2", 2, 12, 25),
    "dimerisation": ("x' = -0.5*x^2", 1, 4, 8),
    "harmonic": ("x' = y; y' = -2.1*x", -1.5, 1.5, 10),
    "damped spring": ("x' = y; y' = -4.5*x - 0.43*y", -1.5, 1.5, 10),
    "predator-prey": ("x' = 1.1*x - 0.4*x*y; y' = -0.4*y + 0.1*x*y", (3, 1), (10, 5), 25),
    "competition": ("x' = 3*x - x^2 - 2*x*y; y' = 2*y - x*y - y^2", 0.1, 2.5, 6),
    "SIR": ("x' = -0.4*x*y; y' = 0.4*x*y - 0.314*y", (4, 0.1), (8, 1), 8),
    "van der Pol": ("x' = y; y' = -x + 0.43*y - 0.43*x^2*y", -2, 2, 15),
    "relaxation oscillator": ("x' = 5*y + 5*x - 5/3*x^3; y' = -0.2*x", -1.5, 1.5, 20),
    "Rayleigh": ("x' = y; y' = -x + y - y^3", -1.5, 1.5, 15),
    "hard spring": ("x' = y; y' = -x - 0.1*y - 2*x^3", -1.5, 1.5, 12),
    "Brusselator": ("x' = 1 - 4*x + x^2*y; y' = 3*x - x^2*y", 0.5, 3, 15),
    "Schnakenberg": ("x' = 0.24 - x + x^2*y; y' = 1.43 - x^2*y", 0.2, 2, 10),
    "FitzHugh-Nagumo": ("x' = 0.5 + x - y - x^3/3; y' = 0.056 + 0.08*x - 0.064*y", -1.5, 1.5, 60),
    "cubic oscillator": ("x' = -0.1*x^3 + 2*y^3; y' = -2*x^3 - 0.1*y^3", 0.6, 1.4, 8),
    "Bogdanov-Takens": ("x' = y; y' = -0.5 + x^2 + 0.5*x*y", (-1.3, -0.3), (0, 0.3), 15),
    "Gray-Scott": ("x' = 0.1 - 0.1*x - x*y^2; y' = x*y^2 - 0.14*y", (0.5, 0.3), (1, 0.8), 40),
    "dipole": ("x' = 2*x*y; y' = y^2 - x^2", (0.3, 0.3), (1, 1), 5),
    "Lorenz": (
        "x' = 10*(y - x); y' = 28*x - y - x*z; z' = x*y - 8/3*z",
        (-9, -9, 15),
        (9, 9, 30),
        5,
    ),
    "Rössler": ("x' = -y - z; y' = x + 0.2*y; z' = 0.2 + x*z - 5.7*z", (4, -6, 0.1), (9, 2, 2), 20),
    "Chen": (
        "x' = 35*(y - x); y' = -7*x + 28*y - x*z; z' = x*y - 3*z",
        (-9, -9, 15),
        (9, 9, 30),
        3,
    ),
    "Sprott B": ("x' = y*z; y' = x - y; z' = 1 - x*y", -1, 1, 20),
    "Nosé-Hoover": ("x' = y; y' = -x + y*z; z' = 1 - y^2", (-1, 1, -1), (1, 3, 1), 15),
    "rigid body": ("x' = -0.5*y*z; y' = x*z; z' = -0.4*x*y", 0.5, 2, 12),
    "Shimizu-Morioka": ("x' = y; y' = x - 0.75*y - x*z; z' = x^2 - 0.45*z", 0.1, 1, 30),
    "Rikitake": ("x' = -x + y*z; y' = -y - x + x*z; z' = 1 - x*y", 0.2, 2, 15),
    "Maxwell-Bloch": ("x' = y - x; y' = 0.5*x*z - 0.5*y; z' = 1.2 - 0.3*z - 0.9*x*y", 0.1, 2, 20),
    "reaction chain": ("x' = -x; y' = x - 0.3*y; z' = 0.3*y", (1, 0.1, 0.1), (3, 1, 1), 8),
    "coupled springs": ("x' = z; y' = w; z' = -2*x + y; w' = x - 2*y", -1, 1, 15),
    "Hénon-Heiles": ("x' = z; y' = w; z' = -x - 2*x*y; w' = -y - x^2 + y^2", -0.25, 0.25, 25),
    "enzyme": (
        "x' = -2*x*y + 0.5*z; y' = -2*x*y + 1.5*z; z' = 2*x*y - 1.5*z; w' = z",
        (1, 0.3, 0.05, 0.05),
        (3, 1.5, 0.2, 0.2),
        6,
    ),
}


def textbook_systems() -> dict[str, tuple[System, float]]:
    """Each system with its step."""
    return {
        name: (typed_system(text, low, high), duration / SAMPLES)
        for name, (text, low, high, duration) in _TEXTBOOK.items()
    }
