"""Download buttons, and the report's contents."""

from collections.abc import Callable, Mapping

import plotly.graph_objects as go
import streamlit as st

from engine.errors import counted
from engine.explore.material import Material
from engine.explore.setup import Setup
from engine.explore.tables import Row
from engine.exports.report import table_html

_TYPES = {"csv": "text/csv", "html": "text/html", "json": "application/json"}


def download(label: str, name: str, make: Callable[[], str], **options: object) -> None:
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
        **options,  # type: ignore[arg-type]
    )


def figures_html(figures: Mapping[str, go.Figure]) -> dict[str, str]:
    """Each figure as HTML. The first carries Plotly's code, so it must come first in the page."""
    config = {"displaylogo": False, "modeBarButtonsToRemove": ["sendChartToCloud"]}
    return {
        name: go.Figure(chart)
        .update_layout(template="plotly_white")
        .to_html(config=config, include_plotlyjs=place == 0, full_html=False)
        for place, (name, chart) in enumerate(figures.items())
    }


def setup_html(setup: Setup, material: Material, symmetry: str) -> str:
    data = material.data
    library = [f"polynomials of degree {setup.degree}", *setup.functions, setup.terms.strip()]
    facts = {
        "Data": f"{material.title}: {counted(data.run_count, 'run')}, "
        f"{counted(data.sample_count, 'sample')}",
        "Noise": f"{setup.noise:.0%} {setup.noise_kind}, seed {setup.seed}" * bool(material.system),
        "Symmetry": symmetry,
        "Library": ", ".join(filter(None, library)),
    }
    rows: list[Row] = [{"Choice": name, "Value": value} for name, value in facts.items() if value]
    return table_html(rows)
