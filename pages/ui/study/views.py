"""The ways to look at a study, finished or not."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import streamlit as st

from engine.methods.registry import METHODS
from engine.studies import paper, tables
from engine.studies.contenders import Contender
from engine.studies.plan import Condition, Plan
from engine.studies.presets import PRESETS
from engine.studies.summary import Summary
from pages.ui.charts import studies as charts
from pages.ui.charts.figures import show_chart
from pages.ui.shell.navigation import view_switch
from pages.ui.shell.state import setup, shown_as
from pages.ui.study.trial import trial_view
from pages.ui.widgets.results import show_table
from pages.ui.widgets.text import plain, show_warnings

Choice = TypeVar("Choice")


def show_study(summary: Summary) -> None:
    plan = summary.plan
    scored = bool(plan.truth and charts.scored_methods(plan))
    with_terms = any(contender.family != "neural" for contender in plan.methods)
    views: dict[str, tuple[Callable[[Summary], None], bool]] = {
        "Beside the paper": (_paper_view, plan.preset in PRESETS),
        "Stable terms": (_terms_view, with_terms and plan.source == "upload"),
        "Success": (_success_view, scored),
        "Where symmetry pays": (_heat_view, scored and len(plan.conditions) > 1),
        "Coefficient error": (_error_view, scored),
        "Forecast error": (_forecast_view, True),
        "Terms": (_terms_view, with_terms and plan.source != "upload"),
        "Time": (_time_view, True),
        "Trials": (lambda summary: trial_view(summary, _condition(plan)), True),
    }
    view = view_switch("study_view", [name for name, (_, offered) in views.items() if offered])
    views[view][0](summary)
    show_warnings(tables.failure_notes(summary))


def _pick(
    label: str,
    options: Sequence[Choice],
    text: Callable[[Choice], str],
    default: Choice | None = None,
    widget: Any = st.selectbox,
    **style: Any,
) -> Choice:
    """A choice that is remembered by its text. A single option needs no widget."""
    choices, by_text = setup().panel("study views"), {text(option): option for option in options}
    usual = text(options[0] if default is None else default)
    shown = choices[label] if choices.get(label) in by_text else usual
    if len(options) > 1:
        binding = shown_as(shown, lambda new: choices.update({label: new}), f"study {label}")
        widget(label, list(by_text), **style, **binding)
    return by_text[shown]


def _pill(label: str, options: Sequence[Choice], text: Callable[[Choice], str]) -> Choice:
    return _pick(label, options, text, None, st.pills, required=True)


def _condition(plan: Plan) -> Condition:
    with st.container(horizontal=True, gap="large"):
        return Condition(
            _pill("At noise", plan.noises, lambda noise: f"{100 * noise:.10g}%"),
            _pill("At runs", plan.runs, str),
            _pill("At samples", plan.samples, str),
        )


def _method(
    label: str, methods: Sequence[Contender], default: Contender | None = None
) -> Contender:
    return _pick(label, methods, lambda contender: contender.label, default, width=300)


def _results(summary: Summary, condition: Condition) -> None:
    st.caption(f"**{tables.condition_text(condition)}**")
    show_table(tables.results_table(summary, condition))


def _success_view(summary: Summary) -> None:
    plan = summary.plan
    sweeps = zip(charts.AXES, (plan.noises, plan.runs, plan.samples), strict=True)
    swept = [axis for axis, values in sweeps if len(values) > 1]
    with st.container(horizontal=True, gap="large"):
        axis = _pill("Against", swept, str.capitalize) if swept else ""
        condition = _condition(plan)
    columns = st.columns([3, 2] if swept else 1, gap="large")
    if swept:
        with columns[0]:
            show_chart(charts.success_figure(summary, axis, condition), "study-success")
    with columns[-1]:
        show_chart(charts.equations_figure(summary, condition, not swept), "study-equations")
    st.caption(
        "A trial succeeds when it finds the true terms and no others. Bars are 95% Wilson "
        "intervals, which narrow with more trials."
    )
    _results(summary, condition)


def _heat_view(summary: Summary) -> None:
    plan, methods = summary.plan, charts.scored_methods(summary.plan)
    symmetric = [contender for contender in methods if plan.symmetry_of(contender)]
    symmetric.sort(key=lambda contender: not METHODS[contender.method].needs_symmetry)
    with st.container(horizontal=True):
        first = _method("Method", methods, symmetric[0] if symmetric else None)
        others = [contender for contender in methods if contender != first]
        plain_ones = [c for c in others if c not in symmetric and c.method in first.method]
        usual = plain_ones[0] if plain_ones else None
        second = _method("Compared with", others, usual) if others else None
    panels: list[tuple[str, Contender, Contender | None]] = [
        (f"**{plain(first.label)}**", first, None)
    ]
    if second is not None:
        panels.append((f"**{plain(second.label)}**", second, None))
        panels.append(("**The gain**, in percentage points", first, second))
    for place, (column, panel) in enumerate(zip(st.columns(len(panels)), panels, strict=True)):
        with column:
            st.markdown(panel[0])
            show_chart(charts.heat_figure(summary, *panel[1:]), f"study-heat-{place}")
    st.caption(
        "The share of trials with the right form. Blue is where the first method does better, "
        "and orange where it does worse. Sweep both the noise and the runs to fill the map."
    )


def _error_view(summary: Summary) -> None:
    plan, condition = summary.plan, _condition(summary.plan)
    tallies = [summary.tallies[contender.key, condition] for contender in plan.methods]
    series: dict[str, Sequence[float]] = {
        "All trials": [tally.rmse() for tally in tallies],
        "Successful trials": [tally.rmse(successful=True) for tally in tallies],
    }
    show_chart(charts.bars_figure(plan, series, "RMSE of the coefficients"), "study-rmse")
    show_table(tables.equation_errors_table(summary, condition))
    st.caption(
        "For each trial, the squared errors of the true terms' coefficients are added. RMSE is "
        "the root of their mean over the trials. A missing term counts as zero, and so does "
        "every term of a failed fit."
    )


def _forecast_view(summary: Summary) -> None:
    with st.container(horizontal=True, gap="large"):
        average = _pill("Line", ["Median", "Mean"], str)
        condition = _condition(summary.plan)
    show_chart(charts.forecast_figure(summary, condition, average == "Mean"), "study-forecast")
    reference = {"upload": "the data that its resample left out", "pattern": "unseen frames"}.get(
        summary.plan.source, "ten new starts, without noise"
    )
    st.caption(
        f"Each trial's model forecasts {reference}. Bands hold the middle 80% of the trials, and "
        "end once a tenth have diverged. The mean leaves out what has diverged; a failed fit "
        "counts as diverged."
    )


def _time_view(summary: Summary) -> None:
    plan, condition = summary.plan, _condition(summary.plan)
    times = [summary.tallies[contender.key, condition].seconds for contender in plan.methods]
    means: Sequence[float] = [time.mean if time.count else float("nan") for time in times]
    show_chart(charts.bars_figure(plan, {"Mean": means}, "Seconds a fit"), "study-time")
    st.caption("Processor time on one core, with that of learning a symmetry where one is learned.")


def _terms_view(summary: Summary) -> None:
    plan = summary.plan
    with st.container(horizontal=True, gap="large"):
        contender = _method("Terms of", [c for c in plan.methods if c.family != "neural"])
        condition = _condition(plan)
    rows = tables.stability_table(summary, contender, condition)
    if not rows:
        st.info("This method has found no term here so far.")
        return
    chart, table = st.columns(2, gap="large")
    with chart:
        show_chart(charts.terms_figure(summary, contender, condition), "study-terms")
    with table:
        show_table([row | {"Found in": f"{row['Found in']:.0%}"} for row in rows])
    if plan.source == "upload":
        st.caption(
            "Each trial fits another part of your data. Trust a term that nearly all trials find "
            "with much the same coefficient. The parts overlap, so new data would vary more."
        )
        _results(summary, condition)


def _paper_view(summary: Summary) -> None:
    preset = PRESETS[summary.plan.preset]
    if rows := paper.comparison_table(summary):
        show_table(rows)
        st.caption(f"The paper is Yang et al. (2024): {preset.source}. {paper.MEASURE_NOTE}")
    if preset.finding:
        condition = summary.plan.conditions[0]
        show_chart(charts.forecast_figure(summary, condition, mean=True), "study-forecast")
        st.markdown(f"This study's mean error. **The paper reports:** {plain(preset.finding)}")
    differences = "\n".join(f"- {plain(sentence)}" for sentence in preset.differences)
    st.markdown(f"**Why the figures differ**\n{differences}")
