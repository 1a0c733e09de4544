"""One method's fit to the data in use, with what is needed to score it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from engine.data.preparation import prepare
from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.evaluation.forecasts import hold_out
from engine.evaluation.forms import score_form
from engine.formulas.terms import terms_of
from engine.inference.replay import replay
from engine.methods.discovery import discover
from engine.methods.result import Result
from engine.progress import Progress, Reporter, ignore_progress
from engine.verdict.assessment import Assessment, judged


@dataclass(frozen=True)
class Fit:
    """`result` is fitted on all the data. Without a known truth, `refit` is the same request on
    the training part alone, or `unscored` says why there is none, or it is yet to be made.

    `key` identifies the request and `data_key` its data. `picked` is a place in `result.rivals`.
    A search that was `stopped` gave the best that it had by then.
    """

    result: Result
    refit: Result | None = None
    unscored: str = ""
    key: str = ""
    data_key: str = ""
    picked: int | None = None
    stopped: bool = False

    @cached_property
    def model(self) -> Result:
        """The model that is shown, exported and simulated."""
        if self.picked is None:
            return self.result
        model = self.result.pick(self.result.rivals[self.picked])
        if model.replay is None and model.data is not None:
            return replace(model, replay=model.replayed(model.data))
        return model

    @cached_property
    def held_out_model(self) -> Result | None:
        """The counterpart of `model` that never saw the held-out data, if there is one."""
        if self.refit is None or self.model is self.result:
            return self.refit
        for rival in self.refit.rivals:
            if score_form(rival.equations, self.model.equations).success:
                return self.refit.pick(rival)
        return None


def fit_model(
    data: Trajectories,
    options: dict[str, Any],
    refit: bool = False,
    progress: Reporter = ignore_progress,
) -> Fit:
    """Call `discover` with `options` and, with `refit`, again without the held-out data."""
    if not refit:
        return Fit(discover(data, progress=progress, **options).settled())

    def first_half(report: Progress) -> None:
        progress(replace(report, fraction=report.fraction / 2))

    result = discover(data, progress=first_half, **options).settled()

    def second_half(report: Progress) -> None:
        message = "Fitting again without the held-out data"
        progress(Progress((1 + report.fraction) / 2, message, partial=result))

    return with_refit(Fit(result), data, options, second_half)


def with_refit(
    fit: Fit, data: Trajectories, options: dict[str, Any], progress: Reporter = ignore_progress
) -> Fit:
    """The fit, and the same request without the held-out data."""

    def report(update: Progress) -> None:
        progress(replace(update, partial=None))  # a law of that part is no answer for the whole

    try:
        refit = discover(hold_out(data)[0], progress=report, verdict=False, **options)
    except InputError as error:
        return replace(fit, unscored=str(error))
    return replace(fit, refit=refit)


def completed(fit: Fit, data: Trajectories, judge: bool) -> Fit:
    """A fit that was stopped early or read from a file, with its data and its replay.

    A verdict can take as long as a whole search, so one that is lacking comes only with `judge`.
    """
    result = fit.result
    if result.trust is None and judge:
        return replace(fit, result=judged(result, data))
    data = prepare(data)
    played = result.replay
    if played is None or [x.shape for x in played.x] != [x.shape for x in data.x]:
        played = result.replayed(data, played.starts if played else None)
    if not played.residuals:  # earlier releases stored neither these nor the units
        played = replace(played, residuals=list(map(np.subtract, data.x, played.x)))
    result = replace(result, replay=played, data=data, units=data.units, time_unit=data.time_unit)
    return replace(fit, result=replace(result, judge=Assessment(result, data)))


def without_terms(
    model: Result, data: Trajectories, dropped: Collection[tuple[int, int]]
) -> Result:
    """The model, replayed, less some terms: each is its equation and its place in `terms_of`.

    The other coefficients stay as they are, and there is no verdict.
    """
    equations = [
        sympy.Add(
            *(
                value * term
                for place, (term, value) in enumerate(terms_of(equation).items())
                if (row, place) not in dropped
            )
        )
        if any(row == own for own, _ in dropped)
        else equation
        for row, equation in enumerate(model.equations)
    ]
    data, before = model.data or prepare(data), model.replay
    starts = before.starts if before and model.model and model.measured < len(equations) else None
    played = replay(data, model.names, equations, starts)
    return replace(model, equations=equations, replay=played, trust=None, uncertainty=None)
