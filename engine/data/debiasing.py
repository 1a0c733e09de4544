"""Smoothing whose bias is measured on all runs together, and taken out."""

import numpy as np

from engine.data.bumps import fit_bumps
from engine.data.resolution import stretches
from engine.data.smoothing import Smoothed, smooth
from engine.data.trajectories import Trajectories
from engine.errors import InputError

_SAMPLES_PER_LAG = 12  # about 75 a cycle: finer samples only slow the smoother
_MAX_POOLED = 50_000  # hundreds of residuals for each bump


def thinned(data: Trajectories, lag: float) -> Trajectories:
    """The runs cut at long pauses, and averaged down to a dozen samples in a correlation `lag`."""
    d = data.dimension
    pieces = [
        piece
        for piece in stretches(data, max(1, int(lag / _SAMPLES_PER_LAG)), lag)
        if (piece.counts > 0).sum(axis=0).min() >= 3
    ]
    if not pieces:
        raise InputError(
            "This method needs a run in which every state has three values close together. "
            "Leave out the columns with long gaps, or use auto."
        )
    return data.replace(
        t=[piece.t for piece in pieces],
        x=[np.where(piece.counts > 0, piece.points[:, :d], np.nan) for piece in pieces],
        inputs={
            name: [part.points[:, d + k] for part in pieces] for k, name in enumerate(data.inputs)
        },
        run_names=None,
        uncertainties={},
    )


def smooth_without_bias(data: Trajectories) -> Smoothed:
    """Under heavy noise a smoother cuts a sharp corner in the same way each time a run passes it.

    That bias is the part of the residuals that the state predicts, so it can be added back.
    """
    smoothed = smooth(data)
    states = np.concatenate(smoothed.data.x)
    centre, spread = states.mean(axis=0), data.spread()
    rows = slice(None, None, 1 + len(states) // _MAX_POOLED)
    residuals = np.nan_to_num(np.concatenate(data.x)[rows] - states[rows])
    bias = fit_bumps((states[rows] - centre) / spread, residuals / spread)
    runs, derivatives = [], []
    for x, velocity in zip(smoothed.data.x, smoothed.derivatives, strict=True):
        unit = (x - centre) / spread
        runs.append(x + bias(unit) * spread)
        derivatives.append(velocity + bias.slope(unit, velocity / spread) * spread)
    return Smoothed(data.with_states(runs), derivatives, smoothed.scales)
