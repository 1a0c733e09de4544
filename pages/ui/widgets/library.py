"""Controls for the library of candidate terms, which Symmetry and Discover share."""

import streamlit as st

from engine.explore.setup import Setup
from engine.formulas.library import LIBRARY_FUNCTIONS, MAX_DEGREE
from pages.ui.shell.state import bound


def library_controls(setup: Setup) -> None:
    degree, functions = st.columns(2)
    degree.number_input(
        "Polynomial degree",
        0,
        MAX_DEGREE,
        help="The library holds every product of the states up to this degree.",
        **bound(setup, "degree"),
    )
    functions.pills(
        "Functions of each state",
        LIBRARY_FUNCTIONS,
        selection_mode="multi",
        help="Each adds one term for every state, such as sin(x1).",
        **bound(setup, "functions"),
    )
    st.text_input(
        "Further terms",
        placeholder="x1/(1 + x1), sin(x1 - x2)",
        help="Any formulas in the states, separated by commas.",
        **bound(setup, "terms"),
    )
