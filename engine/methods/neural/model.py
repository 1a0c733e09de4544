"""A trained baseline as plain arrays, which forecasts without torch."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Array, as_floats
from engine.errors import InputError
from engine.formulas.integration import integrate
from engine.methods.neural.baselines import BASELINES
from engine.symmetry.laligan.frozen import FrozenNetwork


@dataclass(frozen=True, eq=False)
class NeuralModel:
    """`network` is dx/dt in the data's own units, and `scale` the usual size of each state."""

    method: str
    names: list[str]
    network: FrozenNetwork
    scale: Array
    seconds: float = 0.0
    warnings: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        return f"{BASELINES[self.method].label} (no equation)"

    def simulate(
        self, x0: Sequence[float] | Array, t: Sequence[float] | Array, inputs: None = None
    ) -> Array:
        """The solution (len(t), d) from `x0` at `t[0]`; NaN from the point of divergence."""
        return self.simulate_many(as_floats(x0, "The start").reshape(1, -1), t)[0]

    def simulate_many(self, starts: Array, t: Sequence[float] | Array) -> Array:
        times = as_floats(t, "The times")
        if starts.shape[1:] != (len(self.names),) or not np.isfinite(starts).all():
            raise InputError(f"The start must be {len(self.names)} finite numbers, one a state.")
        steps = np.diff(times) if times.ndim == 1 and times.size else np.array([np.nan])
        if not (np.isfinite(times).all() and ((steps > 0).all() or (steps < 0).all())):
            raise InputError("The times must be a list of numbers in order, without repeats.")
        return integrate(lambda _, x: self.network(x), starts, times, 1e-6, self.scale)
