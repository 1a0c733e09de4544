"""Lesson 4: a constraint against a penalty, when the symmetry is not quite true."""

from functools import partial

import streamlit as st

from engine.lessons import approximate
from pages.ui.charts.lesson_planes import orbits_figure
from pages.ui.charts.lessons import weights_figure
from pages.ui.lessons.lesson import Lesson
from pages.ui.widgets.equations import show_equations

lesson = Lesson("approximate")
flaw = lesson.slider("flaw", approximate.FLAWS, 0.5)
weight = lesson.slider("weight", approximate.WEIGHTS, 0.03)
seeds = lesson.seeds(approximate.DRAWS)
choices = approximate.setup_for(flaw, seeds[0], weight)
lesson.app_button(choices, "discover")
paths = lesson.each_draw(partial(approximate.path, flaw), seeds)
summary = approximate.summarise(paths)

left, right = st.columns(2, gap="large")
with left:
    lesson.chart(orbits_figure(approximate.orbits(flaw, seeds[0], weight)), "orbits")
with right:
    lesson.chart(weights_figure(paths, weight), "weights", count=len(paths))

figures = {"summary": summary, "count": len(paths), "weight": weight, "error": summary.at(weight)}
lesson.takeaway(
    lesson.sentence(summary.constraint_outcome, **figures),
    lesson.sentence(summary.penalty_outcome(weight), **figures),
    lesson.sentence("held out", **figures),
)

system = choices.simulated_system()
truth, found = st.columns([2, 3], border=True)
with truth:
    st.caption("**The truth**")
    show_equations(system.names, system.equations)
    status = approximate.verdict(flaw, seeds[0]).status
    lesson.caption("unnoticed" if flaw and status != "contradicted" else "check", status=status)
with found:
    st.caption(f"**EquivSINDy-r** at λ = {weight:g}, on the first draw")
    show_equations(system.names, approximate.penalised_equations(flaw, seeds[0], weight))
lesson.explain()
