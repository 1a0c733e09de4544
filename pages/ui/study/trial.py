"""Opening one trial of a study, to see each method's equations."""

import streamlit as st

from engine.evaluation.forms import score_form
from engine.explore.remarks import duration_text
from engine.studies.outcome import Outcome
from engine.studies.plan import Condition, Plan
from engine.studies.summary import Summary
from pages.ui.charts.figures import show_chart
from pages.ui.charts.studies import trials_figure
from pages.ui.shell.state import setup, shown_as
from pages.ui.widgets.equations import form_badge, show_equations
from pages.ui.widgets.text import plain, show_error, show_warnings

_CHART = "study-trials"


def trial_view(summary: Summary, condition: Condition) -> None:
    plan, choices = summary.plan, setup().panel("study views", trial=1)
    trial = min(choices["trial"], plan.trials)

    def open_clicked() -> None:
        if points := st.session_state[_CHART].selection.points:
            choices["trial"] = int(points[0]["x"])

    chart = trials_figure(summary, condition, trial)
    show_chart(chart, _CHART, on_select=open_clicked, selection_mode="points")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        binding = shown_as(trial, lambda new: choices.update(trial=new), "study_trial")
        st.number_input("Open trial", 1, plan.trials, width=160, **binding)
        outcomes = summary.outcomes(condition, trial)
        if not outcomes:
            st.caption("This trial has not finished.")
        elif plan.truth:
            st.caption(f"Or click a mark. Its data has the seed {outcomes[0].seed}.")
    for place, outcome in enumerate(outcomes):
        if place % 2 == 0:
            columns = st.columns(2)
        with columns[place % 2], st.container(border=True, height="stretch"):
            _show_outcome(plan, outcome)


def _show_outcome(plan: Plan, outcome: Outcome) -> None:
    label = next(contender.label for contender in plan.methods if contender.key == outcome.method)
    try:
        equations = outcome.equations()
    except (ValueError, TypeError):
        equations = []  # the file was edited; its text is shown below instead
    whole = len(equations) == len(plan.names)
    verdict = form_badge(score_form(equations, plan.truth)) if whole and plan.truth else ""
    st.markdown(f"**{plain(label)}** &nbsp;{verdict}")
    if outcome.error:
        show_error(outcome.error)
        return
    if whole:
        show_equations(plan.names, equations, plan.truth or None)
    else:
        st.text(outcome.text or "A network gives no equation.")
    facts = [duration_text(outcome.seconds)]
    facts += [f"verdict: {outcome.trust}"] if outcome.trust else []
    facts += [f"forecast error {outcome.forecast_error:.2g}"] if outcome.curve else []
    facts += [f"symmetry: {outcome.symmetry}"] if outcome.symmetry else []
    st.caption(plain(" · ".join(facts)))
    show_warnings(outcome.warnings)
