"""Against noise: a study of the chosen methods, shown on the page that it was started from."""

from functools import partial

import streamlit as st

from engine.errors import InputError
from engine.explore.entrants import OWN_MODELS
from engine.explore.material import Material
from engine.methods.registry import METHODS
from engine.studies import trial
from engine.studies.designs import designed_plan, noise_design
from engine.studies.folder import StudyFolder
from engine.studies.summary import Summary
from engine.studies.turns import shared_turns
from pages.ui.charts.figures import show_chart
from pages.ui.charts.studies import final_error_figure, success_figure
from pages.ui.discover.fits import is_quick
from pages.ui.shell.background import begin, own_worker
from pages.ui.shell.jobs import current_owner
from pages.ui.shell.navigation import leading_to
from pages.ui.shell.saving import own_shelf
from pages.ui.shell.state import setup, workspace
from pages.ui.study.design import take_design
from pages.ui.study.shelf import kept_summary, show_status, start_study
from pages.ui.widgets.text import explained

_OPEN, _ASKED, _STARTED = "against noise", "against noise was asked for", "against noise study"
_REFRESH_SECONDS = 1.0
_HEIGHT = 340  # so that the charts and the slider below them fit a screen of 720 pixels


def ask_against_noise() -> None:
    st.session_state[_OPEN] = st.session_state[_ASKED] = True


def against_noise(material: Material) -> None:
    """Draws nothing until it is asked for. Only a press starts a study, since each is kept."""
    place = st.empty()  # always there, so that what follows it is not built again
    if material.system and st.session_state.get(_OPEN):
        with place.container(border=True, gap="xsmall"):
            _panel(material)


def _panel(material: Material) -> None:
    asked = st.session_state.pop(_ASKED, False)
    heading = st.container(horizontal=True, vertical_alignment="center")
    heading.markdown("**Against noise.** Which methods find the true terms?", width="stretch")
    with explained():
        design = noise_design(workspace(), material)
        plan = designed_plan(workspace(), material, design)
        folder = own_shelf().place(plan)

        def show_on_study() -> None:
            take_design(setup(), design)
            setup().panel("study views")["study"] = folder.path.name

        heading.button("Open on Study", on_click=leading_to("study", show_on_study))
        if asked and not (folder.settings_path.exists() and kept_summary(folder).complete):
            _make_way(folder)
            st.session_state[_STARTED] = start_study(plan).path
        if folder.settings_path.exists():
            live = shared_turns().running(current_owner()) == folder.path
            results = st.fragment(_results, run_every=_REFRESH_SECONDS if live else None)
            results(folder, live, is_quick(material))
        else:
            st.button("Run it for the new choices", type="primary", on_click=ask_against_noise)
        if set(setup().methods) & set(OWN_MODELS):
            st.caption("Your own model is not part of this comparison.")
    heading.button("Close", key="close against noise", on_click=st.session_state.pop, args=(_OPEN,))


def _make_way(folder: StudyFolder) -> None:
    """Stop an earlier study against noise, but never one from the Study page."""
    running = shared_turns().running(current_owner())
    if running not in (None, folder.path):
        if running != st.session_state.get(_STARTED):
            raise InputError("You have a study running. Wait for it, or stop it on the Study page.")
        shared_turns().stop(current_owner())


def _results(folder: StudyFolder, live: bool, quick: bool) -> None:
    if live and shared_turns().running(current_owner()) != folder.path:
        st.rerun()
    with explained():
        summary = kept_summary(folder)
        if live and quick:
            _add_first_draw(summary)
        plan = summary.plan
        charts = success_figure(summary, "noise", plan.conditions[0]), final_error_figure(summary)
        for column, chart, key in zip(st.columns(2), charts, ("success", "error"), strict=True):
            with column:
                show_chart(chart.update_layout(height=_HEIGHT), f"noise-{key}")
        if live or not summary.complete:
            show_status(summary)
        else:
            st.caption(
                f"{plan.trials} draws at each level. Left: bars are 95% intervals. Right: the "
                "median over the draws; a point is missing where most forecasts diverge."
            )


def _add_first_draw(summary: Summary) -> None:
    """The study's processes take seconds to start, so its first draw is also fitted here."""
    plan = summary.plan
    methods = tuple(k for k, each in enumerate(plan.methods) if not METHODS[each.method].slow)
    if summary.count >= len(plan.methods) * len(plan.conditions):
        return
    fit, task = trial.Trials(plan).outcomes, own_worker().task
    tasks = [
        task((summary.folder.path, at), partial(fit, trial.Task(at, 1, methods)))
        for at in plan.conditions
    ]
    pending = begin(tasks)
    for outcome in (outcome for each in tasks if each not in pending for outcome in each.value):
        summary.add(outcome)
