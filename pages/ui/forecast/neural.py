"""The Forecast page's panel of neural baselines."""

from typing import Any

import streamlit as st

from engine.explore.derived import Slot, network_slot
from engine.explore.material import Material
from engine.explore.networks import TrainedNetwork
from engine.explore.remarks import duration_text
from engine.methods.additions import method_help
from engine.methods.neural import BASELINES, NeuralModel, NeuralSettings, obstacle, train_neural
from engine.settings import build_settings
from pages.ui.shell.jobs import follow, into, is_active, live_curves, start_job
from pages.ui.shell.state import bound, setup, workspace
from pages.ui.widgets.settings import settings_widgets
from pages.ui.widgets.text import explained, plain, show_warnings

_ROLES = {
    "positions": "The states that time reversal leaves as they are.",
    "momenta": "The states that time reversal flips, in the order of their positions.",
}


def trained_networks(material: Material) -> dict[str, NeuralModel]:
    """The models that were trained on the current data and choices."""
    slots = (_request(method, material)[0] for method in BASELINES)
    return {slot.name: slot.current.model for slot in slots if slot.current}


def _choices(material: Material) -> dict[str, Any]:
    names = material.names(setup().order)
    half = len(names) // 2
    choices = setup().panel("neural", settings={}, states=None)
    if choices["states"] != names:
        choices.update(states=names, positions=names[:half], momenta=names[half : 2 * half])
    return choices


def _request(method: str, material: Material) -> tuple[Slot[TrainedNetwork], dict[str, Any]]:
    """The place of a training's result, and its keywords."""
    baseline, choices = BASELINES[method], _choices(material)
    options = {"order": setup().order, "seed": setup().fit_seed, **choices["settings"]}
    if baseline.hamiltonian or baseline.reversible:
        options |= {role: choices[role] for role in _ROLES}
    return network_slot(workspace(), material, method, options), options


def neural_panel(material: Material) -> None:
    choices = _choices(material)
    names = choices["states"]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for role, advice in _ROLES.items():
            options = bound(choices, role, f"neural_{role}")
            st.multiselect(role.capitalize(), names, help=advice, **options)
        with st.popover("Training settings"):
            settings_widgets(NeuralSettings, choices["settings"], "neural")
    for method, column in zip(BASELINES, st.columns(len(BASELINES), border=True), strict=True):
        with column:
            _baseline_card(method, material, choices)
    if material.system is None:
        st.caption("The networks train without the held-out last quarter of the data.")


def _baseline_card(method: str, material: Material, choices: dict[str, Any]) -> None:
    baseline = BASELINES[method]
    st.markdown(f"**{baseline.label}**")
    st.caption(baseline.summary, help=method_help(method, baseline.summary))
    roles = {role: choices[role] for role in _ROLES}
    slot, options = _request(method, material)
    controls, job_key = st.container(), slot.job_key
    kept = follow(slot, live_curves)
    with controls:
        inputs = list(material.data.inputs)
        if reason := obstacle(method, choices["states"], **roles, inputs=inputs):
            st.info(plain(f"Does not apply. {reason}"))
            return
        if kept is not None:
            st.caption(
                f"Trained in {duration_text(kept.model.seconds)}; it is in the charts above."
            )
            show_warnings(kept.model.warnings)
            if st.button("Remove", key=f"remove {method}"):
                slot.clear()
                st.rerun()
            return
        if not is_active(job_key) and st.button(f"Train {baseline.label}", key=f"train {method}"):
            with explained():
                build_settings(NeuralSettings, choices["settings"], method)
                arguments = [material.training_part(), method]
                start_job(
                    job_key, baseline.label, train_neural, arguments, options, deliver=into(slot)
                )
                if is_active(job_key):
                    st.rerun()
