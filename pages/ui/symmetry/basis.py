"""The equations that a symmetry allows: the count, the general form and each element of Q."""

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from engine.arrays import Array
from engine.explore.tables import term_label
from engine.formulas.library import Library
from engine.formulas.printing import derivative_latex, sum_latex
from engine.formulas.terms import combine
from pages.ui.charts.colours import BLUE, TRUTH, VERMILION, translucent
from pages.ui.charts.figures import figure, show_chart
from pages.ui.shell.state import setup, shown_as
from pages.ui.widgets.equations import show_equations
from pages.ui.widgets.text import chart_text

PAGE_SIZE = 6
_MAX_COLUMNS = 16
_MAX_WRITTEN = 14
_SCALE = [[0, VERMILION], [0.5, translucent(TRUTH, 0.12)], [1, BLUE]]


def show_reduction(basis: Array, library: Library) -> None:
    total, free = len(library.names) * len(library), len(basis)
    st.metric(
        "Free parameters",
        f"{total} → {free}",
        help=f"Without a symmetry, each of the {len(library.names)} equations has a coefficient "
        f"for each of the {len(library)} terms in the library.",
    )
    st.progress(free / total)
    if free == 0:
        st.warning(
            "The null space is empty: no equation in this library has this symmetry. "
            "Check the symmetry, or raise the degree or add terms."
        )
    elif free <= _MAX_WRITTEN:
        st.caption("Every equation in the library that has this symmetry:")
        for latex in general_form(basis, library):
            st.latex(latex)
    else:
        st.caption(
            "How many of the free parameters each coefficient depends on. Blank ones are zero."
        )
        show_chart(_heat_map((basis != 0).sum(axis=0), library), "allowed-terms")


def general_form(basis: Array, library: Library) -> list[str]:
    """W Θ with W = Σ β_k Q_k, one line of LaTeX for each state."""
    lines = []
    for row, name in enumerate(library.names):
        summands = []
        for number, element in enumerate(basis[:, row], start=1):
            if not element.any():
                continue
            sign = -1 if element[element != 0][0] < 0 else 1
            body = sum_latex(combine(sign * element[None], library.terms)[0])
            body = f"({body})" if np.count_nonzero(element) > 1 else "" if body == "1" else body
            summands.append(rf"{'-' if sign < 0 else '+'} \beta_{{{number}}}\,{body}")
        lines.append(f"{derivative_latex(name)} = {' '.join(summands).removeprefix('+') or 0}")
    return lines


def show_elements(basis: Array, library: Library) -> None:
    """Each element as a heat map and as an equation, a page at a time."""
    first = _choose_page(len(basis))
    for place, element in enumerate(basis[first : first + PAGE_SIZE]):
        if place % 2 == 0:
            columns = st.columns(2)
        with columns[place % 2], st.container(border=True, height="stretch"):
            st.markdown(f"$Q_{{{first + place + 1}}}$")
            show_chart(_heat_map(element, library), f"basis-{first + place + 1}")
            rows = np.flatnonzero(element.any(axis=1))
            show_equations([library.names[k] for k in rows], combine(element[rows], library.terms))


def _choose_page(count: int) -> int:
    if count <= PAGE_SIZE:
        return 0
    choices = setup().panel("basis", first=0)
    firsts = list(range(0, count, PAGE_SIZE))
    first = choices["first"] if choices["first"] in firsts else 0
    options = shown_as(first, lambda new: choices.update(first=new), "basis_page")
    options["format_func"] = lambda start: f"{start + 1}–{min(start + PAGE_SIZE, count)}"
    if len(firsts) <= 12:
        st.pills("Elements", firsts, required=True, **options)
    else:
        st.selectbox("Elements", firsts, width=200, **options)
    return first


def _heat_map(matrix: Array, library: Library) -> go.Figure:
    """Equations by terms. A wide library shows only the terms that are used."""
    used = np.flatnonzero(matrix.any(axis=0))
    columns = np.arange(len(library)) if len(library) <= _MAX_COLUMNS else used
    values = matrix[:, columns].astype(float)
    size = np.abs(values).max()
    # Even the smallest entry is strongly coloured, so that its number can be read on it.
    cells = {
        "type": "heatmap",
        "z": (np.sign(values) * (0.8 + 0.2 * np.abs(values) / size)).tolist(),
        "text": [[f"{value:.3g}" if value else "" for value in row] for row in values],
        "texttemplate": "%{text}",
        "hoverinfo": "skip",
        "colorscale": _SCALE,
        "zmin": -1,
        "zmax": 1,
        "textfont": {"color": "white"},
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
    }

    def ticks(labels: list[str]) -> dict[str, object]:
        places = {"tickvals": list(range(len(labels))), "fixedrange": True, "showgrid": False}
        return {**places, "zeroline": False, "ticktext": list(map(chart_text, labels))}

    return figure(
        [cells],
        "Term" if len(columns) == len(library) else "Term (those that are zero are left out)",
        "Equation",
        height=85 + 28 * max(len(matrix), 2),
        margin={"l": 8, "r": 8, "t": 4, "b": 8},
        xaxis=ticks([term_label(library.terms[k]) for k in columns]),
        yaxis=ticks([f"{name}′" for name in library.names]) | {"autorange": "reversed"},
    )
