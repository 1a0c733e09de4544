"""The thing that a law describes, in motion: once for the truth and once for each model."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.explore import mechanisms
from engine.explore.forecasting import Course
from engine.explore.mechanisms import Mechanism
from pages.ui.charts.colours import TRUTH, method_colour
from pages.ui.charts.figures import thin
from pages.ui.charts.forecasts import Prediction, view_range
from pages.ui.forecast.contenders import Forecasts
from pages.ui.stage.plot import Axis, Plot

_MOMENTS = 600


def mechanism_in(forecasts: Forecasts) -> Mechanism | None:
    """That of the truth, or else of the first model, if its states were all measured."""
    laws = [forecasts.material.system or each.model for each in forecasts.contenders[:1]]
    found = mechanisms.mechanism_of(laws[0]) if laws and hasattr(laws[0], "equations") else None
    return found if found and set(found.states) <= set(forecasts.material.data.names) else None


def moving(
    mechanism: Mechanism, forecasts: Forecasts, course: Course, predictions: Sequence[Prediction]
) -> Plot:
    columns = list(map(forecasts.material.data.names.index, mechanism.states))
    motions = [(TRUTH, course.reference[:, columns])] if forecasts.material.system else []
    motions += [(method_colour(one.method), one.x[:, columns]) for one in predictions]
    known = course.reference[:, columns]
    if mechanism.kind == "spring":
        return _springs(motions, view_range(course, predictions, columns[0]))
    plot = Plot(Axis("", -1.2, 1.2), Axis("", -1.2, 1.2), {"bare": True, "square": True})
    if mechanism.kind == "bodies":
        plot = Plot.plane(("", ""), known.reshape(-1, 2), 0.1, bare=True, square=True)
    elif mechanism.kind == "pendulum":
        plot.marks(np.zeros((1, 2)), "currentColor")
    share_of_range = Axis.around("", known).share
    for colour, x in motions:
        wide, few = 1.5 if colour == TRUTH else 1, thin(x, _MOMENTS)
        if mechanism.kind == "bodies":
            places = few.reshape(len(few), -1, 2)
            plot.line(places.transpose(1, 0, 2), colour, width=1, opacity=0.3)
            plot.film(places, colour, "dot", size=10 * wide)
        elif mechanism.kind == "box":
            edges = mechanisms.box_shapes(course.t, x, mechanism.sizes)
            plot.film(thin(edges, _MOMENTS), colour, width=2 * wide**2)
        else:
            shape = (
                mechanisms.pendulum_shapes(few)
                if mechanism.kind == "pendulum"
                else mechanisms.ring_shapes(share_of_range(few))
            )
            plot.film(shape, colour, width=2).film(shape[:, 1:], colour, "dot", size=16 * wide)
    return plot


def _springs(motions: Sequence[tuple[str, Array]], span: Sequence[float]) -> Plot:
    ceiling, count = span[1] + 0.25 * np.ptp(span), max(len(motions), 1)
    plot = Plot(Axis("", -0.6, count - 0.4), Axis("", span[0], ceiling), {"bare": True})
    plot.line(np.array([[-1, ceiling], [count, ceiling]]), TRUTH, width=10)
    for place, (colour, x) in enumerate(motions):
        shape = mechanisms.spring_shapes(thin(x[:, 0], _MOMENTS), ceiling, place)
        plot.film(shape, colour, width=2).film(shape[:, -1:], colour, "dot", size=20)
    return plot
