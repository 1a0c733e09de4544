"""Learning a symmetry with LaLiGAN: starting it, watching it, saving and loading the result."""

from typing import Any

import streamlit as st

from engine.errors import InputError, listed, require_seed
from engine.explore.derived import deliver_learned, learned_here, learning_key
from engine.explore.learning import learn_for_order
from engine.explore.material import Material
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.jobs import Job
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
from engine.systems.catalogue import SYSTEMS
from pages.ui.shell.jobs import is_active, live_curves, show_job, start_job
from pages.ui.shell.state import bound, setup, shared_simulation, shown_as, workspace
from pages.ui.symmetry.learned import show_forming, show_learned
from pages.ui.widgets.downloads import download
from pages.ui.widgets.settings import settings_widgets
from pages.ui.widgets.text import explained, plain, show_error, show_warnings

_JOB = "laligan"
_LOAD_ERROR = "laligan load error"


def learning_panel(material: Material) -> None:
    choices = setup().panel("laligan", seed=0, settings={})
    job_key = f"{_JOB} {learning_key(workspace(), material)}"
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button(
            "Learn",
            type="primary",
            icon=":material/neurology:",
            key="learn",
            disabled=is_active(job_key),
        )
        teacher = _choose_teacher(material)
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
            "LaLiGAN finds coordinates in which a matrix moves solutions to solutions. It helps "
            "most when it learns from much data, and is then used where you have little."
        )
    if error := st.session_state.pop(_LOAD_ERROR, None):
        show_error(error)
    if pressed:
        with explained():
            _start(job_key, material, choices, teacher)
    show_job(job_key, lambda job: _show_training(job, material), keeps=False)
    if not is_active(job_key):
        _show_result(material)


def _choose_teacher(material: Material) -> str:
    """The built-in system to learn on, or "" for the data in use."""
    count, views = len(material.names(setup().order)), setup().panel("views")
    offers = {"": "On the data in use"} | {
        key: f"On: {system.title}" for key, system in SYSTEMS.items() if len(system.names) == count
    }
    teacher = views["learn_on"] if views.get("learn_on") in offers else ""
    st.selectbox(
        "Data to learn on",
        list(offers),
        format_func=offers.__getitem__,
        label_visibility="collapsed",
        width=260,
        **shown_as(teacher, lambda key: views.update(learn_on=key), "learn_on"),
    )
    return str(teacher)


def _use(wanted: bool) -> None:
    setup().use_learned, setup().set_aside = wanted, ""


def _start(job_key: str, material: Material, choices: dict[str, Any], teacher: str) -> None:
    settings = build_settings(LaliganSettings, choices["settings"], "LaLiGAN")
    require_seed(choices["seed"])
    space, asked_for = workspace(), learning_key(workspace(), material)
    source = Workspace(Setup.for_system(teacher)) if teacher else space
    if teacher:
        with st.spinner("Simulating the system…"):
            material = shared_simulation(source.setup)
    if source.setup.order == 1:
        require_learnable(material.data, settings)
    # An upload's forecasts are scored on its held-out part, which the symmetry must not have seen.
    arguments = [material.training_part(), source.setup.order, settings, choices["seed"]]
    origin = source.data_title, learning_key(source, material)

    def deliver(job: Job) -> None:
        if job.state == "done":
            deliver_learned(space, asked_for, *origin, job.result)

    start_job(job_key, "LaLiGAN", learn_for_order, arguments, deliver=deliver)
    if is_active(job_key):
        st.rerun()


def _show_training(job: Job, material: Material) -> None:
    field, losses = st.columns(2, gap="large")
    with field, explained():
        show_forming(job.partial, material)
    with losses:
        live_curves(job)


def _load(material: Material) -> None:
    if (file := st.session_state["symmetry_file"]) is None:
        return
    try:
        symmetry = as_symmetry(symmetry_from_json(file.getvalue()), material.names(setup().order))
        workspace().use_learned(symmetry, f"the data behind {file.name}")
    except InputError as error:
        st.session_state[_LOAD_ERROR] = str(error)


def _show_result(material: Material) -> None:
    """A symmetry from other data is only named, until the user chooses to use it here."""
    space, names = workspace(), material.names(setup().order)
    symmetry = space.learned
    if not isinstance(symmetry, LearnedSymmetry):
        st.caption(plain(f"Nothing has been learned yet. Symmetry in use: {space.symmetry_title}."))
        show_forming(None, material)
        return
    fits_states = len(names) == len(symmetry.names)
    with st.container(horizontal=True, vertical_alignment="center"):
        in_use = shown_as(space.setup.use_learned, _use, "use_learned")
        st.toggle("Use this symmetry", disabled=not (fits_states or setup().use_learned), **in_use)
        download("Download", "symmetry.json", lambda: symmetry_json(symmetry))
        origin = f" on {space.learned_from}" if space.learned_from else ""
        st.caption(plain(f"It was {symmetry.describe()}{origin}, with seed {symmetry.seed}."))
    if list(symmetry.names) != names:
        advice = "It takes them in that order." if fits_states else "Learn one for this data."
        mismatch = (
            f"It was learned for {listed(symmetry.names)}, but the states are {listed(names)}."
        )
        st.info(plain(f"{mismatch} {advice}"))
    if fits_states and (space.setup.use_learned or learned_here(space, material)):
        show_learned(symmetry.renamed(names), material)
    else:
        show_forming(None, material)
    if learned_here(space, material):
        show_warnings(symmetry.warnings)
