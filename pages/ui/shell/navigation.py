"""What surrounds every page: navigation, style, the summary of the set-up and the heading."""

from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path

import streamlit as st

from engine.errors import InputError
from engine.explore.material import Material
from engine.storage.history import note
from pages.ui.shell.background import polling
from pages.ui.shell.jobs import await_deliveries, has_new_delivery, jobs_sidebar
from pages.ui.shell.queueing import PAGE_QUEUE
from pages.ui.shell.saving import follow_link, show_notices, workspace_panel
from pages.ui.shell.state import current_material, shown_as, workspace
from pages.ui.shell.tabs import keep_keys_in_the_browser, restore_workspace
from pages.ui.shell.undoing import undo_buttons
from pages.ui.widgets.text import explained, plain, show_error

ROOT = Path(__file__).resolve().parents[3]

# Section, then script name, title and icon. A script's name is its URL.
PAGES = {
    "": {"home": ("Home", "home")},
    "Find equations": {
        "data": ("Data", "scatter_plot"),
        "symmetry": ("Symmetry", "cyclone"),
        "discover": ("Discover", "function"),
        "forecast": ("Forecast", "timeline"),
        "export": ("Export", "download"),
    },
    "Go further": {"study": ("Study", "bar_chart"), "latent": ("Latent", "animation")},
    "Lessons": {
        "lesson_symmetry": ("1. What a symmetry is", "rotate_right"),
        "lesson_unknowns": ("2. Fewer unknowns", "tune"),
        "lesson_noise": ("3. Why noise hurts", "grain"),
        "lesson_approximate": ("4. Wrong symmetry", "balance"),
        "lesson_search": ("5. Finding one", "search"),
        "lesson_transfer": ("6. Learning one", "neurology"),
        "lesson_orbit": ("7. Newton's law", "orbit"),
        "lesson_planets": ("8. Weighing Jupiter", "planet"),
    },
}

_NEXT_PAGE = "next page"
_in_shell = ContextVar("in_shell", default=False)


def page_path(name: str) -> Path:
    """For `st.page_link` and `st.switch_page`."""
    return ROOT / "pages" / f"{name}.py"


def run_app() -> None:
    with PAGE_QUEUE.turn(st.session_state.get("browser tab", object())):
        _draw_app()


def _draw_app() -> None:
    page = _draw_shell()
    restore_workspace()
    space = workspace()
    note(space)
    follow_link()
    if name := st.session_state.pop(_NEXT_PAGE, None):
        st.switch_page(page_path(name))
    await_deliveries()
    with st.sidebar:
        _show_summary(page.url_path)
        workspace_panel(page.url_path)
        undo_buttons()
        keep_keys_in_the_browser()
    with polling():
        show_notices()
        token = _in_shell.set(True)
        try:
            with explained():
                page.run()
        finally:
            _in_shell.reset(token)
            stepped = note(space, panels=False)
    if stepped or has_new_delivery():
        st.rerun()
    with st.sidebar:
        jobs_sidebar()


def leading_to(page: str, action: Callable[[], object] | None = None) -> Callable[[], None]:
    """An `on_click` that acts and then opens `page`. No rerun in between can lose the press."""

    def on_click() -> None:
        if action is not None:
            action()
        st.session_state[_NEXT_PAGE] = page

    return on_click


def open_page(title: str, lead: str, then: tuple[str, str] | None = None) -> None:
    """Every page starts with this. `then` is the next page and the words on its button."""
    if not _in_shell.get():
        run_app()  # a deep link as the server's first request bypasses app.py
        st.stop()
    with st.container(horizontal=True, vertical_alignment="bottom", key="heading"):
        with st.container(gap=None):
            st.title(title, anchor=False)
            st.markdown(lead)
        if then is not None:
            next_step(*then)


def require_material() -> Material:
    """The data in use. Without any, the page ends with the reason and a way to the Data page."""
    try:
        return current_material()
    except InputError as error:
        show_error(error)
        next_step("data", "Go to Data")
        st.stop()


def next_step(page: str, label: str) -> None:
    """The one obvious thing to do next."""
    icon = ":material/arrow_forward:"
    st.button(label, type="primary", icon=icon, icon_position="right", on_click=leading_to(page))


def view_switch(key: str, views: list[str]) -> str:
    """Like tabs, but only the chosen view is computed, and the choice outlasts the page."""
    choices = workspace().setup.panel("views")
    view = choices[key] if choices.get(key) in views else views[0]
    options = shown_as(view, lambda new: choices.update({key: new}), key)
    st.segmented_control("View", views, required=True, label_visibility="collapsed", **options)
    return view


def _draw_shell() -> st.Page:
    st.set_page_config(
        page_icon=str(ROOT / "assets" / "icon.svg"), layout="wide", initial_sidebar_state=235
    )
    sections = {
        section: [
            st.Page(page_path(name), title=title, icon=f":material/{icon}:", default=name == "home")
            for name, (title, icon) in pages.items()
        ]
        for section, pages in PAGES.items()
    }
    page = st.navigation(sections, expanded=True)
    st.set_page_config(page_title=f"{page.title} · Equiscope")
    st.logo(str(ROOT / "assets" / "logo.svg"), size="large")
    st.html(Path(__file__).with_name("style.css"))
    return page


def _show_summary(path: str) -> None:
    if not path or path.startswith(("lesson_", "latent")):
        st.caption("This page has data of its own.  \nYours waits on the Data page.")
        return
    data, symmetry = workspace().data_title[:80], workspace().symmetry_title[:120]
    st.caption(f"**Data:** {plain(data)}  \n**Symmetry:** {plain(symmetry)}")
