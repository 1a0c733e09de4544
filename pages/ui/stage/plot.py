"""One picture of a stage, as layers in the picture's own coordinates, ready for the browser."""

import base64
import itertools
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.explore.sweeps import Slopes, march
from pages.ui.charts.colours import TRUTH
from pages.ui.charts.figures import padded_range

# A point is two 16-bit numbers: an axis spans UNIT steps, which leaves room to run off the picture.
UNIT, GAP = 8000, -32768
_TABLE_SIDE = 49
_TABLE_MARGIN = 0.5  # of the picture on each side, so that a path can leave it and come back
_FOLLOWED_STEPS = 500
_BESIDE_EDGES = ((0, -0.1, -0.05), (1.1, 0, -0.05), (-0.06, -0.06, 0))


@dataclass(frozen=True)
class Axis:
    """`ticks` are (value, label); without any, round values are chosen."""

    title: str
    low: float
    high: float
    log: bool = False
    ticks: Sequence[tuple[float, str]] | None = None

    @classmethod
    def around(cls, title: str, values: Array, margin: float = 0.06) -> "Axis":
        finite = values[np.isfinite(values)]
        low, high = padded_range(finite if finite.size else np.zeros(1), margin)
        return cls(title, low, high)

    def share(self, values: Any) -> Array:
        """0 at the low end and 1 at the high one."""
        scale: Any = np.log if self.log else np.asarray
        with np.errstate(all="ignore"):
            return (scale(values) - scale(self.low)) / (scale(self.high) - scale(self.low))

    def value(self, share: Any) -> Any:
        return self.low + share * (self.high - self.low)

    def described(self) -> dict[str, Any]:
        ticks = self._round_ticks() if self.ticks is None else self.ticks
        marks = [(round(float(self.share(value)), 4), label) for value, label in ticks]
        thins = self.ticks is None  # a low picture may leave out round values, but no names
        return {"title": self.title, "ticks": marks, "range": [self.low, self.high], "thins": thins}

    def _round_ticks(self) -> list[tuple[float, str]]:
        if self.log:
            powers = range(math.ceil(math.log10(self.low)), math.floor(math.log10(self.high)) + 1)
            values = [10.0**power for power in powers]
        else:
            step = round_step((self.high - self.low) / 4.5)
            counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
            values = [count * step for count in counts]
        small = max(abs(self.low), abs(self.high)) < 1e-3 or max(map(abs, values), default=0) > 1e6
        return [(v, f"{v:.{4 if small else 9}g}".replace("-", "−")) for v in values]


def round_step(size: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(size))
    return min((m * power for m in (1, 2, 5, 10)), key=lambda step: abs(math.log(step / size)))


def _text(values: Array) -> str:
    return base64.b64encode(np.ascontiguousarray(values).data).decode()


