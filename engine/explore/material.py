"""The data in use, whether it was simulated or uploaded."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from engine.arrays import Array
from engine.data.faults import mended
from engine.data.resolution import correlation_lag
from engine.data.smoothing import Smoothed, smooth
from engine.data.trajectories import Trajectories
from engine.evaluation.forecasts import hold_out
from engine.explore.setup import REPAIRS, Setup, Window
from engine.systems.datasets import Dataset, add_measurement_noise, simulate_dataset
from engine.systems.system import System

PREVIEW_RUNS = 6  # more tangle a picture
MAX_RUNS = 30  # of an upload, that are drawn, ticked and fitted one by one: more take seconds
_PREVIEW_SAMPLES = 20_000  # bounds the time of smoothing
_ALWAYS_DRAWN = 500  # samples: a chart this long needs no thinning
_DRAWN_LAGS = 300  # some sixty turns


@dataclass(frozen=True, eq=False)
class Material:
    """`data` is what methods are fitted on. Only simulated data has a `system` and a `dataset`.

    `key` is the same for the same data, and is safe to use in cache keys.
    """

    title: str
    key: str
    data: Trajectories
    system: System | None = None
    dataset: Dataset | None = None

    @property
    def truth(self) -> tuple[sympy.Expr, ...] | None:
        """The true equations, where they are known."""
        return self.system.equations if self.system else None

    def names(self, order: int = 1) -> list[str]:
        """The states of a model of that order."""
        velocities = [f"{name}_dot" for name in self.data.names] if order == 2 else []
        return self.data.names + velocities

    def truth_of(self, names: Sequence[str]) -> tuple[sympy.Expr, ...] | None:
        """The true equations, if a model of these states can be compared with them."""
        return self.truth if list(names) == self.data.names else None

    @cached_property
    def span(self) -> tuple[float, float]:
        """The first and the last time."""
        return float(min(t[0] for t in self.data.t)), float(max(t[-1] for t in self.data.t))

    def labelled(self, labels: Mapping[str, Any]) -> Trajectories:
        """The data with the units and the names of runs that the user gave."""
        data, units, runs = self.data, labels.get("units", {}), labels.get("runs", {})
        if not (units or runs):
            return data
        return data.replace(
            units={name: unit for name, unit in units.items() if name in data.units},
            time_unit=units.get("", data.time_unit),
            run_names=[runs.get(str(run), name) for run, name in enumerate(data.run_names)],
        )

    def cut(
        self,
        window: Window | None,
        repairs: Mapping[str, Sequence[str]],
        labels: Mapping[str, Any] | None = None,
    ) -> "Material":
        """An upload within a window of time, mended, with the `labels` of a `Setup`. The last is
        kept, with all it cached."""
        labels = {kind: own for kind, own in (labels or {}).items() if own}
        if not (window or repairs or labels):
            return self
        edges = [edge if edge is None else float(edge) for edge in window or (None, None)]
        unwrap, clipped = (repairs.get(name, ()) for name in REPAIRS)
        key = digest(self.key, *edges, unwrap, clipped, *sorted(labels.items()))
        if (last := vars(self).get("_cut")) is None or last.key != key:
            data = self.labelled(labels)
            every = data.run_labels
            used = [run for run in range(len(every)) if run not in labels.get("left out", ())]
            if len(every) > 1:  # each run keeps its label, whichever others are left out
                data = data.replace(run_names=every)
                data = data.select([(run, slice(None)) for run in used or range(len(every))])
            data = mended(data.window(*edges), unwrap, clipped)
            last = vars(self)["_cut"] = Material(self.title, key, data)
            vars(last)["_all_runs"] = every
        return last

    @cached_property
    def _all_runs(self) -> list[str]:
        return self.data.run_labels

    def run_number(self, label: str) -> int:
        """A run's place in the whole upload, which gives it its colour."""
        return self._all_runs.index(label) if label in self._all_runs else 0

    @property
    def drawn_runs(self) -> int:
        """Measured runs are all drawn, up to a limit. Of simulated ones, a few stand for all."""
        return min(self.data.run_count, PREVIEW_RUNS if self.system else MAX_RUNS)

    def training_part(self) -> Trajectories:
        """What a model may see if its forecasts are to be scored."""
        return self.data if self.dataset else hold_out(self.data)[0]

    @cached_property
    def drawn_samples(self) -> int:
        """How many of a run's samples a picture covers. Thinning more would show false beats."""
        return max(_ALWAYS_DRAWN, round(_DRAWN_LAGS * correlation_lag(self.data)))

    @cached_property
    def excerpt(self) -> Trajectories:
        """The first few runs, for pictures; very long ones are cut and thinned."""
        stops = [min(len(t), self.drawn_samples) for t in self.data.t[: self.drawn_runs]]
        rows = [slice(None, stop, -(-stop // _PREVIEW_SAMPLES)) for stop in stops]
        return self.data.select(list(enumerate(rows)))

    @cached_property
    def preview(self) -> Smoothed:
        """The excerpt, smoothed."""
        return smooth(self.excerpt)

    def preview_states(self, order: int = 1) -> list[Array]:
        """The preview's runs in the states of `names(order)`."""
        if order == 1:
            return self.preview.data.x
        return list(map(np.hstack, zip(self.preview.data.x, self.preview.derivatives, strict=True)))


def simulation_key(setup: Setup) -> str:
    typed = (setup.equations, setup.lowest_start, setup.highest_start)
    return digest(setup.system if setup.source == "built-in" else typed, setup.data_settings())


def simulated_material(setup: Setup, noise_free: Material | None = None) -> Material:
    """`noise_free`, the same set-up without noise, spares solving the equations again."""
    if noise_free and noise_free.system and noise_free.dataset:
        system = noise_free.system
        dataset = add_measurement_noise(noise_free.dataset, setup.data_settings())
    else:
        system = setup.simulated_system()
        dataset = simulate_dataset(system, setup.data_settings())
    return Material(system.title, simulation_key(setup), dataset.train, system, dataset)


def uploaded_material(data: Trajectories, title: str) -> Material:
    content = hashlib.sha256()
    for runs in (data.t, data.x, *data.inputs.values()):
        for run in runs:
            content.update(np.ascontiguousarray(run).data)
    layout = (data.names, list(data.inputs), list(map(len, data.t)))
    return Material(title, digest(content.hexdigest(), layout), data)


def rounded_window(whole: Material, start: float, end: float) -> Window:
    """A dragged window without its false digits. A side past the data's end is left open."""
    first, last = whole.span
    digits = 2 - int(np.floor(np.log10(last - first or 1.0)))
    return (
        round(float(start), digits) if start > first else None,
        round(float(end), digits) if end < last else None,
    )


def digest(*values: object) -> str:
    """A short fingerprint of values that `repr` describes in full."""
    return hashlib.sha256(ascii(values).encode()).hexdigest()[:24]
