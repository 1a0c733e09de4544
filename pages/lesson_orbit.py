"""Lesson 7: a symmetry builds terms that no library holds."""

from engine.lessons import orbit
from pages.ui.lessons.lesson import Lesson
from pages.ui.lessons.orbit import CONTROLS, LAYOUT, POWER, WORDS, frames
from pages.ui.stage.strips import strip_tasks

lesson = Lesson(WORDS, CONTROLS, 1)
power, level = lesson.values
lesson.play(LAYOUT, strip_tasks(frames, POWER.options, power, level, lesson.seed), ease=True)
lesson.finish(orbit.setup_for(power, level, lesson.seed), "discover", discover_view="Symmetries")
