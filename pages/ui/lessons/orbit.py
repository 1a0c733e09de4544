"""The frames of lesson 7."""

import numpy as np

from engine.explore.typesetting import equations_html
from engine.lessons import orbit
from pages.ui.charts.colours import TRUTH, method_style
from pages.ui.lessons.lesson import Words, lesson_layout
from pages.ui.lessons.planes import WIDE_GREY
from pages.ui.stage.markup import slot
from pages.ui.stage.plot import Axis, Plot
from pages.ui.stage.strips import Frames

WORDS = Words("orbit")
POWER = WORDS.control("power", orbit.POWERS, orbit.NEWTON)
LEVEL = WORDS.control("noise", [0.02, 0.05, 0.1], 0.02, form="{:.0%}", kind="switch")
CONTROLS = (POWER, LEVEL)
LAYOUT = lesson_layout(CONTROLS, under_right=slot("law", "equations caption", "min-height:3rem"))
_METHODS = ("wsindy", "equiv-sindy-c", "auto")
_WEAKEST, _STRONGEST = 0.03, 30.0


def frames(power: float, level: float, seed: int) -> Frames:
    made = orbit.experiment(power, level, seed)
    measured = np.vstack(made.runs)
    left = Plot(Axis("x", -2.9, 2.9), Axis("y", -2.4, 2.4), {"square": True})
    left.marks(measured, "currentColor", size=3, opacity=0.6, label="Data")
    left.line(made.truth.path, TRUTH, label="Truth", **WIDE_GREY)
    ticks = [(value, f"{value:g}") for value in (0.3, 0.5, 1, 2, 4)]
    right = Plot(
        Axis("Distance r", orbit.DISTANCES[0], orbit.DISTANCES[-1], True, ticks),
        Axis("Force inwards", _WEAKEST, _STRONGEST, True),
    )
    near, far = np.quantile(np.hypot(*measured.T), (0.01, 0.99))
    seen = np.array([[near, _WEAKEST], [far, _WEAKEST], [far, _STRONGEST], [near, _STRONGEST]])
    right.area(seen, TRUTH, opacity=0.15, label="Where the data lies")
    right.line(np.c_[orbit.DISTANCES, made.truth.pull], TRUTH, **WIDE_GREY)
    for (label, course), method in zip(made.fits.items(), _METHODS, strict=True):
        left.line(course.path, label=label, width=2.2, **method_style(method))
        right.line(np.c_[orbit.DISTANCES, course.pull], width=2.2, **method_style(method))
    left.marks(made.truth.path[:1], "currentColor", "ring", size=12)
    found = made.fits[orbit.BUILT].power
    outcome = "missed" if not made.right else "newton" if power == orbit.NEWTON else "found"
    figures = {"found": f"{found:.3g}".replace("-", "−"), "true": f"{power:g}".replace("-", "−")}
    frame: dict[str, Plot | str] = {
        "left": left,
        "right": right,
        "law": equations_html(made.built.names[:3], made.built.equations[:3], first_row=2),
        "left-caption": WORDS.caption("paths"),
        "right-caption": WORDS.caption("force"),
        "takeaway": WORDS.sentence(outcome, **figures)
        + WORDS.sentence("controls", **_misses(made)),
    }
    return {(POWER.options.index(power), LEVEL.options.index(level)): frame}


def _misses(made: orbit.Experiment) -> dict[str, str]:
    """How far each forecast strays from the truth, as a share of the start's distance."""
    truth = made.truth.path
    gaps = (np.hypot(*(fit.path - truth).T).max() / truth[0, 0] for fit in made.fits.values())
    texts = (f"is off by up to {gap:.0%}" if gap < 2 else "leaves the orbit" for gap in gaps)
    return dict(zip(("free", "cubic", "built"), texts, strict=True))
