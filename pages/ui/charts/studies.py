"""The charts of a study."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from engine.formulas.parser import written_name
from engine.studies.contenders import Contender
from engine.studies.plan import Condition, Plan
from engine.studies.summary import FAILED, RIGHT, UNSCORED, WRONG, Summary, Tally
from engine.studies.tables import stability_table
from pages.ui.charts.colours import (
    BLUE,
    GREEN,
    ORANGE,
    TRUTH,
    VERMILION,
    method_line,
    series_colour,
    translucent,
)
from pages.ui.charts.figures import Trace, band, figure, line, trace
from pages.ui.widgets.text import chart_text

AXES = {"noise": "Noise (%)", "runs": "Runs", "samples": "Samples a run"}
TRIALS_SHOWN = 60
_TERMS_SHOWN = 30
_PROBABILITY = {"range": [-0.04, 1.04], "tickformat": ".0%"}
_VERDICTS = {
    RIGHT: ("Right form", GREEN, "circle"),
    WRONG: ("Wrong form", VERMILION, "circle-open"),
    UNSCORED: ("Done", BLUE, "circle"),
    FAILED: ("Failed", TRUTH, "x"),
}


def contender_line(plan: Plan, contender: Contender) -> dict[str, Any]:
    """A method's usual look. One variant of it is dotted, and several get colours of their own."""
    style: dict[str, Any] = method_line(contender.method)
    family = [other for other in plan.methods if other.method == contender.method]
    if len(family) > 2:
        return style | {"color": series_colour(family.index(contender)), "dash": "solid"}
    return style | {"dash": "2px,4px"} if len(family) == 2 and contender.name else style


def _marker(contender: Contender) -> dict[str, Any]:
    return {"size": 11, "symbol": "circle-open" if contender.symmetry == "none" else "circle"}


def _estimates(
    plan: Plan, contender: Contender, x: Sequence[float], scores: Sequence[tuple[Tally, int]]
) -> Trace:
    """Success probabilities with their Wilson intervals."""
    shares = np.array([tally.success(equation) for tally, equation in scores])
    low, high = np.array([tally.interval(equation) for tally, equation in scores]).T
    style = contender_line(plan, contender)
    bars = {"array": high - shares, "arrayminus": shares - low, "thickness": 1.2, "width": 3}
    return trace(
        np.column_stack([x, shares]),
        contender.label,
        "lines+markers",
        line=style,
        marker=_marker(contender),
        error_y=bars | {"color": translucent(style["color"], 0.6)},
        customdata=[
            [a, b, tally.scored] for a, b, (tally, _) in zip(low, high, scores, strict=True)
        ],
        hovertemplate="%{y:.0%} (%{customdata[0]:.0%} to %{customdata[1]:.0%}) "
        "of %{customdata[2]} trials",
    )


def scored_methods(plan: Plan) -> list[Contender]:
    return [contender for contender in plan.methods if contender.family == "equations"]


def _offsets(count: int, width: float) -> Any:
    """Side by side, so that equal results do not hide each other."""
    return (np.arange(count) - (count - 1) / 2) * width


def success_figure(summary: Summary, axis: str, held: Condition) -> go.Figure:
    """Joint success along one axis of the sweep, with the others as in `held`."""
    plan, methods = summary.plan, scored_methods(summary.plan)
    values = sorted({getattr(condition, axis) for condition in plan.conditions})
    conditions = [held._replace(**{axis: value}) for value in values]
    x = np.array(values) * (100 if axis == "noise" else 1)
    traces = [
        _estimates(plan, c, x + shift, [(summary.tallies[c.key, at], -1) for at in conditions])
        for c, shift in zip(methods, _offsets(len(methods), 0.008 * np.ptp(x)), strict=True)
    ]
    ticks = {"tickvals": x, "tickformat": ".4~g"}
    return figure(traces, AXES[axis], "Trials with the right form", xaxis=ticks, yaxis=_PROBABILITY)


