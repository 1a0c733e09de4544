"""Discover's pictures: the data under every model's replay, and each model's vector field."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.data.inputs import recorded_inputs
from engine.data.trajectories import Trajectories
from engine.explore.material import Material
from engine.explore.motion import plane_grid
from engine.explore.unmeasured import in_states
from engine.methods.result import Result
from pages.ui.charts.colours import INK, TRUTH, method_colour, method_style, series_colour
from pages.ui.charts.figures import dot_size, joined, padded_range, thin, thin_curve
from pages.ui.charts.portraits import axis_title, time_axis
from pages.ui.discover.cards import Card
from pages.ui.forecast.contenders import Forecasts
from pages.ui.forecast.launching import (
    TRUTH_STYLE,
    add_preview,
    plane_titles,
    unmeasured_axis,
    unmeasured_options,
)
from pages.ui.stage.plot import Axis, Plot
from pages.ui.widgets.results import method_label

_POINTS = 1500
_SPARSE = 60  # with fewer samples than this, a line through them would show its corners
_ARROWS = 9


class Pictures:
    """Against time, and in the plane of `axes` among `names`. Against time, all runs are drawn if
    `draws_all_runs`, and otherwise one `run`."""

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
        self._runs = list(
            dict.fromkeys([run, *range(min(self._data.run_count, material.drawn_runs))])
        )
        self._timed = self._runs if draws_all_runs(material) else [run]
        self._replays = {
            card: [_replay(card.drawn, self._data, k, material.drawn_samples) for k in self._runs]
            for card in cards
        }
        states = np.vstack(material.preview_states(len(names) // self._data.dimension))
        self.states = np.nan_to_num(states) if np.isnan(states).any(axis=1).all() else states
        self.states = self.states[np.isfinite(self.states).all(axis=1)]
        raw = np.vstack([self._data.x[k][: material.drawn_samples] for k in self._runs])
        self._raw = thin(raw, _POINTS)

    def _against_time(self, last: bool, **options: Any) -> tuple[float, Axis, dict[str, Any]]:
        """The origin of time, its axis, and a plot's options."""
        times = [self._data.t[run][: self._material.drawn_samples] for run in self._timed]
        origin, title = time_axis(times[0], self._data.time_unit)
        across = Axis.around(title if last else "", np.concatenate(times) - origin, 0.01)
        return origin, across, {"gutter": 5, "across": title} | options

    def _samples(self, runs: list[Array], run: int, state: int, origin: float) -> Array:
        points = np.c_[self._data.t[run] - origin, runs[run][:, state]]
        return thin(points[: self._material.drawn_samples], self._budget)

    @property
    def _budget(self) -> int:
        return max(_POINTS // len(self._timed), 300)

    def _run_colour(self, run: int) -> str | None:
        number = self._material.run_number(self._data.run_labels[run])
        return series_colour(number) if len(self._timed) > 1 else None

    def series(self, name: str, first: bool, last: bool) -> Plot:
        """A column above every replay, or an unmeasured state in the models that have it."""
        origin, across, options = self._against_time(last, legend=first)
        paths = {
            (card, run): path[:, [0, 1 + card.drawn.names.index(name)]] - (origin, 0)
            for card, runs in self._replays.items()
            for run, path in zip(self._timed, runs, strict=False)
            if name in card.drawn.names
        }
        values, dots = [path[:, 1] for path in paths.values()], {}
        if name in self._data.names:
            state = self._data.names.index(name)
            dots = {run: self._samples(self._data.x, run, state, origin) for run in self._timed}
            x = np.concatenate([points[:, 1] for points in dots.values()])
            known = x[np.isfinite(x)] if np.isfinite(x).any() else np.zeros(1)
            low, high = padded_range(known, 0.3)
            near = np.concatenate([known, *(each.clip(low, high) for each in values)])
            plot = Plot(across, Axis.around(axis_title(self._data, name), near), options)
        else:
            note = unmeasured_options(name, [card.model for card in self._cards])
            plot = Plot(across, unmeasured_axis(name, values), options | note)
        for (card, run), path in paths.items():
            style = self._style(card) | {"label": method_label(card.method) * (run == self._run)}
            if len(self._cards) == 1 and (colour := self._run_colour(run)):
                style |= {"colour": colour, "width": 1.3, "label": ""}
            plot.line(thin_curve(path, self._budget), **style)
        for run, points in dots.items():
            colour, size = self._run_colour(run), dot_size(np.vstack(list(dots.values())))
            label = self._data.run_labels[run] if colour else "Data"
            style = {"size": size + 1, "saved_label": label} if colour else {"label": label}
            style = {"size": size, "opacity": 0.9 if colour else 0.6} | style
            plot.marks(points, colour or INK, **style)
        return plot

    def residuals(self, state: int, last: bool) -> Plot:
        """The data less each replay. Their colours tell the models apart, or for one the runs."""
        origin, across, options = self._against_time(last, legend=False)
        dots = {
            (card, run): self._samples(card.drawn.replay.residuals, run, state, origin)
            for card in self._cards
            for run in self._timed
            if card.drawn.replay
        }
        sizes = np.abs(np.concatenate([[0], *(points[:, 1] for points in dots.values())]))
        # A replay that runs away would flatten the others.
        reach = 1.1 * min(np.nanmax(sizes), 2 * self._data.spread()[state]) or 1.0
        title = axis_title(self._data, self._data.names[state], "Residual")
        plot = Plot(across, Axis(title, -reach, reach), options)
        plot.line(np.array([[across.low, 0], [across.high, 0]]), TRUTH, width=1)
        for (card, run), points in dots.items():
            own = self._run_colour(run) if len(self._cards) == 1 else None
            label = (
                self._data.run_labels[run]
                if own
                else method_label(card.method) * (run == self._run)
            )
            size = max(dot_size(points), 3)
            plot.marks(points, own or method_colour(card.method), size=size, saved_label=label)
        return plot

    def _style(self, card: Card) -> dict[str, Any]:
        """Later lines are thinner, so that models which agree can all be seen."""
        later = len(self._cards) - 1 - list(self._cards).index(card)
        return method_style(card.method) | {"width": min(1.6 + 0.8 * later, 4.5) if later else 1.8}

    def _points(self, axes: Sequence[int]) -> Array:
        measured = max(axes) < self._data.dimension
        return (self._raw if measured else thin(self.states, _POINTS))[:, axes]

    def plane(self, axes: Sequence[int] = (), **options: Any) -> Plot:
        """An empty picture around the data. Three `axes` put it in space."""
        axes = axes or self._axes
        titles = plane_titles(self._data, axes)
        return Plot.plane(titles, self._points(axes), 0.12, legend=False, **options)

    def portrait(self, launched: Forecasts | None, axes: Sequence[int]) -> Plot:
        """With the replays or, from a start of the user's own, with what is `launched` there."""
        plot, system = self.plane(axes, launch=True), self._material.system
        points = self._points(axes)
        plot.marks(points, TRUTH, size=dot_size(points) + 1, opacity=0.6)
        course = launched.course if launched else None
        if system is not None:
            if course is not None:
                true = in_states(course.reference, course.t, self._data.names, self._names)
                plot.line(thin(true[:, axes]), label="Truth", launched=True, **TRUTH_STYLE)
            self._preview(plot, system.names, system.equations, **TRUTH_STYLE)
        for card in self._cards:
            self._add_model(plot, card, launched, axes, self._style(card))
        if course is not None and len(course.start) == len(self._names):
            plot.marks(course.start[None, axes], "currentColor", "ring", size=14, launched=True)
        return plot

    def field(self, card: Card, launched: Forecasts | None, launch: bool = True) -> Plot:
        """Other states and any inputs are held at their means, and time at its start."""
        model, data = card.drawn, self._data
        if model.names != self._names[: len(model.names)]:
            return self._own_field(card)
        if 1 < len(model.names) <= max(self._axes):  # it has no field in a plane of velocities
            own = Pictures([card], self._material, data.names, (0, 1), self._run)
            return own.field(card, None, launch=False)
        plot = self.plane(bare=True, aspect=1, launch=launch)
        grid = plane_grid(self.states, self._axes, plot.grid(_ARROWS))[:, : len(model.names)]
        if len(model.names) == 1:
            grid = np.linspace(plot.x.low, plot.x.high, 80)[:, None]
        slopes = self._slopes(model, grid)
        if len(model.names) == 1:
            plot.marks(thin(self._points(self._axes), 200), TRUTH, size=3, opacity=0.6)
            return plot.line(np.c_[grid, slopes], method_colour(card.method))
        plot.arrows(grid[:, self._axes], slopes[:, self._axes], width=1)
        style = {"colour": method_colour(card.method), "width": 1.8}
        self._add_model(plot, card, launched, self._axes, style)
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
        self,
        plot: Plot,
        card: Card,
        launched: Forecasts | None,
        axes: Sequence[int],
        style: dict[str, Any],
    ) -> None:
        paths = self._replays[card]
        if launched is not None and launched.course is not None:
            own = (one.x for one in launched.predictions() if one.method == card.method)
            paths = [np.c_[launched.course.t, x] for x in own]
        if curves := [in_states(p[:, 1:], p[:, 0], card.drawn.names, self._names) for p in paths]:
            points = joined([curve[:, axes] for curve in curves], _POINTS // len(curves))
            plot.line(points, label=method_label(card.method), launched=True, **style)
        self._preview(plot, card.drawn.names, card.drawn.equations, **style)

    def _preview(self, plot: Plot, names: Sequence[str], equations: Any, **style: Any) -> None:
        if list(names) == self._names:
            t = self._data.t[self._run][: self._material.drawn_samples]
            add_preview(plot, names, equations, self._axes, float(np.ptp(t)), **style)


def data_of(cards: Sequence[Card], material: Material) -> Trajectories:
    """The data as the models were replayed along it: without wild values or very short runs."""
    return next((card.model.data for card in cards if card.model.data), material.data)


def draws_all_runs(material: Material) -> bool:
    return material.system is None and material.drawn_runs == material.data.run_count


def _replay(model: Result, data: Trajectories, run: int, count: int) -> Array:
    """Time and all states over a run's first `count` samples, broken where the replay restarts."""
    played = model.replay
    assert played is not None
    t, restarts = played.t[run][:count], played.restarts[run]
    if len(t) < _SPARSE and not len(restarts) and np.isfinite(played.starts[run]).all():
        t = np.linspace(t[0], t[-1], 4 * _SPARSE)
        return np.c_[
            t, model.of_run(run).simulate(played.starts[run], t, recorded_inputs(data, run))
        ]
    path = np.c_[t, played.x[run][:count], played.hidden[run][:count]]
    return np.insert(path, np.searchsorted(t, restarts[restarts <= t[-1]]), np.nan, axis=0)
