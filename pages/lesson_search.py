"""Lesson 5: the data chooses among candidate symmetries, or declines them all."""

import streamlit as st

from engine.lessons import search
from pages.ui.lessons.lesson import Lesson
from pages.ui.lessons.search import CONTROLS, LAYOUT, LEVEL, WORDS, frames
from pages.ui.stage.strips import strip_tasks
from pages.ui.widgets.equations import show_equations


def reveal() -> None:
    system = choices.simulated_system()
    true = [entry.label for entry in search.weigh(mystery, level, lesson.seed) if entry.true]
    with st.expander(f"Reveal system {mystery}"):
        st.markdown(f"**{system.title}**")
        show_equations(system.names, system.equations)
        st.caption(WORDS.text["captions"]["reveal"].format(true="; ".join(true) or "none"))


lesson = Lesson(WORDS, CONTROLS, search.DRAWS)
mystery, level = lesson.values
choices = search.setup_for(mystery, level, lesson.seed)
lesson.play(LAYOUT, strip_tasks(frames, LEVEL.options, level, mystery, lesson.seed), ease=True)
lesson.finish(choices, "symmetry", reveal, symmetry_way="Search the data")
