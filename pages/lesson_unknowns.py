"""Lesson 2: two sliders reach every equation that a rotation allows."""

from engine.lessons.unknowns import setup_for
from pages.ui.lessons.lesson import Lesson
from pages.ui.lessons.unknowns import CONTROLS, FIRST, LAYOUT, WORDS, frames
from pages.ui.stage.strips import strip_tasks

lesson = Lesson(WORDS, CONTROLS, draws=1)
first, _ = lesson.values
lesson.play(LAYOUT, strip_tasks(frames, FIRST.options, first, lesson.seed), ease=True)
lesson.finish(setup_for(lesson.seed), "symmetry", symmetry_way="State it")
