"""Lesson 6: a learned symmetry pays when it brings in other data."""

from engine.lessons import transfer
from pages.ui.lessons.lesson import Lesson
from pages.ui.lessons.transfer import CONTROLS, LAYOUT, WORDS, tasks

lesson = Lesson(WORDS, CONTROLS, transfer.DRAWS)
pupil, level = lesson.values
lesson.play(LAYOUT, tasks(pupil, level, lesson.seed))
choices = transfer.setup_for(pupil, level, lesson.seed)
lesson.finish(choices, "symmetry", symmetry_way="Learn it", learn_on=transfer.TEACHER)
