"""Running totals of a study's trials, in memory that does not grow with their number."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.arrays import Array
from engine.formulas.terms import terms_of
from engine.studies.folder import StudyFolder
from engine.studies.outcome import CURVE_POINTS, Outcome
from engine.studies.plan import Condition, Plan

PENDING, RIGHT, WRONG, UNSCORED, FAILED = range(5)
_Z_95 = 1.959964  # the normal distribution's 97.5% point
_BINS_A_DECADE = 20  # a quantile is then good to 6%
_DECADES = 30  # on each side of 1: any squared error, in any units
_MAX_DISTINCT = 2000  # terms or forms counted, since a genetic search never runs out of new ones


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% interval for a probability."""
    if trials == 0:
        return 0.0, 1.0
    middle = successes + _Z_95**2 / 2
    half = _Z_95 * math.sqrt(successes * (trials - successes) / trials + _Z_95**2 / 4)
    low, high = ((middle + sign * half) / (trials + _Z_95**2) for sign in (-1, 1))
    return 0.0 if successes == 0 else low, 1.0 if successes == trials else high


@dataclass
class Moments:
    """The mean and standard deviation of a stream, by Welford's recurrence."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, value: float) -> None:
        self.count += 1
        change = value - self.mean
        self.mean += change / self.count
        self.squares += change * (value - self.mean)

    @property
    def std(self) -> float:
        return math.sqrt(max(self.squares, 0) / (self.count - 1)) if self.count > 1 else math.nan


class Curves:
    """Forecast errors at each time. Quantiles come from a histogram, and are good to 6%."""

    def __init__(self, horizon: float) -> None:
        self.t = horizon * np.arange(1, CURVE_POINTS + 1) / CURVE_POINTS
        self.trials = self.diverged = 0
        self._sums, self._finite = np.zeros(CURVE_POINTS), np.zeros(CURVE_POINTS)
        # The last bin is for forecasts that have diverged.
        self._bins = np.zeros((CURVE_POINTS, 2 * _DECADES * _BINS_A_DECADE + 2), dtype=np.int32)

    def add(self, curve: Array) -> None:
        finite, seen = np.isfinite(curve), np.flatnonzero(~np.isnan(curve))
        self.trials += 1
        self.diverged += bool(np.isinf(curve).any())
        self._sums[finite] += curve[finite]
        self._finite += finite
        decades = np.log10(np.clip(curve[seen], 10.0**-_DECADES, 10.0**_DECADES)) + _DECADES
        bins = np.where(finite[seen], np.rint(decades * _BINS_A_DECADE), -1)
        self._bins[seen, bins.astype(int)] += 1

    @property
    def mean(self) -> Array:
        """Of the forecasts that have not diverged."""
        return self._sums / np.where(self._finite > 0, self._finite, np.nan)

    def quantile(self, share: float) -> Array:
        """Of all the forecasts, so infinite once enough of them have diverged."""
        below = self._bins.cumsum(axis=1)
        # Interpolated, so that the median of four trials is the mean of the middle two.
        place = share * np.maximum(below[:, -1] - 1, 0)
        bins = np.array([(below > to(place)[:, None]).argmax(axis=1) for to in (np.floor, np.ceil)])
        low, high = 10.0 ** (bins / _BINS_A_DECADE - _DECADES)
        values = np.where(bins[1] == below.shape[1] - 1, np.inf, low + place % 1 * (high - low))
        return np.where(below[:, -1] > 0, values, np.nan)


class Tally:
    """One method under one condition.

    Arrays have an entry for each equation and a last for all of them together. Those of errors
    have a row for all trials and a row for the successful ones.
    """

    def __init__(self, term_counts: list[int], trials: int) -> None:
        self.verdicts = np.zeros(trials, dtype=np.int8)
        self.count = self.failed = self.scored = self.judged = self._firm = 0
        self._term_counts = np.maximum([*term_counts, sum(term_counts)], 1)
        self.successes = np.zeros(len(self._term_counts), dtype=int)
        self._squared, self._each = np.zeros((2, 2, len(self._term_counts)))
        self.seconds = Moments()
        self.curves: Curves | None = None
        self.terms: dict[tuple[int, str], Moments] = {}
        self.forms: Counter[int] = Counter()
        self.first_error = ""

    def add(self, outcome: Outcome) -> None:
        scored = {None: UNSCORED, True: RIGHT, False: WRONG}[outcome.success]
        self.verdicts[outcome.trial - 1] = FAILED if outcome.error else scored
        self.count += 1
        self.failed += bool(outcome.error)
        self.judged += bool(outcome.trust)
        self._firm += outcome.trust == "firm"
        self.first_error = self.first_error or outcome.error
        if math.isfinite(outcome.seconds):
            self.seconds.add(outcome.seconds)
        if outcome.right:
            self._add_score(outcome)
        if outcome.curve:
            self.curves = self.curves or Curves(outcome.horizon)
            self.curves.add(np.array(outcome.curve))
        places = [(row, term) for row, terms in enumerate(outcome.terms) for term in terms]
        for row, term in places:
            if (row, term) in self.terms or len(self.terms) < _MAX_DISTINCT:
                self.terms.setdefault((row, term), Moments()).add(outcome.terms[row][term])
        form = hash(frozenset(places))
        if outcome.terms and (form in self.forms or len(self.forms) < _MAX_DISTINCT):
            self.forms[form] += 1

    def _add_score(self, outcome: Outcome) -> None:
        right = np.array([*outcome.right, all(outcome.right)])
        squared = np.array([*outcome.squared_errors, sum(outcome.squared_errors)])
        self.scored += 1
        self.successes += right
        for totals, values in (
            (self._squared, squared),
            (self._each, np.sqrt(squared / self._term_counts)),
        ):
            totals += [values, np.where(right, values, 0)]

    def success(self, equation: int = -1) -> float:
        return int(self.successes[equation]) / self.scored if self.scored else math.nan

    @property
    def firm(self) -> float:
        """The share of the trials, failures included, whose verdict was firm."""
        return self._firm / self.count if self.judged else math.nan

    def interval(self, equation: int = -1) -> tuple[float, float]:
        return wilson_interval(int(self.successes[equation]), self.scored)

    def rmse(self, equation: int = -1, successful: bool = False) -> float:
        """The paper's formula: √(Σ ‖θ − θ̂‖² / K) over K trials."""
        return math.sqrt(self._average(self._squared, equation, successful))

    def error_per_coefficient(self, equation: int = -1, successful: bool = False) -> float:
        """What the paper's tables match: each trial's RMS over the coefficients, averaged."""
        return self._average(self._each, equation, successful)

    def _average(self, totals: Array, equation: int, successful: bool) -> float:
        count = self.successes[equation] if successful else self.scored
        return float(totals[int(successful), equation] / count) if count else math.nan


