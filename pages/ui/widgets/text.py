"""Messages in which users' text stays text."""

import html
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import streamlit as st

from engine.errors import InputError
from engine.explore.sentences import sentence_markdown

_JOINER = "\u2060"


def plain(text: object) -> str:
    """Text that Markdown leaves as it is: for labels, captions and messages."""
    line = " ".join(str(text).split())
    line = re.sub(r"[\\`*_\[\]<>|~$&]|^[#+=-]|(?<=^\d)[.)](?= )", r"\\\g<0>", line)
    # Backslashes do not stop links, emoji, icons or arrows; an invisible joiner does.
    return re.sub(r"[:@](?=\S)|(?i:www)(?=\.)|-(?=-|\\>)", rf"\g<0>{_JOINER}", line)


def typeset(text: str) -> str:
    """The same for a result's message, with its formulas typeset."""
    return sentence_markdown(text, plain)


def chart_text(text: object) -> str:
    """Text that Plotly leaves as it is."""
    return html.escape(str(text), quote=False).replace("%{", f"%{_JOINER}{{")


def show_error(error: object) -> None:
    st.error(plain(error), icon=":material/error:")


def show_warnings(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        st.warning(typeset(sentence), icon=":material/warning:")


@contextmanager
def explained() -> Iterator[None]:
    """Show bad input as a sentence in place, and skip the rest of the block."""
    try:
        yield
    except InputError as error:
        show_error(error)
