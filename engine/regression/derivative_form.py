"""The regression of smoothed derivatives on the library."""

from collections.abc import Iterator

import numpy as np

from engine.arrays import Array, chunks
from engine.data.smoothing import Smoothed, smooth
from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.formulas.library import Library
from engine.regression.least_squares import LeastSquares, fold_rows

_END_LENGTHS = 0.3  # length scales at each end of a run, where the slope is most biased
_END_SHARE = 0.1  # of the run at most, or a slow decay would lose the part that tells most


def derivative_samples(data: Trajectories, smoothed: Smoothed) -> tuple[Array, Array]:
    """Smoothed points (n, variables) and derivatives (n, d), wherever they can be trusted."""
    # Filled in place: joining the runs afterwards would hold a large data set twice.
    points = np.empty((data.sample_count, data.dimension + len(data.inputs)))
    slopes, count = np.empty((data.sample_count, data.dimension)), 0
    length = min(scales.length for scales in smoothed.scales)
    for run, measured in enumerate(data.x):
        here = smoothed.data.points(run)
        seen = np.isfinite(measured)
        # Before a state's first value and after its last, the smoother only guesses.
        inside = np.maximum.accumulate(seen) & np.maximum.accumulate(seen[::-1])[::-1]
        # Near a run's ends the smoother sees one side only, and flattens the derivative.
        t = data.t[run]
        margin = min(_END_LENGTHS * length, _END_SHARE * (t[-1] - t[0])) if len(t) >= 20 else 0
        inside &= ((t >= t[0] + margin) & (t <= t[-1] - margin))[:, None]
        usable = seen.any(axis=1) & inside.all(axis=1) & np.isfinite(here).all(axis=1)
        rows = slice(count, count := count + int(usable.sum()))
        points[rows], slopes[rows] = here[usable], smoothed.derivatives[run][usable]
    if count < 3:
        raise InputError("The states are hardly ever measured together. Use data with fewer gaps.")
    return points[:count], slopes[:count]


def derivative_folds(data: Trajectories, library: Library) -> list[LeastSquares]:
    points, slopes = derivative_samples(data, smooth(data))

    def blocks() -> Iterator[tuple[Array, Array]]:
        for rows in chunks(len(points), max(4 * len(library), 100_000 // len(library))):
            values = library.evaluate(points[rows])
            library.require_finite(values)
            yield values, slopes[rows]

    return fold_rows(blocks(), len(points))
