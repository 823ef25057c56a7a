"""Threads for the requests that take too long to answer in the event loop, where they would hold up single routes."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from starlette.responses import Response

from bluelight.service import limits
from bluelight.service.replies import Refusal


class Lane:
    def __init__(self, name: str, *, threads: int) -> None:
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix=name)
        self._waiting = 0  # only the event loop touches it

    async def run(self, answer: Callable[..., Response], *arguments: Any) -> Response:
        if self._waiting >= limits.WAITING_REQUESTS:
            raise Refusal("TooBusy", "Too many requests are waiting.", status=503, headers={"Retry-After": "1"})
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._pool, answer, *arguments)
        finally:
            self._waiting -= 1


class Lanes:
    """A dispatcher's request never queues behind a planner's."""

    def __init__(self) -> None:
        self.dispatch = Lane("dispatch", threads=2)
        self.planning = Lane("planning", threads=1)
        self.drawing = Lane("drawing", threads=1)
        self.closing = Lane("closing", threads=1)
