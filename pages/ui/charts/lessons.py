"""The lessons' charts of misfit, error and evidence."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from engine.arrays import Array
from engine.lessons import approximate, noise
from engine.lessons.search import Weighed
from engine.lessons.unknowns import Family
from engine.methods.registry import METHODS
from pages.ui.charts.colours import BLUE, ORANGE, TRUTH, VERMILION, method_colour, translucent
from pages.ui.charts.figures import Trace, figure, joined, trace
from pages.ui.charts.lesson_planes import PENALTY_FITS

_LONGEST_BAR = 30.0


def misfit_figure(family: Family, beta: Array, ranges: Sequence[Sequence[float]]) -> go.Figure:
    first, second = (np.linspace(min(values), max(values), 41) for values in ranges)
    landscape = {
        "type": "contour",
        "x": first,
        "y": second,
        "z": family.misfit(np.stack(np.meshgrid(first, second), axis=-1)),
        "colorscale": [[0, BLUE], [1, TRUTH]],
        "contours": {
            "start": 0.2,
            "end": 2.4,
            "size": 0.2,
            "showlabels": True,
            "coloring": "lines",
        },
        "line": {"width": 1.5},
        "showscale": False,
        "hovertemplate": "β₁ = %{x:.2f}, β₂ = %{y:.2f}: misfit %{z:.2f}<extra></extra>",
    }
    best = {"color": VERMILION, "size": 12, "symbol": "x"}
    yours = {"color": ORANGE, "size": 18, "symbol": "circle-open", "line": {"width": 4}}
    traces = [
        landscape,
        trace(beta[None], "Your β", "markers", marker=yours, cliponaxis=False),
        trace(family.best[None], "Least squares", "markers", marker=best),
    ]
    across, up = ({"range": [line[0], line[-1]], "showgrid": False} for line in (first, second))
    return figure(traces, "β₁", "β₂", xaxis=across, yaxis=up)


def slopes_figure(slopes: noise.Slopes) -> go.Figure:
    weak = {"color": method_colour("wsindy"), "size": 7}
    traces = [
        trace(
            slopes.differences,
            "Finite differences",
            line={"color": translucent(TRUTH, 0.6), "width": 1},
        ),
        trace(slopes.truth, "Truth", line={"color": TRUTH, "width": 4}),
        trace(slopes.weak, "Weak form", "markers", marker=weak),
    ]
    limit = 4 * np.abs(slopes.truth[:, 1]).max()
    return figure(traces, "Time", "Rate of change of x1", yaxis={"range": [-limit, limit]})


def attempts_figure(draws: Sequence[dict[str, noise.Attempt]]) -> go.Figure:
    """A row for each recipe and a mark for each draw: a dot if the form is right, else a cross."""
    traces, labels, counts = [], [], []
    for row, (name, recipe) in enumerate(noise.RECIPES.items()):
        tried = [attempted[name] for attempted in draws]
        marker = {
            "color": method_colour(recipe.method) if recipe.method else TRUTH,
            "symbol": ["circle" if attempt.right else "x" for attempt in tried],
            "size": 10,
        }
        heights = row + np.linspace(-0.22, 0.22, len(tried))
        points = np.column_stack([[attempt.error for attempt in tried], heights])
        traces.append(trace(points, mode="markers", marker=marker, hoverinfo="x"))
        known_as = f"<br>({METHODS[recipe.method].label})" if recipe.method else ""
        labels.append(recipe.label + known_as)
        counts.append(f"<b>{noise.tally(draws, name).right} of {len(draws)}</b>")
    nowhere = np.full((1, 2), np.nan)
    for label, symbol in (("Right terms", "circle"), ("Wrong terms", "x")):
        marker = {"color": TRUTH, "symbol": symbol, "size": 10}
        traces.append(trace(nowhere, label, "markers", marker=marker, yaxis="y2"))
    rows = {"tickvals": list(range(len(labels))), "range": [len(labels) - 0.5, -0.5]}
    rows |= {"zeroline": False, "fixedrange": True}
    errors = np.log10([attempt.error for attempted in draws for attempt in attempted.values()])
    span = [min(-3.3, errors.min() - 0.1), max(0.3, errors.max() + 0.1)]
    return figure(
        traces,
        "Error of the coefficients (less is better)",
        "",
        xaxis={"type": "log", "range": span, "dtick": 1},
        yaxis=rows | {"ticktext": labels},
        yaxis2=rows | {"ticktext": counts, "overlaying": "y", "side": "right", "showgrid": False},
    )


def weights_figure(paths: Sequence[approximate.Path], weight: float) -> go.Figure:
    """Error against the penalty's weight, with no symmetry and the constraint as its two ends."""
    curve = approximate.summarise(paths).curve
    places = np.arange(len(curve))
    each = joined([np.column_stack([places, path.errors]) for path in paths])
    picked = np.array([[path.chosen, path.errors[path.chosen]] for path in paths])
    ring = {"color": TRUTH, "size": 8, "symbol": "diamond-open", "line": {"width": 1.5}}
    median = np.column_stack([places, curve])
    traces = [
        trace(each, "Each draw", line={"color": translucent(TRUTH, 0.4), "width": 1}),
        trace(picked, "Held-out choice", "markers", marker=ring),
        trace(median, "Median", line={"color": method_colour("equiv-sindy-r"), "width": 4}),
    ]
    marked = {"free": 0, "penalised": approximate.place_of(weight), "constrained": len(curve) - 1}
    sides = ("top center", "bottom center", "top center")
    for (name, (label, method)), side in zip(PENALTY_FITS.items(), sides, strict=True):
        marker = {"color": method_colour(method), "size": 15}
        text: Trace = {"text": [f"<b>{label}</b>"], "textposition": side}
        traces.append(trace(median[[marked[name]]], mode="markers+text", marker=marker, **text))
    ticks = ["0", *(f"{value:g}" for value in approximate.WEIGHTS), "∞"]
    errors = np.array([path.errors for path in paths])
    # Fixed as far as the data allows, so that the curve is seen to move with the flaw.
    span = np.log10([min(0.008, 0.9 * errors.min()), max(1.2, 1.1 * errors.max())])
    levels = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1]
    return figure(
        traces,
        "Weight of the symmetry, λ",
        "Error of the coefficients",
        xaxis={
            "tickvals": places,
            "ticktext": ticks,
            "zeroline": False,
            "range": [-1.4, len(curve) + 0.1],
        },
        yaxis={
            "type": "log",
            "range": span,
            "tickvals": levels,
            "ticktext": list(map(str, levels)),
        },
    )


def evidence_figure(weighed: Sequence[Weighed]) -> go.Figure:
    evidence = np.array([entry.evidence for entry in weighed])
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": evidence.clip(-_LONGEST_BAR, _LONGEST_BAR),
        "y": [f"{entry.label}: {entry.unknowns} unknowns" for entry in weighed],
        "marker": {"color": [BLUE if value > 0 else translucent(TRUTH, 0.5) for value in evidence]},
        "text": [f"{value:+.0f}" if value > -999 else "ruled out" for value in evidence],
        "textposition": "outside",
        "hoverinfo": "skip",
    }
    return figure(
        [bars],
        "← against      Evidence      for →",
        "",
        xaxis={
            "range": [-1.7 * _LONGEST_BAR, 1.4 * _LONGEST_BAR],
            "tickvals": [-30, -15, 0, 15, 30],
        },
        yaxis={"autorange": "reversed"},
    )
