"""Which stored workspace belongs to this browser tab.

A cookie holds the browser's token, and never the URL. The tab's own key is in its session storage,
which outlasts a reload and a restart of the server.
"""

import re
import secrets
import threading
from pathlib import Path

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from engine.errors import InputError
from engine.home import home_folder
from engine.jobs import shared_scheduler
from engine.storage.browsers import BrowserStore, is_token, new_token, owner_of
from engine.studies.turns import shared_turns
from pages.ui.shell.jobs import current_owner
from pages.ui.shell.state import workspace

NOTICE = "notice"
_COOKIE = "equiscope"
_KEEP_KEYS = """<script>
document.cookie = "%s=%s; path=/; max-age=31536000; samesite=strict"
    + (location.protocol === "https:" ? "; secure" : "");
sessionStorage.setItem("equiscope tab", "%s");
window.equiscopeWatch ??= new MutationObserver(([{target}]) => {
    if (target.dataset.testConnectionState === "CONNECTED")
        setTimeout(() => document.querySelector(".st-key-reconnected button")?.click(), 200);
});
window.equiscopeWatch.observe(
    document.querySelector(".stApp"), {attributeFilter: ["data-test-connection-state"]});
</script>"""
_TELL_KEY = """export default ({setStateValue}) => {
    let key = "";
    try { key = sessionStorage.getItem("equiscope tab") ?? ""; }
    finally { setStateValue("tab", key); }
}"""

_stores: dict[Path, BrowserStore] = {}
_opening_store = threading.Lock()


def browser_store() -> BrowserStore:
    root = home_folder().resolve() / "browsers"
    with _opening_store:
        if root not in _stores:
            _stores[root] = BrowserStore(root, busy=_is_busy)
            _stores[root].keep_saving()
        return _stores[root]


def _is_busy(owner: str) -> bool:
    jobs = shared_scheduler().jobs(owner)
    return bool(shared_turns().running(owner)) or any(job.active for job in jobs)


def restore_workspace() -> None:
    """Call before anything reads the workspace."""
    state, store = st.session_state, browser_store()
    if "browser tab" not in state:
        if token := _browser_token():
            _resume(token, _tab_key())
            st.rerun()  # without the question
        else:
            _become(new_token())
    while token := store.successor(current_owner()):
        state.clear()
        _become(token)
    context = get_script_run_ctx()
    session = context.session_id if context else ""
    store.remember(current_owner(), state["browser tab"], workspace(), session)


def keep_keys_in_the_browser() -> None:
    """The tab also presses a hidden button when it reconnects.

    A restarted server knows no widget until it has drawn the page, and would miss the first action.
    """
    st.button("Draw the page again", key="reconnected")
    keys = _COOKIE, st.session_state["browser token"], st.session_state["browser tab"]
    st.html(_KEEP_KEYS % keys, unsafe_allow_javascript=True)


def erase_everything() -> None:
    """Each of this browser's tabs starts afresh when it is next drawn."""
    owner = current_owner()
    shared_turns().stop(owner)
    for job in shared_scheduler().jobs(owner):
        shared_scheduler().forget(job)
    browser_store().erase(owner)


def _browser_token() -> str:
    token = str(st.context.cookies.get(_COOKIE, "")).partition(".")[0]  # older ones name a tab too
    return token if is_token(token) else ""


def _tab_key() -> str:
    """Ask the tab. The page ends here until it has answered; a new tab has no key."""
    ask = st.components.v2.component("tab_key", js=_TELL_KEY)
    key = ask(key="tab key", on_tab_change=lambda: None).get("tab")
    if key is None:
        st.stop()
    return key if re.fullmatch("[0-9a-z]{1,32}", str(key)) else ""


def _is_open(session: str) -> bool:
    return runtime.exists() and runtime.get_instance().is_active_session(session)


def _resume(token: str, tab: str) -> None:
    try:
        tab, st.session_state["workspace"] = browser_store().resume(owner_of(token), tab, _is_open)
    except InputError as error:
        st.session_state[NOTICE] = str(error)
    _become(token, tab)


def _become(token: str, tab: str = "") -> None:
    keys = {"browser token": token, "browser tab": tab or secrets.token_hex(8)}
    st.session_state.update(keys, owner=owner_of(token))
