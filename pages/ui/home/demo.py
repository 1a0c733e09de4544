"""The Home page's experiment: one noisy run of the oscillator, with and without its symmetry."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import plotly.graph_objects as go

from engine.arrays import Array
from engine.explore.forecasting import Course, course, forecast_course
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.methods.discovery import discover
from engine.methods.result import Result
from engine.symmetry.constraints import constraint_basis
from pages.ui.charts.colours import TRUTH, method_line, translucent
from pages.ui.charts.figures import axis, figure, padded_range, thin, trace
from pages.ui.charts.portraits import measured_trace
from pages.ui.shell.state import shared_simulation

DEMO_METHODS = ("sindy", "equiv-sindy-c")


@dataclass(frozen=True)
class DemoFit:
    result: Result
    unknowns: int
    chart: go.Figure


def demo_setup(noise: float, seed: int) -> Setup:
    return Setup.for_system("oscillator", runs=1, noise=noise, seed=seed)


@lru_cache(maxsize=32)
def _unseen_course(seed: int) -> Course:
    return course(shared_simulation(demo_setup(0.0, seed)), horizon=1.5, run=0)


@lru_cache(maxsize=128)
def demo_fits(noise: float, seed: int) -> list[DemoFit]:
    """Each method's equations, and a chart of their forecast from a start that is new to them."""
    space = Workspace(demo_setup(noise, seed))
    material = shared_simulation(space.setup)
    library, unseen = space.library(material), _unseen_course(seed)
    fits = []
    for method in DEMO_METHODS:
        result = discover(material.data, check=False, **space.options(material, method))
        unknowns = len(library) * len(library.names)
        if result.symmetry is not None:
            unknowns = len(constraint_basis(result.symmetry, library))
        fits.append(DemoFit(result, unknowns, _chart(result, material.data.x[0], unseen)))
    return fits


def _chart(result: Result, measured: Array, unseen: Course) -> go.Figure:
    """The phase plane, and beside it the first state against time."""
    traces = [measured_trace([measured], "The data")]
    curves = {
        "Truth": (unseen.reference, {"color": translucent(TRUTH, 0.55), "width": 4}),
        "Forecast": (forecast_course(result, unseen), method_line(result.method, 2)),
    }
    for name, (x, style) in curves.items():
        table, shared = (
            thin(np.column_stack([unseen.t, x]), 300),
            {"line": style, "legendgroup": name},
        )
        traces.append(trace(table[:, 1:], name, "lines", **shared))
        traces.append(trace(table[:, :2], "", "lines", xaxis="x2", yaxis="y2", **shared))
    bounds = {
        "range": padded_range(np.vstack([measured, unseen.reference]), 0.03),
        "zeroline": False,
    }
    return figure(
        traces,
        "x1",
        "x2",
        290,
        xaxis={**bounds, "domain": [0, 0.47]},
        yaxis={**bounds, "scaleanchor": "x"},
        xaxis2=axis("Time", domain=[0.6, 1], anchor="y2"),
        yaxis2={**bounds, "anchor": "x2", "title": {"text": "x1", "standoff": 2}},
    )
