"""Rows that share a time: their mean, which is more certain than any one of them."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array

_FEWEST_ROWS = 8  # in fewer, different curves may agree by chance


@dataclass(frozen=True)
class Replicates:
    """The groups of equal times in one run. Each begins at a row of `firsts` and has `sizes`."""

    firsts: Array
    sizes: Array

    @classmethod
    def at(cls, t: Array) -> "Replicates":
        firsts = np.flatnonzero(np.append(True, t[1:] != t[:-1]))
        return cls(firsts, np.diff(firsts, append=len(t)))

    def total(self, values: Array) -> Array:
        return np.add.reduceat(np.nan_to_num(values * 1.0), self.firsts)

    def differ(self, values: Array) -> Array:
        """For each group and column, whether its rows hold different values."""
        return np.fmax.reduceat(values, self.firsts) > np.fmin.reduceat(values, self.firsts)

    def mean(self, values: Array, weights: Array | float = 1.0) -> Array:
        shares = weights * np.isfinite(values)
        with np.errstate(invalid="ignore"):
            means = self.total(shares * values) / self.total(shares)
        return np.where(self.differ(values), means, np.fmin.reduceat(values, self.firsts))

    def deviations(self, values: Array) -> Array:
        return values - np.repeat(self.mean(values), self.sizes, axis=0)

    def latest(self, series: Array) -> Array:
        """An input that is logged twice at one time has stepped, and holds the later value."""
        later = series[self.firsts + self.sizes - 1]
        return np.where(np.isnan(later), self.mean(series), later)

    def are_runs(self, values: Array) -> bool:
        """Whether each time has a row of every run, in one order: then the k-th rows keep their
        distance from the mean, where repeated readings would scatter about it."""
        if np.ptp(self.sizes) or len(self.sizes) < 2:
            return False
        gaps = np.nan_to_num(self.deviations(values)).reshape(len(self.sizes), self.sizes[0], -1)
        # Independent readings show so high a correlation less than once in a hundred times.
        bound = max(0.5, 2.5 / np.sqrt(len(values) - len(self.sizes) + 1))
        return bool(((gaps[1:] * gaps[:-1]).sum((0, 1)) > bound * (gaps**2).sum((0, 1))).any())


def pooled_deviation(groups: list[Replicates], runs: list[Array]) -> float:
    """The standard deviation of one reading of a state, from the groups whose readings differ."""
    squares = freedom = 0.0
    for group, series in zip(groups, runs, strict=True):
        squares += np.nansum(group.deviations(series) ** 2)
        freedom += (group.total(np.isfinite(series)) - 1)[group.differ(series)].sum()
    return float(np.sqrt(squares / max(freedom, 1)))


def scatter_about_one_curve(values: Array) -> bool:
    """Whether columns differ only by noise, which is small beside the motion that they share."""
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < _FEWEST_ROWS:
        return False
    with np.errstate(all="ignore"):
        scatter = values - values.mean(axis=1, keepdims=True)
        groups = Replicates.at(np.repeat(np.arange(len(values)), values.shape[1]))
        small = 0 < scatter.std() < 0.2 * values.std()
        return bool(small and not groups.are_runs(values.reshape(-1, 1)))
