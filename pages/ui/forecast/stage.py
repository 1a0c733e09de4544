"""Forecasts to play: against time, in the phase plane, and as a thing in motion."""

from collections.abc import Sequence
from functools import partial
from html import escape
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.explore.entrants import ENTRANTS
from engine.explore.forecasting import Course
from engine.explore.mechanisms import Mechanism
from engine.explore.tables import error_table
from engine.explore.unmeasured import in_states
from engine.methods.result import Result
from pages.ui.charts.colours import INK, TRUTH, method_colour, method_style
from pages.ui.charts.figures import dot_size, thin
from pages.ui.charts.forecasts import Prediction, view_range
from pages.ui.charts.portraits import axis_title, time_axis
from pages.ui.forecast.contenders import Contender, Forecasts, panel_names
from pages.ui.forecast.launching import (
    TRUTH_STYLE,
    add_preview,
    duration_of,
    launch,
    plane_titles,
    portrait_hint,
    unmeasured_axis,
    unmeasured_options,
)
from pages.ui.forecast.mechanism import mechanism_in, moving
from pages.ui.noise.slider import NoiseSlider
from pages.ui.shell.background import await_tasks
from pages.ui.shell.state import remembered, setup
from pages.ui.stage.markup import box, control, slot
from pages.ui.stage.plot import Axis, Plot
from pages.ui.stage.stage import Frame

_POINTS = 2000
_PLAY_MS = 4000  # for each length of a run


def show_forecasts(
    forecasts: Forecasts, states: Sequence[int], axes: Sequence[int], horizon: float
) -> None:
    course, material = forecasts.course, forecasts.material
    mechanism, noise = mechanism_in(forecasts), NoiseSlider(material)
    planar = len(material.names(forecasts.order)) > 1
    panels = panel_names(states, [c.model for c in forecasts.contenders], material)
    layout = _layout(list(panels), portrait_hint(axes) * planar, mechanism, noise.row)

    def frame_of(shown: Forecasts) -> Frame:
        course, usual, predictions = shown.course, shown.usual_course, shown.predictions()
        frame: dict[str, Plot | str] = {"conclusion": _conclusion(shown)}
        if course is None or usual is None:
            return frame
        for state in panels:
            frame[f"forecast-{state}"] = _series(shown, course, predictions, state, panels)
        if planar:
            frame["forecast-phase"] = _portrait(shown, course, usual, predictions, axes)
        if mechanism:
            frame["mechanism"] = moving(mechanism, shown, course, predictions)
        return frame

    if course is None or forecasts.usual_course is None:
        noise.show("forecast", noise.pack(layout, frame_of(forecasts), {}, clock=[""]))
        return
    others, methods = {}, [c.method for c in forecasts.contenders if c.method in ENTRANTS]
    for level, other, fits in noise.others(methods):
        contenders = [Contender.of_fit(*named, other) for named in fits.items()]
        shown = Forecasts(contenders, other, patient=False)
        await_tasks(shown.pending[-1:], "Preparing the slider…")
        if not shown.pending and shown.order == forecasts.order:
            key = ("forecast", *(c.key for c in contenders), layout, axes, setup().run)
            others[level] = remembered((key, horizon, setup().start), partial(frame_of, shown))
    clock = [f"t = {t:.4g}" for t in thin(course.t - time_axis(course.t)[0], 101)]
    play = _PLAY_MS * min(max(horizon, 1.5), 5)
    reel, start = (
        noise.pack(layout, frame_of(forecasts), others, clock=clock, play=play),
        course.start,
    )
    noise.show("forecast", reel, on_launch=lambda _, *point: launch(start, axes, point, len(start)))


def _layout(states: Sequence[int], hint: str, mechanism: Mechanism | None, noise: str) -> str:
    """There is no portrait without a `hint` for it."""
    series = (slot(f"forecast-{k}", style="--least:5.5rem;--least-alone:11rem") for k in states)
    portrait = slot("forecast-phase"), box("note caption", hint)
    room = 1 if mechanism and mechanism.kind == "spring" else 1.9  # the others move sideways
    pictures = box(
        "row grow",
        box("column tight", *series, style="flex-grow:3"),
        box("column", slot("mechanism"), style=f"flex-grow:{room}") if mechanism else "",
        box("column tight", *portrait, style="flex-grow:2") if hint else "",
    )
    conclusion = slot("conclusion", "takeaway")
    controls = box("row wide centred", control("clock"), noise)
    return box("column screen", pictures, controls, conclusion, style="--above:13.5rem")


