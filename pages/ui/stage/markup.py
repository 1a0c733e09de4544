"""The HTML of a stage. Whatever takes `text` escapes it; whatever takes `html` does not."""

import json
import re
from collections.abc import Iterable
from html import escape

from engine.explore.sentences import sentence_html


def box(kind: str, *html: str, style: str = "") -> str:
    """`kind` is one or more classes of stage.css, such as row, column or card."""
    styled = f' style="{style}"' if style else ""
    return f'<div class="{kind}"{styled}>{"".join(html)}</div>'


def slot(name: str, kind: str = "", style: str = "", hint: str = "") -> str:
    """The place of whatever a frame holds under `name`."""
    return f'<div data-slot="{name}" class="{kind}" style="{style}" title="{escape(hint)}"></div>'


def control(name: str) -> str:
    """The place of the slider, switch or clock of that name."""
    return f'<div data-control="{name}" class="control"></div>'


def button(
    html: str, action: object, kind: str = "action", hint: str = "", spoken: str = ""
) -> str:
    """A press hands `action`, which is JSON, to the page. A screen reader says `spoken`."""
    attributes = f'data-action="{escape(json.dumps(action))}" title="{escape(hint)}"'
    attributes += f' aria-label="{escape(spoken)}"' if spoken else ""
    return f'<button class="{kind}" {attributes}>{html}</button>'


def badge(text: str, tone: str, hint: str = "") -> str:
    """`tone` is good, doubtful or bad."""
    return f'<span class="badge {tone}" title="{escape(hint)}">{escape(text)}</span>'


def swatch(colour: str) -> str:
    return f'<span aria-hidden="true" style="color:{colour}">●</span> '


def prose(text: str) -> str:
    """The project's own sentences, with **bold** and `code`."""
    bold = re.sub(r"\*\*(.+?)\*\*", r"<b>\1</b>", escape(text))
    return re.sub(r"`(.+?)`", r"<code>\1</code>", bold)


def fold(text: str, more: Iterable[str]) -> str:
    """One sentence, which opens into a list of `more`. Formulas in them are typeset."""
    items = "".join(f"<li>{sentence_html(item)}</li>" for item in more if item)
    if not items:
        return box("note", sentence_html(text))
    summary = f"<summary><span>{sentence_html(text)}</span></summary>"
    return f"<details>{summary}<ul>{items}</ul></details>"
