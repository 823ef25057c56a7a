"""A Prefect server on loopback that lives as long as the process that started it.

Prefect would start one itself, but only after all our imports, and by importing the whole server into our process too.
"""

import asyncio
import atexit
import gc
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

from bluelight.errors import RunError
from bluelight.memory import release_memory
from bluelight.pipeline.launch.empty_database import create_database

_LOOPBACK = "127.0.0.1"
_START_TIMEOUT_S = 240
_STOP_TIMEOUT_S = 30
_DEFAULTS = {
    "PREFECT_UI_ENABLED": "false",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",  # our flows use no blocks, and `schedule` registers them
}


class TemporaryServer:
    """It starts in the background. It prints its address when it is ready, and stops if its input is closed."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            env=_DEFAULTS | os.environ,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,  # after Ctrl+C, it must still record how the flow ended
        )
        atexit.register(self._stop)
        self._api_url = ""
        self._starting = threading.Thread(target=self._read_address, daemon=True)
        self._starting.start()

    def wait_until_ready(self, *, imports: Sequence[str] = ()) -> str:
        """Returns the address of its API. As many of `imports` are made as there is time for."""
        for module in imports:
            if self._starting.is_alive():
                import_module(module)
        self._starting.join(_START_TIMEOUT_S)
        if not self._api_url:
            raise RunError("Prefect's temporary server did not start. If it gave a reason, that is above.")
        return self._api_url

    def _read_address(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            self._api_url = next((line.strip() for line in lines if line.startswith(f"http://{_LOOPBACK}:")), "")

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def _stop(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(_STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()


@cache
def _shared_server() -> TemporaryServer:
    return TemporaryServer()


def temporary_server() -> TemporaryServer:
    """All the flows of a process share one."""
    if not _shared_server().is_running:
        _shared_server.cache_clear()
    return _shared_server()


def is_wanted() -> bool:
    """A profile or prefect.toml may name another server, or forbid a temporary one."""
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    return not settings.api.url and settings.server.ephemeral.enabled


def _serve() -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=True, final=True), log_level="error", lifespan="on"))
    listener = socket.create_server((_LOOPBACK, 0))
    asyncio.run(_serve_until_input_closes(server, listener))


async def _serve_until_input_closes(server: Any, listener: socket.socket) -> None:
    await create_database()
    serving = asyncio.create_task(server.serve([listener]))
    while not (server.started or serving.done()):
        await asyncio.sleep(0.02)
    if server.started:
        threading.Thread(target=_announce_and_await_end, args=(server, listener), daemon=True).start()
    await serving


def _announce_and_await_end(server: Any, listener: socket.socket) -> None:
    _, port = listener.getsockname()
    with suppress(BrokenPipeError):  # the process that started us has been killed
        os.write(sys.stdout.fileno(), f"http://{_LOOPBACK}:{port}/api\n".encode())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nobody reads the pipe from now on
    release_memory()
    gc.enable()
    os.read(sys.stdin.fileno(), 1)
    server.should_exit = True


if __name__ == "__main__":
    gc.disable()  # until it has started, since almost all that it makes until then lives for good
    if is_wanted():
        _serve()
    gc.freeze()  # or Python would scan it all once more before it exits
