"""Lesson 4: a constraint against a penalty, when the symmetry is not quite true."""

import streamlit as st

from engine.formulas.terms import combine
from engine.lessons import approximate
from engine.lessons.draws import draw
from pages.ui.lessons.approximate import CONTROLS, FLAW, LAYOUT, WORDS, frames
from pages.ui.lessons.lesson import Lesson
from pages.ui.stage.strips import strip_tasks
from pages.ui.widgets.equations import show_equations


def first_draw() -> None:
    drawn = draw(choices)
    fit = approximate.path(flaw, lesson.seed).coefficients[approximate.place_of(weight)]
    truth, found = st.columns([2, 3], border=True)
    with truth:
        st.caption("**The truth**")
        show_equations(drawn.system.names, drawn.system.equations)
    with found:
        st.caption(f"**The penalty** at λ = {weight:g}, on the first draw")
        show_equations(drawn.system.names, combine(fit, drawn.library.terms))


lesson = Lesson(WORDS, CONTROLS, approximate.DRAWS)
flaw, weight = lesson.values
choices = approximate.setup_for(flaw, lesson.seed, weight)
lesson.play(LAYOUT, strip_tasks(frames, FLAW.options, flaw, lesson.seed), ease=True)
lesson.finish(choices, "discover", first_draw)
