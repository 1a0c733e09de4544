"""A study in one line, which tells it from the others on a shelf."""

from collections.abc import Iterable

from engine.errors import counted
from engine.studies.plan import Plan

_LEARNED = {"search": "searched for", "laligan": "learned in each trial", "": "none"}


def description(plan: Plan) -> str:
    """What most often differs comes first, since a narrow list cuts off the end."""
    symmetry = _LEARNED.get(plan.symmetry, plan.symmetry[:40])
    parts = (
        f"runs {_listed(plan.runs)}",
        f"samples {_listed(plan.samples)}",
        f"noise {_listed(100 * noise for noise in plan.noises)}%",
        f"symmetry {symmetry}",
        counted(plan.trials, "trial"),
        f"seed {plan.seed}",
        ", ".join(contender.label for contender in plan.methods),
    )
    return f"{plan.title[:100]}: {' · '.join(parts)}"


def _listed(numbers: Iterable[float]) -> str:
    return ", ".join(f"{number:.6g}" for number in numbers)