class Summary:
    """The totals of a folder. `refresh` reads only what has been added since the last time."""

    def __init__(self, folder: StudyFolder | Path, plan: Plan | None = None) -> None:
        self.folder = folder if isinstance(folder, StudyFolder) else StudyFolder(folder)
        self.plan = plan or self.folder.plan()
        term_counts = [len(terms_of(equation)) for equation in self.plan.truth]
        self.tallies = {
            (contender.key, condition): Tally(term_counts, self.plan.trials_of(contender))
            for condition in self.plan.conditions
            for contender in self.plan.methods
        }
        self.count = self._read = 0
        self.refresh()

    def refresh(self) -> None:
        for end, line in self.folder.lines(self._read):
            outcome = self.folder.outcome(self.plan, line)
            tally = self.tallies.get((outcome.method, outcome.condition))
            if tally is None or not 1 <= outcome.trial <= len(tally.verdicts):
                raise self.folder.damage(line)
            self.add(outcome)
            self._read = end

    def add(self, outcome: Outcome) -> None:
        """Count it, unless that trial of that method is counted already."""
        tally = self.tallies[outcome.method, outcome.condition]
        if tally.verdicts[outcome.trial - 1] == PENDING:
            tally.add(outcome)
            self.count += 1

    @property
    def complete(self) -> bool:
        return self.count == self.plan.fit_count

    def outcomes(self, condition: Condition, trial: int) -> list[Outcome]:
        """Each method's result in one trial, in the order of the plan."""
        mark = ",".join(map(str, ("", *condition, trial, ""))).encode()
        found = [self.folder.outcome(self.plan, x) for _, x in self.folder.lines() if mark in x]
        by_method = {o.method: o for o in found if (o.condition, o.trial) == (condition, trial)}
        return [by_method[c.key] for c in self.plan.methods if c.key in by_method]
