"""A user whose browser is on another machine: it speaks Streamlit's protocol and draws nothing."""

import json
import time
from typing import Any

from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from benchmarks.stages import message as stage_message
from benchmarks.stages import unpacked

_PATIENCE_SECONDS = 120


class RemoteUser:
    """`stream` is an open WebSocket to the app's `/_stcore/stream`."""

    def __init__(self, stream: Any, page: str, query: str) -> None:
        self._stream, self._page = stream, page
        self._sliders: dict[str, Any] = {}
        self._stage: Any = None
        self._moves = self.errors = 0
        request = BackMsg()
        request.rerun_script.query_string = query
        self._redraw(request)

    def slide(self, name: str) -> float:
        """One step further than before. The seconds until the page and its forecasts arrive."""
        request = BackMsg()
        widgets = request.rerun_script.widget_states.widgets
        self._moves += 1
        if slider := next(
            (s for label, s in self._sliders.items() if label.startswith(name)), None
        ):
            value = min(slider.max, (slider.min + slider.max) / 2 + self._moves * slider.step)
            widgets.add(id=slider.id).double_array_value.data.append(value)
        else:
            data = json.loads(self._stage.json or self._stage.mixed.json)
            texts = next(c["texts"] for c in unpacked(data)["controls"] if c["name"] == name)
            place = (data["places"][name] + 1) % len(texts)
            widgets.add(id=self._stage.id, json_value=stage_message(data, {name: place}))
        return self._redraw(request)

    def _redraw(self, request: BackMsg) -> float:
        request.rerun_script.page_name = self._page
        started = time.perf_counter()
        self._stream.send(request.SerializeToString())
        poll, forecasting = None, False
        while True:
            message = ForwardMsg.FromString(self._stream.recv(_PATIENCE_SECONDS))
            element = message.delta.new_element
            kind = element.WhichOneof("type")
            if kind == "slider":
                self._sliders[element.slider.label] = element.slider
            elif kind == "bidi_component":
                self._stage = element.bidi_component
            if kind == "exception" or element.alert.format == Alert.ERROR:
                self.errors += 1
                print(f"Error on /{self._page}: {element.alert.body or element.exception.message}")
            forecasting |= "Forecasting…" in element.html.body
            poll = message.auto_rerun if message.HasField("auto_rerun") else poll
            rerun = message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN
            if message.WhichOneof("type") == "script_finished" and not rerun:
                if not (forecasting and poll):
                    return time.perf_counter() - started
                time.sleep(poll.interval)
                request.rerun_script.fragment_id = poll.fragment_id
                request.rerun_script.is_auto_rerun, forecasting = True, False
                self._stream.send(request.SerializeToString())
