"""Starting background jobs from a page, and showing them while they run."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import streamlit as st

from engine.explore.derived import Slot
from engine.jobs import Job, shared_scheduler
from engine.storage.history import CHANGING, note
from pages.ui.charts.colours import series_colour
from pages.ui.charts.figures import figure, show_chart, trace
from pages.ui.shell.state import workspace
from pages.ui.widgets.text import explained, plain, show_error

POLL_SECONDS = 1.0
_AWAITED = "jobs awaited"
Live = Callable[[Job], None]


def current_owner() -> str:
    """Whose jobs this tab sees. Set `st.session_state["owner"]` to find earlier ones again."""
    return st.session_state.setdefault("owner", secrets.token_urlsafe(16))


def _own_key(key: str) -> str:
    """Each tab has jobs of its own, as it has a workspace of its own."""
    return f"{key} in {st.session_state.get('browser tab')}"


def find_job(key: str) -> Job | None:
    return shared_scheduler().find(current_owner(), _own_key(key))


def is_active(key: str) -> bool:
    job = find_job(key)
    return job is not None and job.active


def start_job(
    key: str,
    label: str,
    function: Callable[..., Any],
    arguments: Sequence[Any] = (),
    keywords: Mapping[str, Any] | None = None,
    *,
    deliver: Callable[[Job], object] | None = None,
) -> None:
    """Submit a job for this tab, unless one with this key is under way.

    `deliver(job)` puts the answer in the workspace when the job ends, whichever page is open. It
    runs in another thread, so it must not use Streamlit.
    """
    space = workspace()

    def receive(job: Job) -> None:
        assert deliver is not None
        with CHANGING:
            note(space, panels=False)
            deliver(job)
            note(space, f"the result of {label}", panels=False)

    with explained():
        job = shared_scheduler().submit(
            function,
            arguments,
            keywords,
            owner=current_owner(),
            key=_own_key(key),
            label=label,
            deliver=receive if deliver else None,
        )
        st.session_state.setdefault(_AWAITED, []).append(job)


def into(slot: Slot[Any]) -> Callable[[Job], None]:
    """A `deliver` that keeps the job's answer in this slot."""
    return lambda job: slot.deliver(job.answer)


def await_deliveries() -> None:
    """Call before the page reads any result."""
    jobs = shared_scheduler().jobs(current_owner())
    st.session_state[_AWAITED] = [job for job in jobs if job.key.endswith(_own_key(""))]


def has_new_delivery() -> bool:
    """Whether a job has delivered since the page began to be drawn."""
    return any(job.delivered for job in st.session_state.get(_AWAITED, ()))


def show_job(key: str, live: Live | None = None, keeps: bool = True) -> Job | None:
    """Draw the job's progress, with `live(job)` below it, or its failure.

    A job with no `deliver` is returned once, when it has ended with an answer. Without `keeps`,
    what the job has so far is only for `live` to draw, and is not offered as an answer.
    """
    job = find_job(key)
    if job is None:
        return None
    if job.active:
        _watch(key, live, keeps)
    elif job.state == "failed":
        from pages.ui.shell.installing import offer_install  # which shows a job in its turn

        if not offer_install(job.error, key):
            show_error(f"{job.label}: {job.error}")
        if job.trace:
            st.expander("Technical details").code(job.trace, language=None)
    else:
        shared_scheduler().forget(job)
        if job.answer is not None:
            return job
        st.caption(f"{plain(job.label)} was cancelled.")
    return None


def follow(slot: Slot[Any], live: Live | None = None) -> Any:
    """The slot's current record, after showing its job."""
    show_job(slot.job_key, live)
    return slot.current


@st.fragment(run_every=POLL_SECONDS)
def _watch(key: str, live: Live | None, keeps: bool) -> None:
    job = find_job(key)
    if job is None or not job.active:
        st.rerun()
    with st.container(border=True):
        _show_bar(job, key, keeps and job.partial is not None)
        if live is not None and job.state == "running":
            live(job)


@st.fragment(run_every=POLL_SECONDS)
def watch_jobs(keys: Sequence[str], live: Live) -> None:
    """Draw what these jobs have so far. Their progress is in the sidebar."""
    for job in map(find_job, keys):
        if job is None or not job.active:
            st.rerun()
        live(job)


def _show_bar(job: Job, key: str, keeps: bool) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(job.fraction, f"**{plain(job.label)}** · {plain(status_text(job))}")
        st.button(
            "Stop" if keeps else "Cancel",
            key=f"cancel {key}",
            icon=":material/stop_circle:",
            help="Stop now and keep the best so far." if keeps else None,
            on_click=shared_scheduler().cancel,
            args=(job,),
        )


def status_text(job: Job) -> str:
    if job.state == "waiting":
        return "Waiting for a free core"
    doing, left = job.message or "Starting", job.seconds_left
    if shared_scheduler().is_starved(job):
        return f"{doing} · slow, because other work keeps this computer busy"
    if left is None:
        return doing
    amount = f"{max(left, 1):.0f} s" if left < 90 else f"{left / 60:.0f} min"
    return f"{doing} · about {amount} left"


def live_curves(job: Job) -> None:
    """A `live` for training: each metric against the share of the work done, on a log scale."""
    history = job.history
    names = list(dict.fromkeys(name for row in history for name in row if name != "fraction"))
    curves = [
        trace(
            np.array([(100 * row["fraction"], row[name]) for row in history if name in row]),
            name,
            line={"color": series_colour(index)},
        )
        for index, name in enumerate(names)
    ]
    if curves:
        layout: dict[str, Any] = {"xaxis": {"range": [0, 100]}, "yaxis": {"type": "log"}}
        show_chart(figure(curves, "Work done (%)", "Loss", 260, **layout), f"curves {job.label}")


def jobs_sidebar() -> None:
    """The user's active jobs, from any page. Draw it after the page, which may have started one."""
    if any(job.active for job in shared_scheduler().jobs(current_owner())):
        _watch_all()


@st.fragment(run_every=POLL_SECONDS)
def _watch_all() -> None:
    if has_new_delivery():
        st.rerun()
    active = [job for job in shared_scheduler().jobs(current_owner()) if job.active]
    for job in active:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.progress(job.fraction, plain(job.label))
            st.button(
                "Stop",
                key=f"end {job.key}",
                type="tertiary",
                help=plain(f"{status_text(job)}. A search keeps its best law so far."),
                on_click=shared_scheduler().cancel,
                args=(job,),
            )
    if not active:
        st.caption("Your jobs have ended.")
