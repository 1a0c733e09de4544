"""Keeping each chosen method's fit up to date: quick ones at once, long ones as background jobs."""

from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.explore.derived import Slot, fit_slot
from engine.explore.fitting import Fit, fit_model
from engine.explore.material import Material
from engine.jobs import Job
from engine.methods.method import Method
from engine.methods.registry import METHODS
from pages.ui.shell.jobs import Live, is_active, show_job, start_job, take_job
from pages.ui.shell.state import remembered, workspace
from pages.ui.widgets.text import plain

# Beyond either, even a quick method would hold up the page.
_MAX_QUICK_VALUES = 300_000
_MAX_QUICK_COEFFICIENTS = 300


@dataclass(frozen=True)
class Entry:
    """Where a chosen method stands: it has a `slot` for its fit, or an `error` prevents one."""

    method: Method
    slot: Slot[Fit] | None = None
    error: str = ""

    @property
    def fit(self) -> Fit | None:
        return self.slot.current if self.slot else None

    @property
    def awaits_start(self) -> bool:
        return self.slot is not None and self.fit is None and not is_active(self.slot.job_key)


def chosen_methods() -> list[Method]:
    """Ours first, then in the registry's order."""
    chosen = [method for name, method in METHODS.items() if name in workspace().setup.methods]
    return sorted(chosen, key=lambda method: not method.ours)


def update_fits(material: Material) -> list[Entry]:
    """Collect finished jobs, and fit what is quick."""
    entries = []
    for method in chosen_methods():
        try:
            entries.append(_update(method, material))
        except InputError as error:
            entries.append(Entry(method, error=str(error)))
    return entries


def _update(method: Method, material: Material) -> Entry:
    slot = fit_slot(workspace(), material, method.name)
    if job := take_job(slot.job_key):
        slot.keep(_as_fit(job, method.name))
    if slot.current is None and not method.slow and is_small(material):
        arguments = _arguments(method, material)
        doing = f"Running {method.label}…"
        slot.keep(remembered(("fit", slot.key), lambda: fit_model(*arguments), doing))
    return Entry(method, slot)


def _arguments(method: Method, material: Material) -> tuple[Trajectories, dict[str, Any], bool]:
    return material.data, workspace().options(material, method.name), material.system is None


def is_small(material: Material) -> bool:
    """Whether a quick method can run on this data and library while the user waits."""
    library, data = workspace().library(material), material.data
    small = data.sample_count * data.dimension <= _MAX_QUICK_VALUES
    return small and len(library) * len(library.names) <= _MAX_QUICK_COEFFICIENTS


def _as_fit(job: Job, name: str) -> Fit:
    """What a job returned, or the best that it had when it was stopped."""
    if isinstance(fit := job.answer, Fit):
        return fit
    stopped = "The search was stopped early; this is the best model that it had found."
    result = replace(fit, method=name, seconds=job.seconds, warnings=[stopped, *fit.warnings])
    unscored = "It was stopped before the fit without the held-out data."
    return Fit(result, unscored=unscored, stopped=True)


def show_unfinished(entries: list[Entry], material: Material, live: Live | None = None) -> None:
    """For the methods with no fit: why not, the way to start them, or their progress."""
    for entry in entries:
        if entry.error:
            st.caption(f"**{entry.method.label}** is left out. {plain(entry.error)}")
    if waiting := [entry for entry in entries if entry.awaits_start]:
        labels = ", ".join(entry.method.label for entry in waiting)
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Discover", type="primary", icon=":material/play_arrow:", key="discover"):
                for entry in waiting:
                    assert entry.slot is not None
                    arguments = _arguments(entry.method, material)
                    start_job(entry.slot.job_key, entry.method.label, fit_model, arguments)
                st.rerun()
            st.caption(
                f"Not run on this data and these settings: {labels}. It runs in the background."
            )
    for entry in entries:
        if entry.slot and entry.fit is None and (job := show_job(entry.slot.job_key, live)):
            entry.slot.keep(_as_fit(job, entry.method.name))
            st.rerun()


def current_fits(entries: list[Entry]) -> dict[str, Fit]:
    return {entry.method.name: entry.fit for entry in entries if entry.fit}
