"""Equations for video-like data, found in a learned latent space."""

from typing import Any

import streamlit as st

from engine.evaluation.latent import LatentComparison, LatentRun, compare_latent, runs_to_make
from engine.explore.derived import Slot, latent_slot
from engine.explore.footage import LatentWork
from engine.jobs import Job
from engine.methods.additions import method_help
from engine.methods.latent import LATENT_METHODS, LatentSettings
from engine.methods.latent.settings import CONTROLS, DEFAULT_LATENT_METHOD, MAX_DIMENSION
from engine.settings import build_settings
from pages.ui.charts.figures import show_chart
from pages.ui.latent.results import run_label, show_forecast, show_horizon, show_model
from pages.ui.latent.source import Source, choose_source, preview_figure
from pages.ui.shell.jobs import is_active, live_curves, show_job, start_job
from pages.ui.shell.navigation import open_page
from pages.ui.shell.state import bound, shown_as, workspace
from pages.ui.widgets.settings import settings_widgets
from pages.ui.widgets.text import explained

TRAINING, COMPARING = "latent", "latent comparison"
MAX_SEEDS = 10


def work_slot(source: Source, choices: dict[str, Any]) -> Slot[LatentWork]:
    return latent_slot(workspace(), source.key, choices["dimension"], choices["settings"])


def job_of(kind: str, source: Source, choices: dict[str, Any]) -> str:
    return f"{kind} {work_slot(source, choices).key}"


def start(kind: str, runs: list[tuple[str, int]], source: Source, choices: dict[str, Any]) -> None:
    with explained():
        settings = build_settings(LatentSettings, choices["settings"], "the latent methods")
        settings.require_room_for(choices["dimension"])
        label = "Latent discovery" if kind == TRAINING else "Comparison"
        arguments = [source.argument, runs, choices["dimension"]]
        slot, key = work_slot(source, choices), job_of(kind, source, choices)

        def deliver(job: Job) -> None:
            slot.deliver(job.answer)
            if kind == TRAINING:
                slot.space.setup.panel("views")["latent_run"] = run_label(job.answer.runs[0])

        start_job(key, label, compare_latent, arguments, choices["settings"], deliver=deliver)


def training_controls(source: Source | None, choices: dict[str, Any]) -> None:
    with st.container(horizontal=True):
        st.selectbox(
            "Method",
            list(LATENT_METHODS),
            format_func=lambda name: LATENT_METHODS[name].label,
            **bound(choices, "method", "latent_method"),
        )
        st.number_input(
            "Latent dimension",
            1,
            MAX_DIMENSION,
            help="One oscillation needs 2 dimensions. Add 2 for each further, unrelated frequency.",
            width=150,
            **bound(choices, "dimension", "latent_dimension"),
        )
        st.number_input("Seed", 0, 10**9, width=130, **bound(choices, "seed", "latent_seed"))
    st.caption(method_help(choices["method"], LATENT_METHODS[choices["method"]].summary))
    with st.container(horizontal=True):
        clicked = st.button("Find equations", type="primary", disabled=source is None)
        with st.popover("Training settings"):
            settings_widgets(LatentSettings, choices["settings"], "latent")
    if clicked and source is not None:
        controls = runs_to_make([c for c in CONTROLS if c != choices["method"]], [choices["seed"]])
        start(TRAINING, [(choices["method"], choices["seed"]), *controls], source, choices)


def choose_run(comparison: LatentComparison, choices: dict[str, Any]) -> LatentRun:
    runs = {run_label(run): run for run in comparison.runs}
    views = workspace().setup.panel("views")
    shown = views.get("latent_run", choices.get("shown"))  # where older workspaces have it
    shown = shown if shown in runs else next(iter(runs))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.subheader("In the latent space", anchor=False)
        options = shown_as(shown, lambda new: views.update(latent_run=new), "latent_shown")
        st.selectbox("Run shown", sorted(runs), width=300, label_visibility="collapsed", **options)
    return runs[shown]


def comparison_controls(source: Source, done: list[LatentRun], choices: dict[str, Any]) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.number_input("Seeds", 1, MAX_SEEDS, width=130, **bound(choices, "seeds", "latent_seeds"))
        seeds = range(choices["seed"], choices["seed"] + choices["seeds"])
        missing = runs_to_make(LATENT_METHODS, seeds, done)
        clicked = st.button("Compare all methods", disabled=not missing)
        if missing and not is_active(job_of(COMPARING, source, choices)):
            st.caption(f"Fits to run: {len(missing)}. Stop keeps those that have finished.")
    if clicked and missing:
        start(COMPARING, missing, source, choices)


open_page(
    "Latent",
    "Thousands of pixels can follow two equations. An autoencoder finds their states, and a "
    "learned symmetry keeps them simple.",
)
choices = workspace().setup.panel(
    "latent",
    source="spiral",
    method=DEFAULT_LATENT_METHOD,
    dimension=2,
    seed=0,
    seeds=3,
    settings={},
)
controls, film = st.columns([3, 2], gap="large")
with controls:
    source = choose_source(choices)
    training_controls(source, choices)
if source is not None:
    with film:
        show_chart(preview_figure(source), "latent-preview")
    show_job(job_of(TRAINING, source, choices), live_curves)
    work = work_slot(source, choices).current
    if work is not None:
        run = choose_run(work.comparison, choices)
        show_model(run, work.comparison)
        show_forecast(run, work.comparison)
    st.subheader("Error against horizon", anchor=False)
    comparison_controls(source, work.comparison.runs if work else [], choices)
    show_job(job_of(COMPARING, source, choices), live_curves)
    if work is not None:
        show_horizon(work.comparison)
