"""Servers on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from bluelight.errors import InputError, RunError
from bluelight.pipeline.workspace.environment import path_with_scripts

LOOPBACK = "127.0.0.1"
_START_TIMEOUT_S = 240
_STOP_TIMEOUT_S = 20

Server = subprocess.Popen[bytes]


def answers(url: str) -> bool:
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        without_proxy.open(url, timeout=2).close()
    except OSError:
        return False
    return True


@contextmanager
def serve(
    module: str, arguments: Sequence[str], *, port: int, health: str, log_file: Path, **variables: str
) -> Iterator[Server]:
    """Run `python -m module` as a server on loopback, from when `health` answers until the block ends."""
    _require_free(port)
    command = [sys.executable, "-m", module, *arguments, "--host", LOOPBACK, "--port", str(port)]
    environment = {**os.environ, "PATH": path_with_scripts(), **variables}
    with log_file.open("wb") as output:
        server = subprocess.Popen(command, env=environment, stdout=output, stderr=output, start_new_session=True)
    try:
        if not _comes_up(server, f"http://{LOOPBACK}:{port}{health}"):
            raise RunError(f"the {module} server did not start. Its output is in {log_file}.")
        yield server
    finally:
        _stop(server)


def _require_free(port: int) -> None:
    with socket.socket() as probe:
        if probe.connect_ex((LOOPBACK, port)) == 0:
            raise InputError(f"port {port} is in use. Stop what is on it, or choose another port.")


def _comes_up(server: Server, health_url: str) -> bool:
    """Wait until the server answers. False if it exits first, or takes too long."""
    deadline = time.monotonic() + _START_TIMEOUT_S
    while not answers(health_url):
        if server.poll() is not None or time.monotonic() > deadline:
            return False
        time.sleep(0.3)
    return True


def _stop(server: Server) -> None:
    with suppress(ProcessLookupError):
        if sys.platform == "win32":
            server.terminate()
        else:
            os.killpg(server.pid, signal.SIGTERM)  # its workers too
    try:
        server.wait(_STOP_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        server.kill()
