"""The panel that turns users' files into trajectories, and shows how."""

from copy import deepcopy
from functools import partial
from pathlib import Path

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.data.readers import NamedBytes
from engine.data.readers.formats import read_table
from engine.data.readers.guessing import CALENDAR_PARTS
from engine.data.readers.loading import split_options, to_trajectories
from engine.data.readers.options import FileOptions, TimeOptions
from engine.data.readers.roles import ROLES, Roles, Wishes, assign_roles
from engine.data.readers.tables import Column, Report, Table
from engine.data.trajectories import MAX_STATES, Trajectories
from engine.errors import InputError, counted
from engine.explore.origin import SourceFile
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
from pages.ui.shell.undoing import note_step
from pages.ui.widgets.text import plain, show_error

EXAMPLE_FOLDER = Path(__file__).resolve().parents[3] / "assets" / "examples"
EXAMPLES = {
    "hanging-spring.csv": "A spring's position, disturbed at the start and the end",
    "cooling-cup.csv": "A cooling cup",
    "oral-dose.csv": "An oral dose, in twelve blood samples",
    "giant-planets.csv": "Real data: the Sun and the giant planets, from NASA's JPL",
    "predator-prey.csv": "Field counts: dates, decimal commas, gaps",
    "heated-tank.csv": "A tank driven by an input u",
    "oscillator-runs.xlsx": "A workbook with three runs",
    "van-der-pol.txt": "A relaxation oscillator's position",
    "lorenz-cells.mat": "MATLAB cells with states in rows",
}
PANEL = "upload"
_OPTIONS = (
    *("separator", "decimal", "header", "encoding", "missing"),
    *("states_in", "day_first", "time_unit", "repeats", "side_by_side", "only_runs"),
)
_COLUMNS_AT_ONCE = 24
_FEW_SAMPLES = 10  # a page of prose can hold this many numbers by chance
_ROLE_HELP = (
    "Each **state** gets an equation. An **input** drives the system and gets none; a column "
    "named u starts as one. A **parameter** has one value a run. A **run** column tells them "
    "apart. An **uncertainty** gives the error of each sample of its state."
)


def upload_panel(details: DeltaGenerator | None = None) -> Upload[Trajectories] | None:
    """Put the chosen files in use once they are read. Returns their data, or None until then.

    How the file was read goes in `details`, so that a page can put its picture first.
    """
    space = workspace()
    chosen = chosen_in(PANEL, space.upload_origin)
    files, examples = st.columns([3, 2], gap="large", vertical_alignment="center")
    with files:
        advice = "CSV, text, Excel, ods, Parquet, JSON, NumPy or MATLAB. Each file is a run."
        file_picker(chosen, PANEL, "Your files", advice, several=True)
    with examples:
        _example_picker(chosen)
    if not chosen.files:
        if space.upload is not None:
            st.caption(f"In use: {plain(space.upload.title)}. It was saved without its file.")
        return None
    file_list(chosen, PANEL, True, _remove_upload)
    messages = st.container()
    with details or st.container():
        upload = _account(chosen, messages)
    if upload is not None and not chosen.is_in_use:
        if _is_doubtful(chosen, upload.data):
            with messages:
                _ask(chosen, upload)
            upload = None
        else:
            _use(chosen, upload)
            st.rerun()
    if upload is None and space.upload is not None:
        messages.caption(f"Still in use, and drawn below: {plain(space.upload.title)}")
    return upload


def _use(chosen: Chosen, upload: Upload[Trajectories]) -> None:
    origin = chosen.origin
    reread = origin.shares_a_file(chosen.in_use)
    workspace().use_upload(upload.data, upload.label, reread, origin)
    chosen.in_use = origin
    note_step(f"changing how {upload.label} is read" if reread else f"uploading {upload.label}")


def _remove_upload() -> None:
    space = workspace()
    space.upload = space.upload_origin = None
    note_step("removing the file")


def _is_doubtful(chosen: Chosen, data: Trajectories) -> bool:
    """Whether a new file gave a few samples, and those only by guessing or dropping something."""
    vouched_for = chosen.confirmed or chosen.options or chosen.roles
    is_new = not chosen.origin.shares_a_file(chosen.in_use)
    return is_new and not vouched_for and data.sample_count < _FEW_SAMPLES and bool(data.notes)


def _ask(chosen: Chosen, upload: Upload[Trajectories]) -> None:
    found = counted(upload.data.sample_count, "sample")
    st.warning(f"Only {found} could be read from {plain(upload.label)}. Is it the right file?")
    with st.container(horizontal=True):
        st.button("Yes, use it", on_click=setattr, args=(chosen, "confirmed", True))
        st.button("No, remove it", on_click=chosen.return_to, args=(chosen.in_use,))


def _account(chosen: Chosen, messages: DeltaGenerator) -> Upload[Trajectories] | None:
    account, choices = st.container(), st.container()
    report = Report()
    try:
        upload = _read(chosen, report, choices)
    except InputError as error:
        upload = None
        with messages:
            show_error(error)
    with account:
        show_account(report.facts, report.notes if upload else [])
    further_options(chosen, PANEL, _OPTIONS, failed=upload is None)
    return upload


