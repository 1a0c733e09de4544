"""One method's fit to the data in use, with what is needed to score it."""

from dataclasses import dataclass, replace
from typing import Any

from engine.data.trajectories import Trajectories
from engine.errors import InputError
from engine.evaluation.forecasts import hold_out
from engine.evaluation.forms import score_form
from engine.methods.discovery import discover
from engine.methods.result import Result
from engine.progress import Progress, Reporter, ignore_progress


@dataclass(frozen=True)
class Fit:
    """`result` is fitted on all the data. Without a known truth, `refit` is the same request on
    the training part alone, or `unscored` says why there is none.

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

    @property
    def model(self) -> Result:
        """The model that is shown, exported and simulated."""
        if self.picked is None:
            return self.result
        return self.result.pick(self.result.rivals[self.picked])

    @property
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
        return Fit(discover(data, progress=progress, **options))

    def first_half(report: Progress) -> None:
        progress(replace(report, fraction=report.fraction / 2))

    result = discover(data, progress=first_half, **options)

    def second_half(report: Progress) -> None:
        message = "Fitting again without the held-out data"
        progress(Progress((1 + report.fraction) / 2, message, partial=result))

    try:
        return Fit(result, discover(hold_out(data)[0], progress=second_half, **options))
    except InputError as error:
        return Fit(result, unscored=str(error))
