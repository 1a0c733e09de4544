"""What the Latent page shows of finished runs."""

import numpy as np
import streamlit as st

from engine.arrays import Array
from engine.evaluation.latent import LatentComparison, LatentRun, run_name
from engine.explore.remarks import facts
from engine.explore.tables import Row
from engine.methods.latent import LATENT_METHODS, LatentResult
from pages.ui.charts.figures import show_chart
from pages.ui.charts.latent import film_figure, horizon_figure, latent_figure
from pages.ui.charts.portraits import choose_plane
from pages.ui.shell.state import remembered
from pages.ui.symmetry.grid import show_allowed
from pages.ui.widgets.downloads import download
from pages.ui.widgets.equations import show_equations
from pages.ui.widgets.results import show_table
from pages.ui.widgets.text import show_warnings


def run_label(run: LatentRun) -> str:
    return run_name(run.method, run.seed)


def _share_text(errors: Array) -> str:
    share = 100 * float(errors.mean())
    if share < 0.001:
        return "under 0.001%"
    return f"{share:.2g}%" if share < 10 else f"{share:,.0f}%" if share < np.inf else "diverges"


def show_model(run: LatentRun, comparison: LatentComparison) -> None:
    result = run.result
    show_warnings(result.warnings)
    chart, equations, symmetry = st.columns([4, 3, 3], gap="medium")
    with chart:
        above = st.container()
        axes = choose_plane(result.names, "latent") if len(result.names) > 1 else (0, 0)
        with above:
            show_chart(latent_figure(run, comparison.t, axes), "latent-space")
    with equations:
        st.markdown("**Latent equations**")
        show_equations(result.names, result.equations)
        st.metric(
            f"Error over {len(comparison.t)} unseen frames",
            _share_text(run.errors),
            help="The forecast's mean squared error, as a share of the frames' variance in time.",
        )
        st.caption(" ".join(facts(result.model)))
        download("Equations as Python", "latent_equations.py", result.model.to_python)
    with symmetry:
        _show_symmetry(result)
    if result.basis is not None and len(result.basis):
        with st.expander("The Q basis: the equations that the generator allows", expanded=True):
            show_allowed(result.basis, result.library)


def _show_symmetry(result: LatentResult) -> None:
    st.markdown("**Learned generator**")
    if result.generator is None:
        st.caption("This method learns no symmetry, so every coefficient is free.")
        return
    rows = r" \\ ".join(" & ".join(f"{entry:g}" for entry in row) for row in result.generator)
    st.latex(rf"L = \begin{{pmatrix}} {rows} \end{{pmatrix}}")
    st.caption("In its own axes, with eigenvalues rounded to one decimal.")
    if result.basis is None:
        st.caption("The equations of this method need not have it.")
    else:
        total = len(result.names) * len(result.library)
        st.metric("Free coefficients", f"{total} → {len(result.basis)}")


def show_forecast(run: LatentRun, comparison: LatentComparison) -> None:
    st.subheader("Forecast of the unseen frames", anchor=False)

    def draw() -> object:
        forecast, truth = comparison.forecast_thumbnails(run), comparison.truth
        films = {"Truth": truth, "Forecast": forecast, "Error": forecast - truth}
        return film_figure(films, comparison.t[comparison.shown], 400)

    show_chart(remembered(("latent film", run), draw, "Drawing the forecast…"), "latent-forecast")
    note = "The forecast sees only the first of these frames."
    if (lost := np.isinf(run.errors)).any():
        note += f" It diverges after {lost.argmax()} frames, and is blank from there."
    st.caption(note)


def show_horizon(comparison: LatentComparison) -> None:
    chart, table = st.columns([3, 2], gap="large")
    with chart:
        show_chart(horizon_figure(comparison), "latent-horizon")
    with table:
        floors = comparison.curves(floor=True)
        rows: list[Row] = [
            {
                "Method": LATENT_METHODS[method].label,
                "Seeds": len(curve.errors),
                "Error": _share_text(curve.errors),
                "Worst": _share_text(curve.errors.mean(axis=1).max()),
                "Floor": _share_text(floors[method].errors),
            }
            for method, curve in comparison.curves().items()
        ]
        show_table(rows)
        st.caption(
            "Lines are means, and bands span the seeds; a forecast that diverges leaves the "
            "mean. The floor is the error of the autoencoder alone. Any error above it comes "
            "from the equation. The untrained autoencoder and DMD are controls: a method is "
            "useful only if it beats them."
        )
