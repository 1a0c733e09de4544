"""The frames of lesson 4."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.lessons import approximate
from pages.ui.charts.colours import TRUTH, method_colour
from pages.ui.lessons.lesson import Words, lesson_layout
from pages.ui.lessons.planes import WIDE_GREY, plane
from pages.ui.stage.plot import Axis, Plot
from pages.ui.stage.strips import Frames

WORDS = Words("approximate")
FLAW = WORDS.control("flaw", approximate.FLAWS, 0.5)
WEIGHT = WORDS.control("weight", approximate.WEIGHTS, 0.1)
CONTROLS = (FLAW, WEIGHT)
LAYOUT = lesson_layout(CONTROLS)
_FITS = {"No symmetry": "sindy", "Penalty": "auto", "Constraint": "equiv-sindy-c"}


def frames(flaw: float, seed: int) -> Frames:
    paths = [approximate.path(flaw, each) for each in range(seed, seed + approximate.DRAWS)]
    summary, (truth, orbits) = approximate.summarise(paths), approximate.orbits(flaw, paths)
    empty = plane((-2.2, 2.4), (-1.6, 2.2))
    empty.line(truth, TRUTH, label="Truth", **WIDE_GREY)
    errors, status = _errors(paths, summary), approximate.verdict(flaw, seed).status
    check = "unnoticed" if flaw and status != "contradicted" else "check"
    made: Frames = {}
    for place, weight in enumerate(approximate.WEIGHTS):
        left, right = empty.copy(), errors.copy()
        fits = (0, approximate.place_of(weight), len(orbits) - 1)
        left.line(
            orbits[fits[1]], method_colour(_FITS["Penalty"]), width=1.4, label="The fits at this λ"
        )
        for fit, (label, method) in zip(fits, _FITS.items(), strict=True):
            point, colour = np.array([[fit, summary.curve[fit]]]), method_colour(method)
            shift = "1.7em" if label == "Penalty" else "-1em"
            right.marks(point, colour, size=16).words(point, [label], colour, dy=shift, bold=True)
        seen = _orbits_caption(left, orbits[fits[1]])
        figures = {"summary": summary, "count": len(paths), "weight": weight}
        outcomes = summary.constraint_outcome, summary.penalty_outcome(weight), "held out"
        made[FLAW.options.index(flaw), place] = {
            "left": left,
            "right": right,
            "left-caption": f"{seen} {WORDS.caption(check, status=status)}",
            "right-caption": WORDS.caption("weights", count=len(paths)),
            "takeaway": "".join(
                WORDS.sentence(outcome, error=summary.at(weight), **figures) for outcome in outcomes
            ),
        }
    return made


def _orbits_caption(plot: Plot, orbits: Array) -> str:
    shares = plot.shares(orbits)
    if lost := int((~((shares >= 0) & (shares <= 1)).all(axis=(1, 2))).sum()):
        return WORDS.caption("lost", lost=lost, count=len(orbits))
    spread = np.linalg.norm(orbits - orbits.mean(axis=0), axis=-1).mean()
    return WORDS.caption("orbits", spread=spread)


def _errors(paths: Sequence[approximate.Path], summary: approximate.Summary) -> Plot:
    """Error against the penalty's weight, with no symmetry and the constraint as its two ends."""
    places = np.arange(len(summary.curve))
    weights = list(enumerate(["0", *(f"{value:g}" for value in approximate.WEIGHTS), "∞"]))
    levels = [(level, f"{level:g}") for level in (0.05, 0.1, 0.2, 0.3, 0.5, 1)]
    plot = Plot(
        Axis("Weight of the symmetry, λ", -1.4, len(places) + 0.2, ticks=weights[::2]),
        Axis("Error of the coefficients", 0.04, 1.0, True, levels),
    )
    each = np.array([np.column_stack([places, path.errors]) for path in paths])
    plot.line(each, TRUTH, width=1, opacity=0.35, label="Each draw")
    picked = np.array([[path.chosen, path.errors[path.chosen]] for path in paths])
    plot.marks(picked, TRUTH, "ring", size=7, width=1.2, label="Held-out choice")
    return plot.line(np.c_[places, summary.curve], "currentColor", width=3, label="Median")
