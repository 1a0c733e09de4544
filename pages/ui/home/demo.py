"""Home's stage: a fan of forecasts from many noisy runs, with and without the symmetry."""

import numpy as np

from engine.explore.typesetting import equations_html, math, name_mathml
from engine.formulas.terms import combine
from engine.lessons import fan
from engine.methods.registry import METHODS
from pages.ui.charts.colours import TRUTH, method_colour
from pages.ui.shell.background import Task
from pages.ui.stage.markup import box, control, slot, swatch
from pages.ui.stage.plot import Axis, Plot
from pages.ui.stage.stage import Control
from pages.ui.stage.strips import Frames, strip_tasks

NOISE = Control(
    "noise",
    "Noise",
    [step / 20 for step in range(11)],
    0.3,
    "{:.0%}",
    help="The standard deviation of the noise, divided by that of each state.",
)
_COUNTED_BATCHES = 5  # the tally runs over the last hundred draws
_KNOWLEDGE = {"sindy": "Without symmetry", "equiv-sindy-c": "With symmetry"}


def _method_card(method: str) -> str:
    return box(
        "card column tight",
        slot(f"{method}-tally"),
        slot(f"{method}-plane", style="flex-grow:2.4"),
        slot(f"{method}-time", style="--least:6rem;--least-alone:9rem"),
        slot(f"{method}-equations", "", "height:7.9rem;overflow:auto;font-size:.92rem"),
        style="flex-grow:1.3",
    )


LAYOUT = box(
    "row screen",
    box(
        "card column tight",
        "<b>The data</b>",
        box("note", f"One of {fan.DRAWS} noisy runs. Each is fitted alone."),
        control("noise"),
        slot("data"),
        box("note", "The law to be found:"),
        slot("law", "equations"),
        box("note", f"{math(name_mathml('x', 1))} means how fast {math('<mi>x</mi>')} changes."),
    ),
    *map(_method_card, fan.METHODS),
    style="--above:11.8rem",
)


def demo_tasks(noise: float = NOISE.usual, seed: int = 0) -> list[Task]:
    return strip_tasks(_frames, NOISE.options, noise, seed)


def _frames(noise: float, seed: int) -> Frames:
    batches = [fan.batch(noise, first) for first in range(seed, -1, -fan.DRAWS)[:_COUNTED_BATCHES]]
    drawn, truth = batches[0].first, batches[0].truth
    names, terms = drawn.system.names, drawn.library.terms
    plane = Plot(Axis("x₁", -2.3, 2.3), Axis("x₂", -2.3, 2.3), {"square": True})
    data = plane.copy().line(drawn.dataset.clean.x[0], TRUTH, opacity=0.4)
    frame: dict[str, Plot | str] = {
        "data": data.marks(drawn.data.x[0], "currentColor", size=5, opacity=0.75),
        "law": equations_html(names, drawn.system.equations),
    }
    for method, found in batches[0].fans.items():
        colour = method_colour(method)
        course = Plot(Axis("Time", 0, fan.TIMES[-1]), Axis("x₁", -2.3, 2.3), {"legend": False})
        times = np.broadcast_to(fan.TIMES, found.forecasts.shape[:2])
        views = {
            "plane": (plane.copy(), found.forecasts, truth),
            "time": (
                course,
                np.dstack([times, found.forecasts[..., 0]]),
                np.c_[fan.TIMES, truth[:, 0]],
            ),
        }
        for view, (plot, forecasts, true) in views.items():
            # Browsers draw lines of one pixel several times faster than wider ones.
            plot.line(forecasts, colour, width=1, label=f"{fan.DRAWS} forecasts")
            plot.line(true, "currentColor", width=1.6, dash="5 4", label="Truth")
            frame[f"{method}-{view}"] = plot
        right = np.concatenate([one.fans[method].right for one in reversed(batches)])
        frame[f"{method}-tally"] = _tally(method, found.unknowns, right)
        equations = combine(found.coefficients[0], terms)
        frame[f"{method}-equations"] = box("note", "From the run on the left:") + equations_html(
            names, equations, drawn.system.equations, digits=2
        )
    return {(NOISE.options.index(noise),): frame}


def _tally(method: str, unknowns: int, right: np.ndarray) -> str:
    colour = method_colour(method)
    marks = "".join(f'<i class="{"hit" * bool(hit)}"></i>' for hit in right)
    return (
        box(
            "heading",
            f"<b>{swatch(colour)}{_KNOWLEDGE[method]}</b>",
            box("note", f"{METHODS[method].label}, {unknowns} unknowns"),
        )
        + box("heading", box("figure", f"{right.sum()} of {len(right)}"), "find the right terms")
        + box("tally", marks, style=f"color:{colour}")
    )
