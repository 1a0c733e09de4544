"""Reading and handling a stage without a browser, for tests and for remote users."""

import base64
import html
import json
import re
import zlib
from typing import Any

import numpy as np

from engine.arrays import Array
from pages.ui.stage.plot import GAP, UNIT


def unpacked(data: dict[str, Any]) -> dict[str, Any]:
    return dict(json.loads(zlib.decompress(base64.b64decode(data["reel"]))))


def message(data: dict[str, Any], places: dict[str, int], **more: Any) -> str:
    """What a browser sends when a control is let go."""
    sent = {"serial": data["heard"] + 1, "places": data["places"] | places} | more
    return json.dumps({"message": sent})


def words(markup: str) -> str:
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


class Stage:
    """The stage that an AppTest shows under `key`, or its first."""

    def __init__(self, app: Any, key: str = "") -> None:
        self._app = app
        found = (each.proto for each in app.get("bidi_component"))
        self._proto = next(proto for proto in found if proto.id.endswith(key))
        self._data = json.loads(self._proto.json or self._proto.mixed.json)
        self.reel = unpacked(self._data)

    def _places(self, texts: dict[str, str]) -> dict[str, int]:
        options = {control["name"]: control["texts"] for control in self.reel["controls"]}
        return {name: options[name].index(text) for name, text in texts.items()}

    def frame(self, **texts: str) -> dict[str, Any]:
        """What the browser shows when controls are held at these texts: HTML, or a plot's parts."""
        places = self._data["places"] | self._places(texts)
        frame = self.reel["still"] | self.reel["frames"][",".join(map(str, places.values()))]
        pieces = self.reel["pieces"]
        return {
            name: [json.loads(pieces[k]) for k in held] if isinstance(held, list) else pieces[held]
            for name, held in frame.items()
        }

    def html(self, **texts: str) -> str:
        written = (held for held in self.frame(**texts).values() if isinstance(held, str))
        return " ".join([self.reel["layout"], *written])

    def text(self, **texts: str) -> str:
        return words(self.html(**texts))

    def points(self, slot: str, label: str, **texts: str) -> Array:
        """A labelled layer in the data's units, to about 1/8000 of the axes."""
        head, *layers = self.frame(**texts)[slot]
        layer = next(layer for layer in layers if layer.get("label") == label)
        steps = np.frombuffer(base64.b64decode(layer["points"]), "<i2").reshape(-1, 2)
        low, high = np.transpose([head[axis]["range"] for axis in "xy"])
        return np.where(steps == GAP, np.nan, low + steps / UNIT * (high - low))

    def send(self, texts: dict[str, str] | None = None, **more: Any) -> "Stage":
        """Let go of controls at these texts, with an `action` or a `launch`, and run the page."""
        states = self._app._tree.get_widget_states()
        sent = message(self._data, self._places(texts or {}), **more)
        states.widgets.add(id=self._proto.id, json_value=sent)
        self._app._run(states)
        assert not self._app.exception, self._app.exception
        return Stage(self._app, self._proto.id.rpartition("-")[2])
