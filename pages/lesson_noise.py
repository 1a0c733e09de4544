"""Lesson 3: what noise does to derivatives, and what the weak form and a symmetry each buy."""

from functools import partial

import streamlit as st

from engine.lessons import noise
from engine.systems.catalogue import SYSTEMS
from pages.ui.charts.lessons import attempts_figure, slopes_figure
from pages.ui.lessons.lesson import Lesson
from pages.ui.widgets.equations import show_equations

STEPS = {
    "the weak form": ("differences", "weak"),
    "adding the symmetry": ("weak", "weak and symmetry"),
}

lesson = Lesson("noise")
level = lesson.slider("noise", [0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5], 0.2, "{:.0%}")
runs = lesson.switch("runs", [1, 2, 4], 4)
seeds = lesson.seeds(noise.DRAWS)
lesson.app_button(noise.setup_for(level, runs, seeds[0]), "discover")
draws = lesson.each_draw(partial(noise.attempts, level, runs), seeds)
slopes = noise.slopes(level, runs, seeds[0])

left, right = st.columns(2, gap="large")
with left:
    lesson.chart(
        slopes_figure(slopes),
        "slopes",
        rough=slopes.error(slopes.differences),
        weak=slopes.error(slopes.weak),
    )
with right:
    lesson.chart(attempts_figure(draws), "attempts", count=len(draws))

tallies = {name: noise.tally(draws, name) for name in noise.RECIPES}
sentences = [lesson.sentence("start", tally=tallies["differences"], count=len(draws))]
for change, names in STEPS.items():
    before, after = (tallies[name] for name in names)
    figures = {"change": change.capitalize(), "before": before, "after": after, "count": len(draws)}
    sentences.append(lesson.sentence(noise.gain(before, after), **figures))
lesson.takeaway(*sentences)

system = SYSTEMS["oscillator"]
shown = ("differences", "weak", "weak and symmetry")
for column, name in zip(st.columns(3, border=True), shown, strict=True):
    with column:
        st.caption(f"**{noise.RECIPES[name].label}**, on the first draw")
        show_equations(system.names, draws[0][name].equations, system.equations)
lesson.explain()
