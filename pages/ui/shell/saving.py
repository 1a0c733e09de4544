"""Saving, opening, sharing and erasing a user's work."""

import re

import streamlit as st

from engine.errors import InputError
from engine.storage.history import replace_contents
from engine.storage.links import is_link_key, linked_setup, own_query, setup_query
from engine.storage.workspace_file import SUFFIX, read_workspace, workspace_bytes
from engine.studies.shelf import Shelf
from engine.studies.turns import shared_turns
from pages.ui.shell.jobs import current_owner
from pages.ui.shell.state import workspace
from pages.ui.shell.tabs import NOTICE, browser_store, erase_everything
from pages.ui.shell.undoing import note_step
from pages.ui.widgets.text import plain, show_error

_REFUSAL = "why the file was not opened"


def own_shelf() -> Shelf:
    return Shelf(browser_store().root / current_owner() / "studies")


def follow_link() -> None:
    """The choices then leave the URL, or a reload would undo all that was changed since."""
    query = st.query_params.to_dict()
    if not any(key == "system" or (is_link_key(key) and "." in key) for key in query):
        return
    st.query_params.from_dict({key: query[key] for key in query if not is_link_key(key)})
    try:
        workspace().setup = linked_setup(query, workspace().setup)
        note_step("following the link")
    except InputError as error:
        st.session_state[NOTICE] = f"This link was not followed. {error}"


def show_notices() -> None:
    """Above the page, since a phone hides the sidebar. A notice stays until it is closed."""
    if notice := st.session_state.get(NOTICE):
        with st.container(horizontal=True, vertical_alignment="center"):
            show_error(notice)
            st.button("Close", key="close notice", on_click=st.session_state.pop, args=(NOTICE, ""))
    if problem := browser_store().problem(current_owner()):
        show_error(problem)


def workspace_panel(page: str) -> None:
    """`page` is the path of the page on show."""
    # Opening it reruns the page, since a fragment may have changed what the link should hold.
    with st.popover(
        "Save, open, share",
        icon=":material/save:",
        width="stretch",
        on_change=lambda: st.session_state.pop(_REFUSAL, None),
        key="files",
    ):
        _file_controls()
        _link(page)
        _erase_controls()


def _file_controls() -> None:
    space, shelf = workspace(), own_shelf()
    st.download_button(
        "Save workspace",
        lambda: workspace_bytes(space, shelf.export()),
        f"workspace{SUFFIX}",
        "application/octet-stream",
        icon=":material/download:",
        on_click="ignore",
        type="primary",
    )
    st.caption("One file with your data, settings, symmetry, results and studies.")
    # A new key empties the uploader, so that the same file can be opened twice.
    key = f"workspace_file_{st.session_state.get('workspaces opened', 0)}"
    st.file_uploader("Open a workspace", key=key, on_change=_open, args=(key,))
    if refusal := st.session_state.get(_REFUSAL):
        show_error(refusal)


def _open(key: str) -> None:
    state = st.session_state
    if (file := state.get(key)) is None:
        return
    state["workspaces opened"] = state.get("workspaces opened", 0) + 1
    try:
        opened, studies = read_workspace(file)
        if studies:
            require_room()
            own_shelf().adopt(studies, shared_turns().running(current_owner()))
    except InputError as error:
        state[_REFUSAL] = f"{error} Your present work is unchanged."
        return
    state.pop(_REFUSAL, None)
    replace_contents(workspace(), opened, f"opening {file.name}")


def require_room() -> None:
    """Before a study is added to this user's folder."""
    if not browser_store().has_room:
        raise InputError("The server's storage is full. Delete a study, or try again later.")
    browser_store().folder(current_owner())


def _link(page: str) -> None:
    setup = workspace().setup
    try:
        query = own_query(setup, page) or setup_query(setup)
    except InputError as error:
        st.caption(plain(error))
        return
    # Streamlit takes "symmetry" for the page in /lesson_symmetry, and leaves the rest in its URL.
    root = re.sub(rf"(/lesson_)?/{re.escape(page)}$", "", st.context.url or "")
    st.markdown("**Link to this set-up**")
    st.code(f"{root}/{page}?{query}", language=None, width=420)
    learned = " A learned symmetry does not fit in a link." if setup.use_learned else ""
    st.caption(f"It holds your choices alone, and gives no access to your work.{learned}")


def _erase_controls() -> None:
    with st.expander("Erase my work"):
        st.caption(
            "The server keeps your work for this browser. Erase it before you leave a shared "
            "computer. This cannot be undone."
        )
        st.button("Erase everything", icon=":material/delete:", on_click=erase_everything)
