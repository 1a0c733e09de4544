"""The controls for each kind of data: built-in, typed and uploaded."""

from functools import partial

import numpy as np
import streamlit as st

from engine.data.noise import NOISE_KINDS
from engine.errors import counted, listed
from engine.explore.material import Material
from engine.explore.setup import Setup
from engine.explore.textbook import textbook_html
from engine.explore.typesetting import equations_html
from engine.systems.catalogue import SYSTEMS
from pages.ui.shell.state import bound, shown_as
from pages.ui.stage.stage import pack, show_stage
from pages.ui.widgets.equations import law_html, show_equations
from pages.ui.widgets.text import explained, plain


def built_in_controls(setup: Setup) -> None:
    system = SYSTEMS[setup.system]
    left, right = st.columns([2, 3], gap="large")
    with left:
        st.selectbox(
            "System",
            list(SYSTEMS),
            format_func=lambda key: SYSTEMS[key].title,
            **shown_as(setup.system, setup.choose_system, "system"),
        )
        with st.container(horizontal=True):
            preset = system.preset
            st.button(
                "The paper's data" if system.from_paper else "The usual data",
                on_click=setup.take_amounts,
                args=(preset,),
                help=f"{counted(preset.runs, 'run')} of {preset.samples:,} samples, "
                f"with {preset.noise:.0%} {preset.noise_kind} noise.",
            )
            st.button(
                "One run only",
                on_click=setattr,
                args=(setup, "runs", 1),
                help="Symmetry helps most where data is scarce.",
            )
    with right:
        st.caption("True equations. The methods never see them.")
        if textbook_html(system):
            law = law_html(system, equations_html(system.names, system.equations))
            show_stage("true-law", pack(law, {(): {}}))
        else:
            show_equations(system.names, system.equations)


def typed_controls(setup: Setup) -> bool:
    """Whether what was typed is a system."""
    left, starts, right = st.columns([4, 3.6, 4], gap="medium")
    with left:
        st.text_area(
            "Equations",
            help="One a line, as `x' = …` or `dx/dt = …`, with + − * / ^, numbers and functions "
            "such as sin, cos, exp, log, sqrt and tanh.",
            **shown_as(setup.equations, setup.type_equations, "equations"),
        )
    fields = {"Lowest start": "lowest_start", "Highest start": "highest_start"}
    for column, (label, name) in zip(starts.columns(2), fields.items(), strict=True):
        advice = "Runs start at random in this range. One number, or one for each state."
        column.text_input(label, help=advice, **bound(setup, name))
    with right:
        st.caption("True equations. The methods never see them.")
        with explained():
            system = setup.simulated_system()
            show_equations(system.names, system.equations)
            return True
    return False


def amount_controls(setup: Setup) -> None:
    noise, runs, samples, seed, more = st.columns([4, 2, 2, 2, 2], vertical_alignment="bottom")
    percent = round(100 * setup.noise)
    in_percent = shown_as(percent, lambda new: setattr(setup, "noise", new / 100), "noise")
    noise.slider("Noise", 0, max(100, percent), format="%d%%", **in_percent)
    runs.number_input(
        "Runs", step=1, help="Trajectories, each from its own start.", **bound(setup, "runs")
    )
    samples.number_input(
        "Samples a run", step=50, help="The length of each run.", **bound(setup, "samples")
    )
    seed.number_input(
        "Seed", step=1, help="Another seed draws other starts and noise.", **bound(setup, "seed")
    )
    with more.popover("More", width="stretch"):
        st.number_input(
            "Time step", step=0.01, format="%g", help="Between samples.", **bound(setup, "step")
        )
        st.radio(
            "Kind of noise",
            NOISE_KINDS,
            format_func=str.capitalize,
            help="Additive noise is a share of each state's standard deviation; multiplicative "
            "noise is a share of each value.",
            **bound(setup, "noise_kind"),
        )


def window_controls(setup: Setup, whole: Material) -> None:
    def store(side: int, time: float | None) -> None:
        start, end = setup.window or (None, None)
        setup.choose_window(*((time, end) if side == 0 else (start, time)))

    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("**Window of time**", width="content")
        for side, label in enumerate(("From", "To")):
            st.number_input(
                label,
                value=None,
                step=float(f"{np.ptp(whole.span) / 100 or 1:.1g}"),
                format="%g",
                placeholder=f"{label} {whole.span[side]:.10g}",
                label_visibility="collapsed",
                width=170,
                **shown_as(
                    setup.window and setup.window[side], partial(store, side), f"window_{side}"
                ),
            )
        if setup.window:
            st.button("Use it all", on_click=setup.choose_window, args=(None, None))
        if setup.repairs:
            said = "; ".join(f"{kind} {listed(names)}" for kind, names in setup.repairs.items())
            st.button(plain(f"Remove the repairs: {said}"), on_click=setup.repairs.clear)
        st.caption(
            "You can also drag across the chart. Leave out times when the experiment was disturbed."
        )


def order_toggle(setup: Setup) -> None:
    st.toggle(
        "Second order: these are positions, and their velocities were not measured",
        help="Adds a state `<name>_dot` for each column, and finds the equation of its "
        "acceleration. Auto works this out itself when it chooses its own terms.",
        **shown_as(setup.order == 2, lambda on: setattr(setup, "order", 2 if on else 1), "order"),
    )
