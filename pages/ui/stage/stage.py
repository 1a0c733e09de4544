"""Showing a stage: a layout, the controls in it, and a frame for each position of the controls."""

import base64
import json
import zlib
from collections.abc import Callable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import streamlit as st

from engine.explore import typesetting
from pages.ui.shell.state import setup
from pages.ui.stage.plot import Plot

Frame = Mapping[str, Plot | str]
"""A plot or HTML for each slot of the layout."""

Position = tuple[int, ...]
"""The place of each control among its options."""


def _source(*names: str) -> str:
    return "\n".join(Path(__file__).with_name(name).read_text("utf-8") for name in names)


_MOUNT = st.components.v2.component(
    "equiscope_stage",
    css=_source("stage.css") + typesetting.STYLE,
    js=_source("picture.js", "stage.js"),
    isolate_styles=False,
)


@dataclass(frozen=True)
class Control:
    """A slider or a switch over `options`. `usual` stands until the user has chosen.

    Options are shown times `scale`. A `lazy` slider sends the action {"prepare": name} when the
    pointer or the focus reaches it and some of its frames are missing.
    """

    name: str
    label: str
    options: Sequence[Any]
    usual: Any
    form: str = "{:g}"
    kind: str = "slider"
    help: str = ""
    scale: int = 1
    lazy: bool = False

    def value(self, choices: Mapping[str, Any]) -> Any:
        return choices[self.name] if choices.get(self.name) in self.options else self.usual

    def place(self, choices: Mapping[str, Any]) -> int:
        return self.options.index(self.value(choices))

    def described(self) -> dict[str, Any]:
        texts = [self.form.format(each * self.scale).replace("-", "−") for each in self.options]
        keys = ("name", "label", "kind", "help", "lazy")
        return {key: getattr(self, key) for key in keys} | {"texts": texts}


def position(controls: Sequence[Control], choices: Mapping[str, Any]) -> Position:
    return tuple(control.place(choices) for control in controls)


def pack(
    layout: str,
    frames: Mapping[Position, Frame],
    controls: Sequence[Control] = (),
    still: Frame | None = None,
    **options: Any,
) -> str:
    """All that the browser plays, compressed. What frames have in common is written once.

    `still` is part of every frame. `options` are `ease`, to glide between frames that are far
    apart, and `clock`, the texts of its moments.
    """
    pieces: dict[str, int] = {}

    def number(piece: str) -> int:
        return pieces.setdefault(piece, len(pieces))

    def numbered(frame: Frame) -> dict[str, Any]:
        return {
            name: number(held)
            if isinstance(held, str)
            else [*map(number, (held.head, *held.layers))]
            for name, held in frame.items()
        }

    reel = {
        "layout": layout,
        "controls": [control.described() for control in controls],
        "still": numbered(still or {}),
        "frames": {",".join(map(str, place)): numbered(frame) for place, frame in frames.items()},
        "pieces": list(pieces),
    }
    return base64.b64encode(zlib.compress(json.dumps(reel | options).encode(), 1)).decode()


def show_stage(
    key: str,
    reel: str,
    controls: Sequence[Control] = (),
    choices: MutableMapping[str, Any] | None = None,
    on_action: Callable[[Any], object] | None = None,
    on_launch: Callable[[str, float, float], object] | None = None,
) -> None:
    """Play a packed `reel`. Controls act in the browser, and reach `choices` when they are let go.

    `on_launch` gets the slot of the picture that was pressed, and the point.
    """
    chosen, heard = {} if choices is None else choices, f"{key} heard"

    def receive() -> None:
        message = st.session_state[key]["message"]
        st.session_state[heard] = message["serial"]
        for control in controls:
            if (place := message["places"].get(control.name)) in range(len(control.options)):
                chosen[control.name] = control.options[place]
        if on_action and "action" in message:
            on_action(message["action"])
        if on_launch and "launch" in message:
            on_launch(*message["launch"])

    data = {
        "reel": reel,
        "places": {control.name: control.place(chosen) for control in controls},
        "heard": st.session_state.get(heard, 0),
        "format": setup().panel("figures", format="svg")["format"],
    }
    _MOUNT(key=key, data=data, on_message_change=receive)
