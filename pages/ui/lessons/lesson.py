"""What all lessons share: their text, their layout, fresh draws and the way into the full app."""

import tomllib
from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from engine.explore.setup import Setup
from engine.explore.workspace import Workspace
from pages.ui.shell.background import Task
from pages.ui.shell.navigation import ROOT, leading_to, open_page
from pages.ui.shell.state import setup, workspace
from pages.ui.shell.undoing import note_step
from pages.ui.stage.markup import box, control, prose, slot
from pages.ui.stage.stage import Control
from pages.ui.stage.strips import play_strip

Choices = Setup | Callable[[Workspace], object]
"""A lesson's set-up, or what puts its data in use."""


class Words:
    """The text of `assets/lessons/<name>.toml`, filled with the figures that were computed."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.text = tomllib.loads((ROOT / "assets/lessons" / f"{name}.toml").read_text("utf-8"))

    def control(self, name: str, options: Sequence[Any], usual: Any, **style: Any) -> Control:
        return Control(name, options=options, usual=usual, **self.text["controls"][name], **style)

    def caption(self, name: str, **figures: object) -> str:
        return prose(self.text["captions"][name].format(**figures))

    def sentence(self, outcome: str, **figures: object) -> str:
        return prose(self.text["outcomes"][outcome].format(**figures)) + " "


def lesson_layout(controls: Sequence[Control], under_left: str = "", under_right: str = "") -> str:
    """The controls, the slots left and right with their captions, and the takeaway."""
    pictures = (
        box("column tight", slot(side), extra, slot(f"{side}-caption", "note caption"))
        for side, extra in (("left", under_left), ("right", under_right))
    )
    return box(
        "column screen",
        box("row wide", *(control(each.name) for each in controls)),
        box("row wide grow", *pictures),
        slot("takeaway", "takeaway"),
        style="--above:11.2rem",
    )


class Lesson:
    """Opens a lesson's page. `draws` is how many seeds it uses at a time, or 0 for no noise."""

    def __init__(self, words: Words, controls: Sequence[Control], draws: int) -> None:
        self._words, self._controls, self._draws = words, controls, draws
        text = words.text
        open_page(text["question"], text["lead"], then=tuple(text["next"]))
        self._choices = setup().panel(f"lesson {words.name}", seed=0)
        self.seed: int = self._choices["seed"]
        self.values = [each.value(self._choices) for each in controls]
        self._choices.update({each.name: each.value(self._choices) for each in controls})

    def play(self, layout: str, tasks: Sequence[Task], **options: Any) -> None:
        key = f"lesson-{self._words.name}"
        play_strip(key, layout, tasks, self._controls, self._choices, **options)

    def finish(
        self, choices: Choices, page: str, more: Callable[[], object] | None = None, **views: str
    ) -> None:
        """The buttons, `more` and the explanation. `views` set the view switches of `page`."""
        text = self._words.text
        with st.container(horizontal=True, horizontal_alignment="right"):
            if self._draws:
                st.button(
                    "Draw again",
                    icon=":material/casino:",
                    help="Use other starts and other noise. See whether the conclusion stays the "
                    "same.",
                    on_click=lambda: self._choices.update(seed=self.seed + self._draws),
                )
            st.button(
                "Open in the app",
                icon=":material/open_in_new:",
                help=text["in_the_app"],
                on_click=leading_to(page, lambda: _adopt(choices, views)),
            )
        if more:
            more()
        sections = {"Why": "why", "Try this": "try"}
        for column, (title, key) in zip(st.columns(2, gap="large"), sections.items(), strict=True):
            column.subheader(title, anchor=False)
            column.markdown(text[key])


def _adopt(choices: Choices, views: dict[str, str]) -> None:
    choices(workspace()) if callable(choices) else workspace().take_setup(choices)
    setup().panel("views").update(views)
    note_step("opening the lesson's set-up")
