"""Controls for the library of candidate terms, which Symmetry and Discover share."""

import streamlit as st

from engine.explore.setup import Setup
from engine.formulas.library import LIBRARY_FUNCTIONS, MAX_DEGREE
from engine.inference.families import FAMILIES, chosen_families
from pages.ui.shell.state import bound, shown_as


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


def family_controls(setup: Setup) -> None:
    st.toggle(
        "Auto chooses its own terms and order",
        help="It tries the simplest familiar laws first. When this is off, it keeps to the "
        "library below, as the other methods do.",
        **bound(setup, "open_library"),
    )

    def store(names: list[str]) -> None:
        setup.families = None if len(names) == len(FAMILIES) else list(chosen_families(names))

    if setup.open_library:
        st.pills(
            "Beside polynomials, it considers",
            list(FAMILIES),
            selection_mode="multi",
            format_func=lambda name: FAMILIES[name].label,
            help="\n".join(f"- **{each.label}**: {each.example}" for each in FAMILIES.values()),
            **shown_as(list(chosen_families(setup.families)), store, "families"),
        )


def library_text(setup: Setup) -> str:
    library = [f"polynomials of degree {setup.degree}", *setup.functions, setup.terms.strip()]
    return ", ".join(filter(None, library))
