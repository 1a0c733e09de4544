"""Pick, type or upload data, and look at it."""

import numpy as np
import streamlit as st

from engine.errors import counted
from engine.explore.material import Material, rounded_window
from pages.ui.charts.figures import show_chart
from pages.ui.charts.portraits import (
    choose_panels,
    choose_plane,
    portrait_figure,
    series_figure,
    time_axis,
    window_figure,
)
from pages.ui.data import sources
from pages.ui.data.upload import upload_panel
from pages.ui.shell.navigation import open_page
from pages.ui.shell.state import current_material, remembered, shown_as, workspace
from pages.ui.symmetry.editor import offer_earlier_symmetry
from pages.ui.widgets.labels import label_editor, run_ticks
from pages.ui.widgets.text import explained, plain

SOURCES = {"built-in": "Pick a system", "typed": "Type equations", "upload": "Upload a file"}


def show_window(material: Material, whole: Material, columns: list[int]) -> None:
    key = f"time-series-{material.key}"  # a new key takes the finished selection off the chart

    def take_selection() -> None:
        for dragged in st.session_state[key].selection.box[:1]:
            setup.choose_window(*rounded_window(whole, *np.add(sorted(dragged["x"]), origin)))

    origin = time_axis(whole.data.t[0])[0]
    with st.container(key="time-series"):
        chart = window_figure(material, whole, columns)
        show_chart(chart, key, "time-series", on_select=take_selection, selection_mode="box")


def show_data(material: Material) -> None:
    data, cut = material.data, material.drawn_samples
    shown = remembered(
        ("preview", material.key), lambda: material.preview.data.run_count, "Smoothing…"
    )
    series, portrait = st.columns([3, 2], gap="large")
    with series:
        columns = choose_panels([*data.names, *data.inputs], "data_panels")
        if setup.source == "upload" and space.upload is not None:
            show_window(material, space.upload, columns)
        else:
            show_chart(series_figure(material, columns), "time-series")
    with portrait:
        place = st.container()
        axes = choose_plane(data.names, "data")
        with place:
            show_chart(portrait_figure(material, axes), "phase-portrait")
    st.caption(
        f"{plain(material.title)}: {counted(data.run_count, 'run')}, "
        f"{counted(data.sample_count, 'sample')}."
        + (f" The first {shown} runs are drawn." if shown < data.run_count else "")
        + (f" Runs are drawn up to sample {cut:,}." if cut < max(map(len, data.t)) else "")
        + " The smooth curve is a Gaussian process fitted to the samples."
    )


space = workspace()
setup = space.setup
drag = " Drag across the chart to use a part."
open_page(
    "Data",
    "Choose the data whose equations you want to find."
    + (drag if setup.source == "upload" and space.upload else ""),
    then=("symmetry", "Next: symmetry"),
)
st.segmented_control(
    "Source",
    list(SOURCES),
    format_func=SOURCES.__getitem__,
    required=True,
    label_visibility="collapsed",
    **shown_as(setup.source, setup.choose_source, "source"),
)

ready = True
controls, picture, details = st.container(), st.container(), st.container()
with controls:
    if setup.source == "upload":
        upload_panel(details)
        ready = space.upload is not None
    else:
        if setup.source == "typed":
            ready = sources.typed_controls(setup)
        else:
            sources.built_in_controls(setup)
        sources.amount_controls(setup)
    offer_earlier_symmetry(setup)
if ready:
    with picture:
        with st.container(), explained():
            show_data(current_material())
        if setup.source == "upload" and space.upload is not None:
            run_ticks(space)
            sources.window_controls(setup, space.upload)
            label_editor(space)
            sources.order_toggle(setup)
