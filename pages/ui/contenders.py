"""The models on the Forecast page, and their forecasts and errors, each computed once."""

from dataclasses import dataclass
from typing import Any

from engine.errors import InputError
from engine.evaluation.forecasts import ErrorCurve
from engine.explore import forecasting
from engine.explore.fitting import Fit
from engine.explore.forecasting import Course
from engine.explore.material import Material
from engine.methods.result import Result
from pages.ui.forecast_charts import Prediction
from pages.ui.results import method_label
from pages.ui.state import remembered, workspace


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
        def compute() -> Prediction:
            course, symbolic = current_course(material), isinstance(self.model, Result)
            bounds = forecasting.course_band(self.model, course) if symbolic else None
            x = forecasting.forecast_course(self.model, course)
            return Prediction(self.method, self.label, x, bounds)

        return remembered(("prediction", self.key, _course_key(material)), compute, "Forecasting…")

    def errors(self, material: Material) -> ErrorCurve:
        if self.scored is None:
            raise InputError(self.unscored)
        horizon, truth = workspace().setup.horizon if material.system else 0, None
        if material.system:
            key = ("truth", material.key, horizon)
            truth = remembered(key, lambda: forecasting.true_runs(material, horizon))
        return remembered(
            ("errors", self.key, horizon),
            lambda: forecasting.error_curve(self.scored, material, truth),
            f"Scoring {self.label}…",
        )


def current_course(material: Material) -> Course:
    setup = workspace().setup
    run = min(max(setup.run, 1), forecasting.start_count(material)) - 1
    return remembered(
        ("course", _course_key(material)),
        lambda: forecasting.course(material, setup.horizon, run, setup.start, setup.order),
    )


def _course_key(material: Material) -> tuple[object, ...]:
    setup = workspace().setup
    return material.key, setup.horizon, setup.run, setup.start, setup.order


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
