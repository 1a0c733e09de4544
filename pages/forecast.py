"""Forecasts beside the truth or the measurements, and their error against time."""

import streamlit as st

from engine.explore.forecasting import Course, length_in_samples, start_count
from engine.explore.material import Material
from engine.explore.setup import Setup
from engine.explore.tables import error_table
from engine.methods.result import Result
from pages.ui.charts.figures import show_chart
from pages.ui.charts.forecasts import Prediction, error_figure, phase_figure, trajectories_figure
from pages.ui.charts.portraits import choose_panels, choose_plane, time_axis
from pages.ui.discover.fits import Entry, keep_answer, start_button, update_fits
from pages.ui.forecast.contenders import (
    Contender,
    current_course,
    error_curves,
    neural_contenders,
    scoring_note,
)
from pages.ui.forecast.neural import neural_panel
from pages.ui.shell.jobs import show_job
from pages.ui.shell.navigation import open_page, require_material
from pages.ui.shell.state import bound, workspace
from pages.ui.widgets.results import method_label, show_table
from pages.ui.widgets.text import explained, plain, show_warnings


def symbolic_contenders(entries: list[Entry], material: Material) -> list[Contender]:
    contenders = []
    for entry in entries:
        if job := show_job(entry.job_key):
            keep_answer(job)
            st.rerun()
        if entry.fit and entry.fresh:
            contenders.append(Contender.of_fit(entry.fit, material))
        else:
            why = entry.error or ("Its fit is out of date." if entry.fit else "It has no fit yet.")
            st.caption(f"{method_label(entry.method.name)} is left out. {plain(why)}")
    return contenders


def course_controls(setup: Setup, material: Material) -> None:
    horizon, run, start = st.columns([3, 1, 2], gap="medium")
    horizon.slider(
        "Horizon, in lengths of a run",
        min(0.25, float(setup.horizon)),
        max(10.0, float(setup.horizon)),
        step=0.25,
        format="%g×",
        **bound(setup, "horizon"),
    )
    count = start_count(material)
    setup.run = min(max(setup.run, 1), count)
    run.number_input(
        "Start of test run" if material.system else "Start of run",
        1,
        count,
        help="No method has seen the test runs." if material.system else "Its smoothed first row.",
        **bound(setup, "run"),
    )
    start.text_input(
        "Or a start of your own",
        placeholder=", ".join(material.names(setup.order)),
        help="One number for each state, separated by commas.",
        **bound(setup, "start"),
    )
    if material.system is None:
        length = length_in_samples(material, setup.run - 1)
        if length < len(material.data.t[setup.run - 1]):
            st.caption(f"This run has too many turns to draw, so 1× is its first {length:,} rows.")


def show_trajectories(contenders: list[Contender], material: Material) -> None:
    course = current_course(material)
    predictions = [contender.predict(material) for contender in contenders]
    names, true = material.data.names, material.system is not None
    columns = st.columns([3, 2] if len(names) > 1 else 1, gap="large")
    with columns[0]:
        states = choose_panels(names, "forecast_panels")
        show_chart(trajectories_figure(course, predictions, names, states, true), "forecast")
    if len(names) > 1:
        with columns[1]:
            above, axes = st.container(), choose_plane(names, "forecast")
            with above:
                show_chart(phase_figure(course, predictions, names, axes, true), "forecast-phase")
    if notes := course_notes(course, predictions, true):
        st.caption(" ".join(notes))


def course_notes(course: Course, predictions: list[Prediction], true: bool) -> list[str]:
    origin = time_axis(course.t)[0]
    notes = [
        f"**{one.label} diverges** near t = {course.t[one.finite_count] - origin:.4g}."
        for one in predictions
        if one.finite_count < len(course.t)
    ]
    if course.inputs:
        end = course.inputs.t[-1] - origin
        notes.append(f"Forecasts follow the recorded input, and stop where it ends: t = {end:.6g}.")
    if any(one.bounds is not None for one in predictions):
        notes.append("Shading holds 95% of the forecasts from likely coefficients.")
    if not true:
        notes.append("The equations were fitted on all of this data; the test of them is below.")
    return notes


def show_errors(contenders: list[Contender], material: Material) -> None:
    st.subheader(f"Error on {'test runs' if material.system else 'held-out data'}", anchor=False)
    curves, omissions = error_curves(contenders, material)
    for omission in omissions:
        st.caption(plain(omission))
    if not curves:
        return
    labels = {contender.method: contender.label for contender in contenders}
    chart, table = st.columns(2, gap="large")
    with chart:
        show_chart(error_figure(curves, labels), "forecast-error")
    with table:
        rows = error_table({labels[method]: curve for method, curve in curves.items()})
        # The grid keeps the widths that it began with, and would cut off a longer name.
        width = 24 + 7 * max(map(len, labels.values()))
        show_table(rows, column_config={"Method": st.column_config.Column(width=width)})
        st.caption(scoring_note(material))


@st.fragment
def show_comparison(contenders: list[Contender], material: Material) -> None:
    course_controls(workspace().setup, material)
    with explained():
        show_trajectories(contenders, material)
    with explained():
        show_errors(contenders, material)


def show_model_warnings(contenders: list[Contender]) -> None:
    """Each sentence once, after the methods that it is about."""
    about: dict[str, list[str]] = {}
    for contender in contenders:
        for sentence in contender.model.warnings if isinstance(contender.model, Result) else ():
            about.setdefault(sentence, []).append(contender.label)
    show_warnings(f"{', '.join(labels)}: {sentence}" for sentence, labels in about.items())


open_page(
    "Forecast",
    "Wrong terms can fit well and still forecast badly. See who stays on course.",
    then=("export", "Next: take it away"),
)
material = require_material()
entries = update_fits(material)
start_button(entries, material)
contenders = symbolic_contenders(entries, material)
comparison = st.container()

with st.expander("Add neural baselines, which forecast but give no equation"), explained():
    neural_panel(material)
contenders += neural_contenders(material)

with comparison:
    if contenders:
        show_comparison(contenders, material)
    else:
        st.info("There is nothing to forecast yet. Choose and run methods on the Discover page.")
    show_model_warnings(contenders)
