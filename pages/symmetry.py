"""State, find or learn a symmetry, and see how it shrinks the space of equations."""

import streamlit as st

from engine.arrays import Array
from engine.explore.material import Material
from engine.formulas.library import Library
from engine.symmetry.base import Symmetry
from engine.symmetry.constraints import constraint_basis
from engine.symmetry.stated import StatedSymmetry
from pages.ui.shell.navigation import open_page, require_material, view_switch
from pages.ui.shell.state import remembered, workspace
from pages.ui.symmetry.basis import show_elements, show_reduction
from pages.ui.symmetry.editor import matrix_editor, statement_editor
from pages.ui.symmetry.learning import collect_learned, learning_panel
from pages.ui.symmetry.picture import show_symmetry
from pages.ui.symmetry.search import search_panel, show_verdict
from pages.ui.widgets.library import library_controls
from pages.ui.widgets.text import explained, show_warnings


def allowed_equations(symmetry: Symmetry, material: Material) -> tuple[Array, Library] | None:
    """Show how far the symmetry shrinks the library, and return the basis that is left."""
    if not isinstance(symmetry, StatedSymmetry):
        st.info(
            "A symmetry learned by a network has no closed form, so it has no Q basis. "
            "Discover uses it as a penalty on equations that break it."
        )
        return None
    with explained():
        library = workspace().library(material)
        with st.spinner("Solving the constraint…"):
            basis = constraint_basis(symmetry, library)
        show_reduction(basis, library)
        return basis, library
    return None


def show_consequences(symmetry: Symmetry, material: Material) -> None:
    show_warnings(symmetry.warnings)
    picture, reduction = st.columns(2, gap="large")
    with picture, explained():
        remembered(("preview", material.key), lambda: material.preview.data.run_count, "Smoothing…")
        show_symmetry(symmetry, material)
    with reduction:
        allowed = allowed_equations(symmetry, material)
        verdict = st.container()
        with st.expander("Change the library of terms"):
            library_controls(workspace().setup)
    if allowed and len(allowed[0]):
        st.subheader("The Q basis", anchor=False)
        st.caption(
            r"The equations $\dot x = W\,\Theta(x)$ have the symmetry exactly when "
            r"$W = \sum_k \beta_k Q_k$. Each $Q_k$ is shown as a matrix and as the equations that "
            "it stands for; those left out are zero."
        )
        show_elements(*allowed)
        with verdict, explained():  # last, since it takes longest
            show_verdict(symmetry, material)


open_page(
    "Symmetry",
    "A symmetry turns solutions into other solutions. Few equations allow that, so fewer "
    "coefficients are left to find.",
    then=("discover", "Next: discover"),
)
space = workspace()
material = require_material()
collect_learned(material)

way = view_switch("symmetry_way", ["State it", "Edit a matrix", "Search the data", "Learn it"])
if way == "State it":
    statement_editor(space.setup, material)
elif way == "Edit a matrix":
    matrix_editor(space.setup, material.names(space.setup.order))
elif way == "Search the data":
    with explained():
        search_panel(material)
else:
    with explained():
        learning_panel(material)

with explained():
    if (symmetry := space.symmetry(material)) is None:
        st.info("No symmetry is in use. State one, search the data for one, or go on without.")
    else:
        show_consequences(symmetry, material)
