"""The data that every method takes."""

import copy
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from engine.arrays import Array, as_floats, nonzero_scale
from engine.data.replicates import Replicates, pooled_deviation
from engine.data.units import unit_in
from engine.errors import InputError, counted, quoted, require_choice

MAX_STATES = 30  # a quadratic library then has 496 terms, about the most that is fitted
MAX_NAME_LENGTH = 200  # a longer heading is a sentence, or a damaged file
# Times built from a step are off in their last digits: 3 × 0.1 still lies in a window up to 0.3.
_TIME_ROUNDING = 1e-15
# No sample counts as more than 100 times as precise as a typical one: it would decide a fit alone.
_MAX_WEIGHT = 1e4
_PARTS = ("t", "x", "names", "inputs", "notes", "time_unit", "run_names")


class Trajectories:
    """One or more runs of a system, of any lengths and with any steps. NaN is a gap.

    `x` is (samples, d), (runs, samples, d), or a list of runs with a list of time arrays. Each
    input is laid out like `t`, or like one state of `x`. However they were given, the attributes
    `t`, `x` and `inputs[name]` are lists with one array a run. `notes` are sentences on what was
    dropped or repaired on the way here; results repeat them. Samples that share a time are
    replicates: they become their mean, with a smaller uncertainty. A complex state becomes two.

    Args:
        units: the unit of each state and input, by name. Left out, it is read from the name, as
            in "Position [mm]". The attribute has every name, with None for an unknown unit.
        time_unit: the unit of `t`, or None.
        run_names: a name or None for each run.
        uncertainties: the standard deviations of some states' samples, by name, each one number or
            laid out like an input. NaN is a typical one.

    >>> t = np.linspace(0, 1, 11)
    >>> data = Trajectories(t, np.column_stack([np.cos(t), np.sin(t)]), ["q", "p"])
    >>> data.run_count, data.sample_count, data.dimension
    (1, 11, 2)
    """

    def __init__(
        self,
        t: Any,
        x: Any,
        names: Sequence[str] | None = None,
        inputs: Mapping[str, Any] | None = None,
        notes: Sequence[str] = (),
        *,
        units: Mapping[str, str | None] | None = None,
        time_unit: str | None = None,
        run_names: Sequence[str | None] | None = None,
        uncertainties: Mapping[str, Any] | None = None,
    ) -> None:
        x, names = _real_states(x, t, names)
        self.x: list[Array] = _state_runs(x, t)
        self.t: list[Array] = _series_runs(t, self.x, "The time")
        if inputs is not None and not isinstance(inputs, Mapping):
            raise InputError('inputs must map names to values, as in {"u": values}.')
        dimension = self.x[0].shape[1]
        labels = checked_names(
            [*_given_names(names, dimension), *(inputs or {})],
        )
        self.names: list[str] = labels[:dimension]
        self.inputs: dict[str, list[Array]] = {
            name: _series_runs(values, self.x, f"The input {quoted(name)}")
            for name, values in zip(labels[dimension:], (inputs or {}).values(), strict=True)
        }
        self.notes: list[str] = list(notes)
        stated = _by_name("units", units, labels)
        self.units: dict[str, str | None] = {
            name: _label(stated[name]) if name in stated else unit_in(name) for name in labels
        }
        self.time_unit: str | None = _label(time_unit)
        given = [None] * self.run_count if run_names is None else run_names
        if isinstance(given, str) or len(given) != self.run_count:
            raise InputError(f"run_names must be a list of {self.run_count}: one name a run.")
        self.run_names: list[str | None] = list(map(_label, given))
        self.uncertainties: dict[str, list[Array]] = {
            name: _uncertainty_runs(values, self.x, name)
            for name, values in _by_name("uncertainties", uncertainties, self.names).items()
        }
        self._check_values()
        if not all(np.diff(time).all() for time in self.t):
            self._average_replicates()

    def _check_values(self) -> None:
        for number, time in enumerate(self.t, start=1):
            if not np.isfinite(time).all():
                raise InputError(f"Run {number} has a missing time. Remove that sample.")
            if (backwards := np.flatnonzero(np.diff(time) < 0)).size:
                raise InputError(
                    f"Time does not increase at sample {backwards[0] + 2} of run {number}. "
                    "Sort the samples, or give the parts as separate runs."
                )
        columns = {name: [run[:, k] for run in self.x] for k, name in enumerate(self.names)}
        for name, runs in (columns | self.inputs).items():
            if any(np.isinf(run).any() for run in runs):
                raise InputError(f"{quoted(name)} holds an infinite value. Mark gaps with NaN.")
            if all(np.isnan(run).all() for run in runs):
                raise InputError(f"{quoted(name)} has no values at all. Leave it out.")

    def _average_replicates(self) -> None:
        groups, weights = [Replicates.at(time) for time in self.t], self.weights()
        for k, name in enumerate(self.names):
            stated = self._typical_uncertainty(name)
            if typical := stated or pooled_deviation(groups, [x[:, k] for x in self.x]):
                totals = (group.total(w[:, k]) for group, w in zip(groups, weights, strict=True))
                self.uncertainties[name] = [
                    typical / np.sqrt(np.where(total > 0, total, np.nan)) for total in totals
                ]
        averaged = sum(
            int((group.sizes - 1)[group.differ(self.points(run)).any(axis=1)].sum())
            for run, group in enumerate(groups)
        )
        if copies := sum(int((group.sizes - 1).sum()) for group in groups) - averaged:
            rows = counted(copies, "row")
            self.notes.append(f"Merged {rows} that repeated a time with no other values.")
        if averaged:
            self.notes.append(
                f"Averaged {counted(averaged, 'row')} into others with the same time."
            )
        self.t = [time[group.firsts] for group, time in zip(groups, self.t, strict=True)]
        self.x = list(map(Replicates.mean, groups, self.x, weights))
        for name, runs in self.inputs.items():
            self.inputs[name] = list(map(Replicates.latest, groups, runs))

    def _typical_uncertainty(self, name: str) -> float:
        stated = np.concatenate(self.uncertainties.get(name, [np.zeros(0)]))
        return float(np.median(stated[stated > 0])) if (stated > 0).any() else 0.0

    def weights(self) -> list[Array]:
        """For each run, how much each value of `x` counts: 1 / uncertainty², scaled so that a
        typical sample of each state has 1. A gap has 0, and so has nothing else."""
        runs = [np.isfinite(x).astype(float) for x in self.x]
        for name, deviations in self.uncertainties.items():
            typical = self._typical_uncertainty(name) or np.nan
            for weights, deviation in zip(runs, deviations, strict=True):
                # An uncertainty of 0 means that it was not estimated, as for a single reading.
                ratios = np.where(deviation > 0, deviation / typical, 1)
                weights[:, self.names.index(name)] /= np.clip(ratios**2, 1 / _MAX_WEIGHT, 1e12)
        return runs

    @property
    def dimension(self) -> int:
        return len(self.names)

    @property
    def run_count(self) -> int:
        return len(self.x)

    @property
    def run_labels(self) -> list[str]:
        """What to call each run on screen. No two are the same."""
        names = [name or f"Run {k}" for k, name in enumerate(self.run_names, 1)]
        counts = Counter(names)
        return [f"{n} ({k})" if counts[n] > 1 else n for k, n in enumerate(names, 1)]

    @property
    def sample_count(self) -> int:
        return sum(len(time) for time in self.t)

    def points(self, run: int) -> Array:
        """A run's states with its inputs as further columns: what a library is evaluated on."""
        if not self.inputs:
            return self.x[run]
        return np.column_stack([self.x[run], *(values[run] for values in self.inputs.values())])

    def spread(self) -> Array:
        """Each state's standard deviation over all runs, or 1 for a constant state."""
        return nonzero_scale(np.nanstd(np.concatenate(self.x), axis=0))

    def replace(self, **changes: Any) -> "Trajectories":
        """The same data with other values for some of the constructor's arguments.

        Units and uncertainties stay with the names that remain. `units` adds to those known.
        """
        parts = {name: getattr(self, name) for name in _PARTS} | changes
        labels = [*parts["names"], *parts["inputs"]]
        kept = {name: unit for name, unit in self.units.items() if name in labels}
        parts["units"] = kept | dict(changes.get("units") or {})
        known = {name: runs for name, runs in self.uncertainties.items() if name in parts["names"]}
        parts.setdefault("uncertainties", known)
        return Trajectories(**parts)

    def with_states(self, x: Sequence[Array], names: Sequence[str] | None = None) -> "Trajectories":
        """The same times and inputs with other states."""
        return self.replace(x=list(x), names=names or self.names)

    def with_notes(self, notes: Sequence[str]) -> "Trajectories":
        """The same data with further notes."""
        noted = copy.copy(self)
        noted.notes = list(dict.fromkeys([*self.notes, *notes]))
        return noted

    def select(self, parts: Sequence[tuple[int, slice | Array]]) -> "Trajectories":
        """New runs, each made of some rows of an old one: (run, rows)."""

        def cut(runs: list[Array]) -> list[Array]:
            return [runs[run][rows] for run, rows in parts]

        return self.replace(
            t=cut(self.t),
            x=cut(self.x),
            inputs={name: cut(values) for name, values in self.inputs.items()},
            run_names=[self.run_names[run] for run, _ in parts],
            uncertainties={name: cut(values) for name, values in self.uncertainties.items()},
        )

    def window(self, start: float | None = None, end: float | None = None) -> "Trajectories":
        """Every run cut to start ≤ t ≤ end, with its times unchanged. None leaves a side open."""
        if start is None and end is None:
            return self
        low, high = _window_edge("start", start, -math.inf), _window_edge("end", end, math.inf)
        if low >= high:
            raise InputError(
                f"The window starts at {low:.12g} and ends at {high:.12g}. "
                "Give a start that comes before the end."
            )
        low, high = low - _TIME_ROUNDING * abs(low), high + _TIME_ROUNDING * abs(high)
        inside = [(time >= low) & (time <= high) for time in self.t]
        parts = [(run, rows) for run, rows in enumerate(inside) if rows.any()]
        if not parts:
            first, last = min(time[0] for time in self.t), max(time[-1] for time in self.t)
            raise InputError(
                f"No sample lies in the window. Time runs from {first:.12g} to {last:.12g}: "
                "choose a start and an end with samples between them."
            )
        seen = np.any([np.isfinite(self.points(run)[rows]).any(axis=0) for run, rows in parts], 0)
        if not seen.all():
            raise InputError(
                f"{quoted([*self.names, *self.inputs][int(seen.argmin())])} has no values in the "
                "window. Widen the window, or leave that column out."
            )
        dropped = self.run_count - len(parts)
        note = f"Dropped {counted(dropped, 'run')} with no sample in the window."
        return self.select(parts).with_notes([note] if dropped else [])

    def __repr__(self) -> str:
        return f"Trajectories({self.run_count} runs, {self.sample_count} samples, {self.names})"


