"""The data as a chain of nodes, between which a model is solved. All runs lie end to end."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Array, nonzero_scale
from engine.data.inputs import bridge_gaps, held_inputs, recorded_inputs
from engine.data.noise_model import NoiseModel
from engine.data.resolution import Stretch, averaged, correlation_lag
from engine.data.trajectories import Trajectories
from engine.formulas.evaluation import RUN, STEP, Values
from engine.formulas.fields import time_symbol
from engine.formulas.numeric import symbols_of

_NODES_PER_LAG = 5  # about 30 a cycle, where the means of blocks are true to 1e-5
_ENOUGH_NODES = 300  # fewer would save little time, and blur short events
_FEW_SAMPLES = 12  # with 40, the variance may fall to a tenth of its mean; with 400, a thousandth
_LONGEST_STEP = 4  # in typical steps; a longer one gets nodes with no measurement
_LONGEST_PAUSE = 40  # in nodes; after a longer one the run starts afresh


@dataclass(frozen=True)
class Nodes:
    """`measured` and `variance` are (nodes, states); the variance is infinite where nothing was
    measured. `inputs` and `input_changes` (inputs, intervals) are means and rises between nodes.
    A fit scales each state's variance to its residuals, or all by one factor if they are `pooled`.
    """

    names: tuple[str, ...]
    input_names: tuple[str, ...]
    t: Array
    run: Array
    first: Array
    measured: Array
    counts: Array
    variance: Array
    inputs: Array
    input_changes: Array
    pooled: bool = False
    wide: bool = False  # some state spans decades
    share: float = 1.0  # of the data's samples that the nodes stand for

    @cached_property
    def active(self) -> Array:
        """The intervals that do not end on the first node of a run."""
        return ~self.first[1:]

    @cached_property
    def openings(self) -> Array:
        """The first node of each run."""
        return np.unique(self.run, return_index=True)[1]

    @cached_property
    def steps(self) -> Array:
        return np.diff(self.t) * self.active

    @cached_property
    def seen(self) -> Array:
        return self.counts > 0

    @cached_property
    def spread(self) -> Array:
        return nonzero_scale(self.measured.std(axis=0))

    @cached_property
    def longest(self) -> int:
        """The nodes of the longest run."""
        return int(np.diff(np.flatnonzero(np.append(self.first, True))).max())

    @cached_property
    def _symbols(self) -> list:
        return [*symbols_of(self.input_names), time_symbol(self.names + self.input_names)]

    def surroundings(self, share: float, substeps: int = 1) -> Values:
        """The inputs, the time, STEP and RUN at this share of the way through each interval."""
        inputs = self.inputs + (share - 0.5) * self.input_changes
        values = dict(zip(self._symbols, [*inputs, self.t[:-1] + share * self.steps], strict=True))
        values[STEP] = np.where(self.active, self.steps, 1.0) / substeps
        values[RUN] = self.run[:-1]
        return values

    def weighted(self, noise: NoiseModel, states: Array | None = None) -> "Nodes":
        """With the variance that this noise has at the `states`."""
        levels = (self.measured if states is None else states)[:, : len(self.names)]
        variance = np.maximum(noise.variance(levels) / nonzero_scale(self.counts), noise.floor)
        # Where relative noise vanishes, the solver's own error must not take its place.
        # Nor can a few samples show that it does vanish.
        least = np.clip((_FEW_SAMPLES / np.maximum(self.seen.sum(axis=0), 1)) ** 2, 1e-3, 0.2)
        variance = np.maximum(variance, least * variance.mean(axis=0) * ~noise.wide)
        return replace(
            self, variance=np.where(self.seen, variance, np.inf), wide=bool(noise.wide.any())
        )

    def levels(self, squares: Array) -> Array:
        """The factor on each state's variance that these χ² imply."""
        counts = np.maximum(self.seen.sum(axis=0), 1)
        return (
            np.full(len(counts), squares.sum() / counts.sum()) if self.pooled else squares / counts
        )

    def restarted(self, duration: float) -> "Nodes":
        """With each run cut into equal stretches of at least this duration."""
        first = self.first.copy()
        for rows in np.split(np.arange(len(self.t)), np.flatnonzero(self.first)[1:]):
            count = max(int(np.ptp(self.t[rows]) / duration), 1)
            first[rows[np.arange(count) * len(rows) // count]] = True
        return replace(self, first=first)

    def rates(self) -> Array:
        """A rough dx/dt at each node, from its neighbours in the same run."""
        changes = np.pad(np.diff(self.measured, axis=0) * self.active[:, None], ((1, 1), (0, 0)))
        steps = np.pad(self.steps, 1)
        return (changes[1:] + changes[:-1]) / nonzero_scale(steps[1:] + steps[:-1])[:, None]


def build_nodes(
    data: Trajectories,
    noise: NoiseModel,
    budget: float = np.inf,
    restarts: bool = True,
    every_run: bool = False,
) -> Nodes:
    """Oversampled runs are averaged in blocks. Past `budget` nodes, a share of the runs, or
    stretches of them, stand for the rest. Each run has a node at the time of its first sample.
    With `restarts`, a run begins afresh after a long pause. With `every_run`, none is left out."""
    held = held_inputs(data)
    block = min(round(correlation_lag(data) / _NODES_PER_LAG), data.sample_count // _ENOUGH_NODES)
    for name in held:
        switches = sum(int(np.count_nonzero(np.diff(series))) for series in data.inputs[name])
        # A mean across a switch is off the curve, which matters if there are many.
        block = min(block, data.sample_count // max(20 * switches, 1))
    block = max(block, 1)
    chosen = _representative(data, budget * block, data.run_count if every_run else 4)
    weights = data.weights()
    parts = [
        _run_nodes(data, run, rows, weights[run], block, held, restarts) for run, rows in chosen
    ]
    t, run, first, measured, counts, inputs, changes = map(np.concatenate, zip(*parts, strict=True))
    # A state that a whole run lacks starts from its mean elsewhere.
    measured = np.where(np.isnan(measured), np.nanmean(np.concatenate(data.x), axis=0), measured)
    nodes = Nodes(
        tuple(data.names),
        tuple(data.inputs),
        t,
        run,
        first,
        measured,
        counts,
        np.empty(0),
        np.nan_to_num(inputs[:-1].T),
        np.nan_to_num(changes[:-1].T),
        share=sum(len(data.t[run][rows]) for run, rows in chosen) / data.sample_count,
    )
    return nodes.weighted(noise)


def _representative(data: Trajectories, samples: float, least: int) -> list[tuple[int, slice]]:
    """About so many samples, from at `least` so many runs, and in at least four pieces."""
    share = min(samples / data.sample_count, 1)
    count = min(data.run_count, max(round(share * data.run_count), least, 4))
    runs, each = np.linspace(0, data.run_count - 1, count).astype(int).tolist(), 4 // min(count, 4)
    pieces = []
    for run in runs:
        if len(data.t[run]) < 2.5 * samples / count:  # a whole run shows slow growth best
            pieces.append((run, slice(None)))
            continue
        length = int(samples / count / each)
        starts = np.linspace(0, len(data.t[run]) - length, each).astype(int).tolist()
        pieces += [(run, slice(start, start + length)) for start in starts]
    return pieces


def _run_nodes(
    data: Trajectories,
    run: int,
    rows: slice,
    weights: Array,
    block: int,
    held: list[str],
    restarts: bool,
) -> tuple[Array, ...]:
    times, x = data.t[run][rows], data.x[run][rows]
    bridged = np.column_stack([bridge_gaps(times, series) for series in x.T])
    block = max(1, min(block, len(times) // 12))
    means = averaged(Stretch(times - times[0], bridged, weights[rows]), block)
    steps = np.diff(means.t)
    pieces = (
        np.ceil(steps / (_LONGEST_STEP * np.median(steps))).astype(int) if len(steps) else steps
    )
    # Steps that lengthen steadily, as in a record of kinetics, are no pauses.
    neighbours = np.maximum(np.append(0, steps[:-1]), np.append(steps[1:], 0))[: len(steps)]
    pauses = restarts & (steps > _LONGEST_STEP * neighbours)
    pieces = np.where(pauses, pieces, np.minimum(pieces, _LONGEST_PAUSE // 10))
    added = [
        means.t[k] + steps[k] * np.arange(1, pieces[k]) / pieces[k]
        for k in np.flatnonzero((pieces > 1) & (pieces <= _LONGEST_PAUSE))
    ]
    elapsed = np.unique(np.concatenate([[0.0], means.t, *added]))
    places = np.searchsorted(elapsed, means.t)
    measured = np.column_stack([np.interp(elapsed, means.t, series) for series in means.points.T])
    counts = np.zeros(measured.shape)
    counts[places] = means.counts
    first = np.arange(len(elapsed)) == 0
    first[places[1:][pieces > _LONGEST_PAUSE]] = True
    t = times[0] + elapsed if block > 1 or added else times
    inputs = changes = np.zeros((len(t), 0))
    if record := recorded_inputs(data, run, held):
        inputs, changes = (np.pad(part.T, ((0, 1), (0, 0))) for part in record.between(t))
    return t, np.full(len(t), run), first, measured, counts, inputs, changes
