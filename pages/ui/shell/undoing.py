"""The Undo and Redo buttons."""

import streamlit as st

from engine.storage import history
from pages.ui.shell.state import workspace
from pages.ui.widgets.text import plain

_LONGEST_LABEL = 60


def note_step(label: str) -> None:
    """Name what the user has just done. Any other change becomes a step that names itself."""
    history.note(workspace(), label)


def undo_buttons() -> None:
    """Both are always drawn, on a line each, so that the links below them never move."""
    space = workspace()
    ways = {
        "Undo": (space.history.past, history.undo),
        "Redo": (space.history.future, history.redo),
    }
    with st.container(gap=None, key="history"):
        for word, (steps, move) in ways.items():
            label = f"{word} {plain(steps[-1].label[:_LONGEST_LABEL])}" if steps else word
            st.button(
                label,
                key=word.lower(),
                icon=f":material/{word.lower()}:",
                type="tertiary",
                help=label if steps else None,  # the sidebar cuts a long name short
                disabled=not steps,
                on_click=move,
                args=(space,),
            )
