"""The lessons' pictures of the phase plane."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from engine.arrays import Array
from engine.lessons.commuting import LEG_POINTS, Comparison, slopes
from engine.lessons.unknowns import Family
from pages.ui.charts.colours import BLUE, ORANGE, TRUTH, VERMILION, method_line, translucent
from pages.ui.charts.figures import Trace, arrows, figure, joined, padded_range, trace

PENALTY_FITS = {
    "free": ("No symmetry", "sindy"),
    "penalised": ("Penalty", "equiv-sindy-r"),
    "constrained": ("Constraint", "equiv-sindy-c"),
}
_WIDE_GREY = {"color": translucent(TRUTH, 0.55), "width": 7}


def _plane(traces: Sequence[Trace], frame: Array, square: bool = True, **layout: Any) -> go.Figure:
    """Axes that cover the points of `frame`. A square plane keeps a rotation looking like one."""
    axes: list[dict[str, Any]] = [
        {"range": padded_range(x, 0.04), "showgrid": False} for x in frame.T
    ]
    across, up = axes
    if square:
        # Otherwise Plotly widens a range at every change of size, and never narrows it again.
        across["constrain"] = up["constrain"] = "domain"
        up["scaleanchor"] = "x"
    return figure(traces, "x1", "x2", xaxis=across, yaxis=up, **layout)


def _dot(point: Array, colour: str, size: int = 10, symbol: str = "circle") -> Trace:
    rim = {"width": 3 if symbol.endswith("open") else 0}
    marker = {"color": colour, "size": size, "symbol": symbol, "line": rim}
    return trace(point[None], mode="markers", marker=marker)


def _field(slope: Callable[[Array], Array], radius: float) -> Trace:
    """Arrows on rings, where a square grid would hide the symmetry of a rotation."""
    rings = [
        radius * ring / 5 * np.exp(2j * np.pi * np.arange(6 * ring) / (6 * ring))
        for ring in range(1, 6)
    ]
    points = np.concatenate(rings)[:, None].view(float)
    return arrows(points, slope(points))


def moved_solution_figure(comparison: Comparison) -> go.Figure:
    traces = [
        _field(slopes, 2.1),
        trace(comparison.solution, "A solution", line={"color": BLUE, "width": 2.5}),
        trace(comparison.restarted, "Solution from the moved start", line=_WIDE_GREY),
        trace(comparison.moved, "Moved", line={"color": ORANGE, "width": 2.5, "dash": "8px,4px"}),
        _dot(comparison.solution[0], BLUE),
        _dot(comparison.moved[0], ORANGE),
    ]
    return _plane(traces, np.array([[-2.8, -2.1], [2.8, 2.1]]))


def routes_figure(comparison: Comparison) -> go.Figure:
    """Both routes, and a button that sends a marker along each in the browser."""
    routes = {
        "Flow, then move": (comparison.flow_then_move, BLUE, ("solid", "dot"), 11, "circle"),
        "Move, then flow": (comparison.move_then_flow, ORANGE, ("dot", "solid"), 21, "circle-open"),
    }
    traces, runners, courses = [], [], []
    for name, (legs, colour, dashes, size, symbol) in routes.items():
        for leg, dash in zip(legs, dashes, strict=True):
            style = {"color": colour, "width": 3, "dash": dash}
            traces.append(trace(leg, name if dash == "solid" else "", line=style))
        courses.append(np.vstack(legs))
        runners.append(_dot(courses[-1][-1], colour, size, symbol))
    if comparison.outcome == "broken":
        ends = np.array([course[-1] for course in courses])
        traces.append(trace(ends, "Gap", line={"color": VERMILION, "width": 5}))
    label = {"mode": "markers+text", "text": ["Start"], "textposition": "bottom right"}
    traces.append(_dot(courses[0][0], TRUTH) | label)
    timing = {"frame": {"duration": 70, "redraw": False}, "transition": {"duration": 0}}
    play = {"label": "▶ Play", "method": "animate", "args": [None, timing | {"mode": "immediate"}]}
    look = {"bgcolor": "#F0F2F6", "font": {"color": "#31333F", "size": 14}, "showactive": False}
    place = {"x": 0, "xanchor": "left", "y": 0, "yanchor": "top", "pad": {"t": 32}}
    chart = _plane(
        [*traces, *runners],
        np.vstack([*courses, [[-1.8, -0.9], [2.4, 1.4]]]),
        updatemenus=[{"type": "buttons", "buttons": [play], **look, **place}],
    )
    chart.frames = [
        {
            "data": [{"x": [course[step, 0]], "y": [course[step, 1]]} for course in courses],
            "traces": [len(traces), len(traces) + 1],
        }
        for step in range(2 * LEG_POINTS)
    ]
    return chart


def family_figure(family: Family, beta: Array) -> go.Figure:
    measured = family.drawn.data.x[0]
    radius = 1.15 * np.linalg.norm(measured, axis=1).max()
    first, *turned = family.solutions(beta, copies=3)
    traces = [
        _field(lambda points: family.slopes(beta, points), radius),
        trace(measured, "Data", "markers", marker={"color": ORANGE, "size": 6}),
        trace(joined(turned), "From turned starts", line={"color": translucent(BLUE, 0.5)}),
        trace(first, "Your solution", line={"color": BLUE, "width": 3}),
        _dot(first[0], BLUE),
    ]
    return _plane(traces, radius * np.array([[-1, -1], [1, 1]]))


def orbits_figure(orbits: dict[str, Array]) -> go.Figure:
    traces = [trace(orbits["truth"], "Truth", line=_WIDE_GREY), _dot(orbits["truth"][0], TRUTH)]
    for name, (label, method) in PENALTY_FITS.items():
        traces.append(trace(orbits[name], label, line=method_line(method)))
    return _plane(traces, np.vstack([orbits["truth"], orbits["constrained"]]))


def mystery_figure(runs: list[Array], moved: list[Array]) -> go.Figure:
    traces = [trace(joined(runs), "Data", "markers", marker={"color": TRUTH, "size": 6})]
    if moved:
        marker = {"color": translucent(ORANGE, 0.8), "size": 6, "symbol": "diamond"}
        traces.append(trace(joined(moved), "Moved by what was found", "markers", marker=marker))
    frame = np.vstack([*runs, *moved])
    width, height = np.ptp(frame, axis=0)
    return _plane(traces, frame, square=0.6 < width / height < 2.5, showlegend=True)
