"""Run the service, and other people's programs beside it, on loopback."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest
import requests
from helpers import ROOT, degrees, free_port, wait_for

TOKEN = "a-token-for-the-tests"
WITH_TOKEN = {"Authorization": f"Bearer {TOKEN}"}
OSRM = ROOT / ".tools/osrm/osrm"
ROUTING_MACHINE = ROOT / ".tools/node_modules/leaflet-routing-machine/dist"
_START_S = 600  # the first start compiles the kernels


def _needs(is_here, reason):
    """In CI a missing tool fails the test, and does not skip it."""
    return pytest.mark.skipif(not is_here and not os.environ.get("CI"), reason=reason)


needs_tools = _needs(OSRM.is_dir() and ROUTING_MACHINE.is_dir(), "run `make test-tools` first")
needs_browser = _needs(shutil.which("chromedriver"), "Chromium and its driver are not installed")


@dataclass
class Server:
    url: str
    log_file: Path

    def get(self, path, **options):
        return requests.get(self.url + path, timeout=120, **options)

    def post(self, path, body, **options):
        return requests.post(self.url + path, json=body, timeout=120, **options)

    def close(self, name, geometry, headers=WITH_TOKEN):
        return requests.put(f"{self.url}/closures/{name}", json={"geometry": geometry}, headers=headers, timeout=120)

    def lift(self, name, headers=WITH_TOKEN):
        return requests.delete(f"{self.url}/closures/{name}", headers=headers, timeout=120)

    def osrm(self, service, coordinates, query="", profile="driving"):
        """The body of a reply, whatever its status."""
        return self.get(f"/{service}/v1/{profile}/{coordinates}?{query}").json()


@contextmanager
def _running(command, log_file, variables):
    server = Server(f"http://127.0.0.1:{free_port()}", log_file)
    command = [*map(str, command), "--port", server.url.rpartition(":")[2]]

    def answers():
        assert process.poll() is None, log_file.read_text()
        try:
            return server.get("/health") is not None
        except requests.ConnectionError:
            return False

    with (
        log_file.open("w") as log,
        subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | variables) as process,
    ):
        try:
            wait_for(answers, _START_S)
            yield server
        finally:
            process.terminate()


def serving(folder, *options, token=TOKEN, **variables):
    command = [sys.executable, "-m", "bluelight", "-w", folder, "serve", *options]
    return _running(command, folder / f"serve-{free_port()}.log", variables | {"BLUELIGHT_TOKEN": token})


def serving_osrm(roads, folder, *contract_options):
    copy = Path(shutil.copy(roads, folder))
    data = folder / "roads.osrm"
    for program, *arguments in (
        ["extract", "-p", OSRM / "share/profiles/car.lua", copy],
        ["contract", data, *contract_options],
    ):
        subprocess.run([OSRM / f"bin/osrm-{program}", *arguments], check=True, capture_output=True)
    return _running([OSRM / "bin/osrm-routed", data, "--ip", "127.0.0.1"], folder / "osrm.log", {})


def at(*points):
    """Points in metres, as coordinates in a URL."""
    return joined(*degrees(points))


def joined(lat, lon):
    return ";".join(f"{east:.7f},{north:.7f}" for north, east in zip(lat, lon, strict=True))


def ends_of(query):
    return joined([query.from_lat, query.to_lat], [query.from_lon, query.to_lon])


def line(*points):
    lat, lon = degrees(points)
    return {"type": "LineString", "coordinates": list(zip(lon.tolist(), lat.tolist(), strict=True))}
