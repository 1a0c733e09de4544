"""The panel that turns a user's file into frames."""

import streamlit as st

from engine.data.readers import Frames, load_frames
from engine.data.readers.tables import Report
from engine.errors import InputError
from engine.explore.footage import Footage
from pages.ui.data.files import (
    Chosen,
    Upload,
    chosen_in,
    digest_of,
    file_list,
    file_picker,
    further_options,
    option_widget,
    part_widgets,
    show_account,
)
from pages.ui.shell.state import shown_as, workspace
from pages.ui.widgets.text import show_error

_PANEL = "upload_frames"
_OPTIONS = ("separator", "decimal", "header", "encoding", "missing", "states_in", "day_first")


def frames_panel() -> Upload[Frames] | None:
    """Put the chosen file in use once it is read. Returns its frames, or None until then."""
    space = workspace()
    chosen = chosen_in(_PANEL, space.footage_origin)
    advice = "An npy, npz or .mat array with an axis of time, or a table with a row a frame."
    file_picker(chosen, _PANEL, "Your frames", advice, several=False)
    if not chosen.files:
        return None
    file_list(chosen, _PANEL, False, lambda: vars(space).update(footage=None, footage_origin=None))
    key = digest_of(chosen.digest, sorted(chosen.options.items()))
    try:
        frames, report = chosen.last("frames", key, lambda: _read(chosen))
    except InputError as error:
        frames, report = str(error), Report()
    failed = isinstance(frames, str)
    if failed:
        show_error(frames)
    show_account(report.facts, [] if failed else report.notes)
    with st.container(horizontal=True):
        part_widgets(chosen, _PANEL, report)
        with st.container(width=170):
            option_widget(chosen, _PANEL, "step")
        if "Array" in report.facts:
            _axis_widget(chosen)
    further_options(chosen, _PANEL, _OPTIONS, failed)
    if isinstance(frames, str):
        return None
    if not chosen.is_in_use:
        space.footage = Footage(chosen.label, key, frames.frames, frames.t)
        space.footage_origin = chosen.in_use = chosen.origin
    return Upload(frames, chosen.label, key)


def _read(chosen: Chosen) -> tuple[Frames | str, Report]:
    report = Report()
    try:
        return load_frames(chosen.contents(), report=report, **chosen.options), report
    except InputError as error:
        return str(error), report


def _axis_widget(chosen: Chosen) -> None:
    def store(axis: int | None) -> None:
        chosen.options["axis"] = axis

    st.number_input(
        "Axis of time",
        value=None,
        min_value=0,
        step=1,
        placeholder="Automatic",
        help="The array's axis along which frames follow each other, counted from 0.",
        width=170,
        **shown_as(chosen.options.get("axis"), store, f"{_PANEL}_axis"),
    )
