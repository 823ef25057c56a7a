import json
import os
import shutil
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from helpers import QUICK, edit_params, needs_shared

import bluelight
from bluelight.memory import collecting_seldom
from bluelight.offline import stay_offline

stay_offline()
# A developer's own servers must never be touched.
for name in ("MLFLOW_TRACKING_URI", "PREFECT_API_URL"):
    os.environ.pop(name, None)
_PREFECT_HOME = tempfile.TemporaryDirectory()
os.environ["PREFECT_HOME"] = _PREFECT_HOME.name
os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"

# Each takes minutes. Begun late, it would leave one worker to finish alone.
LONGEST_FILES = {"test_faults.py", "test_a_year_unattended.py", "test_purging.py", "test_examples.py"}


def pytest_collection_modifyitems(items):
    """`make check` leaves out the slow tests, among which is any that starts a flow or reads the real data."""
    for item in items:
        if "prefect_api" in item.fixturenames or needs_shared.mark in item.iter_markers():
            item.add_marker(pytest.mark.slow)
    put_slow_files_first(items)


def put_slow_files_first(items):
    """The quick files then fill the gaps, so that the workers finish together."""
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (item.path.name not in LONGEST_FILES, item.path not in slow_files))


@pytest.fixture(scope="session", autouse=True)
def seldom_collected():
    """As in a command. A worker holds the whole stack and every test, which each full collection would scan."""
    with collecting_seldom():
        yield


@pytest.fixture(scope="session")
def city(tmp_path_factory):
    """Three synthetic months in a small city."""
    return bluelight.synthesise(tmp_path_factory.mktemp("city"), blocks=30, journeys=260, seed=1)


@pytest.fixture(scope="session")
def network(city):
    return bluelight.read_network(city.roads)


@pytest.fixture(scope="session")
def drives(city, network):
    return bluelight.prepare_drives(city.logs[:2], network)


@pytest.fixture(scope="session")
def later_drives(city, network):
    return bluelight.prepare_drives(city.logs[2], network)


@pytest.fixture(scope="session")
def model(network, drives):
    settings = bluelight.ModelSettings(tuning=QUICK["tuning"] | {"evaluations": 80, "journeys": 300})
    return bluelight.fit_model(network, drives, timezone="Europe/London", settings=settings)


@pytest.fixture(scope="session")
def results(model, later_drives):
    return bluelight.evaluate_journeys(model, later_drives)


@pytest.fixture(scope="session")
def prefect_api():
    """One real Prefect server for all tests, and for the commands that they start."""
    from prefect.settings import PREFECT_API_URL
    from prefect.testing.utilities import prefect_test_harness

    with prefect_test_harness(server_startup_timeout=180), pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_URL", PREFECT_API_URL.value())
        yield PREFECT_API_URL.value()


@pytest.fixture(scope="session")
def first_run(city, prefect_api, tmp_path_factory):
    """A workspace trained once, on January with February held out."""
    folder = tmp_path_factory.mktemp("first") / "workspace"
    bluelight.init_workspace(folder, network=city.roads, timezone="Europe/London")
    edit_params(folder, **QUICK, schedule={"settle_s": 0})
    bluelight.ingest(folder, city.logs[:2])
    return folder, bluelight.train(folder)


@pytest.fixture
def workspace(first_run, tmp_path):
    return shutil.copytree(first_run[0], tmp_path / "workspace")


@pytest.fixture
def webhook(workspace):
    """The messages that the workspace's webhook has received."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        edit_params(workspace, tracking={"webhook": f"http://127.0.0.1:{server.server_port}/secret-token"})
        yield received
        server.shutdown()
