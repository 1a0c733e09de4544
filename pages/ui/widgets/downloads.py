"""Download buttons."""

from collections.abc import Callable
from typing import Any

import streamlit as st

_TYPES = {"csv": "text/csv", "html": "text/html", "json": "application/json"}


def download(label: str, name: str, make: Callable[[], str], **options: Any) -> None:
    """A button for the file that `make` returns. It runs on the click, outside the page."""
    kind = name.rpartition(".")[2]

    def content() -> bytes:
        made = make()
        # Without the mark, spreadsheets misread names that are not ASCII.
        marked = kind == "csv" and not made.isascii()
        return made.encode("utf-8-sig" if marked else "utf-8")

    st.download_button(
        label,
        content,
        name,
        _TYPES.get(kind, "text/plain"),
        key=f"download {name}",
        on_click="ignore",
        icon=":material/download:",
        **options,
    )
