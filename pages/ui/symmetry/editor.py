"""Ways to state a symmetry: presets, formulas and a matrix. Each ends as the same text."""

import numpy as np
import streamlit as st

from engine.arrays import Array
from engine.errors import InputError
from engine.explore.material import Material
from engine.explore.presets import presets_in, symmetry_presets, with_presets
from engine.explore.setup import LEARNED, Setup
from engine.symmetry.parsing import parse_symmetry
from engine.symmetry.stated import linear_part
from pages.ui.shell.state import shown_as
from pages.ui.widgets.text import plain

MAX_MATRIX_STATES = 8
_SYNTAX = """\
| Kind | Write | Means |
|---|---|---|
| Generator | `x2, -x1` | The components of a vector field whose flow takes solutions to solutions |
| Map | `map: -x1, -x2` | A single transformation that does so |
| Time reversal | `reverse: x1, -x2` | A map that does so with time run backwards |
| Conserved quantity | `conserve: S + I + R` | A formula that stays constant on every run |

Join several with `;`. Put a name that is not one word in backticks."""


def statement_editor(setup: Setup, material: Material) -> None:
    try:
        presets = symmetry_presets(material, setup.order, setup.parts)
    except InputError:
        presets = {}  # the mistake in the parts is shown beside them
    text = "" if setup.use_learned else setup.symmetry
    left, right = st.columns([2, 1], gap="medium")
    left.pills(
        "Presets" if material.system and material.system.symmetries else "Common ones to try",
        list(presets),
        selection_mode="multi",
        format_func=plain,
        label_visibility="collapsed",
        **shown_as(
            presets_in(text, presets),
            lambda titles: setup.state_symmetry(with_presets(text, presets, titles)),
            "symmetry_preset",
        ),
    )
    with right, st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.text_input(
            "Formula",
            placeholder="A learned symmetry is in use"
            if setup.use_learned
            else "Or type a formula",
            label_visibility="collapsed",
            **shown_as(text, setup.state_symmetry, "symmetry"),
        )
        st.markdown("", help=_SYNTAX, width=20)


def offer_earlier_symmetry(setup: Setup) -> None:
    """A symmetry never follows to other data unannounced, but one press brings it along."""
    if not setup.set_aside or setup.use_learned:
        return
    which = "learned symmetry" if setup.set_aside == LEARNED else f"symmetry {setup.set_aside}"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(
            plain(f"The {which} was chosen for {setup.symmetry_from}, so it is not in use here."),
            width="content",
        )
        st.button("Keep it for this data", key="keep_symmetry", on_click=setup.keep_symmetry)


def matrix_editor(setup: Setup, names: list[str]) -> None:
    if len(names) > MAX_MATRIX_STATES:
        st.info(f"The matrix editor takes up to {MAX_MATRIX_STATES} states. Use a formula.")
        return
    matrix = _stated_matrix(setup, names)
    st.caption(
        "The matrix $L$ of a linear generator $v(x) = Lx$. Editing it replaces the symmetry."
    )

    def store(row: int, column: int, value: float) -> None:
        matrix[row, column] = value
        setup.state_symmetry(
            linear_part("generator", matrix, tuple(names)).text if matrix.any() else ""
        )

    for row, changed in enumerate(names):
        with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
            st.text(f"{changed} moves by", width=130)
            for column, name in enumerate(names):
                options = shown_as(
                    float(matrix[row, column]),
                    lambda value, row=row, column=column: store(row, column, value),  # type: ignore[misc]
                    f"matrix_{row}_{column}",
                )
                st.number_input(
                    f"× {plain(name)}" if row == 0 else f"Row {row + 1}, column {column + 1}",
                    step=1.0,
                    format="%g",
                    width=130,
                    label_visibility="visible" if row == 0 else "collapsed",
                    **options,
                )


def _stated_matrix(setup: Setup, names: list[str]) -> Array:
    """The matrix of the first stated generator, or zeros if it has none."""
    try:
        generators = [] if setup.use_learned else parse_symmetry(setup.symmetry, names).generators
    except InputError:
        generators = []  # the page shows the mistake itself
    affine = generators[0].affine() if generators else None
    return affine[0] if affine and not affine[1].any() else np.zeros((len(names), len(names)))
