"""The four symmetry losses side by side, beside the fits that use none."""

from dataclasses import replace

import streamlit as st

from engine.evaluation.forms import score_form
from engine.explore.derived import losses_slot
from engine.explore.learning import BASELINE, UNPENALISED, compare_losses
from engine.explore.material import Material
from engine.explore.remarks import cautions, facts, shared_concerns
from engine.formulas.printing import number_text
from engine.methods.equiv_sindy_r import METHOD
from engine.methods.result import Result
from pages.ui.shell.jobs import follow, into, is_active, start_job
from pages.ui.shell.state import workspace
from pages.ui.widgets.equations import form_badge, show_equations
from pages.ui.widgets.text import plain, show_warnings

_REPEATED = ("loss", "held-out error at weight 0", "terms at weight 0")
_CONDITIONS = {
    "IGFE": r"$J_{f_\tau}(x)\,v(x) = v(f_\tau(x))$",
    "FGFE": r"$f_\tau(g x) = g\,f_\tau(x)$",
    "FGIE": r"$J_g(x)\,h(x) = h(g x)$",
    "IGIE": r"$J_v(x)\,h(x) = J_h(x)\,v(x)$",
    UNPENALISED: "The same fit with the symmetry turned off",
    BASELINE: "No symmetry, with its own smoothing and thresholding",
}


def loss_comparison_panel(material: Material) -> None:
    space = workspace()
    slot = losses_slot(space, material)
    bar = st.container(horizontal=True, vertical_alignment="center")
    results = kept.results if (kept := follow(slot)) else {}
    running = is_active(slot.job_key)
    if not results and bar.button("Compare the losses", disabled=running, key="losses"):
        arguments = [material.data, space.options(material, METHOD.name)]
        start_job(slot.job_key, "The four losses", compare_losses, arguments, deliver=into(slot))
        if is_active(slot.job_key):
            st.rerun()
    bar.caption(
        r"Four ways to say that equations $h$, with flow $f_\tau$, have the symmetry "
        rf"$g = \exp(\varepsilon v)$. {METHOD.label} can penalise the failure of any of them."
    )
    if results:
        _show_results(results, material)


def _show_results(results: dict[str, Result], material: Material) -> None:
    truth = material.truth_of(results[BASELINE].names)
    penalised = [
        result for label, result in results.items() if label not in (UNPENALISED, BASELINE)
    ]
    st.info(_verdict(penalised, results[UNPENALISED]), icon=":material/balance:")
    shared = shared_concerns(penalised)
    show_warnings(shared)
    for place, (label, result) in enumerate(results.items()):
        if place % 2 == 0:
            columns = st.columns(2)
        with columns[place % 2], st.container(border=True, height="stretch"):
            badge = form_badge(score_form(result.equations, truth)) if truth else ""
            st.markdown(f"**{label}** &nbsp;{badge} &nbsp; :gray[{_CONDITIONS[label]}]")
            show_equations(result.names, result.equations, truth)
            own = {name: fact for name, fact in result.details.items() if name not in _REPEATED}
            st.caption(plain(" ".join(facts(replace(result, details=own), truth))))
            show_warnings(text for text in cautions(result) if text not in shared)


def _verdict(penalised: list[Result], plain_fit: Result) -> str:
    changed = sum(not score_form(fit.equations, plain_fit.equations).success for fit in penalised)
    errors = [float(fit.details["held-out error"]) for fit in penalised]
    without = float(plain_fit.details["held-out error"])
    lowest, highest = number_text(min(errors), 3), number_text(max(errors), 3)
    span = lowest if lowest == highest else f"{lowest} to {highest}"
    figures = (
        f"The held-out error is {span} with the symmetry, and {number_text(without, 3)} without."
    )
    if changed:
        return f"The symmetry changes the terms under {changed} of the 4 losses. {figures}"
    return (
        "The symmetry changes no term here: weight 0 finds the same ones, so any gain over SINDy "
        f"comes from smoothing and the choice of terms. {figures}"
    )
