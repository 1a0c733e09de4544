"""Pictures of data: time series and phase portraits, raw and smoothed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from engine.arrays import Array
from engine.data.trajectories import Trajectories
from engine.data.units import rate_unit, unit_in
from engine.explore.material import Material
from engine.formulas.symbols import short_symbols, symbol_text
from pages.ui.charts.colours import BLUE, TRUTH, series_colour, translucent
from pages.ui.charts.figures import MAX_POINTS, Trace, figure, joined, stacked_figure, thin, trace
from pages.ui.shell.state import setup, shown_as

MAX_PANELS = 6
_LEFT_OUT = {"type": "rect", "fillcolor": translucent(TRUTH, 0.22), "line_width": 0}


def time_axis(t: Array, unit: str | None = None) -> tuple[float, str]:
    """The origin to subtract from times, and the axis title: epoch seconds would be unreadable."""
    bracket = f" ({unit})" if unit else ""
    if abs(t[0]) > 1000 * np.ptp(t):
        return float(t[0]), f"Time since {t[0]:.12g}{bracket}"
    return 0.0, f"Time{bracket}"


def axis_title(data: Trajectories, name: str, word: str = "") -> str:
    """A column, or its velocity, by its short symbol or by another `word`, with its unit."""
    column = name if name in data.units else name.removesuffix("_dot")
    unit = data.units.get(column)
    unit = unit if column == name else rate_unit(unit, data.time_unit)
    symbol = short_symbols(list(data.units)).get(column, column)
    symbol = symbol if symbol == column else symbol_text(symbol)
    return (word or symbol + "′" * (column != name)) + (f" ({unit})" if unit else "")


def _full_title(data: Trajectories, name: str) -> str:
    unit = data.units[name]
    return name if unit in (None, unit_in(name)) else axis_title(data, name)


def choose_plane(
    names: Sequence[str], key: str, usual: tuple[int, int] = (0, 1)
) -> tuple[int, int]:
    """The two states on a portrait's axes. The user is asked only if there are more."""
    if len(names) <= 2:
        return 0, 1
    choices = setup().panel("axes")
    axes = []
    for column, label, default in zip(st.columns(2), ("Across", "Up"), usual, strict=True):
        place = f"{key}_{label.lower()}"
        name = choices[place] if choices.get(place) in names else names[default]
        options = shown_as(name, lambda new, place=place: choices.update({place: new}), place)  # type: ignore[misc]
        axes.append(list(names).index(column.selectbox(label, names, **options)))
    return axes[0], axes[1]


def choose_depth(names: Sequence[str], key: str, plane: tuple[int, int]) -> tuple[int, ...]:
    """The states of a portrait: those of its `plane`, and a third if it is drawn in space."""
    others = [name for k, name in enumerate(names) if k not in plane]
    if len(names) < 3 or plane[0] == plane[1]:
        return plane
    # Three states, or a place in space, are seen whole. Any others are first seen in a plane.
    spatial = len(names) == 3 or others[0].lower().startswith("z")
    choices, place, flat = setup().panel("axes"), f"{key}_depth", "None (a flat picture)"
    usual = others[0] if spatial else flat
    name = choices[place] if choices.get(place) in [flat, *others] else usual
    options = shown_as(name, lambda new: choices.update({place: new}), place)
    st.selectbox("Third axis", [flat, *others], width=260, **options)
    return plane if name == flat else (*plane, list(names).index(name))


def choose_panels(names: Sequence[str], key: str) -> list[int]:
    """The states that get a panel each. The user is asked only if there are too many."""
    if len(names) <= MAX_PANELS:
        return list(range(len(names)))
    choices = setup().panel("axes")
    shown = [name for name in choices.get(key, []) if name in names] or list(names[:4])
    options = shown_as(shown, lambda new: choices.update({key: new}), key)
    st.multiselect("Show", names, max_selections=MAX_PANELS, **options)
    return [list(names).index(name) for name in shown]


