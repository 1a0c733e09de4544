"""Choosing the methods to compare, and their settings."""

import streamlit as st

from engine.explore.entrants import EARLIER_MODEL, ENTRANTS, OWN_MODELS
from engine.explore.setup import Setup
from engine.methods.additions import method_help
from engine.methods.registry import METHODS
from engine.settings import NoSettings
from engine.symmetry.base import Symmetry
from pages.ui.discover.fits import chosen_methods
from pages.ui.discover.genetic import genetic_settings, is_genetic
from pages.ui.shell.state import bound
from pages.ui.widgets.library import family_controls, library_controls
from pages.ui.widgets.results import method_label
from pages.ui.widgets.settings import settings_widgets


def method_pills(setup: Setup) -> None:
    st.pills(
        "Methods to compare",
        [
            name
            for name in ENTRANTS
            if name != EARLIER_MODEL or setup.earlier_model or name in setup.methods
        ],
        selection_mode="multi",
        format_func=method_label,
        label_visibility="collapsed",
        wrap=True,
        **bound(setup, "methods"),
    )


def advise(setup: Setup, symmetry: Symmetry | None) -> None:
    """The paper's rule: constrain by a symmetry in closed form, regularise by any other."""
    if symmetry is None:
        return
    closed_form = symmetry.closed_form is not None
    kind = "constraint" if closed_form else "penalty"
    method = next((m for m in METHODS.values() if m.symmetry == kind and m.uses_library), None)
    if method is None:
        return
    reason = (
        "has a formula, so it can be an exact constraint"
        if closed_form
        else "was learned and has no formula, so it can only be a penalty"
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"The symmetry {reason}: the paper recommends {method.label}.", width="content")
        if method.name not in setup.methods:
            st.button(f"Add {method.label}", on_click=setup.methods.append, args=(method.name,))


def settings_popover(setup: Setup) -> None:
    """The candidate terms and each method's settings."""
    with st.popover("Terms and settings", icon=":material/tune:"), st.container(width=640):
        family_controls(setup)
        library, fitting = st.columns([2, 1], gap="large")
        with library:
            library_controls(setup)
        fitting.number_input(
            "Threshold",
            value=None,
            step=0.01,
            format="%g",
            placeholder="From the data",
            help="The paper's methods drop coefficients smaller than this. Leave it empty to have "
            "it chosen by cross-validation. Auto needs none.",
            **bound(setup, "threshold"),
        )
        fitting.number_input(
            "Seed of the search",
            step=1,
            help="For methods that search at random. The same seed repeats a result.",
            **bound(setup, "fit_seed"),
        )
        _own_settings(setup)
        summaries = (
            f"- **{method_label(name)}**: {method_help(name, method.summary)}"
            for name, method in ENTRANTS.items()
        )
        st.expander("What the methods are").markdown("\n".join(summaries))


def _own_settings(setup: Setup) -> None:
    methods = [
        method
        for method in chosen_methods()
        if method.settings is not NoSettings and method.name not in OWN_MODELS
    ]
    for column, method in zip(st.columns(max(len(methods), 2)), methods, strict=False):
        with column, st.container(border=True):
            st.markdown(f"**{method_label(method.name)}**")
            values = setup.method_settings.setdefault(method.name, {})
            if is_genetic(method):
                genetic_settings(method, values, method.name)
            else:
                settings_widgets(method.settings, values, method.name)
