"""One colour and one dash for each method, legible on light and dark and to colour-blind eyes.

The hues are from the palettes of Okabe and Ito, and of Paul Tol.
"""

import zlib
from typing import Any

ORANGE, SKY, GREEN, BLUE = "#E69F00", "#56B4E9", "#009E73", "#1F7FC4"
VERMILION, PINK, OLIVE, PURPLE = "#D55E00", "#CC79A7", "#999933", "#AA4499"
TRUTH = "#8A8F98"
INK = "currentColor"  # on a stage: the colour of text, so that dots show on any line
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, VERMILION, OLIVE, PURPLE, "#7F70D0", "#B08968")

_STYLES = {
    "model": ("#8E5BE8", "solid"),
    "earlier_model": ("#B08968", "4px,3px"),
    "auto": (GREEN, "solid"),
    "sindy": (ORANGE, "7px,4px"),
    "wsindy": (PINK, "8px,3px,2px,3px"),
    "equiv-sindy-c": (BLUE, "14px,4px"),
    "equiv-sindy-r": ("#DC2F55", "3px,3px"),
    "gp": (VERMILION, "3px,3px"),
    "d-code": (OLIVE, "14px,3px,3px,3px"),
    "equiv-gp-r": (PURPLE, "7px,4px"),
    "sindy-ae": (ORANGE, "7px,4px"),
    "laligan-sindy": (PINK, "8px,3px,2px,3px"),
    "equiv-sindy-ae": (BLUE, "solid"),
    "untrained": (OLIVE, "3px,3px"),
    "dmd": (PURPLE, "14px,4px"),
    "neural-ode": ("#CC6677", "2px,3px"),
    "hamiltonian-ode": ("#44AA99", "8px,3px,2px,3px,2px,3px"),
    "trs-oden": ("#7F70D0", "12px,3px"),
}


def _style(method: str) -> tuple[str, str]:
    return _STYLES.get(
        method, (SERIES[zlib.crc32(method.encode()) % len(SERIES)], "14px,3px,3px,3px")
    )


def method_colour(method: str) -> str:
    return _style(method)[0]


def method_line(method: str, width: float = 2.5) -> dict[str, object]:
    """Plotly's `line` for a method."""
    colour, dash = _style(method)
    return {"color": colour, "dash": dash, "width": width}


def method_style(method: str) -> dict[str, Any]:
    """The same for a line on a stage."""
    return dict(zip(("colour", "dash"), _style(method), strict=True))


def series_colour(index: int) -> str:
    """For states or runs, on charts that show no methods."""
    return SERIES[index % len(SERIES)]


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
