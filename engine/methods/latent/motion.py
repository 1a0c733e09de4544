"""The compressed frames with their time derivatives, on a clock at which they move at speed 1."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import make_lsq_spline

from engine.arrays import Array
from engine.symmetry.laligan.frozen import FrozenNetwork

_DEGREE = 5  # of the splines: a cubic's derivative is too coarse for a sharp front's harmonics
_KNOT_SPACINGS = (1.3, 2, 3, 5, 8, 13, 21, 34, 55)  # samples: from clean data to heavy noise
_TURN_WITHIN_PAIR = 0.4  # radians: well above the noise, and the trapezoid rule errs by about 1%
_SLOWEST = 1e-3  # keeps the unit of time finite for frames that hardly move


@dataclass(frozen=True)
class Moves:
    """Pairs of latent states, and the mean velocity between each pair."""

    before: Array
    after: Array
    velocities: Array

    def in_axes(self, into: Array) -> "Moves":
        return Moves(self.before @ into.T, self.after @ into.T, self.velocities @ into.T)


@dataclass(frozen=True)
class Motion:
    """`t` counts in `time_unit`s of the user's clock, and `slopes` are per unit of `t`."""

    t: Array
    codes: Array
    slopes: Array
    time_unit: float

    @cached_property
    def step(self) -> float:
        return float(np.median(np.diff(self.t)))

    @cached_property
    def gap(self) -> int:
        """The samples between the two frames of a pair."""
        return int(np.clip(round(_TURN_WITHIN_PAIR / self.step), 1, len(self.t) // 8))

    @property
    def durations(self) -> Array:
        """The time within the pair that starts at each frame, as a column."""
        return (self.t[self.gap :] - self.t[: -self.gap])[:, None]

    def moves(self, encode: Callable[[Array], Array], rows: Array | None = None) -> Moves:
        """The pairs that start at `rows`, or all of them."""
        rows = np.arange(len(self.t) - self.gap) if rows is None else rows
        before, after = encode(self.codes[rows]), encode(self.codes[rows + self.gap])
        return Moves(before, after, (after - before) / self.durations[rows])

    def at_speed(self, speed: float) -> "Motion":
        """The same motion on the clock at which what now has this speed has speed 1."""
        speed = max(speed, _SLOWEST)
        return Motion(self.t * speed, self.codes, self.slopes / speed, self.time_unit / speed)

    def on_clock_of(self, encoder: FrozenNetwork) -> "Motion":
        """The same motion on the clock at which the encoder's states turn about a radian a unit."""
        z, slopes = encoder(self.codes), encoder.slopes(self.codes, self.slopes)
        return self.at_speed(float(np.linalg.norm(slopes) / np.linalg.norm(z)))


def describe_motion(codes: Array, t: Array) -> Motion:
    span = float(t[-1] - t[0])
    elapsed = (t - t[0]) / span
    slopes = _slopes(codes, elapsed)
    speed = float(np.sqrt((slopes**2).sum(axis=1).mean()))
    return Motion(elapsed, codes, slopes, span).at_speed(speed)


def _slopes(codes: Array, t: Array) -> Array:
    """From splines, each mode's with the knot spacing that generalised cross-validation prefers."""
    slopes, best = np.zeros_like(codes), np.full(codes.shape[1], np.inf)
    for spacing in _KNOT_SPACINGS:
        # The ends get fewer knots, since a spline has further freedom there.
        places = np.linspace(2, len(t) - 3, max(2, int((len(t) - _DEGREE) / spacing)))[1:-1]
        inner = np.interp(places, np.arange(len(t)), t)
        knots = np.r_[[t[0]] * (_DEGREE + 1), inner, [t[-1]] * (_DEGREE + 1)]
        spline = make_lsq_spline(t, codes, knots, _DEGREE)
        score = ((spline(t) - codes) ** 2).sum(axis=0) / (len(t) - len(spline.c)) ** 2
        better = score < best
        slopes[:, better], best[better] = spline(t, 1)[:, better], score[better]
    return slopes
