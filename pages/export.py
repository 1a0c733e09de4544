"""Take the results away: equations, tables, figures, a report and a script."""

import streamlit as st

from engine.explore.fitting import Fit
from engine.explore.material import MAX_RUNS, Material
from engine.explore.tables import findings_table
from engine.explore.typesetting import findings_html, result_html
from engine.exports.script import DATA_FILE, SYMMETRY_FILE, repeat_script
from engine.methods.result import Result
from engine.symmetry.laligan import LearnedSymmetry, symmetry_json
from pages.ui.discover.fits import current_fits, show_unfinished, update_fits
from pages.ui.export.dossier import Dossier
from pages.ui.forecast.contenders import Contender, Forecasts, neural_contenders
from pages.ui.shell.background import await_tasks
from pages.ui.shell.navigation import next_step, open_page, require_material, view_switch
from pages.ui.shell.state import bound, workspace
from pages.ui.stage.markup import box, slot
from pages.ui.stage.stage import pack, show_stage
from pages.ui.widgets.downloads import download
from pages.ui.widgets.results import method_label, verdict_line
from pages.ui.widgets.text import plain

# Each format's file ending, language and writer.
FORMATS = {
    "LaTeX": ("tex", "latex", Result.to_latex),
    "Plain text": ("txt", None, Result.to_text),
    "Python": ("py", "python", Result.to_python),
}
SHOWN_CHARACTERS = 5000


def report_and_tables(dossier: Dossier) -> None:
    everything, tables = st.columns(2, border=True)
    with everything:
        st.markdown("**Everything in one file**")
        st.caption("The set-up, equations, readings, residuals and live charts. It opens offline.")
        download("HTML report", "equiscope-report.html", dossier.html, type="primary")
    with tables:
        st.markdown("**Tables as CSV**")
        st.caption(plain(" ".join(["Numbers are written in full.", *dossier.omissions])))
        with st.container(horizontal=True):
            download("Coefficients", "equiscope-coefficients.csv", dossier.coefficients_csv)
            if findings_table(dossier.models):
                download("Constants and readings", "equiscope-readings.csv", dossier.readings_csv)
                if 1 < dossier.material.data.run_count <= MAX_RUNS:
                    download("Runs", "equiscope-runs.csv", dossier.runs_csv)
            download("Residuals", "equiscope-residuals.csv", dossier.residuals_csv)
            if dossier.course is not None:
                download("Forecasts", "equiscope-forecasts.csv", dossier.forecasts_csv)
            if dossier.curves:
                download("Errors", "equiscope-errors.csv", dossier.errors_csv)
            download("Data", DATA_FILE, dossier.data_csv)


def equation_formats(fits: dict[str, Fit]) -> None:
    st.subheader("Equations", anchor=False)
    labels = {method_label(name): name for name in fits}
    typeset, source = st.columns(2, gap="large")
    with typeset:
        name = labels[view_switch("export_method", list(labels))]
        model = fits[name].model
        law = box("equations", result_html(model)) + findings_html(model, whole=True)
        show_stage("exported law", pack(slot("law"), {(): {"law": law}}))
        st.caption(verdict_line(model))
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
            cut = ", cut to your window of time" if space.setup.window else ""
            cut += ", with your repairs" if space.setup.repairs else ""
            st.caption(f"It reads the Data table from above: your file as it was read{cut}.")
        st.expander("Show the script").code(script)
    with figures:
        st.subheader("Figures", anchor=False)
        st.radio(
            "Point at any chart in the app, and its save button stores it as",
            ["svg", "png"],
            format_func=str.upper,
            horizontal=True,
            **bound(space.setup.panel("figures", format="svg"), "format", "figure_format"),
        )


open_page("Export", "Save your results. Every file has the models that Discover shows.")
material = require_material()
entries = update_fits(material, scored=True)
show_unfinished(entries, material)
if fits := current_fits(entries):
    contenders = [Contender.of_fit(*named, material) for named in fits.items()]
    forecasts = Forecasts(contenders + neural_contenders(material), material)
    with st.container():
        if forecasts.pending:
            st.info("The report and the tables follow when their forecasts are done.")
        else:
            report_and_tables(Dossier.gather(fits, forecasts))
    equation_formats(fits)
    script_and_figures(material, repeat_script(workspace(), material, fits))
    await_tasks(forecasts.pending, "Forecasting…")
else:
    st.info("There is no result for the current set-up yet.")
    next_step("discover", "Go to Discover")
