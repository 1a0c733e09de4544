"""Finding the window in which a recording follows one law, without handling or heating."""

from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.data.noise_model import estimate_noise
from engine.data.trajectories import Trajectories
from engine.inference.likelihood import Breakdown
from engine.inference.model import Model
from engine.inference.nodes import build_nodes
from engine.inference.shooting import Linearised, Solution, settle, smoothed_states

MIDDLES = ((0.3, 0.8), (0.18, 0.5))
"""The parts of a recording that are trusted in turn: starts are disturbed for longer than ends,
and a long record may be disturbed anywhere."""

_DISTURBED = 9.0  # an end is cut if its gaps have this many times the middle's variance
_MEMORY = 4.0  # nodes: long enough to average the noise, short enough to place the change


def middles_of(data: Trajectories) -> list[tuple[float, float]]:
    first, last = min(t[0] for t in data.t), max(t[-1] for t in data.t)
    return [(first + a * (last - first), first + b * (last - first)) for a, b in MIDDLES]


def calm_window(data: Trajectories, model: Model, low: float, high: float) -> dict[str, float]:
    """`start` or `end` or both, where the data leaves `model`, the law from `low` to `high`."""
    nodes = build_nodes(data, estimate_noise(data))
    nodes = replace(nodes, variance=np.where(nodes.seen, np.median(nodes.variance, axis=0), np.inf))
    ones = np.ones(data.dimension)
    try:
        start = Solution(model, np.empty(0), smoothed_states(nodes, len(model.names)), 2)
        linear = settle(Linearised(nodes, start), _MEMORY, ones, 3, 1.0)[0]
        states = linear.at.states[:, : data.dimension]
    except (Breakdown, np.linalg.LinAlgError):
        return {}
    order = np.argsort(nodes.t, kind="stable")
    t, squares = (
        nodes.t[order],
        ((nodes.measured - states) ** 2 / nodes.variance).sum(axis=1)[order],
    )
    usual = max(squares[(t >= low) & (t <= high)].mean(), 1e-300)
    early, late = t < (low + high) / 2, t > (low + high) / 2
    window = {}
    if cut := _disturbed(squares[early] / usual):
        window["start"] = t[cut]
    if cut := _disturbed(squares[late][::-1] / usual):
        window["end"] = t[-1 - cut]
    digits = 2 - int(np.floor(np.log10(np.ptp(t))))
    return {side: float(round(time, digits)) for side, time in window.items()}


def _disturbed(ratios: Array) -> int:
    """How many of the first squares are likelier under the greater variance, with a margin."""
    evidence = np.cumsum(np.minimum(ratios, 50) * (1 - 1 / _DISTURBED) - np.log(_DISTURBED))
    if len(evidence) == 0 or evidence.max() < 20:
        return 0
    return min(int(evidence.argmax()) + 2, len(ratios) - 1)