def require_trajectories(data: object) -> None:
    if not isinstance(data, Trajectories):
        raise InputError(
            f"The data must be Trajectories, not {type(data).__name__}. "
            "Use Trajectories(t, x) for arrays or load(path) for a file."
        )


def checked_names(names: Sequence[str]) -> list[str]:
    """Names on one line each, distinct and not empty."""
    if isinstance(names, str) or not all(isinstance(name, str) for name in names):
        raise InputError('Names must be a list of texts, such as ["x1", "x2"].')
    cleaned = [
        "".join(letter if letter.isprintable() else " " for letter in name).strip()
        for name in names
    ]
    for name in cleaned:
        if not 0 < len(name) <= MAX_NAME_LENGTH:
            raise InputError(f"A name must have 1 to {MAX_NAME_LENGTH} characters. Rename it.")
        if cleaned.count(name) > 1:
            raise InputError(f"The name {quoted(name)} is used twice. Give each its own.")
    return cleaned


def default_names(dimension: int) -> list[str]:
    return [f"x{index + 1}" for index in range(dimension)]


def _window_edge(side: str, given: object, unbounded: float) -> float:
    if given is None:
        return unbounded
    if isinstance(given, bool) or not isinstance(given, Real) or math.isnan(given):
        raise InputError(
            f"The window's {side} must be a number, in the data's units of time, "
            f"not {quoted(given)}."
        )
    return float(given)


