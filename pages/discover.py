"""Methods side by side: their equations, coefficients and rival models."""

import streamlit as st

from engine.explore.material import Material
from engine.explore.tables import coefficient_table
from engine.jobs import Job
from engine.symmetry.base import Symmetry
from pages.ui.discover.choice import advise, method_pills, settings_fold
from pages.ui.discover.fits import Entry, current_fits, show_unfinished, update_fits
from pages.ui.discover.genetic import live_front
from pages.ui.discover.losses import loss_comparison_panel
from pages.ui.discover.rivals import rivals_panel
from pages.ui.shell.navigation import open_page, require_material, view_switch
from pages.ui.shell.state import workspace
from pages.ui.symmetry.learning import collect_learned
from pages.ui.widgets.equations import show_equations
from pages.ui.widgets.results import (
    fact_line,
    method_heading,
    method_label,
    shared_warnings,
    show_table,
)
from pages.ui.widgets.text import explained, plain, show_warnings


def show_search(job: Job) -> None:
    if job.partial is not None and job.partial.rivals:
        with st.container(key=f"front {job.label}"):
            live_front(job, job.key)


def show_card(entry: Entry, material: Material, shared: list[str]) -> None:
    assert entry.fit is not None
    model, truth = entry.fit.model, material.truth_of(entry.fit.model.names)
    method_heading(entry.method.name, model, truth)
    show_equations(model.names, model.equations, truth)
    st.caption(plain(fact_line(model, truth)))
    show_warnings(text for text in model.warnings if text not in shared)


def show_cards(entries: list[Entry], material: Material) -> None:
    shared = shared_warnings([entry.fit.model for entry in entries if entry.fit])
    show_warnings(shared)
    cards: list[Entry | None] = [None] if material.system else []
    cards += [entry for entry in entries if entry.fit]
    across = 3 if len(cards) in (3, 5, 6, 9) and material.data.dimension <= 2 else 2
    for place, entry in enumerate(cards):
        if place % across == 0:
            columns = st.columns(min(across, len(cards)))
        with columns[place % across], st.container(border=True, height="stretch"):
            if entry is not None:
                show_card(entry, material, shared)
            elif material.system:
                st.markdown("**The truth**")
                show_equations(material.system.names, material.system.equations)
                st.caption("No method sees it. Terms that a method lacks follow it in brackets.")


def show_details(entries: list[Entry], material: Material, symmetry: Symmetry | None) -> None:
    fits = current_fits(entries)
    contested = {name: fit for name, fit in fits.items() if len(fit.result.rivals) > 1}
    offered = {
        "Coefficients": fits,
        "Rival models": contested,
        "The four losses": symmetry is not None,
    }
    if not (views := [view for view, available in offered.items() if available]):
        return
    view = view_switch("discover_view", views)
    if view == "Coefficients":
        models = {method_label(name): fit.model for name, fit in fits.items()}
        show_table(coefficient_table(models, material.truth))
        if any(model.uncertainty for model in models.values()):
            st.caption(
                "± is one standard error, given the form. Support, from 0 to 1, is the share of "
                "the evidence that goes to models with that term."
            )
    elif view == "Rival models":
        rivals_panel(contested, material)
    elif symmetry is not None:
        loss_comparison_panel(material, symmetry)


open_page(
    "Discover",
    "Every method gets the same data. Compare the equations that they find.",
    then=("forecast", "Next: forecast"),
)
space = workspace()
material = require_material()
collect_learned(material)
method_pills(space.setup)
symmetry = None
with explained():
    symmetry = space.symmetry(material)
advise(space.setup, symmetry)

if settings_fold(space.setup, material):
    entries = update_fits(material)
    if not entries:
        st.info("Choose at least one method above.")
    show_unfinished(entries, material, show_search)
    show_cards(entries, material)
    if material.system is None and current_fits(entries):
        st.caption("These are fitted on all the data. Forecast scores them on held-out data.")
    with explained():
        show_details(entries, material, symmetry)
