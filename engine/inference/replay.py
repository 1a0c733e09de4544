"""Solving a model along its own data: the test that every result must pass."""

import itertools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import sympy
from scipy.interpolate import CubicSpline

from engine.arrays import Array, nonzero_scale
from engine.data.inputs import RecordedInputs, held_inputs, recorded_inputs
from engine.data.noise_model import estimate_noise
from engine.data.preparation import velocity_names
from engine.data.resolution import correlation_lag, stretch_length
from engine.data.trajectories import Trajectories
from engine.formulas.fields import depends_on_time, vector_field
from engine.formulas.integration import integrate
from engine.inference.likelihood import Breakdown
from engine.inference.model import Model
from engine.inference.nodes import build_nodes
from engine.inference.shooting import (
    Linearised,
    Solution,
    fit_solution,
    settle,
    smoothed_states,
)

ROUGH = 0.3
"""A replay that misses more of the spread than this, beyond the noise, has failed."""

_WORTH_RESTARTING = 0.05  # a smaller misfit is left as it is
_ADRIFT = 0.12  # only for a greater misfit does each stretch get a start of its own
_MANY_STRETCHES = 40  # no estimate keeps its phase over so many, so none is tried whole
_TOLERANCE = 1e-6  # far below any noise, and half the cost of a forecast's
_SOLVER_SHOWS = 1e-3  # a misfit this small may be the solver's, which would show in the residuals
_INPUT_SAMPLES = 1000  # of a run: a solver takes about half a second over so many
_BLOCKS_A_LAG = 25  # about 150 a cycle, where a mean is within 1e-4 of the curve
_ESCAPE = 1e3  # times the data's size


@dataclass(frozen=True)
class Replay:
    """The model's solution at the data's times, with fitted starts and the recorded inputs.

    `t`, `x` and `hidden` have an array for each run: `x` (samples, measured states) is NaN from
    where the solution diverges, and `hidden` holds the states that were not measured. `starts`
    (runs, all states) are where the runs begin, and `restarts` the times at which a long run was
    begun afresh. `r2` and `misfit` have a figure for each measured state: the share of the
    variance explained, and what is missed beyond white noise, as a share of the spread.
    `residuals` are the data less `x`, again with an array for each run.
    """

    names: list[str]
    t: list[Array]
    x: list[Array]
    hidden: list[Array]
    starts: Array
    restarts: list[Array]
    r2: Array
    misfit: Array
    residuals: list[Array] = field(default_factory=list)

    @property
    def diverges(self) -> bool:
        return not all(np.isfinite(x).all() for x in self.x)


def replay(
    data: Trajectories,
    names: Sequence[str],
    equations: Sequence[sympy.Expr],
    starts: Array | None = None,
    by_run: Mapping[str, Array] | None = None,
) -> Replay:
    """`names` are the data's states, then any unmeasured ones. `starts` (runs, names) are fitted
    unless given, which they must be for unmeasured states other than velocities. Where solutions
    part from each other, a long run is solved in stretches. `by_run` has a value in each run for
    any other symbol in the equations."""
    if by_run:
        steady = {
            name: [np.full(len(t), float(value)) for t, value in zip(data.t, own, strict=True)]
            for name, own in by_run.items()
        }
        data = data.replace(inputs=data.inputs | steady)
    model = Model(tuple(names), tuple(map(sympy.S, equations)))
    whole = [(run, slice(0, len(t))) for run, t in enumerate(data.t)]
    if list(names[data.dimension :]) not in ([], velocity_names(data.names)):
        return _solved(data, model, whole, starts)
    duration = stretch_length(data)
    pieces = _pieces(data, duration)
    if len(pieces) > _MANY_STRETCHES * len(whole):
        return _solved(data, model, pieces)
    first = _solved(data, model, whole, starts)
    missed = first.misfit > _WORTH_RESTARTING
    if not missed.any():
        return first
    later = [_shadowed(data, model, _pieces(data, duration / 3))]
    rough = min(each.misfit.max() for each in (first, *later) if each) > _ADRIFT
    if rough and len(pieces) > len(whole) and not first.diverges:
        later.append(_solved(data, model, pieces))
    better = (each for each in later if each and (each.misfit < first.misfit / 2)[missed].any())
    return min(better, key=lambda each: each.misfit.sum(), default=first)


def unbroken_replay(
    data: Trajectories, names: Sequence[str], equations: Sequence[sympy.Expr], starts: Array
) -> Replay:
    """With each run solved in one piece from these starts, however badly that goes."""
    whole = [(run, slice(0, len(t))) for run, t in enumerate(data.t)]
    return _solved(data, Model(tuple(names), tuple(equations)), whole, starts)


