"""Methods side by side: the data under each one's replay, beside its equations and verdict."""

from functools import partial

import streamlit as st

from engine.explore.entrants import MODEL
from engine.explore.fitting import Fit
from engine.explore.material import MAX_RUNS, Material
from engine.explore.runs import run_table, runs_note
from engine.explore.tables import ERRORS_NOTE, READINGS_NOTE, coefficient_table, findings_table
from engine.jobs import Job
from engine.methods.registry import METHODS
from engine.symmetry.base import Symmetry
from pages.ui.charts.figures import show_chart
from pages.ui.charts.portraits import choose_panels
from pages.ui.charts.replays import replay_figure
from pages.ui.discover.choice import advise, method_pills, settings_popover
from pages.ui.discover.comparison import show_comparison
from pages.ui.discover.editor import HEIGHT, model_editor
from pages.ui.discover.fits import Entry, current_fits, show_unfinished, update_fits
from pages.ui.discover.genetic import live_front
from pages.ui.discover.losses import loss_comparison_panel
from pages.ui.discover.rivals import rivals_panel
from pages.ui.discover.symmetries import symmetries_panel
from pages.ui.noise.against import against_noise
from pages.ui.shell.jobs import is_active, watch_jobs
from pages.ui.shell.navigation import open_page, require_material, view_switch
from pages.ui.shell.state import remembered, workspace
from pages.ui.widgets.equations import show_equations
from pages.ui.widgets.labels import run_ticks
from pages.ui.widgets.results import method_label, show_table
from pages.ui.widgets.text import explained, plain


def show_search(job: Job) -> None:
    if (best := job.partial) is None:
        return
    if best.rivals and METHODS[best.method].slow:
        with st.container(key=f"front {job.label}"):
            live_front(job, job.key)
    else:
        st.caption(f"**{plain(job.label)}**: the best law so far. Press Stop to keep it.")
        show_equations(best.names, best.equations)


def show_runs(fits: dict[str, Fit]) -> None:
    for name, fit in fits.items():
        key = "runs", fit.key, fit.picked, fit.stopped
        rows = remembered(key, partial(run_table, fit.model), "Fitting each run…")
        note = runs_note(fit.model) if rows else "It has no named constants or readings."
        st.caption(f"**{method_label(name)}**. {note}")
        if rows:
            show_table(rows)


def show_details(entries: list[Entry], material: Material, symmetry: Symmetry | None) -> None:
    fits = current_fits(entries)
    contested = {name: fit for name, fit in fits.items() if len(fit.result.rivals) > 1}
    models = {method_label(name): fit.model for name, fit in fits.items()}
    quantities = findings_table(models)
    measured = [name for name, fit in fits.items() if fit.model.findings and not material.system]
    offered = {
        "Coefficients": fits,
        "Readings": quantities,
        "Runs": 1 < material.data.run_count <= MAX_RUNS and measured,
        "Residuals": fits,
        "Rival models": contested,
        "Symmetries": fits,
        "The four losses": symmetry is not None,
    }
    if not (views := [view for view, available in offered.items() if available]):
        return
    view = view_switch("discover_view", views)
    if view == "Coefficients":
        show_table(coefficient_table(models, material.truth))
        if any(model.uncertainty for model in models.values()):
            st.caption(
                "± is one standard error, if the terms are right. Support is the probability, "
                "from 0 to 1, that the term belongs in the law."
            )
    elif view == "Readings":
        show_table(quantities)
        st.caption(f"{ERRORS_NOTE} {READINGS_NOTE}")
    elif view == "Runs":
        show_runs({name: fits[name] for name in measured})
    elif view == "Residuals":
        model = models[view_switch("residuals_of", list(models))]
        states = choose_panels(material.data.names, "residual_panels")
        show_chart(replay_figure(model, material, states), "residuals")
        st.caption(
            "A residual is the data minus the model. A pattern in them means that the law is "
            "missing something."
        )
    elif view == "Rival models":
        rivals_panel(contested, material)
    elif view == "Symmetries":
        symmetries_panel(fits, material)
    else:
        loss_comparison_panel(material)


open_page(
    "Discover",
    "Every method gets the same data. Dots are the data, and lines are each method's solution.",
    then=("forecast", "Next: forecast"),
)
space = workspace()
material = require_material()
with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
    method_pills(space.setup)
    settings_popover(space.setup)
ticks = run_ticks(space)
against_noise(material)
symmetry, entries, editing = None, [], MODEL in space.setup.methods
editor = st.container()
with st.container():
    with explained():
        symmetry = space.whole_symmetry(material)
    with explained():
        space.library(material)
        entries = update_fits(material)
        if not (entries or editing):
            st.info("Choose at least one method above.")
    show_unfinished(entries, material, show_search)
if editing:
    with editor:
        slip = "".join(entry.error for entry in entries if entry.method.name == MODEL)
        model_editor(space.setup, material, slip)
with st.container(), explained():
    if entries or editing:
        show_comparison(entries, material, HEIGHT * editing + ticks)
if running := [e.job_key for e in entries if e.slot and not e.method.slow and is_active(e.job_key)]:
    watch_jobs(running, show_search)
advise(space.setup, symmetry)
if material.system is None and current_fits(entries):
    st.caption("These are fitted on all the data. Forecast scores them on held-out data.")
with explained():
    show_details(entries, material, symmetry if entries else None)
