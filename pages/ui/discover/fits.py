"""Keeping each chosen method's fit up to date: quick ones at once, long ones as background jobs."""

from dataclasses import dataclass, replace

import streamlit as st

from engine.errors import InputError
from engine.explore.fitting import Fit, fit_model
from engine.explore.material import Material
from engine.jobs import Job, shared_scheduler
from engine.methods.method import Method
from engine.methods.registry import METHODS
from pages.ui.shell.jobs import find_job, is_active, start_job, take_job
from pages.ui.shell.state import remembered, workspace

# Beyond either, even a quick method would hold up the page.
_MAX_QUICK_VALUES = 300_000
_MAX_QUICK_COEFFICIENTS = 300


@dataclass(frozen=True)
class Entry:
    """Where a chosen method stands. `fit` may be from earlier settings; `error` prevents one."""

    method: Method
    key: str = ""
    fit: Fit | None = None
    error: str = ""

    @property
    def fresh(self) -> bool:
        return self.fit is not None and self.fit.key == self.key

    @property
    def job_key(self) -> str:
        return f"fit {self.method.name}"

    @property
    def awaits_start(self) -> bool:
        return not (self.fresh or self.error or is_active(self.job_key))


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
    space, name = workspace(), method.name
    entry = Entry(method, space.fit_key(material, name))
    options = space.options(material, name)
    if method.needs_symmetry and options["symmetry"] is None:
        raise InputError("It needs a symmetry. Choose one on the Symmetry page.")
    if job := take_job(entry.job_key):
        keep_answer(job)
    if (job := find_job(entry.job_key)) and not job.active and job.context[1] != entry.key:
        shared_scheduler().forget(job)  # it failed on settings that have since changed
    fit = space.fits.get(name)
    if (fit is None or fit.key != entry.key) and not method.slow and is_small(material):
        fit = remembered(
            ("fit", entry.key),
            lambda: fit_model(material.data, options, refit=material.system is None),
            f"Running {method.label}…",
        )
        fit = space.fits[name] = replace(fit, key=entry.key, data_key=material.key)
    same_states = fit is not None and fit.result.names == material.names(space.setup.order)
    return replace(entry, fit=fit if same_states else None)


def is_small(material: Material) -> bool:
    """Whether a quick method can run on this data and library while the user waits."""
    library, data = workspace().library(material), material.data
    small = data.sample_count * data.dimension <= _MAX_QUICK_VALUES
    return small and len(library) * len(library.names) <= _MAX_QUICK_COEFFICIENTS


def keep_answer(job: Job) -> None:
    """Store what a job of `start_fits` returned, or the best that it had when it was stopped."""
    name, key, data_key = job.context
    fit = job.answer
    if not isinstance(fit, Fit):
        stopped = "The search was stopped early; this is the best model that it had found."
        result = replace(fit, method=name, seconds=job.seconds, warnings=[stopped, *fit.warnings])
        unscored = "It was stopped before the fit without the held-out data."
        fit = Fit(result, unscored=unscored, stopped=True)
    workspace().fits[name] = replace(fit, key=key, data_key=data_key)


def start_fits(entries: list[Entry], material: Material) -> None:
    for entry in entries:
        name = entry.method.name
        start_job(
            entry.job_key,
            entry.method.label,
            fit_model,
            [material.data, workspace().options(material, name), material.system is None],
            context=(name, entry.key, material.key),
        )


def start_button(entries: list[Entry], material: Material) -> None:
    """Offer to start the long fits that are missing or stale."""
    waiting = [entry for entry in entries if entry.awaits_start]
    if waiting:
        labels = ", ".join(entry.method.label for entry in waiting)
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Discover", type="primary", icon=":material/play_arrow:", key="discover"):
                start_fits(waiting, material)
                st.rerun()
            st.caption(f"Runs {labels} in the background. You can use the other pages meanwhile.")
