"""Lesson 1: move a solution, and see whether it is still one."""

from engine.lessons.commuting import setup_for
from pages.ui.lessons.lesson import Lesson
from pages.ui.lessons.symmetry import CLOCK, CONTROLS, LAYOUT, MOVE, WORDS, frames
from pages.ui.stage.strips import strip_tasks

lesson = Lesson(WORDS, CONTROLS, draws=0)
move, _ = lesson.values
lesson.play(LAYOUT, strip_tasks(frames, MOVE.options, move), clock=CLOCK, play=3000)
lesson.finish(setup_for(move), "symmetry", symmetry_way="State it")
