"""Resamples of measured data: whole runs and unbroken stretches, since derivatives need both."""

import numpy as np

from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.studies.plan import Condition

KEPT_SHARE = 0.75  # resamples then differ, and each still fits much as the whole does
_MANY_RUNS = 8  # from here, whole runs can be left out in many different ways
_SHORTEST_PIECE = 5  # samples: fewer give no derivative
_MOST_HELD_OUT = 5  # runs, since each is a forecast of its own


def longest_run(data: Trajectories) -> int:
    return max(map(len, data.t))


def usual_amount(data: Trajectories) -> tuple[int, int]:
    """The runs and samples of a resample: three quarters of many runs, or of each of a few."""
    if data.run_count >= _MANY_RUNS:
        return int(KEPT_SHARE * data.run_count), longest_run(data)
    return data.run_count, int(np.ceil(KEPT_SHARE * longest_run(data)))


def require_resamplable(data: Trajectories, condition: Condition) -> None:
    whole = data.run_count, longest_run(data)
    if condition.runs > whole[0] or condition.samples > whole[1]:
        raise InputError(
            f"The data has {whole[0]} runs of up to {whole[1]} samples, so a trial cannot take "
            f"{condition.runs} of {condition.samples}. Ask for no more than there is."
        )
    if condition == (0, *whole):
        raise InputError(
            "Every trial would get all the data, and so the same result. Take fewer runs or "
            "samples, or add noise."
        )


def resample(
    data: Trajectories, condition: Condition, generator: np.random.Generator
) -> tuple[Trajectories, Trajectories | None]:
    """What a trial fits, and some of what it leaves out, to forecast.

    Each chosen run keeps the same share of its samples, in a stretch that starts anywhere and
    wraps around, so that every sample is as likely to be kept as any other.
    """
    order = generator.permutation(data.run_count).tolist()
    share = condition.samples / longest_run(data)
    kept: list[tuple[int, slice]] = []
    left_out = [(run, slice(0, len(data.t[run]))) for run in order[condition.runs :]]
    for run in sorted(order[: condition.runs]):
        count = len(data.t[run])
        length = min(count, max(round(share * count), _SHORTEST_PIECE))
        start = int(generator.integers(count)) if length < count else 0
        stretch = _wrapped(start, length, count)
        kept += [(run, rows) for rows in stretch if _size(rows) >= _SHORTEST_PIECE] or [
            (run, max(stretch, key=_size))
        ]
        if condition.runs == data.run_count:
            rest = _wrapped((start + length) % count, count - length, count)
            left_out.append((run, max(rest, key=_size)))
    left_out = [part for part in left_out if _size(part[1]) >= 3][:_MOST_HELD_OUT]
    training = data.select(kept)
    if condition.noise:
        size = condition.noise * data.spread()
        training = training.with_states(
            [x + size * generator.normal(size=x.shape) for x in training.x]
        )
    return training, data.select(left_out) if left_out else None


def forecast_horizon(data: Trajectories, condition: Condition) -> float:
    """How long the stretches are that `resample` leaves out."""
    duration = float(np.median([np.ptp(t) for t in data.t]))
    whole_runs = condition.runs < data.run_count
    return duration if whole_runs else duration * (1 - condition.samples / longest_run(data))


def _wrapped(start: int, length: int, count: int) -> list[slice]:
    return [slice(0, max(0, start + length - count)), slice(start, min(start + length, count))]


def _size(rows: slice) -> int:
    return rows.stop - rows.start
