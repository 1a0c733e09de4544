"""Showing a long search on a terminal: how far it is, and its best law so far."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from engine.cli.output import printable
from engine.methods.result import Result
from engine.progress import Progress, Reporter, ignore_progress

QUIET_SECONDS = 2.0  # a shorter search shows nothing
_TICK_SECONDS = 0.25
_SECONDS_BETWEEN_LAWS = 3.0  # time to read one


class Display:
    """One status line that is rewritten. Each better law is printed above it, and stays there,
    so that it is not lost if the user stops the search."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._width = stream, 0
        self._progress = Progress(0.0, "Searching")
        self._law, self._shown, self._shown_at = "", "", float("-inf")

    def report(self, progress: Progress) -> None:
        self._progress = progress
        if isinstance(progress.partial, Result):
            self._law = progress.partial.to_text()

    def draw(self, seconds: float) -> None:
        progress, law = self._progress, self._law
        self.clear()
        if law != self._shown and seconds >= self._shown_at + _SECONDS_BETWEEN_LAWS:
            self._shown, self._shown_at = law, seconds
            lines = printable(law).replace("\n", "\n  ")
            print(f"Best law after {seconds:.0f} s:\n  {lines}", file=self._stream)
        status = f"{progress.fraction:4.0%}  {seconds:.0f} s  {' '.join(progress.message.split())}"
        status = printable(status)[: shutil.get_terminal_size().columns - 1]
        self._width = len(status)
        print(status, end="", file=self._stream, flush=True)

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=self._stream, flush=True)
        self._width = 0


@contextmanager
def watched() -> Iterator[Reporter]:
    """A reporter that draws on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield ignore_progress
        return
    display, done, started = Display(sys.stderr), threading.Event(), time.monotonic()

    def tick() -> None:  # a search may be silent for a long time, so a clock does the drawing
        wait = QUIET_SECONDS
        while not done.wait(wait):
            display.draw(time.monotonic() - started)
            wait = _TICK_SECONDS

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    try:
        yield display.report
    finally:
        done.set()
        clock.join()
        display.clear()
