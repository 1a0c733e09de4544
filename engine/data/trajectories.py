"""The data that every method takes."""

import copy
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from engine.arrays import Array, as_floats, nonzero_scale
from engine.errors import InputError, counted, quoted

MAX_STATES = 30  # a quadratic library then has 496 terms, about the most that is fitted
MAX_NAME_LENGTH = 200  # a longer heading is a sentence, or a damaged file
# Times built from a step are off in their last digits: 3 × 0.1 still lies in a window up to 0.3.
_TIME_ROUNDING = 1e-15


class Trajectories:
    """One or more runs of a system, of any lengths and with any steps. NaN is a gap.

    `x` is (samples, d), (runs, samples, d), or a list of runs with a list of time arrays. Each
    input is laid out like `t`, or like one state of `x`. However they were given, the attributes
    `t`, `x` and `inputs[name]` are lists with one array a run. `notes` are sentences on what was
    dropped or repaired on the way here; results repeat them.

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
    ) -> None:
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
        self._check_values()

    def _check_values(self) -> None:
        for number, time in enumerate(self.t, start=1):
            if not np.isfinite(time).all():
                raise InputError(f"Run {number} has a missing time. Remove that sample.")
            if (backwards := np.flatnonzero(np.diff(time) <= 0)).size:
                raise InputError(
                    f"Time does not increase at sample {backwards[0] + 2} of run {number}. "
                    "Sort the samples, remove repeats, or give the parts as separate runs."
                )
        columns = {name: [run[:, k] for run in self.x] for k, name in enumerate(self.names)}
        for name, runs in (columns | self.inputs).items():
            if any(np.isinf(run).any() for run in runs):
                raise InputError(f"{quoted(name)} holds an infinite value. Mark gaps with NaN.")
            if all(np.isnan(run).all() for run in runs):
                raise InputError(f"{quoted(name)} has no values at all. Leave it out.")

    @property
    def dimension(self) -> int:
        return len(self.names)

    @property
    def run_count(self) -> int:
        return len(self.x)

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

    def with_states(self, x: Sequence[Array], names: Sequence[str] | None = None) -> "Trajectories":
        """The same times and inputs with other states."""
        return Trajectories(self.t, list(x), names or self.names, self.inputs, self.notes)

    def with_notes(self, notes: Sequence[str]) -> "Trajectories":
        """The same data with further notes."""
        noted = copy.copy(self)
        noted.notes = list(dict.fromkeys([*self.notes, *notes]))
        return noted

    def select(self, parts: Sequence[tuple[int, slice | Array]]) -> "Trajectories":
        """New runs, each made of some rows of an old one: (run, rows)."""

        def cut(runs: list[Array]) -> list[Array]:
            return [runs[run][rows] for run, rows in parts]

        inputs = {name: cut(values) for name, values in self.inputs.items()}
        return Trajectories(cut(self.t), cut(self.x), self.names, inputs, self.notes)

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
