"""State, find or learn a symmetry, and see how it shrinks the space of equations."""

import streamlit as st

from engine.explore.material import Material
from engine.structures.registry import STRUCTURES
from engine.symmetry.base import Symmetry
from engine.symmetry.constraints import constraint_basis
from pages.ui.shell.navigation import open_page, require_material, view_switch
from pages.ui.shell.state import workspace
from pages.ui.symmetry.basis import show_basis
from pages.ui.symmetry.editor import matrix_editor, offer_earlier_symmetry, statement_editor
from pages.ui.symmetry.learned import show_field
from pages.ui.symmetry.learning import learning_panel
from pages.ui.symmetry.search import search_panel, show_verdict
from pages.ui.symmetry.structures import structure_picker
from pages.ui.widgets.library import library_controls
from pages.ui.widgets.text import explained, plain, show_warnings


def show_consequences(symmetry: Symmetry, material: Material) -> None:
    if space.setup.use_learned or space.setup.symmetry_from:
        st.caption(plain(f"The symmetry in use: {space.symmetry_title}."))
    if space.setup.structure in STRUCTURES:
        order = " The laws are of second order." * (space.setup.order == 2)
        st.caption(
            "Auto takes its terms from this structure. The paper's methods keep their library and "
            f"obey its symmetry, as shown here.{order}"
        )
    if (formula := symmetry.closed_form) is None:
        show_field(symmetry, material)
        st.info(
            "No short formula agrees with this network, so it has no Q basis. "
            "Discover uses it as a penalty on equations that break it."
        )
        show_verdict(symmetry, material)
        return
    library = space.library(material)
    with st.spinner("Solving the constraint…"):
        basis = constraint_basis(formula, library)
    if len(basis) == 0:
        st.warning(
            f"**{len(library.names) * len(library)} → 0.** The null space is empty: no equation in "
            "this library has this symmetry. Check the symmetry, or raise the degree or add terms."
        )
        return
    stage, verdict = st.container(), st.container()
    with explained():
        show_basis(formula, basis, library, material, stage)
    st.caption(
        r"The equations $\dot x = W\,\Theta(x)$ have the symmetry exactly when "
        r"$W = \sum_k \beta_k Q_k$. The sliders start from a rough fit to the data, and change "
        "this picture alone. Press a coloured cell to go to its β."
    )
    with verdict:  # last, since it takes longest
        show_verdict(symmetry, material)


open_page(
    "Symmetry",
    "A symmetry turns solutions into other solutions. Few equations allow that.",
    then=("discover", "Next: discover"),
)
space = workspace()
material = require_material()
with (bar := st.container(horizontal=True, vertical_alignment="center")):
    st.markdown("**What do you know about it?**", width="content")
    way = view_switch("symmetry_way", ["State it", "Edit a matrix", "Search the data", "Learn it"])
with st.container(), explained():
    if way == "State it":
        structure_picker(material, bar)
        statement_editor(space.setup, material)
    elif way == "Edit a matrix":
        matrix_editor(space.setup, material.names(space.setup.order))
    elif way == "Search the data":
        search_panel(material)
    else:
        learning_panel(material)
    offer_earlier_symmetry(space.setup)
if way != "Learn it":
    with st.container(), explained():
        if (symmetry := space.whole_symmetry(material)) is not None:
            show_consequences(symmetry, material)
            show_warnings(symmetry.warnings)
        elif space.setup.structure in STRUCTURES:
            st.info(
                "Auto will try only laws of this kind. The paper's methods cannot use it, "
                "because it gives no symmetry."
            )
        else:
            st.info("No symmetry is in use. State one, search the data for one, or go on without.")
    with st.expander("Change the library of terms"):
        library_controls(space.setup)
