"""What all lessons share: their text, controls, repeated draws and the way into the full app."""

import time
import tomllib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from copy import deepcopy
from dataclasses import replace
from typing import Any, TypeVar

import plotly.graph_objects as go
import streamlit as st

from engine.explore.setup import Setup
from pages.ui.charts.figures import show_chart
from pages.ui.shell.navigation import ROOT, open_page, page_path
from pages.ui.shell.state import setup, shown_as, workspace

Value = TypeVar("Value")

_PATIENCE_SECONDS = 0.4
_CHART_STYLE = """<style>[class*="st-key-lesson-"] {
    flex: none !important; height: clamp(380px, 100vh - 27rem, 640px) !important;
}</style>"""
_TYPED = ("equations", "lowest_start", "highest_start")


class Lesson:
    """Opens the page of `assets/lessons/<name>.toml`, with a row for two controls."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.text = tomllib.loads((ROOT / "assets/lessons" / f"{name}.toml").read_text("utf-8"))
        open_page(self.text["question"], self.text["lead"], then=tuple(self.text["next"]))
        st.html(_CHART_STYLE)
        self._choices = setup().panel(f"lesson {name}", seed=0)
        *self._controls, actions = st.columns([5, 5, 5], gap="medium", vertical_alignment="bottom")
        # The bar's room is kept, so that the charts stay still while it comes and goes.
        actions = actions.container(gap=None)
        self._progress = actions.container(height=44, border=False).empty()
        self._actions = actions.container(horizontal=True, horizontal_alignment="right")

    def slider(
        self, name: str, options: Sequence[Value], usual: Value, form: str = "{:g}"
    ) -> Value:
        value, keywords = self._control(name, options, usual)
        self._controls.pop(0).select_slider(format_func=form.format, **keywords)
        return value

    def switch(self, name: str, options: Sequence[Value], usual: Value) -> Value:
        value, keywords = self._control(name, options, usual)
        self._controls.pop(0).segmented_control(required=True, **keywords)
        return value

    def _control(
        self, name: str, options: Sequence[Value], usual: Value
    ) -> tuple[Value, dict[str, Any]]:
        value = self._choices[name] if self._choices.get(name) in options else usual
        key = f"lesson_{self.name}_{name}"
        keywords = shown_as(value, lambda new: self._choices.update({name: new}), key)
        return value, keywords | self.text["controls"][name] | {"options": options}

    def seeds(self, count: int) -> range:
        """The seeds of the draws on show, and a button that goes on to the next ones."""
        first = self._choices["seed"]
        self._actions.button(
            "Draw again",
            icon=":material/casino:",
            help="Other starts and other noise. What is true should survive it.",
            on_click=lambda: self._choices.update(seed=first + count),
        )
        return range(first, first + count)

    def each_draw(self, compute: Callable[[int], Value], seeds: range) -> list[Value]:
        """`compute(seed)` for each seed, with a progress bar once that takes a while."""
        started, results = time.monotonic(), []
        for done, seed in enumerate(seeds):
            if time.monotonic() - started > _PATIENCE_SECONDS:
                self._progress.progress(done / len(seeds), f"Draw {done + 1} of {len(seeds)}")
            results.append(compute(seed))
        self._progress.empty()
        return results

    def working(self, doing: str) -> AbstractContextManager[object]:
        """A spinner in the progress bar's place."""
        return self._progress.spinner(doing)

    def app_button(self, choices: Setup, page: str, **views: str) -> None:
        """`views` are the choices of that page's view switches."""
        if self._actions.button(
            "Open in the app", icon=":material/open_in_new:", help=self.text["in_the_app"]
        ):
            _adopt(choices)
            setup().panel("views").update(views)
            st.switch_page(page_path(page))

    def chart(self, chart: go.Figure, name: str, caption: str = "", **figures: object) -> None:
        """A picture that grows with the screen, above the caption of that name."""
        show_chart(chart, f"lesson-{name}", height="stretch")
        self.caption(caption or name, **figures)

    def caption(self, name: str, **figures: object) -> None:
        st.caption(self.text["captions"][name].format(**figures))

    def sentence(self, outcome: str, **figures: object) -> str:
        """The wording of an outcome, with the figures that were computed."""
        return str(self.text["outcomes"][outcome].format(**figures))

    def takeaway(self, *sentences: str) -> None:
        st.info(" ".join(sentences), icon=":material/lightbulb:")

    def explain(self) -> None:
        sections = {"Why": "why", "Try this": "try"}
        for column, (title, key) in zip(st.columns(2, gap="large"), sections.items(), strict=True):
            column.subheader(title, anchor=False)
            column.markdown(self.text[key])


def _adopt(choices: Setup) -> None:
    """Put a lesson's set-up in use. Uploads stay, and the sidebar offers to undo it."""
    before = workspace()
    earlier = deepcopy(before.setup)
    earlier.choose_source(choices.source)
    typed = {} if choices.source == "typed" else {name: getattr(earlier, name) for name in _TYPED}
    adopted = replace(choices, panels=earlier.panels, **typed)
    st.session_state["workspace before"] = ("the lesson's set-up", before)
    st.session_state["workspace"] = replace(
        before, setup=adopted, fits=dict(before.fits), networks=dict(before.networks)
    )
