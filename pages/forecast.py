"""Forecasts beside the truth or the measurements, and their error against time."""

import streamlit as st

from engine.explore.forecasting import Course, length_in_samples, start_count
from engine.explore.material import Material
from engine.explore.setup import Setup
from engine.explore.tables import error_table
from engine.methods.result import Result
from pages.ui.charts.figures import show_chart
from pages.ui.charts.forecasts import Prediction, error_figure
from pages.ui.charts.portraits import choose_depth, choose_panels, choose_plane, time_axis
from pages.ui.discover.fits import current_fits, show_unfinished, update_fits
from pages.ui.forecast.contenders import (
    Contender,
    Forecasts,
    neural_contenders,
    order_of,
    scoring_note,
)
from pages.ui.forecast.neural import neural_panel
from pages.ui.forecast.stage import show_forecasts
from pages.ui.noise.against import against_noise
from pages.ui.shell.background import await_tasks
from pages.ui.shell.navigation import open_page, require_material
from pages.ui.shell.state import bound, workspace
from pages.ui.widgets.results import show_table, verdict_line
from pages.ui.widgets.text import explained, plain


def course_controls(setup: Setup, material: Material, order: int) -> None:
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
        help="No method has seen the test runs."
        if material.system
        else "Each model uses the start that it fitted for this run.",
        **bound(setup, "run"),
    )
    start.text_input(
        "Or a start of your own",
        placeholder=", ".join(material.names(order)),
        help="One number for each state, separated by commas.",
        **bound(setup, "start"),
    )
    if material.system is None:
        length = length_in_samples(material, setup.run - 1)
        if length < len(material.data.t[setup.run - 1]):
            st.caption(f"This run has too many turns to draw, so 1× is its first {length:,} rows.")


def show_trajectories(forecasts: Forecasts) -> None:
    material, stage = forecasts.material, st.container()
    usual = 0, material.data.dimension if forecasts.order == 2 else 1
    states = choose_panels(material.data.names, "forecast_panels")
    names = material.names(forecasts.order)
    axes = choose_depth(names, "forecast", choose_plane(names, "forecast", usual))
    with stage:
        show_forecasts(forecasts, states, axes, workspace().setup.horizon)
    if (course := forecasts.course) is not None:
        st.caption(" ".join(course_notes(course, forecasts.predictions(), bool(material.system))))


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
        notes.append("The shaded band shows how uncertain the coefficients make a forecast (95%).")
    if not true:
        notes.append(
            "These equations were fitted to all of this data. The test on held-out data is below."
        )
    return notes


def show_errors(forecasts: Forecasts) -> None:
    contenders, material = forecasts.contenders, forecasts.material
    st.subheader(f"Error on {'test runs' if material.system else 'held-out data'}", anchor=False)
    curves, omissions = forecasts.error_curves()
    for omission in omissions:
        st.caption(plain(omission))
    if not curves:
        return
    labels = {contender.method: contender.label for contender in contenders}
    chart, table = st.columns(2, gap="large")
    with chart:
        show_chart(error_figure(curves, labels, material.data.time_unit), "forecast-error")
    with table:
        rows = error_table({labels[method]: curve for method, curve in curves.items()})
        # The grid keeps the widths that it began with, and would cut off a longer name.
        width = 24 + 7 * max(map(len, labels.values()))
        show_table(rows, column_config={"Method": st.column_config.Column(width=width)})
        st.caption(scoring_note(material))


def show_comparison(contenders: list[Contender], material: Material) -> None:
    course_controls(workspace().setup, material, order_of([c.model for c in contenders], material))
    forecasts = Forecasts(contenders, material)
    with st.container(), explained():
        show_trajectories(forecasts)
    show_errors(forecasts)
    await_tasks(forecasts.pending, "Forecasting…")


def show_verdicts(contenders: list[Contender]) -> None:
    for contender in contenders:
        if isinstance(contender.model, Result):
            st.caption(f"**{contender.label}** {verdict_line(contender.model)}")


open_page(
    "Forecast",
    "Wrong terms can fit well and still forecast badly. See which forecasts stay close.",
    then=("export", "Next: export"),
)
material = require_material()
entries = update_fits(material, scored=True)
contenders = [Contender.of_fit(*named, material) for named in current_fits(entries).items()]
against_noise(material)
comparison = st.container()
show_unfinished(entries, material)

with st.expander("Add neural baselines, which forecast but give no equation"), explained():
    neural_panel(material)
contenders += neural_contenders(material)

with comparison:
    if contenders:
        show_comparison(contenders, material)
    else:
        st.info("There is nothing to forecast yet. Choose and run methods on the Discover page.")
    show_verdicts(contenders)