def final_error_figure(summary: Summary) -> go.Figure:
    """Against noise, the median error at the end of the forecasts. A gap is where most diverge."""
    plan, traces = summary.plan, []
    x = 100 * np.array(plan.noises)
    for contender in plan.methods:
        curves = (summary.tallies[contender.key, at].curves for at in plan.conditions)
        errors = np.array([each.quantile(0.5)[-1] if each else np.nan for each in curves])
        points = np.c_[x, np.where(np.isfinite(errors), errors, np.nan)]
        style = {"line": contender_line(plan, contender), "marker": _marker(contender)}
        traces.append(trace(points, contender.label, "lines+markers", **style))
    axes: dict[str, Any] = {"xaxis": {"tickvals": x}, "yaxis": _log_axis(traces)}
    return figure(traces, AXES["noise"], "Squared error at the end of the forecast", **axes)


def equations_figure(summary: Summary, condition: Condition, legend: bool) -> go.Figure:
    plan, methods = summary.plan, scored_methods(summary.plan)
    places, traces = np.arange(len(plan.names) + 1), []
    for contender, shift in zip(methods, _offsets(len(methods), 0.6 / len(methods)), strict=True):
        scores = [(summary.tallies[contender.key, condition], int(place)) for place in places]
        traces.append(_estimates(plan, contender, places + shift, scores) | {"mode": "markers"})
    labels = [*(chart_text(f"{written_name(name)}'") for name in plan.names), "All together"]
    ticks = {"tickvals": places, "ticktext": labels, "zeroline": False}
    layout = {"xaxis": ticks, "yaxis": _PROBABILITY, "showlegend": legend}
    return figure(traces, "Equation", "Trials with the right form", 380, **layout)


def heat_figure(
    summary: Summary, contender: Contender, minus: Contender | None = None
) -> go.Figure:
    """Success over noise and amount of data, or its excess over that of another method."""
    plan = summary.plan
    amounts = sorted({c[1:] for c in plan.conditions}, key=lambda pair: (pair[0] * pair[1], pair))

    def successes(method: Contender) -> Any:
        cells = ([Condition(noise, *amount) for noise in plan.noises] for amount in amounts)
        return np.array([[summary.tallies[method.key, c].success() for c in row] for row in cells])

    values = 100 * (successes(contender) - (successes(minus) if minus else 0))
    colours = [ORANGE, "#F4F4F4", BLUE] if minus else ["#F4F4F4", GREEN]
    style = "{:+.0f}" if minus else "{:.0f}%"
    heat = go.Heatmap(
        x=[f"{100 * noise:.4g}" for noise in plan.noises],
        y=[f"{runs} × {samples:,}" for runs, samples in amounts],
        z=values.tolist(),
        text=[["" if np.isnan(value) else style.format(value) for value in row] for row in values],
        texttemplate="%{text}",
        textfont={"color": "#111111", "size": 14},
        colorscale=colours,
        zmin=-100 if minus else 0,
        zmax=100,
        showscale=False,
        xgap=2,
        ygap=2,
        hoverinfo="skip",
    )
    plain_axis = {"type": "category", "showgrid": False}
    height = max(240, 110 + 34 * len(amounts))
    return figure(
        [heat], AXES["noise"], "Runs × samples", height, xaxis=plain_axis, yaxis=plain_axis
    )


def forecast_figure(summary: Summary, condition: Condition, mean: bool) -> go.Figure:
    """The median or mean over trials, in a band from the 10th to the 90th percentile."""
    plan, traces = summary.plan, []
    for contender in plan.methods:
        if (curves := summary.tallies[contender.key, condition].curves) is None:
            continue
        style, group = contender_line(plan, contender), {"legendgroup": contender.key}
        middle = curves.mean if mean else curves.quantile(0.5)
        lost = f" ({curves.diverged} of {curves.trials} diverged)" if curves.diverged else ""
        low, high = curves.quantile(0.1), curves.quantile(0.9)
        traces.append(band(curves.t, low, high, style["color"], **group))
        middle = np.where(np.isfinite(middle), middle, np.nan)
        traces.append(line(curves.t, middle, contender.label + lost, line=style, **group))
    error = "Squared error ÷ variance" if plan.source == "pattern" else "Squared error"
    return figure(traces, "Time since the start", error, 420, yaxis=_log_axis(traces))


