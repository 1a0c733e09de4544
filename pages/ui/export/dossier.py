"""The current results gathered for export, so that files can be made after the page has run."""

from dataclasses import dataclass

import plotly.graph_objects as go

from engine.errors import InputError, counted
from engine.evaluation.forecasts import ErrorCurve
from engine.explore.fitting import Fit
from engine.explore.forecasting import Course
from engine.explore.material import Material
from engine.explore.remarks import data_notes, facts
from engine.explore.runs import run_table, runs_note
from engine.explore.tables import (
    ERRORS_NOTE,
    READINGS_NOTE,
    Row,
    coefficient_table,
    error_table,
    findings_table,
)
from engine.exports import report, spreadsheets
from engine.exports.script import repeat_script
from engine.methods.result import Result
from pages.ui.charts.forecasts import Prediction, error_figure, trajectories_figure
from pages.ui.charts.portraits import MAX_PANELS, series_figure
from pages.ui.charts.replays import replay_figure
from pages.ui.forecast.contenders import Forecasts, scoring_note
from pages.ui.shell.state import workspace
from pages.ui.widgets.library import library_text
from pages.ui.widgets.results import method_label


@dataclass(frozen=True)
class Dossier:
    """`models` are by label, `curves` and `labels` by method. `omissions` say what is lacking."""

    material: Material
    choices: list[Row]
    models: dict[str, Result]
    course: Course | None
    predictions: list[Prediction]
    curves: dict[str, ErrorCurve]
    labels: dict[str, str]
    omissions: list[str]
    script: str

    @classmethod
    def gather(cls, fits: dict[str, Fit], forecasts: Forecasts) -> "Dossier":
        material, contenders = forecasts.material, forecasts.contenders
        curves, omissions = forecasts.error_curves()
        try:
            course, predictions = forecasts.course, forecasts.predictions()
        except InputError as error:
            course, predictions = None, []
            omissions.append(f"The start on the Forecast page gives no forecast. {error}")
        models = {method_label(name): fit.model for name, fit in fits.items()}
        labels = {contender.method: contender.label for contender in contenders}
        script = repeat_script(workspace(), material, fits)
        choices = _choices(material, list(models.values()))
        return cls(
            material, choices, models, course, predictions, curves, labels, omissions, script
        )

    def _coefficients(self) -> list[Row]:
        return coefficient_table(self.models, self.material.truth)

    def _labelled_curves(self) -> dict[str, ErrorCurve]:
        return {self.labels[name]: curve for name, curve in self.curves.items()}

    def coefficients_csv(self) -> str:
        return spreadsheets.table_csv(self._coefficients())

    def forecasts_csv(self) -> str:
        assert self.course is not None
        forecasts = {prediction.label: prediction.x for prediction in self.predictions}
        bands = {one.label: one.bounds for one in self.predictions if one.bounds}
        return spreadsheets.forecasts_csv(self.course.t, self.material.data.names, forecasts, bands)

    def readings_csv(self) -> str:
        return spreadsheets.table_csv(findings_table(self.models, numbers=True))

    def runs_csv(self) -> str:
        tables = {label: run_table(model, numbers=True) for label, model in self.models.items()}
        return spreadsheets.table_csv([{"Model": n} | row for n in tables for row in tables[n]])

    def residuals_csv(self) -> str:
        return spreadsheets.residuals_csv(self.models)

    def errors_csv(self) -> str:
        return spreadsheets.errors_csv(self._labelled_curves())

    def data_csv(self) -> str:
        return spreadsheets.trajectories_csv(self.material.data)

    def html(self) -> str:
        material, names, truth = self.material, self.material.data.names, self.material.truth
        states = range(min(len(names), MAX_PANELS))
        data_chart = _chart_html(series_figure(material, states), with_library=True)
        sections = {
            "Set-up": [report.table_html(self.choices), data_chart],
            "About the data": list(map(report.paragraph_html, data_notes([*self.models.values()]))),
            "Equations": [
                report.model_html(label, model, material.truth_of(model.names))
                + report.paragraph_html(" ".join(facts(model, material.truth_of(model.names))))
                for label, model in self.models.items()
            ],
            "Coefficients": [report.table_html(self._coefficients())],
            "Runs": [
                report.paragraph_html(f"{label}. {runs_note(model)}") + report.table_html(rows)
                for label, model in self.models.items()
                if not material.system and (rows := run_table(model))
            ],
            "Fit and residuals": [
                report.paragraph_html(label) + _chart_html(replay_figure(model, material, states))
                for label, model in self.models.items()
            ],
        }
        if any(model.findings for model in self.models.values()):
            sections["Equations"] += map(report.paragraph_html, (ERRORS_NOTE, READINGS_NOTE))
        if self.course is not None:
            chart = trajectories_figure(
                self.course, self.predictions, material.data, states, bool(truth)
            )
            sections["Forecasts"] = [_chart_html(chart)]
        if self.curves:
            chart = error_figure(self.curves, self.labels, material.data.time_unit)
            sections["Forecast error"] = [
                _chart_html(chart),
                report.table_html(error_table(self._labelled_curves())),
                report.paragraph_html(scoring_note(material)),
            ]
        sections["Left out"] = list(map(report.paragraph_html, self.omissions))
        sections["To repeat this"] = [report.code_html(self.script)]
        return report.html_report(f"Equiscope: {material.title}", sections)


def _chart_html(chart: go.Figure, with_library: bool = False) -> str:
    config = {"displaylogo": False, "modeBarButtonsToRemove": ["sendChartToCloud"]}
    chart.update_layout(template="plotly_white")
    return chart.to_html(config=config, include_plotlyjs=with_library, full_html=False)


def _choices(material: Material, models: list[Result]) -> list[Row]:
    setup, data = workspace().setup, material.data
    amount = f"{counted(data.run_count, 'run')}, {counted(data.sample_count, 'sample')}"
    chosen = {
        "Data": f"{material.title}: {amount}",
        "Symmetry": next((str(model.symmetry) for model in models if model.symmetry), "none used"),
        "Library": library_text(setup)
        + ("; Auto chooses its own terms" if setup.open_library else ""),
    }
    if setup.source == "upload" and setup.window:
        chosen["Window of time"] = "{:.10g} to {:.10g}".format(*material.span)
    if setup.source == "upload" and setup.labels.get("left out"):
        chosen["Runs used"] = ", ".join(data.run_labels)
    if material.system:
        chosen["Noise"] = f"{setup.noise:.0%} {setup.noise_kind}, seed {setup.seed}"
    return [{"Choice": name, "Value": value} for name, value in chosen.items()]
