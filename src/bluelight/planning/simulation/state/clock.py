"""Simulated time, and the events that are still to happen."""

import heapq
import itertools
from collections.abc import Callable
from typing import Any


class Clock:
    def __init__(self, start_s: float) -> None:
        self.now_s = start_s
        self._events: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = itertools.count()

    def at(self, time_s: float, action: Callable[..., None], *arguments: Any) -> None:
        """Call `action` at that time. Events of the same time happen in the order in which they were added."""
        heapq.heappush(self._events, (time_s, next(self._order), action, arguments))

    def run_until(self, time_s: float) -> None:
        while self._events and self._events[0][0] <= time_s:
            self.now_s, _, action, arguments = heapq.heappop(self._events)
            action(*arguments)
        self.now_s = time_s
