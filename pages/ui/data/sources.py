"""The controls for each kind of data: built-in, typed and uploaded."""

from typing import Any

import streamlit as st

from engine.data.noise import NOISE_KINDS
from engine.errors import counted
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.systems.catalogue import SYSTEMS
from pages.ui.data.upload import upload_panel
from pages.ui.shell.state import bound, shown_as
from pages.ui.widgets.equations import show_equations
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
        show_equations(system.names, system.equations)


def typed_controls(setup: Setup) -> bool:
    """Whether what was typed is a system."""
    left, right = st.columns([2, 3], gap="large")
    with left:
        st.text_area(
            "Equations",
            help="One a line, as `x' = …` or `dx/dt = …`, with + − * / ^, numbers and functions "
            "such as sin, cos, exp, log, sqrt and tanh.",
            **bound(setup, "equations"),
        )
        fields = {"Lowest start": "lowest_start", "Highest start": "highest_start"}
        for column, (label, name) in zip(st.columns(2), fields.items(), strict=True):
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
    with noise:
        noise_slider(vars(setup))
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


def noise_slider(choices: dict[str, Any], key: str = "noise", highest: int = 100) -> None:
    """A slider in per cent for `choices["noise"]`."""
    percent = round(100 * choices["noise"])
    st.slider(
        "Noise",
        0,
        max(highest, percent),
        format="%d%%",
        **shown_as(percent, lambda new: choices.update(noise=new / 100), key),
    )


def upload_controls(space: Workspace) -> None:
    upload = upload_panel()
    if upload is not None and upload.key != st.session_state.get("adopted upload"):
        st.session_state["adopted upload"] = upload.key
        space.use_upload(upload.data, upload.label)
        st.rerun()
    if upload is None and space.upload is not None:
        st.caption(f"Still in use, from before: {plain(space.upload.title)}")


def order_toggle(setup: Setup) -> None:
    st.toggle(
        "Second order: these are positions, and their velocities were not measured",
        help="Adds a state `<name>_dot` for each column, and finds the equation of its "
        "acceleration. Try it when a single column oscillates.",
        **shown_as(setup.order == 2, lambda on: setattr(setup, "order", 2 if on else 1), "order"),
    )
