"""One trial: draw its data, give the same to each method, and score what they find."""

import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy
from threadpoolctl import threadpool_limits

from engine.data.preparation import prepare
from engine.data.trajectories import Trajectories
from engine.errors import InputError, quoted
from engine.evaluation.forecasts import ErrorCurve, forecast, forecast_held_out
from engine.evaluation.forms import score_form
from engine.formulas.printing import formula_text
from engine.methods.discovery import discover
from engine.methods.neural import train_neural
from engine.methods.registry import METHODS
from engine.methods.result import Result
from engine.storage.expressions import expression_tree
from engine.studies.contenders import Contender
from engine.studies.outcome import CURVE_POINTS, Outcome
from engine.studies.patterns import latent_run, pattern_horizon
from engine.studies.plan import Condition, Plan
from engine.studies.resampling import forecast_horizon, resample
from engine.symmetry.base import Symmetry
from engine.symmetry.learning import LEARNERS, learn_symmetry
from engine.symmetry.search import search_symmetries
from engine.systems.datasets import simulate_dataset
from engine.verdict.assessment import with_verdict

# torch and DEAP draw from generators of the whole process, which threads of Dask would share.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Task:
    """`methods` are places in the plan's. `deaths` counts the workers that this task has cost."""

    condition: Condition
    trial: int
    methods: tuple[int, ...]
    deaths: int = 0


@dataclass(frozen=True)
class Trials:
    """The work of an executor. An outcome depends on the plan, the data and the task alone."""

    plan: Plan
    data: Trajectories | None = None

    def __call__(self, task: Task) -> list[Outcome]:
        with _ONE_AT_A_TIME:
            _use_one_thread()
            return self.outcomes(task)

    def outcomes(self, task: Task) -> list[Outcome]:
        """The same in a process that has other work, for methods without torch or DEAP."""
        trial, outcomes = _Trial(self.plan, self.data, task), []
        for place in task.methods:
            try:
                outcomes.append(trial.run(self.plan.methods[place]))
            except Exception as error:
                outcomes += self.failures(replace(task, methods=(place,)), _sentence(error))
        return outcomes

    def failures(self, task: Task, sentence: str) -> list[Outcome]:
        """A failure stays in every denominator, as a model with no terms that forecasts nothing."""
        plan, condition = self.plan, task.condition
        score = score_form([sympy.S.Zero] * len(plan.truth), plan.truth)
        return [
            Outcome(
                contender.key,
                condition,
                task.trial,
                plan.trial_seed(condition, task.trial),
                error=sentence,
                right=(False,) * len(plan.truth) if has_form else (),
                squared_errors=tuple(score.squared_errors) if has_form else (),
                horizon=_horizon(plan, self.data, condition),
                curve=(np.inf,) * CURVE_POINTS,
            )
            for contender in (plan.methods[place] for place in task.methods)
            for has_form in [contender.family == "equations"]
        ]


@cache
def _use_one_thread() -> None:
    """Workers fill the cores already, and sums come out the same with any number of them."""
    os.environ["OMP_NUM_THREADS"] = os.environ["MKL_NUM_THREADS"] = "1"
    threadpool_limits(1)


