"""The user's workspace, and widgets that show and change it."""

from collections.abc import Callable, Hashable, MutableMapping
from dataclasses import replace
from typing import Any, TypeVar

import streamlit as st

from engine.explore.material import Material, simulated_material, simulation_key
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.storage.history import note
from pages.ui.shell.cache import BoundedCache

Value = TypeVar("Value")

# Simulations follow from their key alone, so users can share them. Uploads never come here.
_SIMULATIONS = BoundedCache(64, 10_000_000, lambda shared: sum(x.size for x in shared.data.x))


def workspace() -> Workspace:
    """This user's workspace. It stays one object, since jobs deliver to it."""
    if "workspace" not in st.session_state:
        st.session_state["workspace"] = Workspace()
    return st.session_state["workspace"]


def setup() -> Setup:
    return workspace().setup


def shared_simulation(choices: Setup) -> Material:
    def simulate() -> Material:
        noise_free = shared_simulation(replace(choices, noise=0.0)) if choices.noise else None
        return simulated_material(choices, noise_free)

    return _SIMULATIONS.get(simulation_key(choices), simulate)


def current_material() -> Material:
    """The data that the current choices describe, or an InputError that says why there is none."""
    space = workspace()
    if space.setup.source != "upload":
        with st.spinner("Simulating the system…"):
            return shared_simulation(space.setup)
    return space.windowed_upload()


def remembered(key: Hashable, compute: Callable[[], Value], doing: str = "Working…") -> Value:
    """`compute()`, kept in this user's own small cache. A long wait shows `doing`."""
    if "remembered" not in st.session_state:
        st.session_state["remembered"] = BoundedCache(64)

    def with_spinner() -> Value:
        with st.spinner(doing, show_time=True):
            return compute()

    return st.session_state["remembered"].get(key, with_spinner)


def bound(
    record: Any, name: str, key: str = "", then: Callable[[], object] | None = None
) -> dict[str, Any]:
    """Keywords that tie a widget to an attribute or dictionary entry; give it no value of its own.

    `st.slider("Noise", 0.0, 1.0, **bound(setup(), "noise"))`. The widget's key is `key` or `name`.
    """
    entries = record if isinstance(record, MutableMapping) else vars(record)

    def store(value: Any) -> None:
        entries[name] = value
        if then is not None:
            then()

    return shown_as(entries[name], store, key or name)


def shown_as(value: Any, store: Callable[[Any], object], key: str) -> dict[str, Any]:
    """Keywords that make a widget show `value` and hand what the user enters to `store`."""
    edited = f"{key} was edited"

    def on_change() -> None:
        st.session_state[edited] = True
        store(st.session_state[key])
        note(workspace())  # now, since a busy server may get the next action in the same run

    # Echoing an edit back would pull a slider from under a user who has already moved on.
    if not st.session_state.pop(edited, False) or st.session_state.get(key) != value:
        st.session_state[key] = value
    return {"key": key, "on_change": on_change}