def measured_trace(runs: Sequence[Array], name: str = "Measured", **style: Any) -> Trace:
    """Samples as dots. All runs together get about as many as one line has points."""
    points = joined(runs, max(MAX_POINTS // len(runs), 150))
    marker = {"color": translucent(TRUTH, 0.65), "size": 6 if len(points) < 300 else 3.5}
    return trace(points, name, "markers", marker=marker, legendgroup=name, **style)


def _dots(material: Material, runs: Sequence[Array]) -> list[Trace]:
    """Measured runs have a colour each, which their tick boxes repeat."""
    if material.system or len(material.data.t) == len(runs) == 1:
        return [measured_trace(runs)]
    colours = (series_colour(material.run_number(label)) for label in material.data.run_labels)
    limit = max(MAX_POINTS // len(runs), 150)
    return [
        trace(thin(run, limit), mode="markers", marker={"color": colour, "size": 5})
        for run, colour in zip(runs, colours, strict=False)
    ]


def _smoothed_trace(runs: Sequence[Array], faint: bool = False) -> Trace:
    style: Trace = {"color": TRUTH, "width": 0.7} if faint else {"color": BLUE, "width": 2}
    style["shape"] = "spline" if len(runs[0]) < 200 else "linear"
    points = joined(runs, max(MAX_POINTS // len(runs), 400))
    return trace(points, "Smoothed", line=style, legendgroup="Smoothed")


def series_figure(
    material: Material, columns: Sequence[int], origin: float | None = None
) -> go.Figure:
    """`columns` count the states, then the inputs."""
    data, smoothed = material.excerpt, material.preview.data
    own_origin, title = time_axis(data.t[0], data.time_unit)
    origin = own_origin if origin is None else origin
    runs, panels = range(smoothed.run_count), []
    coloured = len(runs) > 1 and not material.system
    for column in columns:
        raw, smooth = (
            [np.column_stack([part.t[run] - origin, part.points(run)[:, column]]) for run in runs]
            for part in (data, smoothed)
        )
        is_state = column < data.dimension
        panels.append(
            [*_dots(material, raw), *([_smoothed_trace(smooth, coloured)] if is_state else [])]
        )
    names = [_full_title(data, name) + " (input)" * (name in data.inputs) for name in data.units]
    return stacked_figure(panels, title, [names[column] for column in columns])


def window_figure(material: Material, whole: Material, columns: Sequence[int]) -> go.Figure:
    """The series within their whole recording. A drag across it selects a window."""
    origin, title = time_axis(whole.data.t[0], material.data.time_unit)
    chart = series_figure(material, columns, origin)
    data, (first, last) = whole.data, np.subtract(whole.span, origin)
    for panel, column in enumerate(columns):
        runs = []
        for run in range(whole.drawn_runs):
            # Evenly spaced samples of a long oscillation would show false beats.
            rows = np.random.default_rng(0).permutation(len(data.t[run]))[:MAX_POINTS]
            runs.append(np.c_[data.t[run][rows] - origin, data.points(run)[rows, column]])
        points = np.vstack(runs)
        drawn = [t[[0, -1]] - origin for t in material.excerpt.t]
        rest = points[(points[:, 0] < np.min(drawn)) | (points[:, 0] > np.max(drawn))]
        if len(rest):
            chart.add_trace(measured_trace([rest], "", yaxis=f"y{panel + 1}"))
    start, end = np.subtract(material.span, origin)
    for low, high in ((first, start), (end, last)):
        if low < high:
            chart.add_shape(x0=low, x1=high, y0=0, y1=1, yref="paper", **_LEFT_OUT)
    return chart.update_layout(dragmode="select", selectdirection="h", xaxis_title_text=title)


def portrait_figure(material: Material, axes: tuple[int, int]) -> go.Figure:
    """Two states against each other, or a single one against its rate of change."""
    data = material.data
    names = [_full_title(data, name) for name in data.names]
    if len(names) == 1:
        rate = [_smoothed_trace(material.preview_states(order=2))]
        return figure(
            rate,
            names[0],
            axis_title(data, f"{data.names[0]}_dot", "Rate of change"),
            showlegend=True,
        )
    smoothed = [run[:, axes] for run in material.preview.data.x]
    raw = [run[:, axes] for run in material.excerpt.x]
    line = _smoothed_trace(smoothed, len(raw) > 1 and not material.system)
    return figure([*_dots(material, raw), line], names[axes[0]], names[axes[1]])
