"""Finding a user's work again after a reload, and saving, opening and sharing it."""

import re
import secrets
import threading
from pathlib import Path

import streamlit as st

from engine.errors import InputError
from engine.explore.workspace import Workspace
from engine.home import home_folder
from engine.jobs import shared_scheduler
from engine.storage.browsers import BrowserStore, is_token, new_token, owner_of
from engine.storage.links import is_link_key, linked_setup, own_query, setup_query
from engine.storage.workspace_file import SUFFIX, read_workspace, workspace_bytes
from engine.studies.shelf import Shelf
from engine.studies.turns import shared_turns
from pages.ui.shell.jobs import current_owner
from pages.ui.shell.state import workspace
from pages.ui.widgets.text import plain, show_error

_COOKIE = "equiscope"
# Tabs share cookies, so each writes its own name whenever it is used and just before a reload.
_COOKIE_SCRIPT = """<script>
window.equiscopeCookie = "%s; path=/; max-age=31536000; samesite=strict"
    + (location.protocol === "https:" ? "; secure" : "");
if (!window.equiscopeClaim) {
    window.equiscopeClaim = () => { document.cookie = window.equiscopeCookie; };
    for (const name of ["pagehide", "focus", "pointerdown", "keydown"])
        addEventListener(name, window.equiscopeClaim, true);
}
window.equiscopeClaim();
</script>"""

_stores: dict[Path, BrowserStore] = {}
_opening_store = threading.Lock()


def browser_store() -> BrowserStore:
    root = home_folder().resolve() / "browsers"
    with _opening_store:
        if root not in _stores:
            _stores[root] = BrowserStore(root, busy=shared_turns().running)
            _stores[root].keep_saving()
        return _stores[root]


def own_shelf() -> Shelf:
    return Shelf(browser_store().root / current_owner() / "studies")


def restore_workspace() -> None:
    """Call before anything reads the workspace. The token stays in a cookie, never in the URL."""
    state = st.session_state
    if "browser tab" not in state:
        token, _, earlier_tab = str(st.context.cookies.get(_COOKIE, "")).partition(".")
        _become(token if is_token(token) else new_token())
        try:
            if recalled := browser_store().recall(current_owner(), earlier_tab):
                state.setdefault("workspace", recalled)
        except InputError as error:
            state["workspace problem"] = str(error)
    if any(key == "system" or (is_link_key(key) and "." in key) for key in st.query_params):
        _follow_link()
    browser_store().remember(current_owner(), state["browser tab"], workspace())


def _become(token: str) -> None:
    st.session_state.update(
        {"browser token": token, "browser tab": secrets.token_hex(8), "owner": owner_of(token)}
    )


def _follow_link() -> None:
    """The choices then leave the URL, or a reload would undo all that was changed since."""
    query = st.query_params.to_dict()
    st.query_params.from_dict({key: query[key] for key in query if not is_link_key(key)})
    try:
        workspace().setup = linked_setup(query, workspace().setup)
    except InputError as error:
        st.session_state["workspace problem"] = f"This link was not followed. {error}"


def workspace_panel(page: str) -> None:
    """`page` is the path of the page on show."""
    state = st.session_state
    # Opening it reruns the page, since a fragment may have changed what the link should hold.
    with st.popover(
        "Save, open, share", icon=":material/save:", width="stretch", on_change="rerun", key="files"
    ):
        _file_controls()
        _link(page)
        _erase_controls()
    if problem := state.pop("workspace problem", "") or browser_store().problem(current_owner()):
        show_error(problem)
    if "workspace before" in state:
        st.caption(f"Opened {plain(state['workspace before'][0][:60])}.")
        st.button("Undo opening", icon=":material/undo:", type="tertiary", on_click=_undo_opening)
    cookie = f"{_COOKIE}={state['browser token']}.{state['browser tab']}"
    st.html(_COOKIE_SCRIPT % cookie, unsafe_allow_javascript=True)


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
        state["workspace problem"] = f"{error} Your present work is unchanged."
        return
    state["workspace before"], state["workspace"] = (file.name, workspace()), opened


def require_room() -> None:
    """Before a study is added to this user's folder."""
    if not browser_store().has_room:
        raise InputError("The server's storage is full. Delete a study, or try again later.")
    browser_store().folder(current_owner())


def _undo_opening() -> None:
    if before := st.session_state.pop("workspace before", None):
        st.session_state["workspace"] = before[1]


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
        st.button("Erase everything", icon=":material/delete:", on_click=_erase)


def _erase() -> None:
    owner = current_owner()
    shared_turns().stop(owner)
    for job in shared_scheduler().jobs(owner):
        shared_scheduler().forget(job)
    browser_store().erase(owner)
    st.session_state.clear()
    _become(new_token())
    st.session_state["workspace"] = Workspace()
