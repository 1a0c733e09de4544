"""A trained baseline as plain arrays, which forecasts without torch."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from engine.arrays import Array, as_floats
from engine.formulas.integration import checked_times, integrate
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

    def simulate_many(
        self, starts: Array, t: Sequence[float] | Array, *, bound: float | None = None
    ) -> Array:
        """Solutions (runs, len(t), d) from `starts` (runs, d); one that passes `bound` ends."""
        times = checked_times(starts, t, len(self.names))
        return integrate(lambda _, x: self.network(x), starts, times, 1e-6, self.scale, bound=bound)
