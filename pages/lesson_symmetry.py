"""Lesson 1: move a solution, and see whether it is still one."""

import streamlit as st

from engine.lessons.commuting import FLOW_TIME, MOVES, compare, setup_for
from pages.ui.charts.lesson_planes import moved_solution_figure, routes_figure
from pages.ui.lessons.lesson import Lesson

lesson = Lesson("symmetry")
move = lesson.switch("move", list(MOVES), "Rotate")
epsilon = lesson.slider("epsilon", [step / 10 for step in range(-20, 21)], 1.5)
lesson.app_button(setup_for(move), "symmetry", symmetry_way="State it")
comparison = compare(move, epsilon)

left, right = st.columns(2, gap="large")
with left:
    lesson.chart(moved_solution_figure(comparison), "moved")
with right:
    lesson.chart(routes_figure(comparison), "routes", time=FLOW_TIME)

lesson.takeaway(
    lesson.sentence(
        comparison.outcome,
        generator=MOVES[move],
        departure=comparison.departure,
        gap=comparison.gap,
        bracket=round(comparison.bracket, 6),
    )
)
lesson.explain()
