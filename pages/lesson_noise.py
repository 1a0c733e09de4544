"""Lesson 3: what noise does to derivatives, and what the weak form and a symmetry each buy."""

import streamlit as st

from engine.lessons import noise
from engine.systems.catalogue import SYSTEMS
from pages.ui.lessons.lesson import Lesson
from pages.ui.lessons.noise import CONTROLS, LAYOUT, LEVEL, WORDS, frames
from pages.ui.stage.strips import strip_tasks
from pages.ui.widgets.equations import show_equations


def first_draw() -> None:
    system, attempts = SYSTEMS["oscillator"], noise.attempts(level, runs, lesson.seed)
    shown = ("differences", "weak", "weak and symmetry")
    for column, name in zip(st.columns(3, border=True), shown, strict=True):
        with column:
            st.caption(f"**{noise.RECIPES[name].label}**, on the first draw")
            show_equations(system.names, attempts[name].equations, system.equations)


lesson = Lesson(WORDS, CONTROLS, noise.DRAWS)
level, runs = lesson.values
lesson.play(LAYOUT, strip_tasks(frames, LEVEL.options, level, runs, lesson.seed), ease=True)
lesson.finish(noise.setup_for(level, runs, lesson.seed), "discover", first_draw)
