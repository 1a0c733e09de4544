"""Take the results away: equations, tables, figures, a report and a script."""

import streamlit as st

from engine.explore.fitting import Fit
from engine.explore.material import Material
from engine.explore.tables import coefficient_table, error_table
from engine.exports import report, spreadsheets
from engine.exports.script import DATA_FILE, SYMMETRY_FILE, repeat_script
from engine.methods.result import Result
from engine.symmetry.laligan import LearnedSymmetry, symmetry_json
from pages.ui.contenders import Contender, current_course, error_curves, scoring_note
from pages.ui.downloads import download, figures_html, setup_html
from pages.ui.equations import show_equations
from pages.ui.fits import start_button, update_fits
from pages.ui.forecast_charts import error_figure, trajectories_figure
from pages.ui.portraits import MAX_PANELS, series_figure
from pages.ui.results import fact_line, method_label
from pages.ui.shell import next_step, open_page, require_material, view_switch
from pages.ui.state import bound, workspace
from pages.ui.text import explained, show_warnings

# Each format's file ending, language and writer.
FORMATS = {
    "LaTeX": ("tex", "latex", Result.to_latex),
    "Plain text": ("txt", None, Result.to_text),
    "Python": ("py", "python", Result.to_python),
}
SHOWN_CHARACTERS = 5000


def report_and_tables(fits: dict[str, Fit], material: Material, script: str) -> None:
    space, names = workspace(), material.data.names
    truth = material.system.equations if material.system else None
    models = {method_label(name): fit.model for name, fit in fits.items()}
    contenders = [Contender.of_fit(fit, material) for fit in fits.values()]
    course = current_course(material)
    predictions = [contender.predict(material) for contender in contenders]
    curves, omissions = error_curves(contenders, material)
    labelled = {method_label(name): curve for name, curve in curves.items()}
    coefficients = coefficient_table(models, truth)
    choices = setup_html(space.setup, material, str(space.symmetry(material) or "none"))

    def whole_report() -> str:
        states = range(min(len(names), MAX_PANELS))
        charts = figures_html(
            {
                "data": series_figure(material, states),
                "forecast": trajectories_figure(course, predictions, names, states, bool(truth)),
                "errors": error_figure(curves, {name: method_label(name) for name in curves}),
            }
        )
        equations = [
            report.model_html(label, model, truth) + report.paragraph_html(fact_line(model, truth))
            for label, model in models.items()
        ]
        notes = map(report.paragraph_html, [scoring_note(material), *omissions])
        sections = {
            "Set-up": [choices, charts["data"]],
            "Equations": equations,
            "Coefficients": [report.table_html(coefficients)],
            "Forecasts": [charts["forecast"]],
            "Forecast error": [charts["errors"], report.table_html(error_table(labelled)), *notes],
            "To repeat this": [report.code_html(script)],
        }
        return report.html_report(f"Equiscope: {material.title}", sections)

    forecasts = {prediction.label: prediction.x for prediction in predictions}
    everything, tables = st.columns(2, border=True)
    with everything:
        st.markdown("**Everything in one file**")
        st.caption("The set-up, equations, tables and live charts. It opens offline.")
        download("HTML report", "equiscope-report.html", whole_report, type="primary")
    with tables:
        st.markdown("**Tables as CSV**")
        with st.container(horizontal=True):
            download(
                "Coefficients",
                "equiscope-coefficients.csv",
                lambda: spreadsheets.table_csv(coefficients),
            )
            download(
                "Forecasts",
                "equiscope-forecasts.csv",
                lambda: spreadsheets.forecasts_csv(course.t, names, forecasts),
            )
            download("Errors", "equiscope-errors.csv", lambda: spreadsheets.errors_csv(labelled))
            download("Data", DATA_FILE, lambda: spreadsheets.trajectories_csv(material.data))


def equation_formats(fits: dict[str, Fit]) -> None:
    st.subheader("Equations", anchor=False)
    labels = {method_label(name): name for name in fits}
    typeset, source = st.columns(2, gap="large")
    with typeset:
        name = labels[view_switch("export_method", list(labels))]
        model = fits[name].model
        show_equations(model.names, model.equations)
        show_warnings(model.warnings)
    with source:
        with st.container(horizontal=True, horizontal_alignment="distribute"):
            ending, language, write = FORMATS[view_switch("export_format", list(FORMATS))]
            text = write(model)
            download(f"Save as .{ending}", f"{name.replace('-', '_')}_model.{ending}", lambda: text)
        if len(text) > SHOWN_CHARACTERS:
            st.caption("This is too long to show. Save it instead.")
        else:
            st.code(text, language, wrap_lines=True)


def script_and_figures(material: Material, script: str) -> None:
    space = workspace()
    repeat, figures = st.columns(2, gap="large")
    with repeat:
        st.subheader("A script that repeats this", anchor=False)
        with st.container(horizontal=True):
            download("Script", "repeat.py", lambda: script)
            if space.setup.use_learned and isinstance(learned := space.learned, LearnedSymmetry):
                download("Learned symmetry", SYMMETRY_FILE, lambda: symmetry_json(learned))
        if material.system is None:
            st.caption("It reads the Data table from above, which holds your file as it was read.")
        st.expander("Show the script").code(script)
    with figures:
        st.subheader("Figures", anchor=False)
        st.radio(
            "Point at any chart in the app, and its camera button saves it as",
            ["svg", "png"],
            format_func=str.upper,
            horizontal=True,
            **bound(space.setup.panel("figures", format="svg"), "format", "figure_format"),
        )


open_page("Export", "Take the results away. Every file holds the models that Discover shows.")
material = require_material()
entries = update_fits(material)
start_button(entries, material)
fits = {entry.method.name: entry.fit for entry in entries if entry.fit and entry.fresh}
if fits:
    if left_out := [method_label(entry.method.name) for entry in entries if not entry.fresh]:
        st.caption(f"Left out, for lack of a fit to the current set-up: {', '.join(left_out)}.")
    script = repeat_script(workspace(), material, fits)
    with explained():
        report_and_tables(fits, material, script)
    equation_formats(fits)
    script_and_figures(material, script)
else:
    st.info("There is no result for the current set-up yet.")
    next_step("discover", "Go to Discover")
