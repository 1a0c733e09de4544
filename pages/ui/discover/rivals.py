"""The chart of error against size, from which the user can pick another model."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from engine.explore.derived import fit_slot
from engine.explore.fitting import Fit
from engine.explore.material import Material
from engine.formulas.printing import equation_text
from pages.ui.charts.colours import method_colour
from pages.ui.charts.figures import figure, show_chart, trace
from pages.ui.shell.navigation import view_switch
from pages.ui.shell.state import shown_as, workspace
from pages.ui.widgets.equations import show_equations
from pages.ui.widgets.results import method_label
from pages.ui.widgets.text import chart_text


def rivals_panel(fits: dict[str, Fit], material: Material) -> None:
    """`fits` are those that have rivals, by method."""
    labels = {method_label(name): name for name in fits}
    name = labels[view_switch("rivals_of", list(labels)) if len(fits) > 1 else next(iter(labels))]
    fit, chart_key = fits[name], f"rivals-{name}"
    rivals, slot = fit.result.rivals, fit_slot(workspace(), material, name)
    first_choice = _place_of(fit)
    shown = first_choice if fit.picked is None else fit.picked

    def pick(place: int | None) -> None:
        slot.keep(replace(fit, picked=None if place == first_choice else place))

    def pick_clicked() -> None:
        for point in st.session_state[chart_key].selection.points[:1]:
            pick(shown if point["curve_number"] == 0 else point["point_index"])

    def describe(place: int) -> str:
        rival = rivals[place]
        evidence = "" if rival.weight is None else f", {rival.weight:.0%} of the evidence"
        own = " (first choice)" if place == first_choice else ""
        return f"{place + 1}. Size {rival.size}, error {rival.error:.4g}{evidence}{own}"

    chart, choice = st.columns(2, gap="large")
    with chart:
        show_chart(_front(fit, shown), chart_key, on_select=pick_clicked, selection_mode="points")
    with choice:
        st.selectbox(
            f"The model that is used for {method_label(name)}",
            range(len(rivals)),
            index=None,
            required=True,
            format_func=describe,
            help="Your pick replaces the method's own in the comparison, forecasts and exports.",
            **shown_as(shown, pick, f"rival_{name}"),
        )
        model = fit.model
        show_equations(model.names, model.printed_equations, material.truth_of(model.names))
        st.caption("Click a point to pick it. Look for where more terms stop helping.")


def _place_of(fit: Fit) -> int | None:
    equations = [rival.equations for rival in fit.result.rivals]
    return equations.index(fit.result.equations) if fit.result.equations in equations else None


def _front(fit: Fit, shown: int | None) -> go.Figure:
    result, colour = fit.result, method_colour(fit.result.method)
    points = np.array([(rival.size, rival.error) for rival in result.rivals], dtype=float)
    formulas = [
        "<br>".join(
            chart_text(text if len(text) < 90 else text[:90] + "…")
            for text in map(equation_text, result.names, rival.equations)
        )
        for rival in result.rivals
    ]
    ring = {"symbol": "circle-open", "size": 22, "color": colour, "line": {"width": 2}}
    in_use = points[:0] if shown is None else points[[shown]]
    dots = {"marker": {"color": colour, "size": 10}, "text": formulas, "hoverinfo": "text"}
    traces = [
        trace(in_use, "In use", "markers", marker=ring, hoverinfo="skip"),
        trace(points, "Models", "markers", **dots),
    ]
    decades = points[:, 1].min() > 0 and points[:, 1].max() > 100 * points[:, 1].min()
    measure = str(result.details.get("error measure", "error"))
    sizes = {"dtick": max(1, int(np.ptp(points[:, 0]) // 8))}
    errors = {"type": "log" if decades else "linear"}
    return figure(traces, "Size of the model", measure.capitalize(), 320, xaxis=sizes, yaxis=errors)
