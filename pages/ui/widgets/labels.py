"""Choosing the units of an upload, and which of its runs are used and what they are called."""

from functools import partial
from typing import Any

import streamlit as st

from engine.explore.material import MAX_RUNS
from engine.explore.workspace import Workspace
from pages.ui.charts.colours import series_colour
from pages.ui.shell.state import shown_as
from pages.ui.widgets.text import plain

_ROW = 40  # pixels


def run_ticks(space: Workspace) -> int:
    """A tick box for each run, in the run's colour. Returns the height that they take."""
    setup, upload = space.setup, space.upload
    if setup.source != "upload" or upload is None or not 1 < upload.data.run_count <= MAX_RUNS:
        return 0
    left_out = setup.labels.get("left out", [])

    def tick(run: int, used: bool) -> None:
        runs = set(left_out) - {run} if used else {*left_out, run}
        setup.labels = setup.labels | {"left out": sorted(runs)}

    last = len(left_out) == upload.data.run_count - 1
    with st.container(horizontal=True, gap="small"):
        for run, name in enumerate(upload.labelled(setup.labels).run_labels):
            st.checkbox(
                f':color[●]{{foreground="{series_colour(run)}"}} {plain(name[:30])}',
                disabled=last and run not in left_out,
                **shown_as(run not in left_out, partial(tick, run), f"use_run_{run}"),
            )
    return _ROW


def label_editor(space: Workspace) -> None:
    setup, upload = space.setup, space.upload
    assert upload is not None
    data = upload.data

    def field(label: str, kind: str, key: str, usual: str | None) -> None:
        def store(text: str) -> None:
            own: dict[str, Any] = setup.labels.get(kind, {}) | {key: text.strip()}
            setup.labels = setup.labels | {kind: {k: new for k, new in own.items() if new}}

        options = shown_as(setup.labels.get(kind, {}).get(key, ""), store, f"label {kind} {key}")
        st.text_input(
            plain(label), placeholder=usual or "unknown", max_chars=40, width=170, **options
        )

    several = 1 < data.run_count <= MAX_RUNS
    with st.expander("Units and names of runs" if several else "Units"):
        with st.container(horizontal=True):
            field("Unit of time", "units", "", data.time_unit)
            for name, unit in data.units.items():
                field(f"Unit of {name[:30]}", "units", name, unit)
        st.caption("Units label the axes, constants and readings. No number is converted.")
        with st.container(horizontal=True):
            for run, name in enumerate(data.run_labels if several else ()):
                field(f"Name of run {run + 1}", "runs", str(run), name)
