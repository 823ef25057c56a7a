"""Start Bluelight's service and OSRM's on loopback, for the length of a block."""

import http.client
import importlib.util
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

START_LIMIT_S = 1800


def osrm_home():
    """Where OSRM's wheel is installed. Its programs are run, and its module is not imported."""
    return Path(importlib.util.find_spec("osrm").origin).parent


def run_osrm(program, *arguments):
    subprocess.run([osrm_home() / "bin" / f"osrm-{program}", *arguments], check=True, capture_output=True)


def extract_roads(roads, folder):
    """With the car profile. Gives the name by which OSRM's other programs know the result."""
    copy = folder / "roads.osm.pbf"  # OSRM writes its files beside the roads
    copy.write_bytes(roads.read_bytes())
    run_osrm("extract", "-p", osrm_home() / "share/profiles/car.lua", copy)
    return folder / "roads.osrm"


def osrm_server(data, *options):
    program = osrm_home() / "bin/osrm-routed"
    return _server([program, data, "--ip", "127.0.0.1", "--max-table-size", "500", "-l", "ERROR", *options])


def bluelight_server(workspace, *options):
    return _server([sys.executable, "-m", "bluelight", "-w", workspace, "serve", *options])


@contextmanager
def _server(command):
    with socket.socket() as spare:
        spare.bind(("127.0.0.1", 0))
        port = spare.getsockname()[1]
    started_s = time.monotonic()
    with subprocess.Popen([*map(str, command), "--port", str(port)], stdout=subprocess.DEVNULL) as process:
        try:
            while not _listens(port):
                if process.poll() is not None or time.monotonic() - started_s > START_LIMIT_S:
                    sys.exit(f"{command} did not start")
                time.sleep(0.05)
            process.port = port
            process.start_s = time.monotonic() - started_s
            yield process
        finally:
            process.terminate()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Client:
    """One connection, kept open."""

    _REQUESTS_PER_CONNECTION = 500  # OSRM closes it after 512

    def __init__(self, port):
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
        self._count = 0

    def ask(self, url, body=None):
        """The reply, its body, and the seconds that it took."""
        if self._count % self._REQUESTS_PER_CONNECTION == 0:
            self._connection.close()
            self._connection.connect()
        self._count += 1
        started_s = time.perf_counter()
        self._connection.request(
            "POST" if body else "GET", url, body, {"Content-Type": "application/json"} if body else {}
        )
        reply = self._connection.getresponse()
        return reply, reply.read(), time.perf_counter() - started_s


def coordinates(lon, lat):
    return [f"{east:.6f},{north:.6f}" for east, north in zip(lon, lat, strict=True)]
