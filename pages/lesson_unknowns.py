"""Lesson 2: two sliders reach every equation that a rotation allows."""

import numpy as np
import streamlit as st

from engine.formulas.printing import formula_latex
from engine.lessons import unknowns
from pages.ui.charts.lesson_planes import family_figure
from pages.ui.charts.lessons import misfit_figure
from pages.ui.lessons.lesson import Lesson
from pages.ui.symmetry.basis import general_form
from pages.ui.widgets.equations import show_equations

RANGES = [step / 50 for step in range(-25, 16)], [step / 20 for step in range(-30, 31)]
NEAR = 1.15


def matrix_latex(family: unknowns.Family) -> str:
    """W with a heading for each term, and each entry as a sum of the β."""

    def entry(shares: np.ndarray) -> str:
        parts = [rf"{'-' * (v < 0)}\beta_{k}" for k, v in enumerate(shares.tolist(), 1) if v]
        return "+".join(parts) or r"\textcolor{gray}{0}"

    terms = family.drawn.library.terms
    rows = [["W", *map(formula_latex, terms)]]
    for state, row in enumerate(family.basis.transpose(1, 2, 0), start=1):
        rows.append([rf"\dot x_{state}", *map(entry, row)])
    heading, *body = (" & ".join(row) + r" \\ " for row in rows)
    return rf"\begin{{array}}{{c|{'c' * len(terms)}}}{heading}\hline {''.join(body)}\end{{array}}"


lesson = Lesson("unknowns")
beta = np.array([lesson.slider("first", RANGES[0], -0.3), lesson.slider("second", RANGES[1], -0.5)])
(seed,) = lesson.seeds(1)
lesson.app_button(unknowns.setup_for(seed), "symmetry", symmetry_way="State it")
family = unknowns.family(seed)

left, right = st.columns(2, gap="large")
with left:
    lesson.chart(family_figure(family, beta), "field")
with right:
    lesson.chart(misfit_figure(family, beta, RANGES), "misfit")

coefficients = family.coefficients(beta)
yours, least = family.misfit(beta), family.misfit(family.best)
lesson.takeaway(
    lesson.sentence(
        "symmetric" if family.asymmetry(coefficients) < 1e-9 else "asymmetric",
        breaking=family.breaking_nudges(beta),
        total=coefficients.size,
        nudge=unknowns.NUDGE,
    ),
    lesson.sentence("near" if yours < NEAR * least + 0.02 else "far", yours=yours, least=least),
)

matrix, general, chosen = st.columns([6, 4, 4], border=True)
matrix.caption(f"{coefficients.size} coefficients, {len(family.basis)} of them free")
matrix.latex(matrix_latex(family))
with general.container(gap=None):
    st.caption("Every equation with the symmetry")
    for latex in general_form(family.basis, family.drawn.library):
        st.latex(latex)
with chosen.container(gap=None):
    st.caption("Yours")
    show_equations(family.drawn.library.names, family.equations(beta))
lesson.explain()