def _given_names(names: Sequence[str] | None, dimension: int) -> list[str]:
    if names is None:
        return default_names(dimension)
    if len(checked_names(names)) != dimension:
        raise InputError(f"There are {len(names)} names for {dimension} states. Give one each.")
    return list(names)


def _label(text: object) -> str | None:
    """A unit or a run's name on one line, or None for an empty one."""
    if not isinstance(text, str | None):
        raise InputError(f"A unit or a run's name must be a text or None, not {quoted(text)}.")
    letters = (letter if letter.isprintable() else " " for letter in (text or "")[:MAX_NAME_LENGTH])
    return "".join(letters).strip() or None


def _by_name(what: str, given: Mapping[str, Any] | None, names: list[str]) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{what} must be a dictionary with names such as {quoted(names[0])}.")
    for name in given or {}:
        require_choice(f"name in {what}:", name, names)
    return given or {}


def _uncertainty_runs(values: Any, states: list[Array], name: str) -> list[Array]:
    what = f"The uncertainty of {quoted(name)}"
    if isinstance(values, Real):
        values = [np.full(len(x), values) for x in states]
    runs = _series_runs(values, states, what)
    if any(((run < 0) | np.isinf(run)).any() for run in runs):
        raise InputError(f"{what} is negative or infinite. Give a standard deviation, or NaN.")
    return runs


