"""The frames of lesson 6."""

from collections.abc import Sequence

import numpy as np

from engine.explore.setup import Setup
from engine.lessons import transfer
from engine.lessons.draws import draw
from pages.ui.charts.colours import BLUE, GREEN, ORANGE, TRUTH
from pages.ui.lessons.lesson import Words, lesson_layout
from pages.ui.lessons.planes import plane, rings
from pages.ui.shell.background import Task
from pages.ui.shell.navigation import ROOT
from pages.ui.stage.plot import Axis, Plot
from pages.ui.stage.strips import Frames, strip_tasks

WORDS = Words("transfer")
PUPIL = WORDS.control("system", list(transfer.PUPILS), "Oscillator", form="{}", kind="switch")
LEVEL = WORDS.control("noise", [0.1, 0.2, 0.3], 0.2, form="{:.0%}")
CONTROLS = (PUPIL, LEVEL)
LAYOUT = lesson_layout(CONTROLS)
_COLOURS = {"Learned network": ORANGE, "Its formula": ORANGE, "Auto with the formula": GREEN}


def tasks(pupil: str, level: float, seed: int) -> list[Task]:
    """The tally on show fills in a draw at a time, and the other noise levels follow."""
    counts = range(1, transfer.DRAWS)
    growing = strip_tasks(_growing, counts, 1, level, pupil, seed)
    return [*growing, *strip_tasks(frames, LEVEL.options, level, pupil, seed)]


def _growing(count: int, level: float, pupil: str, seed: int) -> Frames:
    return frames(level, pupil, seed, count)


def frames(level: float, pupil: str, seed: int, count: int | None = None) -> Frames:
    networks, seeds = transfer.saved_networks(ROOT / "assets/lessons"), count or transfer.DRAWS
    outcomes = [transfer.outcome(networks, pupil, level, seed + k) for k in range(seeds)]
    counts, formula = transfer.tally(outcomes), networks.learned.closed_form
    figures = {
        "count": len(outcomes),
        "right": counts,
        "contradicted": sum(one.status == "contradicted" for one in outcomes),
    }
    frame: dict[str, Plot | str] = {
        "left": _field(networks, transfer.setup_for(pupil, level, seed)),
        "right": _tallies(outcomes),
        "left-caption": WORDS.caption("field", formula=formula),
        "right-caption": WORDS.caption("tally"),
        "takeaway": WORDS.sentence(
            "fitting" if count else transfer.conclusion(outcomes), **figures
        ),
    }
    return {(PUPIL.options.index(pupil), LEVEL.options.index(level)): frame}


def _field(networks: transfer.Networks, scarce: Setup) -> Plot:
    plenty, run = draw(Setup.for_system(transfer.TEACHER)).data.x, draw(scarce).data.x[0]
    edge = 1.05 * max(np.abs(run).max(), np.abs(plenty).max())
    plot, points = plane((-edge, edge), (-edge, edge)), rings(0.95 * edge)
    plot.marks(np.vstack(plenty), TRUTH, size=3, opacity=0.5, label="Learned from")
    plot.arrows(
        points,
        networks.learned.facing_formula(points).field(points)[0],
        ORANGE,
        label="Learned generator",
    )
    return plot.marks(run, BLUE, size=5, label="One run to fit")


def _tallies(outcomes: Sequence[transfer.Outcome]) -> Plot:
    """A row a fit and a column a draw, so that each can be compared on the same data."""
    counts = transfer.tally(outcomes)
    heights = {label: -row - 0.5 * label.startswith("Auto") for row, label in enumerate(counts)}
    rows = [(height, label) for label, height in heights.items()]
    plot = Plot(
        Axis("Draws", 0.4, transfer.DRAWS + 3.8, ticks=[]),
        Axis("", rows[-1][0] - 0.6, 0.6, ticks=rows),
        {"legend": False},
    )
    for label, height in heights.items():
        hits, colour = np.array([one.right[label] for one in outcomes]), _COLOURS.get(label, TRUTH)
        places = np.c_[1 + np.arange(len(hits)), np.full(len(hits), height)]
        plot.marks(places[hits], colour, size=15, label=label)
        plot.marks(places[~hits], TRUTH, "ring", size=13, width=1, opacity=0.6)
        end = np.array([[transfer.DRAWS + 2.2, height]])
        plot.words(end, [f"{counts[label]} of {len(hits)}"], bold=True)
    return plot
