"""Keeping each chosen method's fit up to date: quick ones at once, long ones as background jobs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from engine.errors import InputError
from engine.explore.derived import Slot, fit_slot
from engine.explore.entrants import ENTRANTS, MODEL, OWN_MODELS
from engine.explore.fitting import Fit, completed, fit_model, with_refit
from engine.explore.material import Material
from engine.jobs import Job, shared_scheduler
from engine.methods.method import Method
from engine.methods.registry import DEFAULT_METHOD
from pages.ui.shell.jobs import Live, find_job, is_active, show_job, start_job
from pages.ui.shell.state import remembered, workspace

# Beyond either, even a quick method would hold up the page.
_MAX_QUICK_VALUES = 300_000
_MAX_QUICK_COEFFICIENTS = 300
# Beyond either, the search among all laws, which every verdict needs too, may take many seconds.
_MAX_SEARCHED_VALUES = 1000
_MAX_SEARCHED_VARIABLES = 2
_BEGUN = "fits begun unasked"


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
    def job_key(self) -> str:
        """That of the fit or, once there is one, of its refit."""
        assert self.slot is not None
        return self.slot.job_key + (f" refit {self.fit.picked}" if self.fit else "")

    @property
    def awaits_start(self) -> bool:
        return self.slot is not None and self.fit is None and not is_active(self.slot.job_key)


def chosen_methods() -> list[Method]:
    """The user's model first, and next to it the one that it was edited from."""
    setup = workspace().setup
    blank = [name for name in OWN_MODELS if not getattr(setup, name).strip()]
    chosen = [m for name, m in ENTRANTS.items() if name in setup.methods and name not in blank]
    pair = (MODEL, setup.panel("views").get("edited")) if MODEL in setup.methods else ()
    return sorted(chosen, key=lambda method: method.name not in pair)


def update_fits(material: Material, scored: bool = False) -> list[Entry]:
    """Fit what is quick, and start what is small. `scored` asks for held-out refits too."""
    entries: list[Entry] = []
    for method in chosen_methods():
        try:
            entries.append(_update(method, material, scored))
        except InputError as error:
            entries.append(Entry(method, error=str(error)))
    _end_outdated({entry.job_key for entry in entries if entry.slot})
    return entries


def _end_outdated(wanted: set[str]) -> None:
    """Nobody asked for these jobs, so nobody waits for them once the choices have moved on."""
    begun = st.session_state.setdefault(_BEGUN, set())
    for key in begun - wanted:
        if job := find_job(key):
            shared_scheduler().forget(job)
    begun &= wanted


def _update(method: Method, material: Material, scored: bool) -> Entry:
    slot = fit_slot(workspace(), material, method.name)
    entry, small = Entry(method, slot), is_small(material)
    # No size of data bounds the time that a typed model takes, so it must be possible to stop it.
    quick = is_quick(material) and method.name not in OWN_MODELS
    request = material.data, workspace().options(material, method.name)

    def see_to(label: str, work: Callable[..., Fit], *arguments: Any) -> None:
        key, begun = entry.job_key, st.session_state.setdefault(_BEGUN, set())
        if quick and not method.slow:
            slot.keep(remembered(key, lambda: work(*arguments), f"Running {label}…"))
        elif key not in begun:
            begun.add(key)
            start_job(key, label, work, arguments, deliver=_into(slot))

    if entry.fit is None and small and not method.slow:
        see_to(method.label, fit_model, *request)
    if (fit := entry.fit) and scored and not (material.system or fit.refit or fit.unscored):
        see_to(f"{method.label} without the held-out data", with_refit, fit, *request)
    if (fit := entry.fit) and fit.result.data is None:
        with st.spinner("Replaying…"):
            slot.keep(completed(fit, material.data, judge=quick))
    return entry


def is_quick(material: Material) -> bool:
    """Whether a quick method and its verdict take well under a second."""
    return is_small(material) and not needs_long_search(material)


def needs_long_search(material: Material) -> bool:
    """On a simulation within the usual library, the search soon finds that nothing is lacking."""
    data, choices = material.data, workspace().setup
    if choices.source == "built-in" and not workspace().chooses_terms(DEFAULT_METHOD):
        return False
    many = data.dimension + len(data.inputs) > _MAX_SEARCHED_VARIABLES
    return many or data.sample_count * data.dimension > _MAX_SEARCHED_VALUES


def is_small(material: Material) -> bool:
    """Whether a quick method can run on this data and library while the user waits."""
    library, data = workspace().library(material), material.data
    small = data.sample_count * data.dimension <= _MAX_QUICK_VALUES
    return small and len(library) * len(library.names) <= _MAX_QUICK_COEFFICIENTS


def _into(slot: Slot[Fit]) -> Callable[[Job], None]:
    return lambda job: slot.deliver(_as_fit(job))


def _as_fit(job: Job) -> Fit:
    """What a job returned, or the best that it had when it was stopped."""
    if isinstance(fit := job.answer, Fit):
        return fit
    stopped = "The search was stopped early; this is the best model that it had found."
    result = replace(fit, seconds=job.seconds, warnings=[stopped, *fit.warnings])
    unscored = "It was stopped before the fit without the held-out data."
    return Fit(result, unscored=unscored, stopped=True)


def show_unfinished(entries: list[Entry], material: Material, live: Live | None = None) -> None:
    """The way to start the methods that have no fit yet, and the progress of those under way."""
    if waiting := [entry for entry in entries if entry.awaits_start]:
        labels = ", ".join(entry.method.label for entry in waiting)
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Discover", type="primary", icon=":material/play_arrow:", key="discover"):
                for entry in waiting:
                    assert entry.slot is not None
                    options = workspace().options(material, entry.method.name)
                    arguments = material.data, options, material.system is None
                    key, deliver = entry.slot.job_key, _into(entry.slot)
                    start_job(key, entry.method.label, fit_model, arguments, deliver=deliver)
                st.rerun()
            st.caption(
                f"Not run on this data and these settings: {labels}. It runs in the background."
            )
    for entry in entries:
        if entry.slot and entry.fit and (entry.fit.stopped or entry.fit.result.trust is None):
            st.button(f"Search again with {entry.method.label}", on_click=entry.slot.clear)
        # The sidebar shows short jobs, so that the picture stays where it is.
        if entry.slot and (entry.method.slow or not is_active(entry.job_key)):
            show_job(entry.job_key, live)


def current_fits(entries: list[Entry]) -> dict[str, Fit]:
    return {entry.method.name: entry.fit for entry in entries if entry.fit}
