"""The look that all charts share, and the traces that they are made of."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from engine.arrays import Array, nonzero_scale
from pages.ui.charts.colours import TRUTH, translucent
from pages.ui.shell.state import setup
from pages.ui.widgets.text import chart_text

MAX_POINTS = 1200
_FEWEST_POINTS = 200
_SAG = 1e-3  # how far a drawn line may stray from its curve, as a share of the curve's range
Trace = dict[str, Any]
_FILLED = 0.86  # the share of a stacked panel's row that is not the gap below it
_TICKS = {"exponentformat": "power", "minorloglabels": "complete"}


def thin(values: Array, limit: int = MAX_POINTS) -> Array:
    """At most `limit` evenly spaced rows, the first and last among them."""
    if len(values) <= limit:
        return values
    return values[np.linspace(0, len(values) - 1, limit).astype(int)]


def dot_size(points: Array) -> float:
    """In pixels. Many dots are small, so that a line under them still shows."""
    return 7 if len(points) < 40 else 4 if len(points) < 300 else 3 if len(points) < 900 else 2.2


def thin_curve(points: Array, limit: int = MAX_POINTS) -> Array:
    """At most about `limit` rows of a curve: few where it is straight, and many where it bends."""
    finite = points[np.isfinite(points).all(axis=1)]
    if len(points) <= _FEWEST_POINTS or len(finite) < 3:
        return thin(points, limit)
    # The bulk sets the scale, so that a diverging end cannot flatten the rest.
    span = nonzero_scale(np.ptp(np.quantile(finite, [0.05, 0.95], axis=0), axis=0))
    bend = np.nan_to_num(np.abs(np.diff(points / span, 2, axis=0)).max(axis=1), nan=0.0)
    need = np.clip(np.sqrt(bend / (8 * _SAG)), _FEWEST_POINTS / len(points), 1)
    marks = np.floor(np.cumsum(need) * min(1, limit / need.sum()))
    kept = np.r_[True, np.diff(marks, prepend=0) > 0, True]
    kept[len(finite) - 1 : len(finite) + 1] = True  # where a forecast diverges
    return points[kept]


def joined(runs: Sequence[Array], limit: int = MAX_POINTS) -> Array:
    """Runs (samples, columns), thinned, with gaps between them so that one trace draws them all."""
    gap = np.full((1, runs[0].shape[1]), np.nan)
    return np.concatenate([part for run in runs for part in (thin(run, limit), gap)][:-1])


def trace(points: Array, name: str = "", mode: str = "lines", **style: Any) -> Trace:
    """A line or markers through `points` (n, 2) or (n, 3). A named trace joins the legend."""
    return {
        "type": "scatter3d" if points.shape[1] == 3 else "scatter",
        **dict(zip("xyz", np.ascontiguousarray(points.T), strict=False)),
        "mode": mode,
        "name": chart_text(name),
        "showlegend": bool(name),
        **style,
    }


def line(x: Array, y: Array, name: str = "", **style: Any) -> Trace:
    return trace(thin(np.column_stack([x, y])), name, **style)


def band(x: Array, low: Array, high: Array, colour: str, **style: Any) -> Trace:
    """The area between two curves, where both are finite."""
    rows = thin(np.flatnonzero(np.isfinite(low) & np.isfinite(high)), 500)
    outline = np.column_stack([np.r_[x[rows], x[rows][::-1]], np.r_[low[rows], high[rows][::-1]]])
    fill: Trace = {"fill": "toself", "fillcolor": translucent(colour, 0.16), "line": {"width": 0}}
    return trace(outline, hoverinfo="skip", **fill, **style)


def arrows(points: Array, vectors: Array, name: str = "", colour: str = TRUTH) -> Trace:
    """A field on a square grid of `points` (n, 2), scaled so that long arrows just fit a cell."""
    span = nonzero_scale(np.ptp(points, axis=0))
    finite = np.isfinite(vectors).all(axis=1)
    steps = vectors[finite] / span
    lengths = np.hypot(*steps.T)
    typical = np.quantile(lengths, 0.9) if lengths.any() else 1.0
    steps *= (0.8 / np.sqrt(len(points)) / np.maximum(lengths, typical or lengths.max()))[:, None]
    across = steps[:, ::-1] * (-0.18, 0.18)
    strokes = [-steps / 2, steps / 2, 0.15 * steps + across, steps / 2, 0.15 * steps - across]
    path = points[finite, None] + np.stack([*strokes, steps * np.nan], axis=1) * span
    style = {"color": translucent(colour, 0.8), "width": 1.2}
    return trace(path.reshape(-1, 2), name, line=style, hoverinfo="skip")


def axis(title: str, **options: Any) -> dict[str, Any]:
    # Plotly's own labels between the powers of ten, such as 2×10⁻³, lose their exponent at an edge.
    ticks = {"tickformat": "~g"} if options.get("type") == "log" else {}
    return {"title": {"text": chart_text(title), "standoff": 12}, **_TICKS, **ticks, **options}


def padded_range(values: Array, margin: float = 0.15) -> list[float]:
    """An axis range around `values`, so that a diverging curve cannot flatten the others."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    pad = margin * (high - low or abs(high) or 1.0)
    return [low - pad, high + pad]


def figure(
    traces: Sequence[Trace | Any], x: str, y: str, height: int = 380, **layout: Any
) -> go.Figure:
    """A figure with labelled axes. `layout` may add to `xaxis` and `yaxis`."""
    layout["xaxis"] = axis(x, **layout.get("xaxis", {}))
    layout["yaxis"] = axis(y, **layout.get("yaxis", {}))
    shared = {
        "height": height,
        # Room for the usual labels: Plotly draws everything again when it has to widen a margin.
        "margin": {"l": 68, "r": 8, "t": 38, "b": 56},
        "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom"},
    }
    return go.Figure(list(traces), shared | layout)


def stacked_figure(
    panels: Sequence[Sequence[Trace]],
    x: str,
    titles: Sequence[str],
    ranges: Sequence[list[float]] | None = None,
    height: int = 380,
) -> go.Figure:
    """One panel for each title, above a shared horizontal axis. The first makes the legend."""
    count, traces = len(panels), []
    whole = count - 1 + _FILLED
    layout: dict[str, Any] = {"xaxis": {"anchor": f"y{count}" if count > 1 else "y"}}
    for row, panel in enumerate(panels):
        suffix = str(row + 1) if row else ""
        later = {"showlegend": False} if row else {}
        traces += [{**entry, "yaxis": f"y{suffix}", **later} for entry in panel]
        place: dict[str, Any] = {"domain": [max(1 - (row + _FILLED) / whole, 0), 1 - row / whole]}
        place |= {"showline": True, "linecolor": translucent(TRUTH, 0.6)}
        place["range"] = ranges[row] if ranges else None
        layout[f"yaxis{suffix}"] = axis(titles[row], **place) if row else place
    return figure(traces, x, titles[0], max(height, 60 + 125 * count), **layout)


def show_chart(chart: go.Figure, key: str, name: str = "", **options: Any) -> Any:
    """Draw a figure. Its camera button saves it under `name` or `key`, in the user's format."""
    config = {
        "displaylogo": False,
        "modeBarButtonsToRemove": ["lasso2d", "select2d", "autoScale2d", "sendChartToCloud"],
        "toImageButtonOptions": {
            "format": setup().panel("figures", format="svg")["format"],
            "filename": name or key,
            "width": 800,
            "height": 500,
            "scale": 3,
        },
    }
    return st.plotly_chart(chart, key=key, config=config, **options)
