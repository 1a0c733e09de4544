"""Lesson 5: the data chooses among candidate symmetries, or declines them all."""

from functools import partial

import streamlit as st

from engine.lessons import search
from engine.lessons.draws import draw
from pages.ui.charts.lesson_planes import mystery_figure
from pages.ui.charts.lessons import evidence_figure
from pages.ui.lessons.lesson import Lesson
from pages.ui.widgets.equations import show_equations
from pages.ui.widgets.text import plain

lesson = Lesson("search")
mystery = lesson.switch("system", list(search.MYSTERIES), "A")
noise = lesson.slider("noise", [0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5], 0.05, "{:.0%}")
seeds = lesson.seeds(search.DRAWS)
choices = search.setup_for(mystery, noise, seeds[0])
lesson.app_button(choices, "symmetry", symmetry_way="Search the data")
drawn, finding = draw(choices), search.search(mystery, noise, seeds[0]).finding

left, right = st.columns(2, gap="large")
with left:
    moved = search.moved_runs(finding.symmetry, drawn.data.x) if finding else []
    lesson.chart(mystery_figure(drawn.data.x, moved), "mystery", "moved" if finding else "data")
with right:
    with lesson.working("Weighing the candidates…"):
        weighed = search.weigh(mystery, noise, seeds[0])
    lesson.chart(evidence_figure(weighed), "evidence", total=drawn.truth.size)

outcomes = lesson.each_draw(partial(search.search, mystery, noise), seeds)
true = [entry.label for entry in weighed if entry.true]
right_claims = sum(outcome.true for outcome in outcomes)
silent = sum(outcome.finding is None for outcome in outcomes)
if finding is None:
    first = lesson.sentence("missed" if true else "none to find")
else:
    first = lesson.sentence(
        "found" if outcomes[0].true else "mistaken",
        name=plain(finding.description),
        text=finding.symmetry.text,
        free=finding.free_parameters,
        total=drawn.truth.size,
    )
wrong = len(outcomes) - right_claims - silent
lesson.takeaway(
    first,
    lesson.sentence("tally", count=len(outcomes), right=right_claims, wrong=wrong, silent=silent),
)

with st.expander(f"Reveal system {mystery}"):
    st.markdown(f"**{drawn.system.title}**")
    show_equations(drawn.system.names, drawn.system.equations)
    lesson.caption("reveal", true="; ".join(true) or "none")
lesson.explain()
