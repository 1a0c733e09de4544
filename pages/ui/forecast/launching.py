"""Phase portraits in which a press launches the truth and the models from that point."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import sympy

from engine.arrays import Array
from engine.explore.forecasting import Course
from engine.formulas.numeric import evaluate_at
from pages.ui.charts.colours import TRUTH
from pages.ui.shell.state import setup
from pages.ui.stage.plot import Axis, Plot

TRUTH_STYLE: dict[str, Any] = {"colour": TRUTH, "width": 7, "opacity": 0.5}
UNMEASURED = {"note": "Not measured: inferred by the model"}


def add_preview(
    plot: Plot,
    names: Sequence[str],
    equations: Sequence[sympy.Expr],
    axes: tuple[int, int],
    duration: float,
    **style: Any,
) -> None:
    """Let the solution follow the hand. That takes a closed plane: two states, and no input."""
    used = {symbol.name for equation in equations for symbol in equation.free_symbols}
    if len(names) == 2 and axes[0] != axes[1] and used <= set(names):
        slopes = partial(evaluate_at, [equations[k] for k in axes], [names[k] for k in axes])
        plot.flow(slopes, duration, **style)


def launch(start: Array, axes: tuple[int, int], point: Sequence[float], count: int) -> None:
    """Type the first `count` states of `start`, once it is moved to that `point` of the plane."""
    moved = np.array(start)
    moved[list(axes)] = point
    setup().start = ", ".join(f"{value:.5g}" for value in moved[:count])


def plane_titles(columns: Sequence[str], axes: tuple[int, int]) -> list[str]:
    return [[*columns, *(f"{name}′" for name in columns)][k] for k in axes]


def unmeasured_axis(name: str, paths: Sequence[Array]) -> Axis:
    return Axis.around(name, np.concatenate([np.empty(0), *paths]))


def duration_of(course: Course) -> float:
    return float(course.t[-1] - course.t[0])
