"""A model's replay above its residuals, as a figure for a report."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from engine.explore.material import MAX_RUNS, Material
from engine.methods.result import Result
from pages.ui.charts.colours import TRUTH, method_colour, series_colour
from pages.ui.charts.figures import MAX_POINTS, Trace, stacked_figure, thin, thin_curve, trace
from pages.ui.charts.portraits import axis_title, time_axis


def replay_figure(model: Result, material: Material, states: Sequence[int]) -> go.Figure:
    data, played = model.data, model.replay
    assert data is not None and played is not None
    origin, across = time_axis(data.t[0], data.time_unit)
    runs, rows = range(min(data.run_count, MAX_RUNS)), slice(material.drawn_samples)
    budget, panels, titles = max(MAX_POINTS // len(runs), 300), [], []
    for state in states:
        lines: list[Trace] = []
        dots, residuals = [], []
        for run in runs:
            label, t = data.run_labels[run], data.t[run][rows] - origin
            colour = series_colour(material.run_number(label)) if len(runs) > 1 else None
            solved, measured, left = (
                np.c_[t, each[run][rows, state]] for each in (played.x, data.x, played.residuals)
            )
            style = {"color": colour or method_colour(model.method), "width": 2}
            name = "" if colour else "Model"
            group: Trace = {"legendgroup": label if colour else None}
            lines.append(trace(thin_curve(solved, budget), name, line=style, **group))
            marks = {"marker": {"color": colour or TRUTH, "size": 6 if len(t) < 60 else 3}} | group
            dots.append(
                trace(thin(measured, budget), label if colour else "Data", "markers", **marks)
            )
            residuals.append(trace(thin(left, budget), "", "markers", **marks))
        panels += [lines + dots, residuals]
        name = data.names[state]
        titles += [axis_title(data, name), axis_title(data, name, "Residual")]
    return stacked_figure(panels, across, titles, height=460)
