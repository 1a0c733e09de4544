"""Columns that add nothing: constants, copies, and members of a conserved total."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.data.trajectories import Trajectories
from engine.errors import listed, quoted

_PROBES = 5000  # rows: ample to see a linear relation
_ROUNDING = 1e-4  # of the spread: what a converted column loses when it is printed


@dataclass(frozen=True)
class Copy:
    """A state that is `factor` times state `source`, plus a constant. A constant has no source."""

    state: int
    source: int | None
    factor: float = 0.0

    def warning(self, names: list[str]) -> str:
        name = quoted(names[self.state])
        if self.source is None:
            return f"{name} is constant, so the data cannot show its effect on the other states."
        return (
            f"{name} duplicates {quoted(names[self.source])}, up to scale and offset, so their "
            "terms are collinear and the data cannot tell them apart."
        )


def _probes(data: Trajectories) -> tuple[Array, Array]:
    """Some complete rows, and the second differences that end on them."""
    stride = max(1, data.sample_count // _PROBES)
    runs = [x for x in data.x if len(x) > 2]
    rows = np.concatenate([x[2::stride] for x in runs])
    bends = rows + np.concatenate([x[:-2:stride] - 2 * x[1:-1:stride] for x in runs])
    return rows[np.isfinite(rows).all(axis=1)], bends[np.isfinite(bends).all(axis=1)]


def find_copies(data: Trajectories) -> list[Copy]:
    rows, _ = _probes(data)
    if len(rows) < 4:
        return []
    centred = rows - rows.mean(axis=0)
    copies: list[Copy] = []
    originals: list[int] = []
    for state, column in enumerate(centred.T):
        if np.ptp(rows[:, state]) == 0:
            if all(np.all(np.isnan(x[:, state]) | (x[:, state] == rows[0, state])) for x in data.x):
                copies.append(Copy(state, None))
            continue
        for source in originals:
            factor = column @ centred[:, source] / (centred[:, source] @ centred[:, source])
            if np.abs(column - factor * centred[:, source]).max() < _ROUNDING * column.std():
                copies.append(Copy(state, source, float(f"{factor:.10g}")))
                break
        else:
            originals.append(state)
    return copies


def conserved_totals(data: Trajectories, copies: list[Copy]) -> list[str]:
    """A warning for each mix of the other states that varies no more than its noise."""
    states = [k for k in range(data.dimension) if all(copy.state != k for copy in copies)]
    rows, bends = (part[:, states] for part in _probes(data))
    if len(states) < 2 or len(bends) < 5 * len(states):
        return []
    spread = nonzero_scale(rows.std(axis=0))
    rows, bends = (rows - rows.mean(axis=0)) / spread, bends / spread
    variances, mixes = np.linalg.eigh(rows.T @ rows / len(rows))
    noise = ((bends @ mixes) ** 2).mean(axis=0) / 6
    # Exactly constant, or no more varied than the noise, provided that the noise is not all.
    steady = (variances < 1e-6) | ((variances < 1.4 * noise) & (variances < 0.2))
    groups = [
        [data.names[states[k]] for k in np.flatnonzero(np.abs(mix) > 0.1 * np.abs(mix).max())]
        for mix in mixes.T[steady]
    ]
    return [
        f"A weighted total of {listed(names)} stays constant, so their terms are collinear: "
        "other equations fit equally well at this total, and differ at another."
        for names in groups
        if len(names) > 1
    ]
