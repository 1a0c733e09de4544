"""What is done to all data before a method sees it. Each change is counted in the notes."""

import numpy as np

from engine.data.outliers import wild_values
from engine.data.resolution import correlation_lag, sparse_states
from engine.data.smoothing import smooth
from engine.data.trajectories import Trajectories
from engine.data.units import rate_unit
from engine.errors import InputError, listed, quoted
from engine.formulas.library import Library

MIN_SAMPLES = 8  # the noise estimate alone takes seven in a row
_FEW_SAMPLES = 30  # under this, a default library has about as many terms as there is data


def prepare(data: Trajectories, order: int = 1) -> Trajectories:
    """The data without wild values and, for `order` 2, with estimated velocities as more states."""
    data = _without_wild_values(_long_enough(data))
    if sparse := sparse_states(data, correlation_lag(data)):
        note = (
            f"Long gaps in {listed(data.names[k] for k in sparse)} leave few times at which all "
            "states are known, so the result is uncertain. Measure more often, or type a model."
        )
        data = data.with_notes([note])
    return with_velocities(data) if order == 2 else data


def velocity_names(names: list[str]) -> list[str]:
    return [f"{name}_dot" for name in names]


def with_velocities(data: Trajectories) -> Trajectories:
    added = velocity_names(data.names)
    if taken := set(added) & {*data.names, *data.inputs}:
        raise InputError(
            f"A second-order model adds the state {quoted(min(taken))}, but a column has that "
            "name. Rename or ignore the column, or use order 1."
        )
    runs = [np.hstack(pair) for pair in zip(data.x, smooth(data).derivatives, strict=True)]
    units = [rate_unit(data.units[name], data.time_unit) for name in data.names]
    return data.replace(
        x=runs, names=data.names + added, units=dict(zip(added, units, strict=True))
    )


def with_time(data: Trajectories, library: Library) -> Trajectories:
    """The data with its time as one more input, if the library's terms use it."""
    if not library.timed or library.input_names[-1] in data.inputs:
        return data
    name = library.input_names[-1]
    return data.replace(inputs={**data.inputs, name: data.t}, units={name: data.time_unit})


def _long_enough(data: Trajectories) -> Trajectories:
    long_runs = [run for run, t in enumerate(data.t) if len(t) >= 3]
    samples = sum(len(data.t[run]) for run in long_runs)
    if samples < MIN_SAMPLES:
        raise InputError(
            f"There are only {samples} samples in runs of 3 or more. Finding equations takes at "
            f"least {MIN_SAMPLES}, and usually 50 or more. Record more."
        )
    notes = []
    if short := data.run_count - len(long_runs):
        data = data.select([(run, slice(None)) for run in long_runs])
        notes.append(f"Runs of under 3 samples show no motion and were left out: {short}.")
    if samples < _FEW_SAMPLES:
        notes.append(
            f"There are only {samples} samples. That is too few to be sure of any equation: "
            "treat the result as a suggestion."
        )
    return data.with_notes(notes)


def _without_wild_values(data: Trajectories) -> Trajectories:
    runs, counts = list(data.x), np.zeros(data.dimension, dtype=int)
    for run, t in enumerate(data.t):
        for state in range(data.dimension):
            if len(wild := wild_values(t, runs[run][:, state])):
                runs[run] = runs[run].copy()
                runs[run][wild, state] = np.nan
                counts[state] += len(wild)
    if not counts.any():
        return data
    tally = ", ".join(
        f"{n} in {quoted(name)}" for name, n in zip(data.names, counts, strict=True) if n
    )
    return data.with_states(runs).with_notes([f"Wild outliers were treated as gaps: {tally}."])