def _sentence(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    return f"The fit failed unexpectedly with {type(error).__name__} {quoted(error, 200)}."


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """Processor time, which other work on the machine does not lengthen."""

    def clock() -> float:
        return time.thread_time() + os.times().children_user

    started = clock()
    return work(), clock() - started


def _horizon(plan: Plan, data: Trajectories | None, condition: Condition) -> float:
    if data is not None:
        return forecast_horizon(data, condition)
    if plan.source == "pattern":
        return pattern_horizon(plan.system)
    return plan.step * (condition.samples - 1)


class _Trial:
    def __init__(self, plan: Plan, upload: Trajectories | None, task: Task) -> None:
        self.plan, self.upload, self.task = plan, upload, task
        self.seed = plan.trial_seed(task.condition, task.trial)
        self.horizon = _horizon(plan, upload, task.condition)
        self._learned: dict[str, tuple[Symmetry | None, float]] = {}

    @cached_property
    def sample(self) -> tuple[Trajectories, Trajectories | None]:
        """The data to fit, and the runs to forecast."""
        plan, condition = self.plan, self.task.condition
        if self.upload is not None:
            return resample(self.upload, condition, np.random.default_rng(self.seed))
        assert plan.true_system is not None
        dataset = simulate_dataset(plan.true_system, plan.data_settings(condition, self.seed))
        rows = np.unique(np.linspace(0, condition.samples - 1, CURVE_POINTS + 1).round())
        runs = range(dataset.test.run_count)
        return dataset.train, dataset.test.select([(run, rows.astype(int)) for run in runs])

    def run(self, contender: Contender) -> Outcome:
        outcome = Outcome(
            contender.key, self.task.condition, self.task.trial, self.seed, horizon=self.horizon
        )
        fit = {"equations": self._discover, "neural": self._train, "latent": self._embed}
        return fit[contender.family](contender, outcome)

    def _train(self, contender: Contender, outcome: Outcome) -> Outcome:
        data, plan = self.sample[0], self.plan
        model, seconds = _timed(
            lambda: train_neural(
                data, contender.method, *plan.roles, plan.order, self.seed, **contender.settings
            )
        )
        return self._with_forecast(replace(outcome, seconds=seconds), model)

    def _embed(self, contender: Contender, outcome: Outcome) -> Outcome:
        train = latent_run(self.plan, contender, self.seed)
        (model, curve), seconds = _timed(train)
        outcome = replace(outcome, seconds=seconds, curve=_on_grid(curve, self.horizon))
        return _with_model(outcome, model)

    def _discover(self, contender: Contender, outcome: Outcome) -> Outcome:
        data, options = self.sample[0], self.plan.options(contender)
        if (runs := max(1, round(contender.share * data.run_count))) < data.run_count:
            data = data.select([(run, slice(None)) for run in range(runs)])
        symmetry, learning = self._symmetry(contender)
        options |= {"seed": self.seed, "check": False, "verdict": False}
        result, seconds = _timed(lambda: discover(data, contender.method, symmetry, **options))
        if self.plan.verdicts:  # a verdict runs Auto, which is no part of this method's time
            own_threshold = options.get("threshold") is not None
            result = with_verdict(result, prepare(data, self.plan.order), own_threshold)
        outcome = _with_model(replace(outcome, seconds=seconds + learning), result)
        if truth := self.plan.truth:
            # A law of another order has other states, and so none of the true terms.
            same_states = len(result.equations) == len(truth)
            score = score_form(
                result.equations if same_states else [sympy.S.Zero] * len(truth), truth
            )
            right = tuple(same_states and each for each in score.right)
            outcome = replace(outcome, right=right, squared_errors=tuple(score.squared_errors))
        return self._with_forecast(outcome, result)

    def _symmetry(self, contender: Contender) -> tuple[Symmetry | None, float]:
        """With the time that learning it took: spent once, but charged to each method."""
        wanted = self.plan.symmetry_of(contender)
        if wanted not in LEARNERS:
            return self.plan.fixed_symmetry(wanted) if wanted else None, 0.0
        if wanted not in self._learned:
            self._learned[wanted] = _timed(lambda: self._learn(wanted))
        if self._learned[wanted][0] is None and METHODS[contender.method].needs_symmetry:
            raise InputError("The search found no symmetry, and this method needs one.")
        symmetry, seconds = self._learned[wanted]
        optional = METHODS[contender.method].symmetry == "optional"
        return symmetry.closed_form if symmetry and optional else symmetry, seconds

    def _learn(self, learner: str) -> Symmetry | None:
        data = self.sample[0]
        if learner == "search":
            findings = search_symmetries(data, self.plan.library)
            return findings[0].symmetry if findings else None
        return learn_symmetry(prepare(data, self.plan.order), learner, self.seed)

    def _with_forecast(self, outcome: Outcome, model: Any) -> Outcome:
        if (reference := self.sample[1]) is None:
            return outcome
        try:
            predicted = (forecast if self.upload is None else forecast_held_out)(model, reference)
        except InputError as error:
            return replace(outcome, warnings=[*outcome.warnings, f"No forecast: {error}"])
        return replace(outcome, curve=_on_grid(predicted.curve, self.horizon))


def _with_model(outcome: Outcome, result: Result) -> Outcome:
    # Two digits, so that terms whose inner constants nearly agree are counted as one.
    terms = [
        {formula_text(term, 2): float(f"{value:.6g}") for term, value in equation.items()}
        for equation in result.coefficients
    ]
    return replace(
        outcome,
        symmetry=result.symmetry.describe() if result.symmetry else "",
        text=result.to_text().replace("\n", "; "),
        warnings=result.warnings,
        trust=result.trust.level if result.trust else "",
        terms=terms,
        trees=[expression_tree(sympy.S(equation)) for equation in result.equations],
    )


def _on_grid(curve: ErrorCurve, horizon: float) -> tuple[float, ...]:
    """The mean over runs at the nearest samples: infinite once any run has diverged."""
    grid = horizon * np.arange(1, CURVE_POINTS + 1) / CURVE_POINTS
    nearest = np.abs(curve.t[1:] - grid[:, None]).argmin(axis=1) + 1
    values = np.where(curve.diverged > 0, np.inf, curve.mean)[nearest]
    values[grid > curve.t[-1] + np.diff(curve.t).max()] = np.nan
    return tuple(values.tolist())
