"""A cache with a bound on its entries and on their total weight."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Value = TypeVar("Value")


class BoundedCache:
    """Drops what was used longest ago, but always keeps the newest entry."""

    def __init__(
        self,
        entries: int,
        weight: float = float("inf"),
        weigh: Callable[[Any], float] = lambda value: 0,
    ) -> None:
        self._entries, self._weight, self._weigh = entries, weight, weigh
        self._values: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
                return self._values[key]
        value = compute()  # outside the lock, so that one user never waits for another
        with self._lock:
            self._values[key] = value
            while len(self._values) > 1 and self._overfull():
                self._values.popitem(last=False)
        return value

    def _overfull(self) -> bool:
        if len(self._values) > self._entries:
            return True
        return sum(map(self._weigh, self._values.values())) > self._weight
