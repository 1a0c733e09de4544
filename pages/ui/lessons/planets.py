"""The frames of lesson 8."""

import numpy as np

from engine.explore.textbook import textbook_html
from engine.lessons import planets
from engine.methods.result import Result
from pages.ui.charts.colours import GREEN, TRUTH, VERMILION
from pages.ui.data.upload import EXAMPLE_FOLDER
from pages.ui.lessons.lesson import Words
from pages.ui.stage.markup import box, control, slot
from pages.ui.stage.plot import Axis, Plot
from pages.ui.stage.strips import Frames

WORDS = Words("planets")
BODY = WORDS.control("body", planets.BODIES, "Sun", form="{}", kind="switch")
CONTROLS = (BODY,)
LAYOUT = box(
    "column screen",
    control(BODY.name),
    box(
        "row wide grow",
        *(
            box("column tight", slot(side), slot(f"{side}-caption", "note caption"))
            for side in ("left", "right")
        ),
        box("column tight", "<b>The law that was found</b>", slot("law", "equations")),
    ),
    slot("takeaway", "takeaway"),
    style="--above:11.2rem",
)
SEARCHES = ("bodies", "none")
_STYLES = {
    "bodies": {"colour": GREEN, "label": "Bodies that pull"},
    "none": {"colour": VERMILION, "label": "No structure", "dash": "6 4"},
}
_GAPS = 1e-7, 10.0  # astronomical units: the file's last digit, and the size of an orbit


def frames(last: str) -> Frames:
    """With the searches up to the `last`, so that the first shows while the second runs."""
    data = planets.positions(EXAMPLE_FOLDER)
    names = SEARCHES[: SEARCHES.index(last) + 1]
    results = {name: planets.search(EXAMPLE_FOLDER, name) for name in names}
    words = {"law": textbook_html(results["bodies"]), "takeaway": _takeaway(results)}
    made: Frames = {}
    for place, body in enumerate(planets.BODIES):
        columns = [data.names.index(f"{axis}_{body}") for axis in "xyz"]
        t, measured = data.t[0], data.x[0][:, columns]
        left = Plot.plane(("x (au)", "y (au)"), measured[:, :2], 0.12)
        left.line(measured[:, :2], TRUTH, width=6, opacity=0.4, label="Data")
        ticks = [(10.0**power, f"1e{power}".replace("-", "−")) for power in range(-6, 1, 2)]
        right = Plot(Axis("Year", t[0], t[-1]), Axis("Error (au)", *_GAPS, True, ticks))
        for name, result in results.items():
            assert result.replay is not None
            path = result.replay.x[0][:, columns]
            gaps = np.linalg.norm(path - measured, axis=1).clip(*_GAPS)
            left.line(path[:, :2], width=1.5, **_STYLES[name])
            right.line(np.c_[t, gaps], width=1.8, **_STYLES[name])
        captions = {f"{side}-caption": WORDS.caption(side, body=body) for side in ("left", "right")}
        made[place,] = {"left": left, "right": right, **captions, **words}
    return made


def _takeaway(results: dict[str, Result]) -> str:
    weighing = planets.Weighing(results["bodies"])
    said = WORDS.sentence("newton" if weighing.is_inverse_square else "missed")
    if weighing.exponent is not None:
        said += WORDS.sentence("exponent", found=f"{weighing.exponent:.6f}".replace("-", "−"))
    if weighing.is_inverse_square:
        ratios = {"found": weighing.ratios["Jupiter"], "true": planets.ACCEPTED["Jupiter"]}
        said += WORDS.sentence("mass", **ratios)
    if "none" not in results:
        return said + WORDS.sentence("waiting")
    errors = {name: r.replay.misfit.max() for name, r in results.items() if r.replay}
    return said + WORDS.sentence("control", size=results["none"].rivals[0].size, **errors)
