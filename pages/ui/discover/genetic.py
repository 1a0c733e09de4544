"""What is special about the genetic searches: their engines, and the front while it evolves."""

from typing import Any

import numpy as np
import streamlit as st

from engine.jobs import Job
from engine.methods.genetic.julia import UNTRIED, download_julia, julia_status
from engine.methods.genetic.settings import OPERATORS, SearchSettings
from engine.methods.method import Method
from engine.methods.result import Result
from pages.ui.charts.colours import method_colour
from pages.ui.charts.figures import figure, show_chart, trace
from pages.ui.shell.installing import offer_install
from pages.ui.shell.jobs import is_active, show_job, start_job
from pages.ui.shell.state import shown_as
from pages.ui.widgets.equations import show_equations
from pages.ui.widgets.settings import settings_widgets
from pages.ui.widgets.text import plain

_SIGNS = {"+": r"\+", "-": "−", "*": "×", "/": "÷"}  # a bare + would start a Markdown list
_STATUS = "pysr status"


def is_genetic(method: Method) -> bool:
    return issubclass(method.settings, SearchSettings)


def genetic_settings(method: Method, values: dict[str, Any], key: str) -> None:
    """The method's settings, which it edits in `values`, and the state of the chosen engine."""

    def store(chosen: list[str]) -> None:
        values["operators"] = [name for name in OPERATORS if name in chosen]
        if tuple(values["operators"]) == SearchSettings.operators:
            del values["operators"]

    st.pills(
        "Operators",
        OPERATORS,
        selection_mode="multi",
        format_func=lambda name: _SIGNS.get(name, name),
        help="The search builds its own terms from these, so the library does not apply. "
        "Each one that the system does not need makes the right terms harder to find.",
        **shown_as(
            list(values.get("operators", SearchSettings.operators)), store, f"{key}.operators"
        ),
    )
    settings_widgets(method.settings, values, key, skip=("operators",))
    if values.get("engine") == "pysr":
        _julia_panel(f"julia {key}")


def _julia_panel(key: str) -> None:
    st.warning(UNTRIED, icon=":material/science:")
    if job := show_job(key):
        st.session_state[_STATUS] = job.answer
    if is_active(key):
        return
    if _STATUS not in st.session_state:
        with st.spinner("Looking for Julia…", show_time=True):
            st.session_state[_STATUS] = julia_status()
    status = st.session_state[_STATUS]
    if status.state == "ready":
        st.success(status.message, icon=":material/check:")
        return
    if offer_install(status.message, key):
        return
    st.info(plain(status.message), icon=":material/info:")
    with st.container(horizontal=True):
        if status.state == "no-julia":
            st.button(
                "Download Julia",
                key=f"download {key}",
                icon=":material/download:",
                help="Fetches Julia and its packages, some hundreds of megabytes, from the "
                "internet to the computer that runs this app.",
                on_click=start_job,
                args=(key, "Julia", download_julia),
            )
        st.button(
            "Check again", key=f"check {key}", on_click=st.session_state.pop, args=(_STATUS, None)
        )


def live_front(job: Job, key: str) -> None:
    """Error against size, and the model that Stop would keep."""
    best: Result = job.partial
    points = np.array([(rival.size, rival.error) for rival in best.rivals])
    chosen = [rival.equations == best.equations for rival in best.rivals]
    colour = method_colour(best.method)
    ring = {"symbol": "circle-open", "size": 18, "color": colour, "line": {"width": 2}}
    traces = [
        trace(points, "Best of each size", "lines+markers", line={"color": colour, "shape": "hv"}),
        trace(points[chosen], "Best so far", "markers", marker=ring),
    ]
    errors = {"type": "log", "dtick": 1 if points[:, 1].min() < 0.03 else "D2", "tickformat": "~g"}
    chart = figure(traces, "Size of the model", "Error", 240, yaxis=errors)
    show_chart(chart, f"front {key}")
    show_equations(best.names, best.equations)
