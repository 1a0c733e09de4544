"""The frames of lesson 3."""

from collections.abc import Sequence

import numpy as np

from engine.lessons import noise
from pages.ui.charts.colours import TRUTH, method_colour
from pages.ui.lessons.lesson import Words, lesson_layout
from pages.ui.stage.plot import Axis, Plot
from pages.ui.stage.strips import Frames

WORDS = Words("noise")
_LEVELS = [0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5]
LEVEL = WORDS.control("noise", _LEVELS, 0.2, form="{:.0%}")
RUNS = WORDS.control("runs", [1, 2, 4], 1, kind="switch")
CONTROLS = (LEVEL, RUNS)
LAYOUT = lesson_layout(CONTROLS)
_STEPS = {
    "WSINDy": ("differences", "weak"),
    "Adding the symmetry": ("weak", "weak and symmetry"),
}
_ERRORS = 3e-4, 3.0  # fixed, so that the marks are seen to move with the noise


def frames(level: float, runs: int, seed: int) -> Frames:
    draws = [noise.attempts(level, runs, each) for each in range(seed, seed + noise.DRAWS)]
    slopes, count = noise.slopes(level, runs, seed), len(draws)
    tallies = {name: noise.tally(draws, name) for name in noise.RECIPES}
    takeaway = WORDS.sentence("start", tally=tallies["differences"], count=count)
    for change, names in _STEPS.items():
        before, after = (tallies[name] for name in names)
        figures = {"change": change, "before": before, "after": after, "count": count}
        takeaway += WORDS.sentence(noise.gain(before, after), **figures)
    errors = {"rough": slopes.error(slopes.differences), "weak": slopes.error(slopes.weak)}
    frame: dict[str, Plot | str] = {
        "left": _slopes(slopes),
        "right": _attempts(draws),
        "left-caption": WORDS.caption("slopes", **errors),
        "right-caption": WORDS.caption("attempts", count=count),
        "takeaway": takeaway,
    }
    return {(_LEVELS.index(level), RUNS.options.index(runs)): frame}


def _slopes(slopes: noise.Slopes) -> Plot:
    limit = 4 * np.abs(slopes.truth[:, 1]).max()
    plot = Plot(Axis("Time", 0, slopes.truth[-1, 0]), Axis("Rate of change of x₁", -limit, limit))
    plot.line(slopes.differences, TRUTH, width=1, opacity=0.7, label="Finite differences")
    plot.line(slopes.truth, "currentColor", width=2.5, label="Truth")
    return plot.marks(slopes.weak, method_colour("wsindy"), size=8, label="Weak form")


def _attempts(draws: Sequence[dict[str, noise.Attempt]]) -> Plot:
    """A row for each recipe and a mark for each draw: a dot if the form is right, else a cross."""
    rows = [(-row, recipe.label) for row, recipe in enumerate(noise.RECIPES.values())]
    ticks = [(value, f"{value:g}") for value in (0.001, 0.01, 0.1, 1)]
    across = Axis("Error of the coefficients (less is better)", _ERRORS[0], 60, True, ticks)
    plot = Plot(across, Axis("", 0.5 - len(rows), 0.5, ticks=rows))
    nowhere = np.full((1, 2), np.nan)
    plot.marks(nowhere, TRUTH, size=10, label="Right terms")
    plot.marks(nowhere, TRUTH, "cross", size=8, label="Wrong terms")
    for row, (name, recipe) in enumerate(noise.RECIPES.items()):
        right = np.array([attempted[name].right for attempted in draws])[:, None]
        errors = np.clip([attempted[name].error for attempted in draws], *_ERRORS)
        points = np.column_stack([errors, np.linspace(-0.25, 0.25, len(draws)) - row])
        colour = method_colour(recipe.method) if recipe.method else TRUTH
        plot.marks(np.where(right, points, np.nan), colour, size=10)
        plot.marks(np.where(right, np.nan, points), colour, "cross", size=8)
        count = [f"{right.sum()} of {len(draws)}"]
        plot.words(np.array([[50, -row]]), count, anchor="end", bold=True)
    return plot
