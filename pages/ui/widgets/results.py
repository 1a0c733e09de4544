"""A method's name and result, shown in the same way wherever they appear."""

from collections.abc import Sequence
from typing import Any

import streamlit as st
import sympy

from engine.errors import counted
from engine.evaluation.forms import score_form
from engine.explore.tables import Row, cell_text
from engine.formulas.printing import number_text
from engine.methods.registry import METHODS
from engine.methods.result import Result
from pages.ui.charts.colours import method_colour
from pages.ui.widgets.equations import form_badge
from pages.ui.widgets.text import duration_text


def method_label(name: str) -> str:
    method = METHODS[name]
    return f"{method.label} (ours)" if method.ours and "ours" not in method.label else method.label


def method_heading(
    name: str,
    result: Result | None = None,
    truth: Sequence[sympy.Expr] | None = None,
    note: str = "",
) -> None:
    """The method in its colour and, given the truth, the verdict on its result."""
    swatch = f'<span style="color:{method_colour(name)}">●</span>'
    verdict = form_badge(score_form(result.equations, truth)) if result and truth else ""
    remark = f"<small>{note}</small>" if note else ""
    st.markdown(
        f"{swatch} **{method_label(name)}** &nbsp;{verdict} &nbsp;{remark}",
        unsafe_allow_html=True,
        help=METHODS[name].summary,
    )


def fact_line(result: Result, truth: Sequence[sympy.Expr] | None) -> str:
    facts = [counted(sum(map(len, result.coefficients)), "term"), duration_text(result.seconds)]
    if truth is not None:
        facts.insert(1, f"coefficient RMSE {score_form(result.equations, truth).rmse:.2g}")
    for label, value in result.details.items():
        if label != "error measure":  # that labels the chart of rivals
            facts.append(f"{label}: {value if isinstance(value, str) else number_text(value, 3)}")
    return " · ".join(facts)


def shared_warnings(models: Sequence[Result]) -> list[str]:
    """What several results all warn of, so that it need be said only once."""
    if len(models) < 2:
        return []
    return [text for text in models[0].warnings if all(text in m.warnings for m in models)]


def show_table(rows: Sequence[Row], **options: Any) -> None:
    """A grid, in which text is not read as Markdown."""
    cells = [{title: cell_text(value) for title, value in row.items()} for row in rows]
    height = "content" if len(cells) <= 14 else 520
    st.dataframe(cells, hide_index=True, height=height, **options)  # type: ignore[arg-type]
