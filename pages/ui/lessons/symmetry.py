"""The frames of lesson 1."""

import numpy as np

from engine.lessons.commuting import FLOW_TIME, MOVES, Comparison, compare, slopes
from pages.ui.charts.colours import BLUE, ORANGE, TRUTH, VERMILION
from pages.ui.lessons.lesson import Words, lesson_layout
from pages.ui.lessons.planes import WIDE_GREY, plane, rings
from pages.ui.stage.markup import control
from pages.ui.stage.plot import Plot
from pages.ui.stage.strips import Frames

WORDS = Words("symmetry")
MOVE = WORDS.control("move", list(MOVES), "Rotate", form="{}", kind="switch")
AMOUNT = WORDS.control("epsilon", [step / 20 for step in range(-40, 41)], 1.5, form="{:.2f}")
CONTROLS = (MOVE, AMOUNT)
LAYOUT = lesson_layout(CONTROLS, under_right=control("clock"))
CLOCK = ["First leg", "Second leg"]


def frames(move: str) -> Frames:
    field, empty = plane((-2.9, 2.9), (-2.2, 2.2)), plane((-2.3, 3.0), (-2.0, 2.0))
    field.arrows(points := rings(2.1), slopes(points))
    return {
        (MOVE.options.index(move), place): {
            "left": _moved_solution(field.copy(), comparison),
            "right": _routes(empty.copy(), comparison),
            "left-caption": WORDS.caption("moved"),
            "right-caption": WORDS.caption("routes", time=FLOW_TIME),
            "takeaway": WORDS.sentence(
                comparison.outcome,
                generator=MOVES[move],
                departure=comparison.departure,
                gap=comparison.gap,
                bracket=round(comparison.bracket, 6),
            ),
        }
        for place, comparison in enumerate(compare(move, AMOUNT.options))
    }


def _moved_solution(plot: Plot, comparison: Comparison) -> Plot:
    plot.line(comparison.solution, BLUE, width=3, label="A solution")
    plot.line(comparison.restarted, TRUTH, label="Solution from the moved start", **WIDE_GREY)
    plot.line(comparison.moved, ORANGE, width=3, dash="8 4", label="Moved")
    plot.marks(comparison.solution[:1], BLUE, size=11)
    return plot.marks(comparison.moved[:1], ORANGE, size=11)


def _routes(plot: Plot, comparison: Comparison) -> Plot:
    routes = {
        "Flow, then move": (comparison.flow_then_move, BLUE, ("solid", "2 5"), "dot", 12),
        "Move, then flow": (comparison.move_then_flow, ORANGE, ("2 5", "solid"), "ring", 22),
    }
    if comparison.outcome == "broken":
        ends = np.array([legs[1][-1] for legs, *_ in routes.values()])
        plot.line(ends, VERMILION, width=6, label="Gap")
    for name, (legs, colour, dashes, shape, size) in routes.items():
        for leg, dash in zip(legs, dashes, strict=True):
            plot.line(leg, colour, width=3, dash=dash, label=name if dash == "solid" else "")
        plot.film(np.vstack(legs)[:, None], colour, shape, size=size, width=3)
    start = comparison.solution[:1]
    return plot.marks(start, TRUTH, size=10).words(start, ["Start"], dy="1.5em")