def _example_picker(chosen: Chosen) -> None:
    def adopt(name: str | None) -> None:
        if name:
            chosen.take([SourceFile.of(name, (EXAMPLE_FOLDER / name).read_bytes())], name)

    st.selectbox(
        "Or try an example",
        list(EXAMPLES),
        index=None,
        format_func=EXAMPLES.__getitem__,
        placeholder="Or try an example file",
        label_visibility="collapsed" if chosen.files else "visible",
        **shown_as(chosen.example if chosen.example in EXAMPLES else None, adopt, "upload_example"),
    )


def _read(chosen: Chosen, report: Report, place: DeltaGenerator) -> Upload:
    """Draws the choices into `place` as far as reading gets, so that an error can be mended."""
    file, _ = split_options({k: v for k, v in chosen.options.items() if k != "step"})
    table_key = digest_of(chosen.digest, file)
    table, parsed = chosen.last("table", table_key, lambda: _parse(chosen.contents(), file))
    report.absorb(parsed, "")
    with place:
        parts = st.container(horizontal=True)
        with parts:
            part_widgets(chosen, PANEL, report)
        if isinstance(table, str):
            raise InputError(table)
        if chosen.roles is not None and len(chosen.roles) != len(table.columns):
            chosen.roles = None
        roles_key = digest_of(table_key, chosen.roles)
        roles = chosen.last("roles", roles_key, lambda: assign_roles(table, _wishes(chosen.roles)))
        _role_editor(chosen, table, roles)
        names = _name_editor(chosen, [roles.names[k] for k in roles.states])
        if not roles.time:
            with parts, st.container(width=280):
                option_widget(chosen, PANEL, "step")
    _, timing = split_options(chosen.options | ({"step": None} if roles.time else {}))
    key = digest_of(roles_key, timing, names)
    assemble = partial(_assemble, table, roles, file, timing, parsed, names)
    data, done = chosen.last("data", key, assemble)
    report.facts, report.notes = done.facts, done.notes
    return Upload(data, chosen.label, key)


def _parse(files: list[NamedBytes], options: FileOptions) -> tuple[Table | str, Report]:
    """A failure is kept too, since a large file may take as long to fail as to be read."""
    report = Report()
    try:
        return read_table(files, options, report), report
    except InputError as error:
        return str(error), report


def _assemble(
    table: Table,
    roles: Roles,
    file: FileOptions,
    timing: TimeOptions,
    parsed: Report,
    names: list[str],
) -> tuple[Trajectories, Report]:
    report = deepcopy(parsed)
    return to_trajectories(table, roles, file, timing, report, names), report


def _wishes(roles: list[str] | None) -> Wishes:
    if roles is None:
        return Wishes()
    return Wishes(*([k for k, given in enumerate(roles) if given == role] for role in ROLES))


def _role_editor(chosen: Chosen, table: Table, roles: Roles) -> None:
    current: list[str] = list(roles.each())

    def assign(position: int, role: str) -> None:
        chosen.roles = list(chosen.roles or current)
        if role == "time":
            for k in roles.time:
                if not _complete_each_other(table.columns[k], table.columns[position]):
                    chosen.roles[k] = "ignored"
        chosen.roles[position] = role

    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(_ROLE_HELP, width="content")
        if len(roles.states) > 4:
            cleared = ["ignored" if role == "state" else role for role in current]
            st.button("Ignore all states", on_click=setattr, args=(chosen, "roles", cleared))
        if chosen.roles is not None:
            st.button("Reset roles", on_click=setattr, args=(chosen, "roles", None))
    first = _first_shown(len(current))
    with st.container(horizontal=True):
        for k in range(first, min(first + _COLUMNS_AT_ONCE, len(current))):
            with st.container(width=150, gap=None):
                st.selectbox(
                    plain(roles.names[k][:40]),
                    ROLES,
                    **shown_as(current[k], partial(assign, k), f"upload_role_{k}"),
                )
                st.caption(plain(_glimpse(table.columns[k])))


def _name_editor(chosen: Chosen, names: list[str]) -> list[str]:
    """The states' names, with those that the user gave in place of the file's."""
    with st.expander("Rename the states"), st.container(horizontal=True):
        for place, name in enumerate(names[:MAX_STATES]):
            store = partial(chosen.new_names.__setitem__, name)
            options = shown_as(chosen.new_names.get(name, ""), store, f"upload_name_{place}")
            st.text_input(plain(name[:40]), placeholder="New name", width=150, **options)
    return [chosen.new_names.get(name, "").strip() or name for name in names]


def _complete_each_other(one: Column, other: Column) -> bool:
    names = {one.name.casefold(), other.name.casefold()}
    return {one.kind, other.kind} == {"date", "clock"} or names <= set(CALENDAR_PARTS)


def _first_shown(count: int) -> int:
    if count <= _COLUMNS_AT_ONCE:
        return 0
    return st.selectbox(
        "Columns shown",
        range(0, count, _COLUMNS_AT_ONCE),
        format_func=lambda first: f"{first} to {min(first + _COLUMNS_AT_ONCE, count) - 1}",
        width=150,
    )


def _glimpse(column: Column) -> str:
    if column.kind == "number":
        return ", ".join("gap" if np.isnan(v) else f"{v:.4g}" for v in column.values[:2]) + ", …"
    return "no values" if column.kind == "empty" else f"{column.example[:19] or column.kind}, …"
