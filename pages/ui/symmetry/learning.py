"""Learning a symmetry with LaLiGAN: starting it, watching it, saving and loading the result."""

from typing import Any

import streamlit as st

from engine.errors import InputError, listed, require_seed
from engine.explore.learning import learn_for_order
from engine.explore.material import Material
from engine.settings import build_settings
from engine.symmetry.laligan import (
    LaliganSettings,
    LearnedSymmetry,
    symmetry_from_json,
    symmetry_json,
)
from engine.symmetry.laligan.files import MAX_BYTES
from engine.symmetry.laligan.learn import require_learnable
from engine.symmetry.parsing import as_symmetry
from pages.ui.discover.losses import loss_comparison_panel
from pages.ui.shell.jobs import is_active, live_curves, show_job, start_job, take_job
from pages.ui.shell.state import bound, setup, workspace
from pages.ui.symmetry.learned import show_fit_to_data, show_learned
from pages.ui.widgets.downloads import download
from pages.ui.widgets.settings import settings_widgets
from pages.ui.widgets.text import explained, plain, show_error, show_warnings

__all__ = ["collect_learned", "learning_panel", "loss_comparison_panel"]

_JOB = "laligan"
_TRAINING = "laligan training"
_LOAD_ERROR = "laligan load error"


def learning_panel(material: Material) -> None:
    choices = setup().panel("laligan", seed=0, settings={})
    collect_learned(material)
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button(
            "Learn",
            type="primary",
            icon=":material/neurology:",
            key="learn",
            disabled=is_active(_JOB),
        )
        with st.popover("Settings", icon=":material/tune:"):
            settings_widgets(LaliganSettings, choices["settings"], _JOB)
            st.number_input(
                "Seed of the training", step=1, **bound(choices, "seed", "laligan_seed")
            )
        with st.popover("Load", icon=":material/upload:"):
            st.file_uploader(
                "A saved symmetry",
                type="json",
                key="symmetry_file",
                max_upload_size=MAX_BYTES // 10**6,
                on_change=_load,
                args=(material,),
            )
        st.caption(
            "LaLiGAN trains small networks on this data, in the background, to find coordinates in "
            "which a matrix moves solutions to solutions."
        )
    if error := st.session_state.pop(_LOAD_ERROR, None):
        show_error(error)
    if pressed:
        with explained():
            _start(material, choices)
    if job := show_job(_JOB, live_curves):
        _adopt(job, material)
    learned = workspace().learned
    if isinstance(learned, LearnedSymmetry) and not is_active(_JOB):
        _show_result(learned, material)


def collect_learned(material: Material) -> None:
    """Take up a training that ended while the user was on another page."""
    if job := take_job(_JOB):
        _adopt(job, material)


def _origin(material: Material) -> tuple[str, int]:
    return material.key, setup().order


def _start(material: Material, choices: dict[str, Any]) -> None:
    settings = build_settings(LaliganSettings, choices["settings"], "LaLiGAN")
    require_seed(choices["seed"])
    if setup().order == 1:
        require_learnable(material.data, settings)
    # An upload's forecasts are scored on its held-out part, which the symmetry must not have seen.
    arguments = [material.training_part(), setup().order, settings, choices["seed"]]
    start_job(_JOB, "LaLiGAN", learn_for_order, arguments, context=_origin(material))
    if is_active(_JOB):
        st.rerun()


def _adopt(job: Any, material: Material) -> None:
    """A symmetry that collapsed, or whose data has since been replaced, is kept but not used."""
    space, symmetry = workspace(), job.answer
    space.use_learned(symmetry)
    space.setup.use_learned = job.context == _origin(material) and not symmetry.quality.collapsed
    st.session_state[_TRAINING] = space.learned_key, job
    st.rerun()


def _load(material: Material) -> None:
    if (file := st.session_state["symmetry_file"]) is None:
        return
    try:
        symmetry = symmetry_from_json(file.getvalue())
        workspace().use_learned(as_symmetry(symmetry, material.names(setup().order)))
    except InputError as error:
        st.session_state[_LOAD_ERROR] = str(error)


def _show_result(symmetry: LearnedSymmetry, material: Material) -> None:
    space, names = workspace(), material.names(setup().order)
    fits_states = len(names) == len(symmetry.names)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.toggle(
            "Use this symmetry", disabled=not fits_states, **bound(space.setup, "use_learned")
        )
        download("Download", "symmetry.json", lambda: symmetry_json(symmetry))
        st.caption(f"It was {symmetry.describe()}, with seed {symmetry.seed}.")
    if list(symmetry.names) != names:
        advice = "It takes them in that order." if fits_states else "Learn one for this data."
        mismatch = (
            f"It was learned for {listed(symmetry.names)}, but the states are {listed(names)}."
        )
        st.info(plain(f"{mismatch} {advice}"))
    if not fits_states:
        return
    key, job = st.session_state.get(_TRAINING, ("", None))
    job = job if key == space.learned_key else None
    if not space.setup.use_learned:
        show_warnings(symmetry.warnings)  # the page shows those of the symmetry in use
    if job is None or job.context != _origin(material):
        with explained():
            show_fit_to_data(symmetry, material)
    show_learned(symmetry, material, job)
