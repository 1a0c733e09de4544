"""Pages are drawn one at a time, in the order asked for.

Python runs one thread at a time anyway. When a class's threads all compete, handing over between
them wastes a third of the processor, and every page ends as late as the last.
"""

import threading
import time
from collections import deque
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

_TURN_SECONDS = 0.5  # twice an ordinary page's time; a slower one goes on beside the next
_LONGEST_DEFERRAL = 2.0  # seconds: pictures still fill in on a server that is never idle


class Queue:
    def __init__(self, turn_seconds: float = _TURN_SECONDS) -> None:
        self._turn_seconds, self._began = turn_seconds, 0.0
        self._waiting: deque[tuple[Hashable, threading.Event]] = deque()
        self._lock = threading.Lock()

    @contextmanager
    def turn(self, user: Hashable) -> Iterator[None]:
        """Wait for those who came earlier, but never for the user's own outdated page."""
        ticket = user, threading.Event()
        with self._lock:
            self._waiting.append(ticket)
            if len(self._waiting) == 1:
                self._call_first()
            elif self._waiting[0][0] == user:
                self._end_turn()
        while not ticket[1].wait(max(self._time_left(), 0)):
            with self._lock:
                if self._time_left() <= 0 and not ticket[1].is_set():
                    self._end_turn()
        try:
            yield
        finally:
            with self._lock:
                if self._waiting and self._waiting[0] is ticket:
                    self._end_turn()

    @property
    def is_crowded(self) -> bool:
        return len(self._waiting) > 1

    def give_way(self) -> None:
        """Hold back work that can fill in later, for as long as pages are queueing."""
        deadline = time.monotonic() + _LONGEST_DEFERRAL
        while self.is_crowded and time.monotonic() < deadline:
            time.sleep(self._turn_seconds / 10)

    def _time_left(self) -> float:
        return self._began + self._turn_seconds - time.monotonic()

    def _end_turn(self) -> None:
        self._waiting.popleft()
        if self._waiting:
            self._call_first()

    def _call_first(self) -> None:
        self._began = time.monotonic()
        self._waiting[0][1].set()


PAGE_QUEUE = Queue()
