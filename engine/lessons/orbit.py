"""Lesson 7: a rotation builds the terms of a central force, which no library holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy

from engine.arrays import Array
from engine.evaluation.forms import score_form
from engine.explore.setup import Setup
from engine.explore.sweeps import march
from engine.formulas.fields import vector_field
from engine.lessons.draws import draw
from engine.methods.discovery import discover
from engine.methods.result import Result
from engine.systems.catalogue import SYSTEMS

POWERS = (-1.0, -1.5, -2.0, -2.3)
NEWTON = -2.0
DISTANCES = np.geomspace(0.3, 4, 60)
_START = np.array([2.2, 0, 0, 0.0])  # farther out than any run; the speed follows from the force
_SLOWER = 0.8  # than a circular orbit, which makes a plain ellipse under Newton's law
_REQUESTS: dict[str, dict[str, Any]] = {
    "No symmetry": {"method": "wsindy"},
    "Rotation, cubic library": {"method": "equiv-sindy-c", "symmetry": "rotation"},
    "Rotation builds the terms": {"method": "auto", "symmetry": "rotation"},
}
BUILT = list(_REQUESTS)[-1]


@dataclass(frozen=True, eq=False)
class Course:
    """A law's `pull` inwards at `DISTANCES`, and its `path` in the plane from a new start."""

    pull: Array
    path: Array

    @property
    def power(self) -> float:
        """The slope of log force against log distance, where the data lies."""
        near, far = np.interp((0.7, 1.2), DISTANCES, self.pull)
        return float(np.log(far / near) / np.log(1.2 / 0.7)) if min(near, far) > 0 else np.nan


@dataclass(frozen=True, eq=False)
class Experiment:
    runs: list[Array]
    truth: Course
    fits: dict[str, Course]
    built: Result
    right: bool


def setup_for(power: float, noise: float, seed: int) -> Setup:
    """The built-in orbit or, under another force, runs that start a little too slow to circle."""
    setup = Setup.for_system("orbit", noise=noise, seed=seed, methods=["auto"], structure="none")
    if power != NEWTON:
        factor = f"(x^2 + y^2)^({(power - 1) / 2:g})"
        setup.source = "typed"
        setup.equations = f"x' = vx\ny' = vy\nvx' = -x*{factor}\nvy' = -y*{factor}"
        setup.lowest_start, setup.highest_start = "1, -0.3, -0.1, 0.7", "1.3, 0.3, 0.1, 0.8"
    return setup


@lru_cache(maxsize=128)
def experiment(power: float, noise: float, seed: int) -> Experiment:
    drawn, names = draw(setup_for(power, noise, seed)), SYSTEMS["orbit"].names
    start = _START + (0, 0, 0, _SLOWER * _START[0] ** ((power + 1) / 2))
    duration = 1.5 * np.pi * _START[0] / start[3]  # a turn or a little more
    speed = np.median(np.hypot(*np.vstack(drawn.data.x)[:, 2:].T))

    def course(equations: Sequence[sympy.Expr]) -> Course:
        slopes = partial(vector_field(equations, names, duration), 0.0)
        # The speed of the data, since a law that leans on the velocities never saw rest.
        states = np.c_[DISTANCES, np.zeros((len(DISTANCES), 2)), np.full(len(DISTANCES), speed)]
        return Course(-slopes(states)[:, 2], march(slopes, start[None], duration, 240, 2)[0, :, :2])

    results = {
        label: discover(drawn.data, **request, structure="none", check=False, verdict=False)
        for label, request in _REQUESTS.items()
    }
    return Experiment(
        [run[:, :2] for run in drawn.data.x],
        course(drawn.system.equations),
        {label: course(result.equations) for label, result in results.items()},
        results[BUILT],
        score_form(results[BUILT].equations, drawn.system.equations).success,
    )
