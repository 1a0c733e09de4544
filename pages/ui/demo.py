"""The Home page's experiment: one noisy run of the oscillator, with and without its symmetry."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import plotly.graph_objects as go

from engine.explore.forecasting import Course, course, forecast_course
from engine.explore.material import simulated_material
from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from engine.methods.discovery import discover
from engine.methods.result import Result
from engine.symmetry.constraints import constraint_basis
from pages.ui.charts import figure, padded_range, thin, trace
from pages.ui.colours import TRUTH, method_line
from pages.ui.portraits import measured_trace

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
    return course(simulated_material(demo_setup(0.0, seed)), horizon=1.5, run=0)


@lru_cache(maxsize=128)
def demo_fits(noise: float, seed: int) -> list[DemoFit]:
    """Each method's equations, and a chart of their forecast from a start that is new to them."""
    space = Workspace(demo_setup(noise, seed))
    material = simulated_material(space.setup)
    library, unseen = space.library(material), _unseen_course(seed)
    measured = material.data.x[0]
    bounds = padded_range(np.vstack([measured, unseen.reference]), 0.05)
    fits = []
    for method in DEMO_METHODS:
        result = discover(material.data, check=False, **space.options(material, method))
        predicted = thin(forecast_course(result, unseen), 400)
        traces = [
            measured_trace([measured], "The data"),
            trace(thin(unseen.reference, 400), "Truth", line={"color": TRUTH, "width": 1.5}),
            trace(predicted, "Forecast", line=method_line(method)),
        ]
        square = {"range": bounds, "scaleanchor": "x", "zeroline": False}
        chart = figure(
            traces, "x1", "x2", 330, xaxis={"range": bounds, "zeroline": False}, yaxis=square
        )
        unknowns = len(library) * len(library.names)
        if result.symmetry is not None:
            unknowns = len(constraint_basis(result.symmetry, library))
        fits.append(DemoFit(result, unknowns, chart))
    return fits