def _pieces(data: Trajectories, duration: float) -> list[tuple[int, slice]]:
    pieces = []
    for run, t in enumerate(data.t):
        count = max(min(int(np.ptp(t) / duration), len(t) // 4), 1)
        cuts = np.linspace(0, len(t), count + 1).astype(int).tolist()
        pieces += [(run, slice(*ends)) for ends in itertools.pairwise(cuts)]
    return pieces


def _shadowed(data: Trajectories, model: Model, pieces: list[tuple[int, slice]]) -> Replay | None:
    """In chaos the solver's own errors lose a solution that passes through all of the data. The
    pieces begin on that solution, if there is one."""
    if len(pieces) == data.run_count:
        return None
    nodes = build_nodes(data, estimate_noise(data))
    try:
        rough = Solution(model, np.empty(0), smoothed_states(nodes, len(model.names)))
        states = fit_solution(nodes, rough)[0].states
    except Breakdown:
        return None
    own = [nodes.run == run for run in range(data.run_count)]
    curves = [CubicSpline(nodes.t[rows], states[rows]) for rows in own]
    starts = [curves[run](data.t[run][rows.start]) for run, rows in pieces]
    return _solved(data, model, pieces, np.array(starts))


def _fitted_starts(parts: Trajectories, model: Model) -> Array:
    """Those of the solution nearest to the data, or failing that, of one that may slip."""
    nodes = build_nodes(parts, estimate_noise(parts))
    states = np.pad(nodes.measured, ((0, 0), (0, len(model.names) - parts.dimension)))
    with suppress(Breakdown):
        states = smoothed_states(nodes, len(model.names))
        rough = Solution(model, np.empty(0), states)
        try:
            states = fit_solution(nodes, rough)[0].states
        except Breakdown:
            ones = np.ones(parts.dimension)
            states = settle(Linearised(nodes, rough), 10.0, ones, 3, 1.0)[0].at.states
    return states[np.searchsorted(nodes.run, range(parts.run_count))]


def _solved(
    data: Trajectories,
    model: Model,
    pieces: list[tuple[int, slice]],
    starts: Array | None = None,
    tolerance: float = _TOLERANCE,
) -> Replay:
    cut = len(pieces) > data.run_count
    if starts is None:
        starts = _fitted_starts(data.select(pieces) if cut else data, model)
    held, m = held_inputs(data), data.dimension
    alone = bool(data.inputs) or depends_on_time(model.equations, model.names)
    alike: dict[object, list[int]] = {}
    for index, (run, rows) in enumerate(pieces):
        t = data.t[run][rows]
        shape = np.round((t - t[0]) / np.ptp(data.t[0]), 11).tobytes()
        alike.setdefault(index if alone else shape, []).append(index)
    paths = [np.empty((len(t), len(model.names))) for t in data.t]
    scale = np.abs(starts).max(axis=0)
    scale[:m] = np.max([np.nan_to_num(np.abs(x)).max(axis=0) for x in data.x], axis=0)
    for members in alike.values():
        run, rows = pieces[members[0]]
        t, record = data.t[run][rows], _drive(data, run, held)
        at, step = (record.at, record.step) if record else (None, 0.0)
        rates = vector_field(model.equations, model.names, np.ptp(t), list(data.inputs), at)
        # Unmeasured states may start at rest, so only the measured ones' size can end a run.
        bound = _ESCAPE * scale.max() if len(scale) == m else None
        solved = integrate(rates, starts[members], t, tolerance, scale, step, bound=bound)
        for member, path in zip(members, solved, strict=True):
            paths[pieces[member][0]][pieces[member][1]] = path
    for path in paths:
        escaped = ~(np.abs(path[:, :m]) <= _ESCAPE * scale[:m].max()).all(axis=1)
        path[escaped] = np.nan
    restarts = [
        np.array([data.t[run][rows.start] for own, rows in pieces if own == run and rows.start])
        if cut
        else np.empty(0)
        for run in range(data.run_count)
    ]
    x = [path[:, :m] for path in paths]
    first = [index for index, (_, rows) in enumerate(pieces) if rows.start == 0]
    hidden = [path[:, m:] for path in paths]
    residuals = [measured - solved for measured, solved in zip(data.x, x, strict=True)]
    r2, misfit = _agreement(data, residuals)
    if tolerance == _TOLERANCE and _SOLVER_SHOWS / 100 < misfit.max() < _SOLVER_SHOWS:
        return _solved(data, model, pieces, starts, _TOLERANCE / 1000)
    return Replay(data.names, data.t, x, hidden, starts[first], restarts, r2, misfit, residuals)


def _drive(data: Trajectories, run: int, held: list[str]) -> RecordedInputs | None:
    """A run's inputs. The solver stops at every sample of them, so if they are recorded far faster
    than the states can follow, it gets their means over short blocks."""
    record = recorded_inputs(data, run, held)
    if record is None or held or len(record.t) < 2 * _INPUT_SAMPLES:
        return record
    block = int(min(len(record.t) / _INPUT_SAMPLES, correlation_lag(data) / _BLOCKS_A_LAG))
    if block < 2:
        return record
    edges = np.unique([*record.t[::block], record.t[-1]])
    return RecordedInputs(record.names, (edges[1:] + edges[:-1]) / 2, record.between(edges)[0])


def _agreement(data: Trajectories, residuals: list[Array]) -> tuple[Array, Array]:
    """R², and the misfit. A solution that diverges explains nothing."""
    r2, misfit = np.ones(data.dimension), np.zeros(data.dimension)
    for state in range(data.dimension):
        measured = np.concatenate([x[:, state] for x in data.x])
        seen = np.isfinite(measured)
        errors = np.concatenate([run[:, state] for run in residuals])[seen]
        total, left = measured[seen].var(), (errors**2).mean()
        if not np.isfinite(left):
            r2[state], misfit[state] = -np.inf, np.inf
        elif left > 1e-20 * nonzero_scale((measured[seen] ** 2).mean()):
            changes = np.diff(errors) ** 2 / 2
            # By chance the white part may seem smaller than it is.
            white = changes.mean() + 2.5 * changes.std() / np.sqrt(2 * len(changes))
            signal = max(total - changes.mean(), 0.05 * total, 1e-300)
            r2[state] = 1 - left / max(total, 1e-300)
            misfit[state] = np.sqrt(max(left - white, 0) / signal)
    return r2, misfit