def _real_states(x: Any, t: Any, names: Sequence[str] | None) -> tuple[Any, Sequence[str] | None]:
    """Complex states z as Re z and Im z."""
    listed = isinstance(x, list | tuple)
    if not any(getattr(part, "dtype", None) in ("c8", "c16") for part in (x if listed else [x])):
        return x, names
    real, imaginary = (
        _state_runs(list(map(part, x)) if listed else part(x), t) for part in (np.real, np.imag)
    )
    runs = [np.dstack(pair).reshape(len(pair[0]), -1) for pair in zip(real, imaginary, strict=True)]
    given = _given_names(names, real[0].shape[1])
    return runs, [f"{part} {name}" for name in given for part in ("Re", "Im")]


def _is_nested(values: Any) -> bool:
    return isinstance(values, list | tuple) and len(values) > 0 and hasattr(values[0], "__len__")


def _state_runs(x: Any, t: Any) -> list[Array]:
    if _is_nested(x) and (_is_nested(t) or as_floats(x[0], "x").ndim > 1):
        runs = [as_floats(run, "Each run of x") for run in x]
    else:
        block = as_floats(x, "x")
        runs = list(block) if block.ndim == 3 else [block]
    runs = [run[:, None] if run.ndim == 1 else run for run in runs]
    if not runs or any(run.ndim != 2 or run.size == 0 for run in runs):
        raise InputError(
            "x must be (samples, states), (runs, samples, states) or a list of runs, and not empty."
        )
    if len({run.shape[1] for run in runs}) > 1:
        raise InputError("The runs have different numbers of states. Give each the same columns.")
    if runs[0].shape[1] > MAX_STATES:
        raise InputError(
            f"There are {runs[0].shape[1]} states, over the limit of {MAX_STATES}. "
            "Choose fewer, or transpose the data if its states are in rows."
        )
    return runs


def _series_runs(values: Any, states: list[Array], what: str) -> list[Array]:
    if _is_nested(values):
        runs = [as_floats(run, what) for run in values]
    else:
        block = as_floats(values, what)
        one_a_run = block.ndim > 1 and block.shape != (len(states[0]), 1)
        runs = list(block) if one_a_run else [block] * len(states)
    if len(runs) != len(states):
        raise InputError(f"{what} has {len(runs)} runs but x has {len(states)}. Give one a run.")
    for number, (run, x) in enumerate(zip(runs, states, strict=True), start=1):
        if run.shape not in ((len(x),), (len(x), 1)):
            raise InputError(
                f"{what} has {run.size} values but run {number} has {len(x)} samples. "
                "Give one value a sample, with the samples in rows."
            )
    return [run.reshape(-1) for run in runs]
