"""Lesson 8: real positions, with and without the knowledge that they are bodies."""

from functools import partial

from engine.lessons import planets
from pages.ui.data.upload import EXAMPLE_FOLDER
from pages.ui.lessons.lesson import Lesson
from pages.ui.lessons.planets import CONTROLS, LAYOUT, SEARCHES, WORDS, frames
from pages.ui.stage.strips import strip_tasks

lesson = Lesson(WORDS, CONTROLS, 0)
lesson.play(LAYOUT, strip_tasks(frames, SEARCHES, SEARCHES[0]))
lesson.finish(partial(planets.adopt, folder=EXAMPLE_FOLDER), "discover")
