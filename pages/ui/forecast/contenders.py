"""The models on the Forecast page, and their forecasts and errors, each computed once."""

from dataclasses import dataclass
from typing import Any

from engine.arrays import Array
from engine.errors import InputError
from engine.evaluation.forecasts import ErrorCurve
from engine.explore import forecasting
from engine.explore.fitting import Fit
from engine.explore.forecasting import Course
from engine.explore.material import Material
from engine.methods.result import Result
from pages.ui.charts.forecasts import Prediction
from pages.ui.forecast.neural import trained_networks
from pages.ui.shell.state import remembered, workspace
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
    def of_fit(cls, fit: Fit, material: Material) -> "Contender":
        name, model = fit.result.method, fit.model
        scored = model if material.system else fit.held_out_model
        why = fit.unscored or "The fit without the held-out data has no model of the picked form."
        return cls(name, method_label(name), (fit.key, *model.equations), model, scored, why)

    def predict(self, material: Material) -> Prediction:
        key, course = _staged_course(material)

        def compute() -> list[Array]:
            symbolic = isinstance(self.model, Result)
            bounds = forecasting.course_band(self.model, course) if symbolic else None
            return [forecasting.forecast_course(self.model, course), *(bounds or ())]

        whole = remembered(
            ("prediction", self.key, key), compute, f"Forecasting with {self.label}…"
        )
        x, *bounds = (part[: len(current_course(material).t)] for part in whole)
        return Prediction(self.method, self.label, x, (bounds[0], bounds[1]) if bounds else None)

    def errors(self, material: Material) -> ErrorCurve:
        if self.scored is None:
            raise InputError(self.unscored)
        horizon, stage, truth = workspace().setup.horizon, 0.0, None
        if material.system:
            stage = forecasting.staged_horizon(material, horizon)
            key = ("truth", material.key, stage)
            truth = remembered(key, lambda: forecasting.true_runs(material, stage))
        curve = remembered(
            ("errors", self.key, stage),
            lambda: forecasting.error_curve(self.scored, material, truth),
            f"Scoring {self.label}…",
        )
        if truth is None:
            return curve
        within = curve.t <= horizon * material.data.t[0][-1] * (1 + 1e-9)
        return ErrorCurve(curve.t[within], curve.errors[:, within])


def neural_contenders(material: Material) -> list[Contender]:
    networks = trained_networks(material).items()
    return [Contender(name, model.label, model, model, model) for name, model in networks]


def current_course(material: Material) -> Course:
    horizon = workspace().setup.horizon
    share = min(horizon / forecasting.staged_horizon(material, horizon), 1.0)
    return _staged_course(material)[1].shortened(share)


def _staged_course(material: Material) -> tuple[object, Course]:
    """The course to the horizon's stage, and its key."""
    setup = workspace().setup
    run = min(max(setup.run, 1), forecasting.start_count(material)) - 1
    choices = forecasting.staged_horizon(material, setup.horizon), run, setup.start, setup.order
    key = ("course", material.key, choices)
    return key, remembered(key, lambda: forecasting.course(material, *choices))


def error_curves(
    contenders: list[Contender], material: Material
) -> tuple[dict[str, ErrorCurve], list[str]]:
    """The curves by method, and a sentence for each contender that has none."""
    curves, omissions = {}, []
    for contender in contenders:
        try:
            curves[contender.method] = contender.errors(material)
        except InputError as error:
            omissions.append(f"{contender.label} has no score. {error}")
    return curves, omissions


def scoring_note(material: Material) -> str:
    if material.dataset:
        count = material.dataset.test.run_count
        basis = f"Forecasts of {count} runs that no method has seen, against the truth."
    else:
        basis = (
            "Each method was fitted again without the last quarter of the data, and that refit "
            "forecasts it. Measurement noise is part of the error."
        )
    return (
        f"{basis} Lines are means, and bands hold 80% of the runs. At each × a forecast diverges, "
        "and is left out of the mean from then on."
    )
