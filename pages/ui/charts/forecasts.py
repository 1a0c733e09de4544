"""Charts of forecasts and of their errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from engine.arrays import Array
from engine.data.trajectories import Trajectories
from engine.evaluation.forecasts import ErrorCurve
from engine.explore.forecasting import Course
from pages.ui.charts.colours import TRUTH, method_colour, method_line, translucent
from pages.ui.charts.figures import (
    Trace,
    band,
    figure,
    line,
    padded_range,
    stacked_figure,
    thin_curve,
    trace,
)
from pages.ui.charts.portraits import axis_title, measured_trace, time_axis

_POINTS = 2000


@dataclass(frozen=True)
class Prediction:
    """A model's states along a course, with the band that its coefficients' uncertainty gives."""

    method: str
    label: str
    names: Sequence[str]
    x: Array
    bounds: tuple[Array, Array] | None = None

    @property
    def finite_count(self) -> int:
        return int(np.isfinite(self.x).all(axis=1).sum())


def _reference_trace(points: Array, true: bool) -> Trace:
    if not true:
        return measured_trace([points])
    style = {"color": translucent(TRUTH, 0.55), "width": 6}
    return trace(thin_curve(points, _POINTS), "Truth", line=style, legendgroup="Truth")


def _prediction_traces(prediction: Prediction, points: Array) -> list[Trace]:
    group = {"legendgroup": prediction.method}
    traces = [
        trace(
            thin_curve(points, _POINTS),
            prediction.label,
            line=method_line(prediction.method, 2),
            **group,
        )
    ]
    if 0 < (count := prediction.finite_count) < len(points):
        traces.append(_cross(points[count - 1 : count], prediction.method))
    return traces


def _cross(points: Array, method: str) -> Trace:
    marker = {"symbol": "x", "size": 11, "color": method_colour(method)}
    labels = {"hovertext": "Diverges here", "hoverinfo": "text", "legendgroup": method}
    return trace(points, mode="markers", marker=marker, **labels)


def view_range(course: Course, predictions: Sequence[Prediction], state: int) -> list[float]:
    """Around the reference, and around the forecasts as far as they stay near it."""
    known = course.reference[:, state]
    known = np.append(known[np.isfinite(known)], course.start[state])
    low, high = padded_range(known, 1.0)
    near = [np.clip(prediction.x[:, state], low, high) for prediction in predictions]
    return padded_range(np.concatenate([known, *near]), 0.05)


def trajectories_figure(
    course: Course,
    predictions: Sequence[Prediction],
    data: Trajectories,
    states: Sequence[int],
    true: bool,
) -> go.Figure:
    origin, title = time_axis(course.t, data.time_unit)
    t, panels = course.t - origin, []
    for state in states:
        reference = np.column_stack([course.reference_t - origin, course.reference[:, state]])
        panel = [_reference_trace(reference, true)]
        for prediction in predictions:
            if prediction.bounds is not None:
                low, high = (bound[:, state] for bound in prediction.bounds)
                colour = method_colour(prediction.method)
                panel.append(band(t, low, high, colour, legendgroup=prediction.method))
            panel += _prediction_traces(prediction, np.column_stack([t, prediction.x[:, state]]))
        panels.append(panel if true else panel[1:] + panel[:1])  # dots lie above the lines
    ranges = [view_range(course, predictions, state) for state in states]
    return stacked_figure(
        panels, title, [axis_title(data, data.names[k]) for k in states], ranges, 400
    )


def error_figure(
    curves: dict[str, ErrorCurve], labels: dict[str, str], unit: str | None = None
) -> go.Figure:
    """The mean over runs, in a band from the 10th to the 90th percentile."""
    traces = []
    for method, curve in curves.items():
        # At the start the error is zero, which a log scale cannot show.
        t, mean = curve.t[1:], np.where(curve.mean > 0, curve.mean, np.nan)[1:]
        low, high = (np.maximum(curve.quantile(share)[1:], 1e-6 * mean) for share in (0.1, 0.9))
        traces.append(band(t, low, high, method_colour(method), legendgroup=method))
        traces.append(line(t, mean, labels[method], line=method_line(method), legendgroup=method))
        last_whole = np.flatnonzero(np.diff(curve.diverged[1:]))
        traces.append(_cross(np.column_stack([t, mean])[last_whole], method))
    across = "Time since the start" + (f" ({unit})" if unit else "")
    return figure(traces, across, "Squared error", 340, yaxis={"type": "log"})
