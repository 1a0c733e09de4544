"""A method's name and result, shown in the same way wherever they appear."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from engine.explore.entrants import ENTRANTS
from engine.explore.remarks import concerns
from engine.explore.tables import Row, cell_text
from engine.methods.result import Result
from pages.ui.widgets.text import typeset

VERDICTS = {
    "firm": "Its solution follows the data, and no different law fits as well.",
    "tentative": "Its solution follows the data only roughly, or another law may be the true one.",
    "poor": "Its solution does not follow the data.",
}
_COLOURS = {"firm": "green", "tentative": "orange", "poor": "red"}


def method_label(name: str) -> str:
    return ENTRANTS[name].label


def verdict_line(model: Result) -> str:
    """The verdict and the weightiest concern, as Markdown."""
    level = model.trust.level if model.trust else None
    badge = f":{_COLOURS[level]}-badge[{level.capitalize()}] " if level else ""
    return badge + typeset(" ".join(concerns(model)[:1]))


def show_table(rows: Sequence[Row], **options: Any) -> None:
    """A grid without its empty columns. Text in it is not read as Markdown."""
    cells = [{title: cell_text(value) for title, value in row.items()} for row in rows]
    filled = {title for row in cells for title, text in row.items() if text}
    cells = [{title: text for title, text in row.items() if title in filled} for row in cells]
    height = "content" if len(cells) <= 14 else 520
    st.dataframe(cells, hide_index=True, height=height, **options)  # type: ignore[arg-type]
