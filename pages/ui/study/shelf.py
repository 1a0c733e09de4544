"""Starting, watching, stopping and choosing among a user's studies."""

from contextlib import suppress

import streamlit as st

from engine.data.trajectories import Trajectories
from engine.errors import InputError, counted
from engine.jobs import core_count
from engine.studies.describing import description
from engine.studies.duration import expected_seconds, rough_duration
from engine.studies.folder import TRIALS_FILE, StudyFolder
from engine.studies.plan import Plan
from engine.studies.presets import PRESETS
from engine.studies.shelf import MAX_STUDIES, require_small
from engine.studies.summary import Summary
from engine.studies.turns import shared_turns
from pages.ui.shell.jobs import current_owner, status_text
from pages.ui.shell.saving import own_shelf, require_room
from pages.ui.shell.state import remembered, setup, shown_as
from pages.ui.study.views import show_study
from pages.ui.widgets.text import explained, plain, show_error

_REFRESH_SECONDS = 1.5


def start_controls(plan: Plan, data: Trajectories | None) -> None:
    require_small(plan)
    running = shared_turns().running(current_owner())
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button(
            "Start the study", type="primary", icon=":material/play_arrow:", disabled=bool(running)
        )
        duration = rough_duration(expected_seconds(plan, core_count()))
        fits = f"{plain(plan.title[:80])}: {counted(plan.fit_count, 'fit')}"
        remark = " One study runs at a time." if running else ""
        st.caption(
            f"{fits}, which take **about {duration}** on {counted(core_count(), 'core')}.{remark}"
        )
    if pressed:
        setup().panel("study views")["study"] = start_study(plan, data).path.name
        st.rerun()


def start_study(plan: Plan, data: Trajectories | None = None) -> StudyFolder:
    require_room()
    folder = own_shelf().add(plan, data)
    shared_turns().start(current_owner(), folder.path)
    return folder


def _stamp(folder: StudyFolder) -> tuple[str, int]:
    """Changes when the folder is replaced, but not when trials are added."""
    with suppress(OSError):
        return str(folder.path), folder.settings_path.stat().st_mtime_ns
    return str(folder.path), 0


def _title(folder: StudyFolder) -> str:
    try:
        plan = remembered(("study plan", _stamp(folder)), folder.plan)
    except InputError:
        return "A damaged study"
    if plan.preset in PRESETS:
        return f"{PRESETS[plan.preset].title}: {counted(plan.trials, 'trial')}, seed {plan.seed}"
    return description(plan)


def kept_summary(folder: StudyFolder) -> Summary:
    """Kept between redraws, so that each reads only the new trials."""
    stamp, summary = st.session_state.get("study summary", (None, None))
    if stamp != _stamp(folder):
        st.session_state["study summary"] = stamp, summary = _stamp(folder), Summary(folder)
    summary.refresh()
    return summary


def studies_panel() -> None:
    folders = {folder.path.name: folder for folder in own_shelf().folders()}
    if not folders:
        return
    choices = setup().panel("study views")
    name = choices["study"] if choices.get("study") in folders else next(iter(folders))
    folder, running = folders[name], shared_turns().running(current_owner())
    titles = {key: f"{len(folders) - n}. {_title(folders[key])}" for n, key in enumerate(folders)}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox(
            "Results of",
            list(folders),
            format_func=titles.__getitem__,
            help=f"Your latest {MAX_STUDIES} studies are kept. A saved workspace holds them too.",
            **shown_as(name, lambda new: choices.update(study=new), "study_shown"),
        )
        st.download_button(
            TRIALS_FILE,
            lambda: folder.trials_path.read_bytes() if folder.trials_path.exists() else b"",
            TRIALS_FILE,
            "text/csv",
            icon=":material/download:",
            on_click="ignore",
        )
        # Keyed by the study, so that it closes and a second click cannot delete the next one.
        busy = running == folder.path
        with st.popover("Delete", icon=":material/delete:", disabled=busy, key=f"delete_{name}"):
            st.button("Delete this study permanently", on_click=own_shelf().remove, args=(folder,))
    if running is not None:
        _live_results(folder)
    else:
        _results(folder)


@st.fragment(run_every=_REFRESH_SECONDS)
def _live_results(folder: StudyFolder) -> None:
    if shared_turns().running(current_owner()) is None:
        st.rerun()
    _results(folder)


def _results(folder: StudyFolder) -> None:
    with explained():
        summary = kept_summary(folder)
        with st.container():
            show_status(summary)
        if summary.count:
            show_study(summary)


def show_status(summary: Summary) -> None:
    turns, owner, path = shared_turns(), current_owner(), summary.folder.path
    running, job, total = turns.running(owner), turns.job(owner), summary.plan.fit_count
    if running is None and job is not None and job.state == "failed" and job.context == path:
        show_error(job.error)
    if summary.complete and running != path:
        st.caption(f"Finished: {counted(total, 'fit')}.")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        if running == path and job is not None:
            waiting = "Waiting for its turn: other people's studies are running"
            text = waiting if job.state == "waiting" else status_text(job)
            st.progress(summary.count / total, plain(text))
            if st.button("Stop", icon=":material/stop_circle:", help="Finished trials are kept."):
                turns.stop(owner)
                st.rerun()
            return
        left = rough_duration(expected_seconds(summary.plan, core_count(), summary))
        stopped = f"Stopped at {summary.count:,} of {total:,} fits. The rest take about {left}."
        st.progress(summary.count / total, stopped)
        if st.button("Resume", icon=":material/play_arrow:", disabled=running is not None):
            require_room()
            turns.start(owner, path)
            st.rerun()
