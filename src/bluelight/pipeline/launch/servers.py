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
_START_S = 240


def answers(url: str) -> bool:
    with suppress(OSError), urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=2):
        return True
    return False


@contextmanager
def serve(
    module: str, arguments: Sequence[str], *, port: int, health: str, log_file: Path, **variables: str
) -> Iterator["subprocess.Popen[bytes]"]:
    """Run `python -m module` as a server on loopback, from when `health` answers until the block ends."""
    with socket.socket() as probe:
        if probe.connect_ex((LOOPBACK, port)) == 0:
            raise InputError(f"port {port} is in use. Stop what is on it, or choose another port.")
    command = [sys.executable, "-m", module, *arguments, "--host", LOOPBACK, "--port", str(port)]
    with log_file.open("wb") as output:
        variables = {**os.environ, "PATH": path_with_scripts(), **variables}
        server = subprocess.Popen(command, env=variables, stdout=output, stderr=output, start_new_session=True)
    try:
        deadline = time.monotonic() + _START_S
        while not answers(f"http://{LOOPBACK}:{port}{health}"):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RunError(f"the {module} server did not start. Its output is in {log_file}.")
            time.sleep(0.3)
        yield server
    finally:
        with suppress(ProcessLookupError):
            if sys.platform == "win32":
                server.terminate()
            else:
                os.killpg(server.pid, signal.SIGTERM)  # its workers too
        try:
            server.wait(20)
        except subprocess.TimeoutExpired:
            server.kill()
