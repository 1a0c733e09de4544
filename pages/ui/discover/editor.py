"""The editor in which a user writes the part of the model that they know."""

from collections.abc import Sequence

import streamlit as st

from engine.explore.entrants import MODEL
from engine.explore.material import Material
from engine.explore.setup import Setup
from engine.formulas.parser import written_name
from engine.formulas.symbols import short_symbols
from engine.methods.model_library import COMMON_MODELS, common_model
from pages.ui.shell.state import bound
from pages.ui.widgets.text import plain

HEIGHT = 124  # pixels: four lines, which leaves the first screen room for two cards
_SYNTAX = """
| Write | To say |
|---|---|
| `x' = -k*x` | An equation. A name that is no state, input or `t` is a constant to fit. |
| `x'' = -k*x - c*x_dot` | One of second order; `x_dot` is the velocity. |
| `v' = -g*sin(x) + ?` | Find the rest. A column with no line is found whole. |
| `S' = -b*S*I` | With no column `S`, an unmeasured state. |
| `S(0) = 760` | A fixed start. |
| `g = 9.81` | A fixed constant. |
| `k by run` | A constant with a value for each run. |
| `tau = 1/k` | A reading, with its error. It may use `period` or `time_constant`. |
| `L = 0.25 [m]` | A unit, for a fixed constant or a reading. |
| `k ~ 0.5` | A guess. None is needed. |
| `# note` | A comment. `;` also ends a line. |
"""


def model_editor(setup: Setup, material: Material, error: str) -> None:
    data = material.data
    symbols = short_symbols([*data.names, *data.inputs])
    columns = [symbols[name] for name in data.names]

    def start_from() -> None:
        if title := st.session_state["common model"]:
            setup.model, st.session_state["common model"] = common_model(title, columns), None

    text, side = st.columns([1, 1.2], gap="medium")
    text.text_area(
        "Your model",
        placeholder=f"{written_name(columns[0])}' = -k*{written_name(columns[0])} + ?",
        height=HEIGHT,
        label_visibility="collapsed",
        **bound(setup, MODEL, "model_text"),
    )
    with side, st.container(gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            # Leaving the text sends it, so the button only has to be somewhere to press.
            st.button("Fit", type="primary", icon=":material/play_arrow:")
            st.selectbox(
                "Common models",
                list(COMMON_MODELS),
                index=None,
                placeholder="Start from a common model",
                label_visibility="collapsed",
                key="common model",
                on_change=start_from,
            )
            st.popover("Syntax").markdown(_SYNTAX)
        if error:
            st.error(plain(error))
        else:
            inputs = f" Inputs: {_names(list(data.inputs), symbols)}." if data.inputs else ""
            st.caption(
                f"Columns: {_names(data.names, symbols)}.{inputs} Any other name is a constant to "
                "fit or, with a line of its own, an unmeasured state. **?** stands for terms to be "
                "found."
            )


def _names(names: Sequence[str], symbols: dict[str, str]) -> str:
    return ", ".join(
        f"**{plain(written_name(symbols[name]))}**"
        + f" for {plain(name)}" * (symbols[name] != name)
        for name in names
    )
