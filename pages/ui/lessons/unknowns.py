"""The frames of lesson 2."""

from functools import lru_cache

import numpy as np

from engine.explore.typesetting import matrix_html
from engine.lessons import unknowns
from pages.ui.charts.colours import BLUE, ORANGE, VERMILION
from pages.ui.lessons.lesson import Words, lesson_layout
from pages.ui.lessons.planes import plane, rings
from pages.ui.stage.markup import slot
from pages.ui.stage.plot import Axis, Plot
from pages.ui.stage.strips import Frames
from pages.ui.symmetry.grid import coefficient_grid

WORDS = Words("unknowns")
FIRST = WORDS.control("first", [step / 20 for step in range(-10, 7)], -0.3, form="{:.2f}")
SECOND = WORDS.control("second", [step / 10 for step in range(-15, 16)], -0.5, form="{:.1f}")
CONTROLS = (FIRST, SECOND)
_UNDER = "align-self:center;min-height:4.6rem"
LAYOUT = lesson_layout(CONTROLS, slot("equations", style=_UNDER), slot("grid", style=_UNDER))
_LEVELS = np.arange(0.2, 2.5, 0.2)
# A factor and a margin within which a misfit is near the least, given the sliders' steps.
_NEAR = 1.15, 0.02


@lru_cache(maxsize=8)
def _backgrounds(seed: int) -> tuple[Plot, Plot, str]:
    family = unknowns.family(seed)
    measured = family.drawn.data.x[0]
    radius = 1.15 * float(np.linalg.norm(measured, axis=1).max())
    field = plane((-radius, radius), (-radius, radius)).marks(measured, ORANGE, label="Data")
    axes = (Axis(each.label, each.options[0], each.options[-1]) for each in CONTROLS)
    landscape = Plot(next(axes), next(axes), {"drags": [each.name for each in CONTROLS]})
    contours = family.contours(_LEVELS.tolist())
    for contour in contours:
        landscape.area(contour, BLUE, opacity=0.07)
    landscape.line(contours, BLUE, width=1, opacity=0.5)
    tops = contours[1::2, len(contours[0]) // 4]
    landscape.words(tops, [f"{level:.1f}" for level in _LEVELS[1::2]])
    landscape.marks(family.best[None], VERMILION, "cross", size=10, width=3, label="Least squares")
    return field, landscape, coefficient_grid(family.basis, family.drawn.library)


def frames(first: float, seed: int) -> Frames:
    family, (field, landscape, grid) = unknowns.family(seed), _backgrounds(seed)
    betas = np.array([[first, second] for second in SECOND.options])
    points, least = rings(0.95 * field.x.high, 4), family.misfit(family.best)
    breaking, library = family.breaking_nudges(betas[0]), family.drawn.library
    made: Frames = {}
    for place, (own, *turned) in enumerate(family.solutions(betas, copies=3)):
        beta = betas[place]
        coefficients, yours = family.coefficients(beta), family.misfit(beta)
        left = field.copy().arrows(points, family.slopes(beta, points))
        left.line(np.array(turned), BLUE, width=1.5, opacity=0.4, label="From turned starts")
        left.line(own, BLUE, width=3, label="Your solution").marks(own[:1], BLUE, size=11)
        right = landscape.copy().marks(beta[None], ORANGE, "ring", size=20, width=4, label="Your β")
        symmetric = "symmetric" if family.asymmetry(coefficients) < 1e-9 else "asymmetric"
        near = "near" if yours < _NEAR[0] * least + _NEAR[1] else "far"
        made[FIRST.options.index(first), place] = {
            "left": left,
            "right": right,
            "equations": matrix_html(coefficients, library),
            "grid": grid,
            "left-caption": WORDS.caption("field"),
            "right-caption": WORDS.caption("misfit"),
            "takeaway": WORDS.sentence(near, yours=yours, least=least)
            + WORDS.sentence(
                symmetric, breaking=breaking, total=coefficients.size, nudge=unknowns.NUDGE
            ),
        }
    return made
