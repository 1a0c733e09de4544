"""From a problem to a result: build the objective, run an engine, and report its front."""

import math
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial

from engine.errors import InputError, listed
from engine.methods.genetic import pysr_engine
from engine.methods.genetic.choice import choose
from engine.methods.genetic.curves import smoothed_curves
from engine.methods.genetic.expressions import sum_expression
from engine.methods.genetic.julia import TESTED_VERSION, UNTRIED
from engine.methods.genetic.misfits import derivative_misfit, variational_misfit
from engine.methods.genetic.objective import Model, Objective
from engine.methods.genetic.penalty import symmetry_penalty
from engine.methods.genetic.pilot import Pilot
from engine.methods.genetic.settings import ENGINES, STATED_WEIGHT, SearchSettings
from engine.methods.method import Problem
from engine.methods.result import Result, Rival
from engine.progress import Progress
from engine.symmetry.stated import StatedSymmetry

Engine = Callable[
    [Objective, Sequence[str], int, int], Generator[tuple[int, list[Model]], None, None]
]
"""From an objective, operators, generations and a seed: (generations done, front) as it goes."""

_REPORT_SECONDS = 0.25  # each report builds SymPy expressions, which is slow
_NEARBY = 24  # in size: about five terms, within which a user may prefer a rival
_POOR_FIT = 0.25  # of the squared motion: the model misses half of the rate


def genetic_search(
    problem: Problem, settings: SearchSettings, misfit: str, weight: float | None = None
) -> Result:
    """Search with the problem's symmetry, if it has one, as a penalty of that `weight`."""
    problem.progress(Progress(0.0, "Smoothing the data"))
    objective, weight = _objective(problem, misfit, weight)
    report = _Report(problem, objective, settings, misfit, weight)
    started, reported = time.perf_counter(), -math.inf
    engine = _engine(settings, report.details)
    steps = engine(objective, settings.operators, settings.budget, int(problem.seed))
    with closing(steps):
        for done, front in steps:
            now = time.perf_counter()
            time_spent = (now - started) / (settings.time_limit or math.inf)
            fraction = max(done / settings.budget, time_spent)
            if fraction >= 1:
                break
            if not done:
                problem.progress(Progress(fraction, "Starting Julia, which can take minutes"))
            elif now - reported >= _REPORT_SECONDS:
                reported, best = now, report.result(front, done)
                problem.progress(Progress(fraction, f"Generation {done}", partial=best))
    if not done:
        raise InputError(
            f"The time limit of {settings.time_limit:g} s ended before PySR found anything. It "
            "includes Julia's start, which can take minutes. Raise it, or use the DEAP engine."
        )
    return report.result(front, done)


def _engine(settings: SearchSettings, details: dict[str, str | float]) -> Engine:
    if settings.engine == "pysr":
        return partial(pysr_engine.search, time_limit=settings.time_limit, details=details)
    from engine.methods.genetic import deap_engine

    return deap_engine.search


def _objective(problem: Problem, kind: str, weight: float | None) -> tuple[Objective, float | None]:
    curves = smoothed_curves(problem.data)
    misfit = variational_misfit(curves) if kind == "variational" else derivative_misfit(curves)
    if problem.symmetry is None:
        return Objective(misfit), None
    penalty = symmetry_penalty(problem.symmetry, misfit)
    if weight is None:
        stated = isinstance(problem.symmetry, StatedSymmetry)
        weight = STATED_WEIGHT if stated else Pilot(Objective(misfit, penalty)).tolerable_weight()
    return Objective(misfit, penalty.weighted(weight) if weight else None), weight


def _error(model: Model) -> float:
    """The root of the relative squared error, as a geometric mean over the equations."""
    return math.exp(model.loss / len(model.field) / 2)


class _Report:
    """Turns fronts into results."""

    def __init__(
        self,
        problem: Problem,
        objective: Objective,
        settings: SearchSettings,
        misfit: str,
        weight: float | None,
    ) -> None:
        self._names = problem.data.names
        self._variables = (*self._names, *problem.data.inputs)
        self._objective = objective
        self.details: dict[str, str | float] = {
            "engine": ENGINES[settings.engine],
            "operators": " ".join(settings.operators),
            "error measure": f"relative error of the {misfit} fit",
        }
        if weight is not None:
            self.details["symmetry weight"] = weight

    def result(self, front: list[Model], generations: int) -> Result:
        best = choose(front, self._objective)
        shown = front[:1]
        for model in front[1:]:
            # Slight gains would crowd the chart, and far larger models mostly fit the noise.
            needed = 0.995 if model.size <= best.size + _NEARBY else 0.85
            if model is best or _error(model) < needed * _error(shown[-1]):
                shown.append(model)
        tested = self.details.get("PySR version", TESTED_VERSION) == TESTED_VERSION
        return Result(
            self._names,
            self._rival(best).equations,
            warnings=([] if tested else [UNTRIED]) + self._doubts(best),
            details={**self.details, "generations": generations},
            rivals=[self._rival(model) for model in shown],
        )

    def _rival(self, model: Model) -> Rival:
        equations = [sum_expression(terms, self._variables) for terms in model.sums()]
        return Rival(equations, model.size, _error(model))

    def _doubts(self, best: Model) -> list[str]:
        moving = self._objective.targets.any(axis=1)
        poor = [
            name
            for name, error, moves in zip(self._names, best.errors, moving, strict=True)
            if moves and error > _POOR_FIT
        ]
        if not poor:
            return []
        return [
            f"Much of the motion of {listed(poor)} is left unexplained. Try other operators or "
            "more generations, and check for a state or input that was not measured."
        ]