def _log_axis(traces: Sequence[Trace]) -> dict[str, Any]:
    """Labels between the powers of ten crowd a long axis, but a short one has hardly any others."""
    drawn = np.array([value for entry in traces for value in entry["y"] if value > 0])
    ratio = drawn.max() / drawn.min() if len(drawn) else 1
    if ratio > 1000:
        return {"type": "log", "minorloglabels": "none"}
    return {"type": "log", "dtick": "D2" if ratio > 10 else None}


def bars_figure(plan: Plan, series: dict[str, Sequence[float]], title: str) -> go.Figure:
    """For each method a solid bar and, given a second series, a hatched one."""
    labels = [chart_text(contender.label) for contender in plan.methods]
    colours = [contender_line(plan, contender)["color"] for contender in plan.methods]
    bars = [
        go.Bar(
            y=labels,
            x=list(values),
            name=name,
            orientation="h",
            marker={"color": colours, "pattern": {"shape": "/" if place else ""}},
            texttemplate="%{x:.3~g}",
            textposition="outside",
            cliponaxis=False,
        )
        for place, (name, values) in enumerate(series.items())
    ]
    layout = {"yaxis": {"autorange": "reversed"}, "margin": {"l": 8, "r": 48, "t": 32, "b": 8}}
    return figure(bars, title, "", 120 + 44 * len(labels), showlegend=len(bars) > 1, **layout)


def terms_figure(summary: Summary, contender: Contender, condition: Condition) -> go.Figure:
    rows = stability_table(summary, contender, condition)
    least = sorted((row["Found in"] for row in rows), reverse=True)[:_TERMS_SHOWN][-1]
    rows = [row for row in rows if row["Found in"] >= least][: 2 * _TERMS_SHOWN]
    bars = go.Bar(
        y=[chart_text(f"{row['Equation']}:  {row['Term']}") for row in rows],
        x=[row["Found in"] for row in rows],
        orientation="h",
        marker={"color": contender_line(summary.plan, contender)["color"]},
    )
    layout = {
        "xaxis": {"range": [0, 1.03], "tickformat": ".0%"},
        "yaxis": {"autorange": "reversed"},
    }
    return figure([bars], "Trials that find the term", "", 110 + 26 * len(rows), **layout)


def trials_figure(summary: Summary, condition: Condition, opened: int) -> go.Figure:
    """A mark for each method in each of the trials around the opened one."""
    plan, traces = summary.plan, []
    first = (opened - 1) // TRIALS_SHOWN * TRIALS_SHOWN
    tallies = [summary.tallies[contender.key, condition] for contender in plan.methods]
    for verdict, (name, colour, symbol) in _VERDICTS.items():
        points = [
            (first + place + 1, row)
            for row, tally in enumerate(tallies)
            for place in np.flatnonzero(tally.verdicts[first : first + TRIALS_SHOWN] == verdict)
        ]
        if points:
            marker = {"color": colour, "symbol": symbol, "size": 11, "line": {"width": 0}}
            marker |= {"line": {"width": 2}} if verdict == WRONG else {}
            unfaded = {"unselected": {"marker": {"opacity": 1}}, "hovertemplate": "Trial %{x}"}
            traces.append(trace(np.array(points), name, "markers", marker=marker, **unfaded))
    labels = [chart_text(contender.label) for contender in plan.methods]
    rows = {"tickvals": list(range(len(labels))), "ticktext": labels, "zeroline": False}
    across = {"range": [first + 0.4, min(first + TRIALS_SHOWN, plan.trials) + 0.6]}
    chart = figure(
        traces,
        "Trial",
        "",
        110 + 24 * len(labels),
        xaxis=across | {"dtick": 1 if plan.trials <= 20 else 5},
        yaxis=rows | {"range": [len(labels) - 0.5, -0.5]},
    )
    return chart.add_vrect(
        opened - 0.5, opened + 0.5, fillcolor=translucent(TRUTH, 0.2), line_width=0, layer="below"
    )
