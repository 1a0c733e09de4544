"""A live result with no click: what a symmetry buys on one noisy trajectory."""

import streamlit as st

from engine.systems.catalogue import SYSTEMS
from pages.ui.charts.figures import show_chart
from pages.ui.data.sources import noise_slider
from pages.ui.home.demo import demo_fits, demo_setup
from pages.ui.shell.navigation import open_page, page_path
from pages.ui.shell.state import workspace
from pages.ui.widgets.equations import show_equations
from pages.ui.widgets.results import method_heading


@st.fragment
def show_demo() -> None:
    space = workspace()
    demo = space.setup.panel("home", noise=0.2, seed=0)
    truth = SYSTEMS["oscillator"].equations

    slider, buttons = st.columns(2, gap="large", vertical_alignment="center")
    with slider:
        noise_slider(demo, "home_noise", highest=60)
    with buttons, st.container(horizontal=True, horizontal_alignment="right"):
        st.button(
            "New data",
            icon=":material/casino:",
            on_click=lambda: demo.update(seed=demo["seed"] + 1),
            help="Draw another start and other noise. One fit is an anecdote.",
        )
        if st.button("Use my own", icon=":material/upload:"):
            space.setup.choose_source("upload")
            st.switch_page(page_path("data"))
        if st.button("Explore this", type="primary", icon=":material/arrow_forward:"):
            space.setup.choose_source("built-in")  # shelves the choices made for other data
            panels = space.setup.panels
            space.setup = demo_setup(demo["noise"], demo["seed"])
            space.setup.panels = panels
            st.switch_page(page_path("data"))

    for column, fit in zip(
        st.columns(2, border=True), demo_fits(demo["noise"], demo["seed"]), strict=True
    ):
        with column:
            knowledge = "with rotation symmetry" if fit.result.symmetry else "with no symmetry"
            method_heading(
                fit.result.method, fit.result, truth, f"{fit.unknowns} unknowns {knowledge}"
            )
            show_equations(fit.result.names, fit.result.equations, truth)
            show_chart(fit.chart, f"home-{fit.result.method}")


open_page(
    "Find the equations behind noisy data",
    "Two methods see the same noisy run of a damped oscillator. One also knows that a rotated "
    "solution is still a solution. Turn the noise up and down.",
)
show_demo()
st.caption(
    r"The truth is $\dot x_1 = -0.1\,x_1 - x_2,\ \dot x_2 = x_1 - 0.1\,x_2$. Each forecast starts "
    "from a point that is not in the data. The methods are those of Yang et al., "
    "“Symmetry-Informed Governing Equation Discovery”, NeurIPS 2024."
)
st.page_link(
    page_path("lesson_symmetry"),
    label="New to this? Start the five short lessons.",
    icon=":material/school:",
)
