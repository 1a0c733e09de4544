"""Pictures of a symmetry at work: a curve, and the same curve moved."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import streamlit as st

from engine.arrays import Array, nonzero_scale
from engine.explore.morphing import POINTS, Morph, moved
from engine.explore.motion import most_moved, plane_grid, reach
from engine.explore.typesetting import matrix_html
from engine.symmetry.stated import Part, StatedSymmetry
from pages.ui.charts.colours import BLUE, ORANGE, TRUTH
from pages.ui.charts.figures import thin
from pages.ui.charts.portraits import choose_plane
from pages.ui.shell.state import setup, shown_as
from pages.ui.stage.markup import badge
from pages.ui.stage.plot import Axis, Plot
from pages.ui.stage.stage import Control, Frame

_ARROWS = 11
_MOST_TERMS = 60
_TELLING = 0.37  # of the slider's reach: no simple fraction of a turn
_HOLDS = 0.003  # of the picture: a gap of about a pixel, which the solver's error stays below


def choose_part(labels: list[str]) -> int:
    if len(labels) == 1:
        return 0
    choices = setup().panel("picture", part=0)
    part = min(choices["part"], len(labels) - 1)
    options = shown_as(part, lambda new: choices.update(part=new), "picture_part")
    st.selectbox("Draw", range(len(labels)), format_func=labels.__getitem__, **options)
    return part


def epsilon_control(limit: float) -> Control:
    stops = [float(f"{limit * step / 20:.3g}") for step in range(-20, 21)]
    return Control("epsilon", "Move along the group, ε", stops, stops[27])


@dataclass(frozen=True, eq=False)
class View:
    """A plane of two states or, for a single state, that state against time."""

    plot: Plot
    states: Array
    axes: tuple[int, int]

    @classmethod
    def around(
        cls, names: Sequence[str], states: Array, more: Array, axes: tuple[int, int], time: float
    ) -> "View":
        """It covers the `states` and, as far as they are near, `more` points."""
        low, high = states.min(axis=0), states.max(axis=0)
        frame = np.vstack([states, more.clip(2 * low - high, 2 * high - low)])
        if len(names) == 1:
            return cls(Plot(Axis("Time", 0, time), Axis.around(names[0], frame)), states, axes)
        return cls(Plot.plane([names[k] for k in axes], frame[:, axes]), states, axes)

    def curve(self, x: Array) -> Array:
        if x.shape[1] > 1:
            return x[:, self.axes]
        return np.column_stack([np.linspace(0, self.plot.x.high, len(x)), x])

    @cached_property
    def _arrow_points(self) -> Array:
        return self.plot.grid(_ARROWS)

    def grid(self) -> Array:
        """The states at which arrows are drawn."""
        points, single = self._arrow_points, self.states.shape[1] == 1
        return points[:, 1:] if single else plane_grid(self.states, self.axes, points)

    def with_arrows(self, vectors: Array, pace: float = 1.0, **style: str) -> Plot:
        """`pace` is how fast time passes along them."""
        single = self.states.shape[1] == 1
        flat = np.c_[np.full(len(vectors), pace), vectors] if single else vectors[:, self.axes]
        return self.plot.copy().arrows(self._arrow_points, flat, **style)


@dataclass(frozen=True, eq=False)
class Portrait:
    """The solutions of equations that are being changed by hand, under one part of a symmetry."""

    part: Part
    morph: Morph
    sweep: Array
    axes: tuple[int, int]
    limit: float = 1.0

    @classmethod
    def chosen(cls, part: Part, symmetry: StatedSymmetry, morph: Morph) -> "Portrait":
        """Asks for the plane, if there is a choice."""
        few = thin(morph.states, 60)
        if part.kind == "conserve":
            return cls(part, morph, few, (0, 1))
        limit, change = 1.0, part.values(few) - few
        if part.kind == "generator":
            limit, change = reach(symmetry, symmetry.generators.index(part), few), part.values(few)
        amounts = limit * np.array([-1, -0.5, 0.5, 1])
        sweep = np.vstack(list(moved(part, np.array([few] * len(amounts)), amounts)))
        axes = choose_plane(morph.library.names, "symmetry", most_moved(few, change))
        return cls(part, morph, sweep, axes, limit)

    def frames(self, models: Array, epsilons: Array) -> Iterator[Frame]:
        # Along the group the model stays, and so does most of the frame.
        distinct, which = np.unique(models, axis=0, return_inverse=True)
        morph = self.morph
        written = [
            matrix_html(model, morph.library) if count <= _MOST_TERMS else f"{count} terms"
            for model, count in zip(distinct, np.count_nonzero(distinct, axis=(1, 2)), strict=True)
        ]
        if self.part.kind == "conserve":
            pictures = self._levels(morph.solve(distinct, self._starts(len(distinct)))[which])
        else:
            pictures = self._moves(distinct, which, epsilons)
        for k, (plot, holds) in zip(which, pictures, strict=True):
            yield {"portrait": plot, "holds": holds, "equations": written[k]}

    def _starts(self, count: int) -> Array:
        return np.tile(self.morph.states[0], (count, 1))

    def _moves(self, models: Array, which: Array, epsilons: Array) -> Iterator[tuple[Plot, str]]:
        morph, backwards, shown = self.morph, self.part.kind == "reverse", len(which)
        # A broken law may survive a move of 0 or half a turn, so each law gets one more move.
        which = np.r_[which, np.arange(len(models))]
        epsilons = np.r_[epsilons, np.full(len(models), _TELLING * self.limit)]
        moved_starts = moved(self.part, self._starts(len(which))[:, None], epsilons)[:, 0]
        # Solved together, since a step costs about the same for any number of runs.
        paths = morph.solve(
            np.concatenate([models, -models[which] if backwards else models[which]]),
            np.concatenate([self._starts(len(models)), moved_starts]),
        )
        solutions, restarts = np.split(paths, [len(models)])
        view = View.around(morph.library.names, morph.states, self.sweep, self.axes, morph.duration)
        if morph.states.shape[1] > 1:
            view.plot.marks(view.curve(thin(morph.states, 200)), TRUTH, size=3, opacity=0.6)
        terms = morph.terms(view.grid())
        unmoved = [
            view.with_arrows(terms @ model.T)
            .line(curve, BLUE, width=2.5, label="A solution")
            .marks(curve[:1], BLUE, size=9)
            for model, curve in zip(models, map(view.curve, solutions), strict=True)
        ]
        images = moved(self.part, solutions[which], epsilons)
        sizes = nonzero_scale(np.ptp(morph.states, axis=0)) + np.abs(images - images[:, :1])
        gaps = np.nan_to_num(np.abs(images - restarts) / sizes).max(axis=(1, 2))
        verb = "Reversed" if backwards else "Moved"
        for k, gap in enumerate(gaps[:shown]):
            plot, image = unmoved[which[k]].copy(), view.curve(images[k])
            plot.line(
                view.curve(restarts[k]), TRUTH, width=7, opacity=0.45, label="From the moved start"
            )
            plot.line(image, ORANGE, width=2.5, dash="7 4", label="Moved")
            plot.marks(image[:1], ORANGE, size=9)
            if gap < _HOLDS <= gaps[shown + which[k]]:
                yield plot, f"{badge('Broken', 'bad')} This move hides it. Try another ε."
            elif gap < _HOLDS:
                yield plot, f"{badge('It holds', 'good')} {verb}, the solution is still a solution."
            else:
                strays = f"{verb}, the curve is {min(gap, 9.99):.1%} away from a solution."
                yield plot, f"{badge('Broken', 'bad')} {strays}"

    def _levels(self, solutions: Array) -> Iterator[tuple[Plot, str]]:
        morph, t = self.morph, np.linspace(0, self.morph.duration, POINTS)
        measured, levels = self.part.values(morph.states), self.part.values(solutions)[..., 0]
        # What the quantity would range over if its states moved without regard to it.
        swing = (np.abs(self.part.jacobian(morph.states)) @ np.ptp(morph.states, axis=0)).mean()
        frame = np.vstack([measured, measured[:1] - swing / 2, measured[:1] + swing / 2])
        empty = Plot(Axis("Time", 0, morph.duration), Axis.around("The stated quantity", frame))
        for level in levels:
            plot = empty.copy().line(np.c_[t, level], BLUE, width=3, label="Along a solution")
            if (drift := np.nan_to_num(np.abs(level - level[0]) / swing).max()) < _HOLDS:
                yield plot, f"{badge('It holds', 'good')} The quantity stays level."
            else:
                yield plot, f"{badge('Broken', 'bad')} The quantity drifts by {drift:.1%}."
