"""Phase portraits in which a press launches the truth and the models from that point."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import sympy

from engine.arrays import Array
from engine.data.preparation import velocity_names
from engine.data.trajectories import Trajectories
from engine.explore.forecasting import Course
from engine.explore.unmeasured import undetermined_states
from engine.formulas.numeric import evaluate_at
from pages.ui.charts.colours import TRUTH
from pages.ui.charts.portraits import axis_title
from pages.ui.shell.state import setup
from pages.ui.stage.plot import Axis, Plot

TRUTH_STYLE: dict[str, Any] = {"colour": TRUTH, "width": 7, "opacity": 0.5}
_INFERRED = "Not measured: inferred by the model"


def add_preview(
    plot: Plot,
    names: Sequence[str],
    equations: Sequence[sympy.Expr],
    axes: Sequence[int],
    duration: float,
    **style: Any,
) -> None:
    """Let the solution follow the hand. That takes a closed plane: two states, and no input."""
    used = {symbol.name for equation in equations for symbol in equation.free_symbols}
    if len(names) == 2 and axes[0] != axes[1] and used <= set(names):
        slopes = partial(evaluate_at, [equations[k] for k in axes], [names[k] for k in axes])
        plot.flow(slopes, duration, **style)


def launch(start: Array, axes: Sequence[int], point: Sequence[float], count: int) -> None:
    """Type the first `count` states of `start`, once it is moved to that `point` of the plane."""
    moved = np.array(start)
    moved[list(axes)] = point
    setup().start = ", ".join(f"{value:.5g}" for value in moved[:count])


def plane_titles(data: Trajectories, axes: Sequence[int]) -> list[str]:
    return [axis_title(data, [*data.names, *velocity_names(data.names)][k]) for k in axes]


def unmeasured_options(name: str, models: Sequence[Any]) -> dict[str, str]:
    """The note on the picture of a state that has no column."""
    lost = any(name in undetermined_states(model) for model in models)
    return {"note": "Not determined: only its shape is known" if lost else _INFERRED}


def portrait_hint(axes: Sequence[int]) -> str:
    if len(axes) == 3:
        return "Drag the box to turn it."
    return "Press or drag in the plane to start from there."


def unmeasured_axis(name: str, paths: Sequence[Array]) -> Axis:
    return Axis.around(name, np.concatenate([np.empty(0), *paths]))


def duration_of(course: Course) -> float:
    return float(course.t[-1] - course.t[0])
