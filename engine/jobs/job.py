"""What is known about one piece of long work, from its submission to its end."""

import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from engine.progress import Progress

State = Literal["waiting", "running", "done", "failed", "cancelled"]
MAX_HISTORY = 1000  # rows: more than a chart has pixels


@dataclass(eq=False)
class Job:
    """The scheduler writes to a job; everyone else only reads it.

    `history` has a row for each report with metrics, to which the `fraction` is added; it is
    thinned evenly when it grows long. `error` is a sentence for the user and `trace` the technical
    detail behind it. `context` is whatever the submitter wants to have back with the result.
    `deliver(job)` is called once if it ends with an `answer`, from the thread that ends it.
    """

    owner: str
    key: str
    label: str
    pooled: bool = False
    context: Any = None
    state: State = "waiting"
    fraction: float = 0.0
    message: str = ""
    history: list[dict[str, float]] = field(default_factory=list, repr=False)
    partial: Any = field(default=None, repr=False)
    result: Any = field(default=None, repr=False)
    error: str = ""
    trace: str = field(default="", repr=False)
    stored_bytes: int = 0
    started: float | None = None
    ended: float | None = None
    deliver: Callable[["Job"], object] | None = field(default=None, repr=False)
    delivered: bool = False
    _first_report: tuple[float, float] | None = None
    _expected_end: float | None = None
    _rows_seen: int = 0
    _row_stride: int = 1
    _over: threading.Event = field(default_factory=threading.Event, repr=False)

    @property
    def active(self) -> bool:
        return self.state in ("waiting", "running")

    @property
    def answer(self) -> Any:
        """The result or, if the job was cancelled, its best so far. None if there is neither."""
        return self.partial if self.state == "cancelled" else self.result

    @property
    def seconds(self) -> float:
        """How long it has run."""
        return 0.0 if self.started is None else (self.ended or time.monotonic()) - self.started

    @property
    def seconds_left(self) -> float | None:
        """An estimate from the pace so far, or None while there is no telling."""
        if self.state != "running" or self._expected_end is None:
            return None
        left = self._expected_end - time.monotonic()
        return left if left > -5 else None

    def wait(self, timeout: float | None = None) -> bool:
        """Block until the job has ended; False if the time ran out first."""
        return self._over.wait(timeout)

    def record(self, progress: Progress, size: int) -> None:
        now = time.monotonic()
        fraction = min(max(0.0, float(progress.fraction)), 1.0)
        # The pace counts from the first advance, since what comes before it is preparation.
        if self._first_report is None or not 0 < self.fraction <= fraction:
            self._first_report, self._expected_end = (now, fraction), None
        since, origin = self._first_report
        if fraction > max(origin, self.fraction) and now - since > 0.2:
            self._expected_end = now + (now - since) * (1 - fraction) / (fraction - origin)
        self.fraction, self.message = fraction, progress.message or self.message
        if progress.partial is not None:
            self.partial, self.stored_bytes = progress.partial, size
        if progress.metrics:
            self._add_row({"fraction": fraction, **progress.metrics})

    def _add_row(self, row: dict[str, float]) -> None:
        # The newest row is always shown, but stays only if it falls on the stride.
        kept = self.history[:-1] if (self._rows_seen - 1) % self._row_stride else self.history
        if len(kept) >= MAX_HISTORY:
            kept, self._row_stride = kept[::2], 2 * self._row_stride
        self._rows_seen += 1
        self.history = [*kept, row]  # a new list, since pages read it from other threads

    def end(self, state: State) -> None:
        self.ended = time.monotonic()
        if state == "done":
            self.fraction, self.partial = 1.0, None
        deliver, self.deliver = self.deliver, None
        # A copy is delivered first, so that whoever sees this job ended finds its answer in place.
        ended = replace(self, state=state)
        if deliver is not None and ended.answer is not None:
            try:
                deliver(ended)
                self.delivered = True
            except Exception as error:
                state, self.result, self.trace = "failed", None, traceback.format_exc()
                self.error = f"Its result could not be kept: {error}. Start it again."
        self.state = state
        self._over.set()
