"""The noise slider of a stage, and the quick methods' fits at its other levels."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from engine.errors import InputError
from engine.explore.entrants import ENTRANTS, OWN_MODELS
from engine.explore.fitting import Fit, fit_model
from engine.explore.material import Material, simulation_key
from engine.explore.setup import Setup
from pages.ui.discover.fits import is_quick
from pages.ui.noise.against import ask_against_noise
from pages.ui.shell.background import await_tasks, begin, own_worker
from pages.ui.shell.state import setup, shared_simulation, workspace
from pages.ui.shell.undoing import note_step
from pages.ui.stage.markup import box, button, control
from pages.ui.stage.stage import Control, Frame, pack, show_stage
from pages.ui.stage.strips import Frames

_LEVELS = (0.0, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
_WANTED = "noise frames wanted"
_ROW = box(
    "row centred noise",
    box("inline", control("noise")),
    button("New draw", {"noise": "draw"}, "action snug", "Other starts and other noise."),
    button(
        "Against noise",
        {"noise": "against"},
        "action snug opens-above",
        "See how often each method succeeds as the noise rises.",
    ),
)


class NoiseSlider:
    """Measured data has no slider: its `row` is empty, and its stage has a single frame."""

    def __init__(self, material: Material) -> None:
        self._material, self._level = material, setup().noise
        self._levels = sorted({*_LEVELS, self._level})
        about = "The standard deviation of the noise, divided by that of each state."
        slider = Control("noise", "Noise", self._levels, self._level, "{:.3g}%", help=about)
        slider = replace(slider, scale=100, lazy=True)
        self._controls = [slider] if material.system else []
        self.row = _ROW if material.system else ""

    def others(self, methods: Sequence[str]) -> Iterator[tuple[float, Material, dict[str, Fit]]]:
        """The other levels that are ready. They are fitted once the user nears the slider."""
        space, material = workspace(), self._material
        if st.session_state.get(_WANTED) != self._subject or not is_quick(material):
            return
        quick = [name for name in methods if not (ENTRANTS[name].slow or name in OWN_MODELS)]
        options = {name: space.options(material, name) for name in quick}
        noise_free = shared_simulation(replace(setup(), noise=0.0))
        keys = tuple(space.fit_key(noise_free, name) for name in quick)
        levels = sorted(set(self._levels) - {self._level}, key=lambda x: abs(x - self._level))
        choices = [replace(setup(), noise=level) for level in levels]
        tasks = [
            own_worker().task((simulation_key(each), keys), partial(_fitted, each, options, keys))
            for each in choices
        ]
        pending = begin(tasks, patient=False)
        await_tasks(pending, f"Preparing the slider: {len(pending)} to go")
        for level, task in zip(levels, tasks, strict=True):
            if task not in pending:
                with suppress(InputError):  # the page says why, if the user lets go there
                    yield level, task.value[0], task.value[1]

    @property
    def _subject(self) -> str:
        return simulation_key(replace(setup(), noise=0.0)) if self._controls else "none"

    def pack(self, layout: str, frame: Frame, others: Mapping[float, Frame], **options: Any) -> str:
        """Whatever the frames of the `others` lack stays as it is in `frame`."""
        if not self._controls:
            return pack(layout, {(): frame}, **options)
        frames: Frames = {(self._levels.index(self._level),): {}}
        frames.update(((self._levels.index(level),), each) for level, each in others.items())
        return pack(layout, frames, self._controls, frame, **options)

    def show(
        self,
        key: str,
        reel: str,
        on_action: Callable[[Any], object] = lambda action: None,
        on_launch: Callable[[str, float, float], object] | None = None,
    ) -> None:
        def act(action: dict[str, Any]) -> None:
            if "prepare" in action:
                st.session_state[_WANTED] = self._subject
            elif action.get("noise") == "draw":
                setup().seed += 1
                note_step("the new draw")
            elif action.get("noise") == "against":
                ask_against_noise()
            else:
                on_action(action)

        show_stage(key, reel, self._controls, vars(setup()), act, on_launch)


def _fitted(
    choices: Setup, options: dict[str, dict[str, Any]], keys: Sequence[str]
) -> tuple[Material, dict[str, Fit]]:
    material = shared_simulation(choices)
    return material, {
        name: replace(fit_model(material.data, request), key=f"{key} {material.key}")
        for (name, request), key in zip(options.items(), keys, strict=True)
    }
