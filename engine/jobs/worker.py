"""The process that runs one job: the task comes on standard input, reports leave on output."""

import os
import pickle
import sys
import threading
import time
import traceback

from engine.errors import InputError, quoted
from engine.jobs.messages import pack, receive, send
from engine.progress import Progress

_QUIET_SECONDS = 0.05  # between bare reports: no page redraws faster


class _Channel:
    """Standard output, taken over so that what libraries print cannot corrupt the messages."""

    def __init__(self) -> None:
        self._pipe = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        self._lock = threading.Lock()
        self._last_time, self._last_message = 0.0, ""

    def send(self, kind: str, content: object) -> None:
        packed = pack((kind, content))
        with self._lock:
            send(self._pipe, packed)

    def report(self, progress: Progress) -> None:
        now = time.monotonic()
        news = progress.metrics or progress.partial is not None
        if news or progress.message != self._last_message or now > self._last_time + _QUIET_SECONDS:
            self._last_time, self._last_message = now, progress.message
            self.send("progress", progress)


def main() -> None:
    channel = _Channel()
    task = receive(sys.stdin.buffer)
    if task is None:
        return
    try:
        function, arguments, keywords = pickle.loads(task)
        del task  # as large as the data
        channel.send("result", function(*arguments, **keywords, progress=channel.report))
    except InputError as error:
        channel.send("error", (str(error), ""))
    except MemoryError:
        channel.send("error", ("The work ran out of memory. Try it with less data.", ""))
    except Exception as error:
        sentence = (
            f"The work failed unexpectedly with {type(error).__name__} {quoted(error, 200)}. "
            "Try other settings, and report the details if it happens again."
        )
        channel.send("error", (sentence, traceback.format_exc()))
