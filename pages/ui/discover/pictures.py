"""Discover's pictures: the data under every model's replay, and each model's vector field."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.data.inputs import recorded_inputs
from engine.data.trajectories import Trajectories
from engine.explore.material import PREVIEW_RUNS, Material
from engine.explore.motion import plane_grid
from engine.explore.unmeasured import in_states
from engine.methods.result import Result
from pages.ui.charts.colours import TRUTH, method_colour, method_style
from pages.ui.charts.figures import joined, padded_range, thin, thin_curve
from pages.ui.charts.portraits import time_axis
from pages.ui.discover.cards import Card
from pages.ui.forecast.contenders import Forecasts
from pages.ui.forecast.launching import (
    TRUTH_STYLE,
    UNMEASURED,
    add_preview,
    plane_titles,
    unmeasured_axis,
)
from pages.ui.stage.plot import Axis, Plot
from pages.ui.widgets.results import method_label

_POINTS = 1500
_SPARSE = 60  # with fewer samples than this, a line through them would show its corners
_ARROWS = 9


class Pictures:
    """Of one `run` against time, and of the first few in the plane of `axes` among `names`."""

    def __init__(
        self,
        cards: Sequence[Card],
        material: Material,
        names: list[str],
        axes: tuple[int, int],
        run: int,
    ) -> None:
        self._cards, self._material, self._names, self._axes = cards, material, names, axes
        self._data, self._run = data_of(cards, material), run
        self._runs = list(dict.fromkeys([run, *range(min(self._data.run_count, PREVIEW_RUNS))]))
        self._replays = {
            card: [_replay(card.drawn, self._data, k, material.drawn_samples) for k in self._runs]
            for card in cards
        }
        measured = max(axes) < self._data.dimension
        states = np.vstack(material.preview_states(len(names) // self._data.dimension))
        self.states = np.nan_to_num(states) if np.isnan(states).any(axis=1).all() else states
        self.states = self.states[np.isfinite(self.states).all(axis=1)]
        raw = np.vstack([self._data.x[k][: material.drawn_samples] for k in self._runs])
        self._points = thin((raw if measured else self.states)[:, axes], _POINTS)

    def series(self, name: str, first: bool, last: bool) -> Plot:
        """A column under every replay, or an unmeasured state in the models that have it."""
        rows = slice(self._material.drawn_samples)
        t = self._data.t[self._run][rows]
        origin, title = time_axis(t)
        paths = {
            card: runs[0][:, [0, 1 + card.drawn.names.index(name)]] - (origin, 0)
            for card, runs in self._replays.items()
            if name in card.drawn.names
        }
        across = Axis.around(title if last else "", t - origin, 0.01)
        options, values = {"legend": first, "gutter": 4}, [path[:, 1] for path in paths.values()]
        if name in self._data.names:
            x = self._data.x[self._run][rows, self._data.names.index(name)]
            known = x[np.isfinite(x)] if np.isfinite(x).any() else np.zeros(1)
            low, high = padded_range(known, 0.3)
            near = [each.clip(low, high) for each in values]
            plot = Plot(across, Axis.around(name, np.concatenate([known, *near])), options)
            points = thin(np.c_[t - origin, x], _POINTS)
            plot.marks(points, TRUTH, size=_dot_size(points), opacity=0.8, label="Data")
        else:
            plot = Plot(across, unmeasured_axis(name, values), options | UNMEASURED)
        for card, path in paths.items():
            label = method_label(card.method)
            plot.line(thin_curve(path, _POINTS), label=label, **self._style(card))
        return plot

    def _style(self, card: Card) -> dict[str, Any]:
        """Later lines are thinner, so that models which agree can all be seen."""
        later = len(self._cards) - 1 - list(self._cards).index(card)
        return method_style(card.method) | {"width": min(1.6 + 0.8 * later, 4.5) if later else 1.8}

    def _plane(self, **options: Any) -> Plot:
        titles = plane_titles(self._data.names, self._axes)
        return Plot.plane(titles, self._points, 0.12, legend=False, **options)

    def portrait(self, launched: Forecasts | None) -> Plot:
        """With the replays or, from a start of the user's own, with what is `launched` there."""
        plot, system = self._plane(launch=True), self._material.system
        plot.marks(self._points, TRUTH, size=_dot_size(self._points), opacity=0.6)
        course = launched.course if launched else None
        if system is not None:
            if course is not None:
                true = in_states(course.reference, course.t, self._data.names, self._names)
                plot.line(thin(true[:, self._axes]), label="Truth", launched=True, **TRUTH_STYLE)
            self._preview(plot, system.names, system.equations, **TRUTH_STYLE)
        for card in self._cards:
            self._add_model(plot, card, launched, self._style(card))
        if course is not None and len(course.start) == len(self._names):
            plot.marks(
                course.start[None, self._axes], "currentColor", "ring", size=14, launched=True
            )
        return plot

    def field(self, card: Card, launched: Forecasts | None, launch: bool = True) -> Plot:
        """Other states and any inputs are held at their means, and time at its start."""
        model, data = card.drawn, self._data
        if model.names != self._names[: len(model.names)]:
            return self._own_field(card)
        if 1 < len(model.names) <= max(self._axes):  # it has no field in a plane of velocities
            own = Pictures([card], self._material, data.names, (0, 1), self._run)
            return own.field(card, None, launch=False)
        plot = self._plane(bare=True, aspect=1, launch=launch)
        grid = plane_grid(self.states, self._axes, plot.grid(_ARROWS))[:, : len(model.names)]
        if len(model.names) == 1:
            grid = np.linspace(plot.x.low, plot.x.high, 80)[:, None]
        slopes = self._slopes(model, grid)
        if len(model.names) == 1:
            plot.marks(thin(self._points, 200), TRUTH, size=3, opacity=0.6)
            return plot.line(np.c_[grid, slopes], method_colour(card.method))
        plot.arrows(grid[:, self._axes], slopes[:, self._axes], width=1)
        self._add_model(plot, card, launched, {"colour": method_colour(card.method), "width": 1.8})
        return plot

    def _own_field(self, card: Card) -> Plot:
        """Around the replay of a model with unmeasured states, one of them beside a lone column."""
        names, path = card.drawn.names, self._replays[card][0][:, 1:]
        axes = self._axes if max(self._axes) < self._data.dimension else (0, 1)
        path = path[np.isfinite(path).all(axis=1)]
        path = path if len(path) else np.zeros((1, len(names)))
        titles = [names[k] for k in axes]
        plot = Plot.plane(titles, path[:, axes], 0.12, bare=True, aspect=1, legend=False)
        grid = plane_grid(path, axes, plot.grid(_ARROWS))
        plot.arrows(grid[:, axes], self._slopes(card.drawn, grid)[:, axes], width=1)
        return plot.line(thin(path[:, axes], _POINTS), method_colour(card.method), width=1.8)

    def _slopes(self, model: Result, grid: Array) -> Array:
        held = [np.nanmean(runs[self._run]) for runs in self._data.inputs.values()]
        points = np.c_[grid, np.tile(held, (len(grid), 1))]
        with np.errstate(all="ignore"):
            return model.slopes(points, self._data.t[self._run][0])

    def _add_model(
        self, plot: Plot, card: Card, launched: Forecasts | None, style: dict[str, Any]
    ) -> None:
        paths = self._replays[card]
        if launched is not None and launched.course is not None:
            own = (one.x for one in launched.predictions() if one.method == card.method)
            paths = [np.c_[launched.course.t, x] for x in own]
        if curves := [in_states(p[:, 1:], p[:, 0], card.drawn.names, self._names) for p in paths]:
            points = joined([curve[:, self._axes] for curve in curves], _POINTS // len(curves))
            plot.line(points, label=method_label(card.method), launched=True, **style)
        self._preview(plot, card.drawn.names, card.drawn.equations, **style)

    def _preview(self, plot: Plot, names: Sequence[str], equations: Any, **style: Any) -> None:
        if list(names) == self._names:
            t = self._data.t[self._run][: self._material.drawn_samples]
            add_preview(plot, names, equations, self._axes, float(np.ptp(t)), **style)


def data_of(cards: Sequence[Card], material: Material) -> Trajectories:
    """The data as the models were replayed along it: without wild values or very short runs."""
    return next((card.model.data for card in cards if card.model.data), material.data)


def _dot_size(points: Array) -> float:
    return 8 if len(points) < 40 else 5 if len(points) < 300 else 3


def _replay(model: Result, data: Trajectories, run: int, count: int) -> Array:
    """Time and all states over a run's first `count` samples, broken where the replay restarts."""
    played = model.replay
    assert played is not None
    t, restarts = played.t[run][:count], played.restarts[run]
    if len(t) < _SPARSE and not len(restarts) and np.isfinite(played.starts[run]).all():
        t = np.linspace(t[0], t[-1], 4 * _SPARSE)
        return np.c_[t, model.simulate(played.starts[run], t, recorded_inputs(data, run))]
    path = np.c_[t, played.x[run][:count], played.hidden[run][:count]]
    return np.insert(path, np.searchsorted(t, restarts[restarts <= t[-1]]), np.nan, axis=0)
