"""A user whose browser is on another machine: it speaks Streamlit's protocol and draws nothing."""

import time
from typing import Any

from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

_PATIENCE_SECONDS = 120


class RemoteUser:
    """`stream` is an open WebSocket to the app's `/_stcore/stream`."""

    def __init__(self, stream: Any, page: str, query: str) -> None:
        self._stream, self._page = stream, page
        self._widgets: dict[str, Any] = {}
        self._moves = self.errors = 0
        request = BackMsg()
        request.rerun_script.query_string = query
        self._redraw(request)

    def click(self, label: str) -> None:
        request = BackMsg()
        widgets = request.rerun_script.widget_states.widgets
        widgets.add(id=self._widgets[label].id, trigger_value=True)
        self._redraw(request)

    def slide(self, label: str) -> float:
        """One step further than before. The seconds until all of the new page has arrived."""
        slider = next(found for name, found in self._widgets.items() if name.startswith(label))
        request = BackMsg()
        self._moves += 1
        value = min(slider.max, (slider.min + slider.max) / 2 + self._moves * slider.step)
        state = request.rerun_script.widget_states.widgets.add(id=slider.id)
        state.double_array_value.data.append(value)
        return self._redraw(request)

    def _redraw(self, request: BackMsg) -> float:
        request.rerun_script.page_name = self._page
        started = time.perf_counter()
        self._stream.send(request.SerializeToString())
        while True:
            message = ForwardMsg.FromString(self._stream.recv(_PATIENCE_SECONDS))
            element = message.delta.new_element
            kind = element.WhichOneof("type")
            if kind in ("slider", "button"):
                self._widgets[getattr(element, kind).label] = getattr(element, kind)
            if kind == "exception" or element.alert.format == Alert.ERROR:
                self.errors += 1
                print(f"Error on /{self._page}: {element.alert.body or element.exception.message}")
            rerun = message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN
            if message.WhichOneof("type") == "script_finished" and not rerun:
                return time.perf_counter() - started
