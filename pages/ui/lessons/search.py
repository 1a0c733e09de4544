"""The frames of lesson 5."""

from collections.abc import Sequence

import numpy as np

from engine.lessons import search
from engine.lessons.draws import draw
from pages.ui.charts.colours import BLUE, ORANGE, TRUTH
from pages.ui.lessons.lesson import Words, lesson_layout
from pages.ui.stage.plot import Axis, Plot
from pages.ui.stage.strips import Frames

WORDS = Words("search")
MYSTERY = WORDS.control("system", list(search.MYSTERIES), "A", form="{}", kind="switch")
LEVEL = WORDS.control("noise", [0.02, 0.05, 0.1, 0.2, 0.3, 0.5], 0.05, form="{:.0%}")
CONTROLS = (MYSTERY, LEVEL)
LAYOUT = lesson_layout(CONTROLS)
_LONGEST_BAR = 30.0


def frames(level: float, mystery: str, seed: int) -> Frames:
    drawn, weighed = (
        draw(search.setup_for(mystery, level, seed)),
        search.weigh(mystery, level, seed),
    )
    outcomes = [search.search(mystery, level, each) for each in range(seed, seed + search.DRAWS)]
    finding, total = outcomes[0].finding, drawn.truth.size
    measured = np.vstack(drawn.data.x)
    if finding is None:
        moved = measured[:0]
        first = WORDS.sentence("missed" if any(entry.true for entry in weighed) else "none to find")
    else:
        moved = np.vstack(search.moved_runs(finding.symmetry, drawn.data.x))
        first = WORDS.sentence(
            "found" if outcomes[0].true else "mistaken",
            name=finding.description,
            text=finding.symmetry.text,
            free=finding.free_parameters,
            total=total,
        )
    left = Plot.plane(("x₁", "x₂"), np.vstack([measured, moved]))
    left.marks(measured, TRUTH, label="Data")
    label = "Moved by the symmetry found" if finding else ""
    left.marks(moved, ORANGE, "ring", size=5, width=1.5, label=label)
    right = sum(outcome.true for outcome in outcomes)
    silent = sum(outcome.finding is None for outcome in outcomes)
    tally = {"right": right, "wrong": len(outcomes) - right - silent, "silent": silent}
    frame: dict[str, Plot | str] = {
        "left": left,
        "right": _evidence(weighed),
        "left-caption": WORDS.caption("moved" if finding else "data"),
        "right-caption": WORDS.caption("evidence", total=total),
        "takeaway": first + WORDS.sentence("tally", count=len(outcomes), **tally),
    }
    return {(MYSTERY.options.index(mystery), LEVEL.options.index(level)): frame}


def _evidence(weighed: Sequence[search.Weighed]) -> Plot:
    rows = [(-row, f"{entry.label}: {entry.unknowns}") for row, entry in enumerate(weighed)]
    ticks = [(value, f"{value:g}") for value in _LONGEST_BAR * np.array([-1, 0, 1])]
    across = Axis(
        "← against · Evidence · for →", -1.15 * _LONGEST_BAR, 1.15 * _LONGEST_BAR, ticks=ticks
    )
    plot = Plot(across, Axis("", 0.5 - len(rows), 0.5, ticks=rows))
    for row, entry in enumerate(weighed):
        length, pro = np.clip(entry.evidence, -_LONGEST_BAR, _LONGEST_BAR), entry.evidence > 0
        bar = np.array([[0, -0.3], [length, -0.3], [length, 0.3], [0, 0.3]]) - (0, row)
        plot.area(bar, BLUE if pro else TRUTH, opacity=1 if pro else 0.5)
        text = f"{entry.evidence:+.0f}" if entry.evidence > -999 else "ruled out"
        side = np.array([[-1.5 if pro else 1.5, -row]])
        plot.words(side, [text.replace("-", "−")], anchor="end" if pro else "start", bold=bool(pro))
    return plot
