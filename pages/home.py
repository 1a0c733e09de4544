"""A live result with no click: what a symmetry buys, over many noisy runs."""

import streamlit as st

from engine.lessons import fan
from pages.ui.home.demo import LAYOUT, NOISE, demo_tasks
from pages.ui.shell.navigation import leading_to, open_page, page_path
from pages.ui.shell.state import workspace
from pages.ui.shell.undoing import note_step
from pages.ui.stage.strips import play_strip


def explore() -> None:
    space.take_setup(fan.setup_for(noise, seed))
    note_step("opening Home's set-up")


open_page(
    "Find the equations behind noisy data",
    "Two methods get the same runs of an oscillator. One also knows its symmetry: a rotated "
    "solution is still a solution.",
)
space = workspace()
demo = space.setup.panel("home", noise=NOISE.usual, seed=0)
noise, seed = NOISE.value(demo), demo["seed"]
play_strip("home", LAYOUT, demo_tasks(noise, seed), [NOISE], demo, ease=True)
with st.container(horizontal=True, vertical_alignment="center"):
    st.button(
        f"Draw {fan.DRAWS} more",
        icon=":material/casino:",
        on_click=lambda: demo.update(seed=seed + fan.DRAWS),
        help="Use other starts and other noise. The count covers the last 100 draws.",
    )
    st.page_link(page_path("lesson_symmetry"), label="The lessons", icon=":material/school:")
    st.space("stretch")
    to_upload = leading_to("data", lambda: space.setup.choose_source("upload"))
    st.button("Use my own data", icon=":material/upload:", on_click=to_upload)
    to_data = leading_to("data", explore)
    st.button("Explore this", type="primary", icon=":material/arrow_forward:", on_click=to_data)
st.caption(
    "Each forecast starts from a point that is not in the data. The methods are those of Yang et "
    "al., “Symmetry-Informed Governing Equation Discovery”, NeurIPS 2024."
)
