"""The time limit of a solve."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Deadline:
    def __init__(self, limit_s: float) -> None:
        self._end_s = time.monotonic() + limit_s

    @property
    def left_s(self) -> float:
        return max(self._end_s - time.monotonic(), 0.0)

    @property
    def passed(self) -> bool:
        return self.left_s == 0

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For compiling kernels, which would otherwise use up a short limit on the first run."""
        started_s = time.monotonic()
        yield
        self._end_s += time.monotonic() - started_s