def _series(
    forecasts: Forecasts,
    course: Course,
    predictions: Sequence[Prediction],
    state: int,
    panels: dict[int, str],
) -> Plot:
    data = forecasts.material.data
    origin, title = time_axis(course.t, data.time_unit)
    t = course.t - origin
    name, (first, *_), (*_, last) = panels[state], panels, panels
    across = Axis(title if state == last else "", t[0], t[-1])
    options = {"legend": state == first, "gutter": 4, "across": title}
    if state >= forecasts.material.data.dimension:
        paths = [(one, one.x[:, one.names.index(name)]) for one in predictions if name in one.names]
        note = unmeasured_options(name, [each.model for each in forecasts.contenders])
        plot = Plot(across, unmeasured_axis(name, [x for _, x in paths]), options | note)
        for one, x in paths:
            _add_forecast(plot, one, np.c_[t, x], label=one.label)
        return plot
    low, high = view_range(course, predictions, state)
    plot = Plot(across, Axis(axis_title(data, name), low, high), options)
    reference = thin(np.c_[course.reference_t - origin, course.reference[:, state]], _POINTS)
    if forecasts.material.system:
        plot.line(reference, label="Truth", timed=True, **TRUTH_STYLE)
    for one in predictions:
        if one.bounds is not None:
            lower, upper = (thin(np.c_[t, edge[:, state]], 500) for edge in one.bounds)
            outline = np.vstack([lower, upper[::-1]])
            plot.area(outline[np.isfinite(outline[:, 1])], method_colour(one.method), opacity=0.16)
        _add_forecast(plot, one, np.c_[t, one.x[:, state]], label=one.label)
    if not forecasts.material.system:
        plot.marks(reference, INK, size=dot_size(reference), opacity=0.6, label="Measured")
    return plot


def _add_forecast(plot: Plot, one: Prediction, points: Array, **style: Any) -> None:
    plot.line(thin(points, _POINTS), timed=True, **method_style(one.method), **style)
    if 0 < (count := one.finite_count) < len(points):
        plot.marks(points[count - 1 : count], method_colour(one.method), "cross", size=10, width=3)


def _portrait(
    forecasts: Forecasts,
    course: Course,
    usual: Course,
    predictions: Sequence[Prediction],
    axes: Sequence[int],
) -> Plot:
    """Its axes follow the data and the usual course, so that they stand still for a new start."""
    material, duration = forecasts.material, duration_of(course)
    names, columns = material.names(forecasts.order), material.data.names
    measured = np.vstack([thin(run, 600) for run in material.preview_states(forecasts.order)])
    frame = measured
    if material.system:
        frame = np.vstack([measured, in_states(usual.reference, usual.t, columns, names)])
    plot = Plot.plane(plane_titles(material.data, axes), frame[:, axes], margin=0.15, launch=True)
    if material.system:
        true = in_states(course.reference, course.t, columns, names)
        plot.line(thin(true[:, axes], _POINTS), timed=True, launched=True, **TRUTH_STYLE)
        if forecasts.order == 1:
            add_preview(plot, names, material.system.equations, axes, duration, **TRUTH_STYLE)
    else:
        plot.marks(measured[:, axes], TRUTH, size=3)
    for one in predictions:
        points = in_states(one.x, course.t, one.names, names)[:, axes]
        _add_forecast(plot, one, points, launched=True)
    for each in forecasts.contenders:
        if isinstance(each.model, Result) and each.model.names == names:
            style = method_style(each.method)
            add_preview(plot, names, each.model.equations, axes, duration, **style)
    return plot.marks(course.start[None, axes], "currentColor", "ring", size=14, launched=True)


def _conclusion(forecasts: Forecasts) -> str:
    curves, _ = forecasts.error_curves()
    if not curves:
        return "Scoring the forecasts…" if forecasts.pending else "No score so far: see below."
    labels = {each.method: each.label for each in forecasts.contenders}
    scores = []
    for method in sorted(curves, key=lambda name: np.nan_to_num(curves[name].overall, nan=np.inf)):
        curve, [row] = curves[method], error_table({"": curves[method]})
        lost = f"diverges in {curve.diverged[-1]} of {len(curve.errors)}"
        error = row["Mean squared error"]
        score = lost if curve.diverged[-1] or error is None else f"{float(f'{error:.2g}'):g}"
        name = f'<b style="color:{method_colour(method)}">{escape(labels[method])}</b>'
        scores.append(f"{name} {score}")
    where = "runs that no method saw" if forecasts.material.system else "held-out data"
    return f"<b>Mean squared error on {where}</b>, best first:<br>{' &nbsp;·&nbsp; '.join(scores)}"