@dataclass
class Plot:
    """Each drawing method adds a layer and returns the plot.

    A layer's style may hold `label` for the legend, `saved_label` for a saved picture's legend
    alone, `width` or `size` in pixels, `dash`, `opacity`, `timed` to be drawn up to the stage's
    clock, and `launched` to give way while a new start is dragged. `options` are `square` (equal
    scales), `aspect`, `bare` (no axes), `legend`, `gutter` (letters of room for the vertical axis,
    so that stacked plots line up), `launch` (a press picks a start), `across` (a saved picture's
    horizontal title), `note` (words on a shaded picture) and `drags` (the two sliders that a drag
    moves).
    """

    x: Axis
    y: Axis
    options: dict[str, Any] = field(default_factory=dict)
    layers: list[str] = field(default_factory=list)
    head: str = ""
    z: Axis | None = None

    def __post_init__(self) -> None:
        if not self.head:
            aspect = (self.x.high - self.x.low) / (self.y.high - self.y.low)
            shape = {"aspect": aspect} if self.options.get("square") else {}
            axes = {"x": self.x.described(), "y": self.y.described()}
            self.head = json.dumps(axes | self.options | shape)

    @classmethod
    def plane(
        cls, titles: Sequence[str], points: Array, margin: float = 0.06, **options: Any
    ) -> "Plot":
        """Around `points` (n, 2), with equal scales if that suits them: a turn looks like one.

        Points (n, 3) give a box in space, which a drag turns.
        """
        x, y, *more = (
            Axis.around(title, values, 0.02 if len(titles) == 3 else margin)
            for title, values in zip(titles, points.T, strict=True)
        )
        if more:
            return cls._box([x, y, *more], options.get("legend", True))
        square = 0.6 < (x.high - x.low) / (y.high - y.low) < 1.7
        return cls(x, y, {"square": square} | options)

    @classmethod
    def _box(cls, axes: list[Axis], legend: bool) -> "Plot":
        about = f"{', '.join(a.title for a in axes)} in space. Drag or use the arrow keys to turn."
        options = {"bare": True, "aspect": 1, "legend": legend, "turns": about}
        plot = cls(axes[0], axes[1], options, z=axes[2])
        corners, units = np.array(list(itertools.product((0.0, 1.0), repeat=3))), np.eye(3)
        edges = [[c, c + unit, c * np.nan] for c in corners for unit in units if c @ unit == 0]
        plot._add("line", np.array(edges), TRUTH, {"width": 1, "opacity": 0.45})
        # Each axis is named beside one of its edges, with round values near the two ends.
        for axis, unit, side in zip(axes, units, _BESIDE_EDGES, strict=True):
            ticks = axis.described()["ticks"]
            places = [ticks[0], (0.5, axis.title), ticks[-1]] if ticks else [(0.5, axis.title)]
            shares = np.array([share * unit + side for share, _ in places])
            plot._add("words", shares, "", {"texts": [text for _, text in places]})
        return plot

    def copy(self) -> "Plot":
        return replace(self, layers=list(self.layers))

    def shares(self, points: Array) -> Array:
        axes = (self.x, self.y) if self.z is None else (self.x, self.y, self.z)
        return np.stack([axis.share(points[..., k]) for k, axis in enumerate(axes)], axis=-1)

    def grid(self, side: int, margin: float | None = None) -> Array:
        """Points (side², 2) over the picture, row by row: inside it, or out to a `margin`."""
        edge = -0.5 / side if margin is None else margin
        line = np.linspace(-edge, 1 + edge, side)
        across, up = np.meshgrid(self.x.value(line), self.y.value(line))
        return np.column_stack([across.ravel(), up.ravel()])

    def _add(self, kind: str, shares: Array, colour: str, style: dict[str, Any]) -> "Plot":
        steps = np.where(np.isnan(shares), GAP, np.rint(shares.clip(-3, 4) * UNIT)).astype("<i2")
        layer = {"kind": kind, "points": _text(steps[..., :2]), "colour": colour}
        if self.z is not None:
            layer["heights"] = _text(steps[..., 2])
        self.layers.append(json.dumps(layer | style))
        return self

    def line(self, points: Array, colour: str, **style: Any) -> "Plot":
        """One curve (n, 2), or several (curves, n, 2)."""
        if points.ndim == 3:
            points = np.concatenate([points, np.full_like(points[:, :1], np.nan, float)], axis=1)
        return self._add("line", self.shares(points), colour, style)

    def marks(self, points: Array, colour: str, shape: str = "dot", **style: Any) -> "Plot":
        """`shape` is dot, ring or cross."""
        return self._add(shape, self.shares(points), colour, style)

    def area(self, outline: Array, colour: str, **style: Any) -> "Plot":
        return self._add("area", self.shares(outline), colour, style)

    def words(self, points: Array, texts: Sequence[str], colour: str = "", **style: Any) -> "Plot":
        return self._add("words", self.shares(points), colour, style | {"texts": list(texts)})

    def arrows(self, points: Array, vectors: Array, colour: str = TRUTH, **style: Any) -> "Plot":
        """A field at evenly spread `points`, scaled so that long arrows just fit between them."""
        steps = vectors / (self.x.high - self.x.low, self.y.high - self.y.low)
        steps = np.where(np.isfinite(steps).all(axis=1, keepdims=True), steps, 0.0)
        lengths = np.hypot(*steps.T)[:, None]
        typical = np.sort(lengths, axis=None)[int(0.85 * len(lengths))]
        # The root keeps slow regions legible beside fast ones.
        drawn = np.sqrt(np.minimum(lengths / (typical or lengths.max() or 1.0), 1))
        half = 0.4 / math.sqrt(len(points)) * drawn * steps / nonzero_scale(lengths)
        middle = self.shares(points)
        return self._add("arrows", np.stack([middle - half, middle + half], axis=1), colour, style)

    def film(self, shapes: Array, colour: str, shape: str = "line", **style: Any) -> "Plot":
        """One of `shapes` (moments, n, 2) for each moment of the stage's clock."""
        return self._add(shape, self.shares(shapes), colour, style | {"moments": len(shapes)})

    def flow(self, slopes: Slopes, duration: float, colour: str, **style: Any) -> "Plot":
        """A table of where each point is a moment later, which a dragged start is led through."""
        starts = self.grid(_TABLE_SIDE, _TABLE_MARGIN)
        ends = march(slopes, starts, duration / _FOLLOWED_STEPS, 2, steps=2)[:, -1]
        moves = (self.shares(ends) - self.shares(starts)).astype("<f4")
        table = {"side": _TABLE_SIDE, "margin": _TABLE_MARGIN, "steps": _FOLLOWED_STEPS}
        layer = {"kind": "line", "table": table | {"moves": _text(moves)}, "colour": colour}
        self.layers.append(json.dumps(layer | style))
        return self
