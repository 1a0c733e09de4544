"""Models with states that have no column: velocities, or those that a typed model adds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.data.preparation import velocity_names


def has_velocities(names: Sequence[str], measured: int) -> bool:
    """Whether the states after the first `measured` are just their velocities."""
    return list(names[measured:]) == velocity_names(list(names[:measured]))


def unmeasured(names: Sequence[str], measured: int) -> list[str]:
    """The states without a column, other than velocities."""
    velocities = velocity_names(list(names))
    return [name for name in names[measured:] if name not in velocities]


def undetermined_states(model: Any) -> list[str]:
    """The unmeasured states whose start or size the data leaves open."""
    return (
        model.findings.template.free_states
        if getattr(model, "model", "") and model.findings
        else []
    )


def whole_start(model: Any, start: Array, measured: int, time: float) -> Array:
    """A model's start, from one that holds the `measured` states and perhaps their velocities."""
    if len(model.names) == measured or (
        has_velocities(model.names, measured) and len(start) > measured
    ):
        return start[: len(model.names)]
    return np.array(model.whole_starts(start[None, :measured], time)[0])


def in_states(x: Array, t: Array, own: Sequence[str], names: Sequence[str]) -> Array:
    """A path in its `own` states as one in `names`. A velocity that it lacks is its slope."""
    columns = dict(zip(own, x.T, strict=True))
    for position, velocity in zip(own, velocity_names(list(own)), strict=True):
        if velocity in names and velocity not in columns:
            columns[velocity] = np.gradient(columns[position], t) if len(t) > 1 else t * np.nan
    return np.column_stack([columns[name] for name in names])
