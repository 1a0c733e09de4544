"""Charts of the Latent page: fields as films, the latent space, and error against horizon."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go

from engine.arrays import Array
from engine.evaluation.latent import LatentComparison, LatentRun
from engine.methods.latent import LATENT_METHODS
from pages.ui.charts.colours import BLUE, GREEN, TRUTH, method_colour, method_line, translucent
from pages.ui.charts.figures import Trace, arrows, band, figure, line, padded_range, thin, trace
from pages.ui.charts.portraits import time_axis

_FRAME_MS = 90
_ARROWS_A_SIDE = 11
_SMALLEST_ERROR = 1e-8


def _playing(milliseconds: int) -> dict[str, Any]:
    frame = {"duration": milliseconds, "redraw": True}
    return {"frame": frame, "mode": "immediate", "fromcurrent": True, "transition": {"duration": 0}}


def _player(t: Array) -> dict[str, Any]:
    """Play, Pause and a time slider, which run in the browser with no call to the server."""
    origin, title = time_axis(t)
    steps = [
        {"label": f"{time - origin:.5g}", "method": "animate", "args": [[str(row)], _playing(0)]}
        for row, time in enumerate(t)
    ]
    buttons = [
        {"label": "Play", "method": "animate", "args": [None, _playing(_FRAME_MS)]},
        {"label": "Pause", "method": "animate", "args": [[None], _playing(0)]},
    ]
    place = {"x": 0, "y": 0, "xanchor": "left", "yanchor": "top"}
    look = {"bgcolor": translucent(TRUTH, 0.25), "bordercolor": TRUTH, "showactive": False}
    return {
        "updatemenus": [
            {"type": "buttons", "direction": "left", "buttons": buttons, "pad": {"t": 14}}
            | place
            | look
        ],
        "sliders": [
            {"steps": steps, "pad": {"t": 26}, "ticklen": 0, "minorticklen": 0, "tickwidth": 0}
            | {"currentvalue": {"prefix": f"{title}: ", "xanchor": "right"}}
            | place
        ],
    }


def film_figure(films: Mapping[str, Array], t: Array, height: int = 360) -> go.Figure:
    """Fields (frames, ...) side by side at the same times. The first sets the scale for all.

    A film named "Error" gets the same span, about zero.
    """
    first = next(iter(films.values()))
    low, high = padded_range(first, 0.02)
    pictures, count = first.ndim == 3, len(films)
    layout: dict[str, Any] = _player(t) | {"height": height, "annotations": []}
    layout |= {"margin": {"l": 8, "r": 8, "t": 28 if count > 1 else 8, "b": 8}, "showlegend": False}
    traces: list[Trace] = []
    for place, name in enumerate(films):
        suffix, left = str(place + 1) if place else "", place / count
        right = left + (0.8 if count > 1 else 1) / count
        limits = [(low - high) / 2, (high - low) / 2] if name == "Error" else [low, high]
        axes: Trace = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "name": name}
        across = {"domain": [left, right], "anchor": f"y{suffix}", "visible": False}
        up: dict[str, Any] = {"anchor": f"x{suffix}", "range": limits}
        if pictures:
            colours = {"colorscale": "RdBu_r" if name == "Error" else "Viridis", "zsmooth": "best"}
            bar = {"colorbar": {"x": right, "thickness": 8, "xpad": 4}, "hoverinfo": "z"}
            traces.append({"type": "heatmap", "zmin": limits[0], "zmax": limits[1]})
            traces[-1] |= axes | colours | bar
            up = {"anchor": f"x{suffix}", "visible": False, "autorange": "reversed"}
            if max(first.shape[1:]) <= 4 * min(first.shape[1:]):
                up["scaleanchor"] = f"x{suffix}"
        else:
            traces.append({"type": "scatter", "mode": "lines", "line": {"color": BLUE}} | axes)
        layout |= {f"xaxis{suffix}": across, f"yaxis{suffix}": up}
        if count > 1:
            spot = {"x": (left + right) / 2, "y": 1, "xref": "paper", "yref": "paper"}
            anchors = {"xanchor": "center", "yanchor": "bottom", "showarrow": False}
            layout["annotations"].append({"text": f"<b>{name}</b>"} | spot | anchors)

    def still(row: int) -> list[Trace]:
        return [
            {"type": look["type"], "z" if pictures else "y": film[row].astype(np.float32)}
            for look, film in zip(traces, films.values(), strict=True)
        ]

    frames = [{"name": str(row), "data": still(row)} for row in range(len(t))]
    opening = [look | values for look, values in zip(traces, still(0), strict=True)]
    return go.Figure(opening, layout, frames)


def latent_figure(run: LatentRun, t: Array, axes: tuple[int, int]) -> go.Figure:
    """The training frames' states and the forecast, over the generator's field in that plane."""
    result, style = run.result, method_line(run.method)
    dots: dict[str, Any] = {
        "mode": "markers",
        "marker": {"size": 3, "color": translucent(TRUTH, 0.6)},
    }
    if len(result.names) == 1:
        origin, title = time_axis(result.t)
        traces = [
            line(result.t - origin, result.states[:, 0], "Training frames", **dots),
            line(t - origin, run.states[:, 0], "Forecast", line=style),
        ]
        return figure(traces, title, result.names[0], yaxis={"range": padded_range(result.states)})
    states, traces = result.states[:, axes], []
    ranges = [padded_range(column, 0.2) for column in states.T]
    if result.generator is not None:
        lines = (np.linspace(low, high, _ARROWS_A_SIDE) for low, high in ranges)
        grid = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2)
        field = grid @ result.generator[np.ix_(axes, axes)].T
        traces.append(arrows(grid, field, "Generator L z", GREEN))
    traces += [
        trace(thin(states), "Training frames", **dots),
        trace(run.states[:, axes], "Forecast", line=style),
    ]
    across = {"range": ranges[0], "constrain": "domain"}
    up = {"range": ranges[1], "scaleanchor": "x", "constrain": "domain"}
    return figure(traces, result.names[axes[0]], result.names[axes[1]], 400, xaxis=across, yaxis=up)


def horizon_figure(comparison: LatentComparison) -> go.Figure:
    """Each method's mean error within the range of its seeds, above its autoencoder's own."""
    traces, floors = [], comparison.curves(floor=True)
    for method, curve in comparison.curves().items():
        colour, group = method_colour(method), {"legendgroup": method}
        low, mean, high, floor = (
            np.maximum(values, _SMALLEST_ERROR)
            for values in (curve.quantile(0), curve.mean, curve.quantile(1), floors[method].mean)
        )
        label, faint = LATENT_METHODS[method].label, {"color": colour, "width": 1, "dash": "dot"}
        traces += [
            band(curve.t, low, high, colour, **group),
            line(curve.t, floor, line=faint, hovertext=f"{label}: floor", **group),
            line(curve.t, mean, label, line=method_line(method), **group),
        ]
    key = np.full((1, 2), np.nan)
    traces.append(trace(key, "Floor", line={"color": TRUTH, "width": 1, "dash": "dot"}))
    up = {"type": "log"}
    return figure(traces, "Time since the start", "Squared error / variance", 360, yaxis=up)
