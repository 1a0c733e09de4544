"""The symmetries and conserved quantities of an answer, each a press away from a refit."""

import numpy as np
import streamlit as st
import sympy

from engine.explore import conservation
from engine.explore.fitting import Fit
from engine.explore.material import Material
from engine.formulas.printing import sum_latex, sum_text
from engine.methods.result import Result
from pages.ui.charts.colours import TRUTH, series_colour
from pages.ui.charts.figures import joined, thin
from pages.ui.charts.portraits import time_axis
from pages.ui.shell.navigation import view_switch
from pages.ui.shell.state import remembered, setup, workspace
from pages.ui.shell.undoing import note_step
from pages.ui.stage.markup import box, slot
from pages.ui.stage.plot import Axis, Plot
from pages.ui.stage.stage import pack, show_stage
from pages.ui.widgets.results import method_label
from pages.ui.widgets.text import plain

_POINTS = 400  # of a run: more would only hide each other
_UNFOLDED = 4


def symmetries_panel(fits: dict[str, Fit], material: Material) -> None:
    labels = {method_label(name): name for name in fits}
    label = view_switch("symmetries_of", list(labels)) if len(fits) > 1 else next(iter(labels))
    fit = fits[labels[label]]
    kept = remembered(
        ("kept", fit.key, fit.picked, fit.stopped),
        lambda: conservation.Kept.by(fit.model),
        "Solving for symmetries…",
    )
    model = fit.model
    if not (kept.symmetries or kept.quantities):
        st.info("These equations have no symmetry of the kinds tried, and conserve nothing.")
    for number, quantity in enumerate(kept.quantities):
        with st.container(border=True):
            _show_quantity(number, quantity, model, material)
    for place, statement in enumerate(kept.symmetries):
        if place == 0 or place == _UNFOLDED:
            shelf = st.expander(f"{len(kept.symmetries) - place} more") if place else st.container()
        with shelf.container(border=True, horizontal=True, vertical_alignment="center"):
            st.markdown(f"**Symmetry:** {plain(statement)}", width="stretch")
            _refit_button(statement, f"refit_symmetry_{place}", model, material)
    st.caption(
        "The equations have these symmetries, within their errors. A refit makes one exact, and "
        "treats its numbers as known. That is not new evidence, because the data is the same."
    )


def _show_quantity(number: int, quantity: sympy.Expr, model: Result, material: Material) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**Conserved:** ${sum_latex(quantity)}$", width="stretch")
        statement = conservation.statement_of(quantity, model.names)
        _refit_button(statement, f"refit_quantity_{number}", model, material)
    if (order := conservation.order_for(model, material)) is None:
        st.caption("It needs states that were not measured, so it is not drawn.")
        return
    traces, term = conservation.along_the_data(quantity, material, order)
    if not traces:
        st.caption("It is undefined at every sample of the first runs, so it is not drawn.")
        return
    points = np.vstack([curve for trace in traces for curve in (trace.whole, trace.term)])
    origin, title = time_axis(points[:, 0])
    plot = Plot(Axis.around(title, points[:, 0] - origin, 0.01), Axis.around("", points[:, 1]))
    if term != quantity:
        alone = joined([thin(trace.term, _POINTS) - (origin, 0) for trace in traces])
        plot.line(alone, TRUTH, width=1, opacity=0.5, label=f"For scale: {sum_text(term)} alone")
    for run, trace in enumerate(traces):
        dots = thin(trace.whole, _POINTS) - (origin, 0)
        plot.marks(dots, series_colour(run), size=4, label=f"Run {run + 1}")
    name = f"conserved-{number}"
    show_stage(name, pack(box("column", slot(name, style="--least:15rem")), {(): {name: plot}}))


def _refit_button(statement: str, key: str, model: Result, material: Material) -> None:
    def refit(order: int) -> None:
        conservation.refit_with(statement, model, setup(), order)
        note_step("refitting with a symmetry")

    if (order := conservation.order_for(model, material)) is not None:
        in_use = conservation.is_in_use(statement, workspace().symmetry(material))
        label = "In use" if in_use else "Refit with it"
        st.button(label, key, disabled=in_use, on_click=refit, args=(order,))
