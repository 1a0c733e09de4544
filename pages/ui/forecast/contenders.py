"""The models that forecast, and their forecasts and errors, each computed once beside the page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from engine.errors import InputError
from engine.evaluation.forecasts import ErrorCurve
from engine.explore import forecasting
from engine.explore.fitting import Fit
from engine.explore.forecasting import Course
from engine.explore.material import Material
from engine.explore.unmeasured import has_velocities, unmeasured
from engine.methods.result import Result
from pages.ui.charts.forecasts import Prediction
from pages.ui.charts.portraits import MAX_PANELS
from pages.ui.forecast.neural import trained_networks
from pages.ui.shell.background import Task, begin, own_worker
from pages.ui.shell.state import setup
from pages.ui.widgets.results import method_label


@dataclass(frozen=True, eq=False)
class Contender:
    """`model` is drawn. `scored` never saw the data that it is scored on; if there is no such
    model, `unscored` says why. `key` identifies both in caches.
    """

    method: str
    label: str
    key: object
    model: Any
    scored: Any
    unscored: str = ""

    @classmethod
    def of_fit(cls, name: str, fit: Fit, material: Material) -> "Contender":
        model = fit.model
        scored = model if material.system else fit.held_out_model
        lack = "has no model of the picked form" if fit.refit else "has not ended"
        why = fit.unscored or f"The fit without the held-out data {lack}."
        return cls(name, method_label(name), (fit.key, *model.equations), model, scored, why)


def neural_contenders(material: Material) -> list[Contender]:
    networks = trained_networks(material).items()
    return [Contender(name, model.label, model, model, model) for name, model in networks]


def order_of(models: Sequence[Any], material: Material) -> int:
    """2 if any of the models has velocities, as one does when Auto has chosen that order."""
    return 2 if any(has_velocities(m.names, material.data.dimension) for m in models) else 1


def panel_names(states: Sequence[int], models: Sequence[Any], material: Material) -> dict[int, str]:
    """The chosen measured `states` by number, then unmeasured ones for as long as there is room."""
    names = material.data.names
    hidden = dict.fromkeys(name for m in models for name in unmeasured(m.names, len(names)))
    room = max(MAX_PANELS - len(states), 1)
    return {k: names[k] for k in states} | dict(enumerate(list(hidden)[:room], len(names)))


def _after(first: Task, then: Callable[[Any], Any]) -> Any:
    first.run()
    return then(first.value)


class Forecasts:
    """Asks for the work that the present choices need, and gives out as much as is done.

    Without `scores` there are neither bands nor errors. `pending` is what is still under way.
    """

    def __init__(
        self,
        contenders: list[Contender],
        material: Material,
        scores: bool = True,
        patient: bool = True,
    ) -> None:
        self.contenders, self.material = contenders, material
        self.order = order_of([each.model for each in contenders], material)
        choices, task = setup(), own_worker().task
        self._horizon, stage = (
            choices.horizon,
            forecasting.staged_horizon(material, choices.horizon),
        )
        self._share = min(choices.horizon / stage, 1.0)
        run = min(max(choices.run, 1), forecasting.start_count(material)) - 1
        self._usual, self._course = (
            task(
                ("course", material.key, stage, run, start, self.order),
                partial(forecasting.course, material, stage, run, start, self.order),
            )
            for start in ("", choices.start)
        )

        def along_course(work: Callable[[Any, Course], Any], each: Contender) -> Task:
            compute = partial(_after, self._course, partial(work, each.model))
            return task((work, each.key, self._course), compute)

        self._paths = [along_course(forecasting.forecast_course, each) for each in contenders]
        self._bands: dict[str, Task] = {}
        self._errors: dict[str, Task] = {}
        scored = stage if material.system else 0.0  # held-out data has its own length
        truth = task(
            ("truth", material.key, scored), partial(forecasting.true_runs, material, stage)
        )
        for each in contenders if scores else ():
            if isinstance(each.model, Result):
                self._bands[each.method] = along_course(forecasting.course_band, each)
            if each.scored is not None:
                score = partial(
                    _after, truth, partial(forecasting.error_curve, each.scored, material)
                )
                self._errors[each.method] = task(("errors", each.key, scored), score)
        later = [*self._errors.values(), *self._bands.values()]
        self.pending = begin([self._usual, self._course, *self._paths, *later], patient)

    def _ready(self, task: Task | None) -> Any:
        return None if task is None or task in self.pending else task.value

    @property
    def course(self) -> Course | None:
        """An InputError if the typed start is at fault."""
        whole = self._ready(self._course)
        return whole and whole.shortened(self._share)

    @property
    def usual_course(self) -> Course | None:
        """The course without a typed start."""
        whole = self._ready(self._usual)
        return whole and whole.shortened(self._share)

    def predictions(self) -> list[Prediction]:
        made, count = [], len(self.course.t) if self.course else 0
        for each, path in zip(self.contenders, self._paths, strict=True):
            if count and (x := self._ready(path)) is not None:
                band = self._ready(self._bands.get(each.method))
                bounds = band and (band[0][:count], band[1][:count])
                made.append(
                    Prediction(each.method, each.label, each.model.names, x[:count], bounds)
                )
        return made

    def error_curves(self) -> tuple[dict[str, ErrorCurve], list[str]]:
        """The curves by method, and a sentence for each contender that cannot have one."""
        curves, omissions = {}, []
        for each in self.contenders:
            try:
                if each.scored is None:
                    raise InputError(each.unscored)
                if (curve := self._ready(self._errors[each.method])) is not None:
                    curves[each.method] = self._within_horizon(curve)
            except InputError as error:
                omissions.append(f"{each.label} has no score. {error}")
        return curves, omissions

    def _within_horizon(self, curve: ErrorCurve) -> ErrorCurve:
        if self.material.system is None:
            return curve
        within = curve.t <= self._horizon * self.material.data.t[0][-1] * (1 + 1e-9)
        return ErrorCurve(curve.t[within], curve.errors[:, within])


def scoring_note(material: Material) -> str:
    if material.dataset:
        count = material.dataset.test.run_count
        basis = f"Forecasts of {count} runs that no method has seen, against the truth."
    else:
        basis = (
            "Each method was fitted again without the last quarter of the data, and then "
            "forecast that quarter. The error includes measurement noise, but no error in the "
            "start."
        )
    return (
        f"{basis} Lines are means, and bands hold 80% of the runs. An × marks where a forecast "
        "diverges. After that, the mean leaves it out."
    )
