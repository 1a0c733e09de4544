"""How long a study will take, before any of it has run."""

import math
import time
from functools import cache

import numpy as np

from engine.methods.registry import METHODS
from engine.studies.contenders import Contender
from engine.studies.plan import Condition, Plan
from engine.studies.summary import Summary
from engine.symmetry.learning import LEARNERS

# Processor seconds for a fit to little data, and what a million values add. They were measured
# on a machine on which `_pace` takes `_REFERENCE_PACE`.
_COSTS = {
    "data": (0.04, 0.1),
    "forecast": (0.025, 0.0),
    "search": (0.5, 1.0),
    "laligan": (9.0, 2.0),
    "auto": (0.06, 0.3),
    "choosing": (0.4, 0.5),  # what an open library adds to Auto
    "verdict": (0.15, 0.5),  # mostly its yardstick, which a trial's methods share
    "wsindy": (0.006, 0.05),
    **dict.fromkeys(("sindy", "equiv-sindy-c", "equiv-sindy-r"), (0.03, 0.9)),
    **dict.fromkeys(("gp", "d-code"), (2.5, 2.2)),
    "equiv-gp-r": (4.0, 3.0),
}
_USUAL_COSTS = {"quick": (0.1, 1.0), "slow": (8.0, 1.0)}  # for a method that is not listed
_REFERENCE_PACE = 0.0055
_START_SECONDS = 2.0  # a worker's imports


@cache
def _pace() -> float:
    """The time of a fixed mix of small NumPy calls, as the methods make them."""
    matrix, times = np.eye(12) + 0.01, []
    for _ in range(3):
        started = time.thread_time()
        for _ in range(1000):
            np.linalg.solve(matrix, matrix[0]).sum()
        times.append(time.thread_time() - started)
    return min(times) or _REFERENCE_PACE  # the clock may be too coarse to see it


def _seconds(step: str, plan: Plan, condition: Condition) -> float:
    quick = step in METHODS and not METHODS[step].slow
    fixed, growing = _COSTS.get(step, _USUAL_COSTS["quick" if quick else "slow"])
    states = len(plan.names)
    values = condition.runs * condition.samples * states
    # Methods thin or average long runs, so that time grows more slowly than the data.
    return fixed * states / 2 + growing * math.sqrt(values / 1e6)


def _missing(plan: Plan, done: Summary | None, contender: Contender, condition: Condition) -> int:
    finished = done.tallies[contender.key, condition].count if done else 0
    return plan.trials_of(contender) - finished


def expected_seconds(plan: Plan, workers: int, done: Summary | None = None) -> float:
    """For the trials that `done` lacks, with the cores to themselves. Good to a factor of two."""
    total, tasks = 0.0, 0
    for condition in plan.conditions:
        shared = {"data": 0}
        for contender in plan.methods:
            count = _missing(plan, done, contender, condition)
            steps = [contender.method, "forecast", *["choosing"] * plan.chooses_terms(contender)]
            total += count * sum(_seconds(step, plan, condition) for step in steps)
            once = {"data", *({plan.symmetry_of(contender)} & set(LEARNERS))}
            judged = plan.verdicts and contender.family == "equations"
            for step in once | ({"verdict"} if judged else set()):
                shared[step] = max(shared.get(step, 0), count)
        total += sum(count * _seconds(step, plan, condition) for step, count in shared.items())
        tasks += shared["data"]
    if tasks == 0:
        return 0.0
    return (_START_SECONDS + total / min(workers, tasks)) * _pace() / _REFERENCE_PACE


def rough_duration(seconds: float) -> str:
    if seconds < 55:
        return f"{max(5, 5 * round(seconds / 5))} s"
    if seconds < 5400:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 172_800 else f"{seconds / 86_400:.0f} days"
