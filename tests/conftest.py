import os
import tempfile

import pytest
from helpers import QUICK

import bluelight
from bluelight.offline import stay_offline

stay_offline()
# A developer's own servers must never be touched.
for name in ("MLFLOW_TRACKING_URI", "PREFECT_API_URL"):
    os.environ.pop(name, None)
_PREFECT_HOME = tempfile.TemporaryDirectory()
os.environ["PREFECT_HOME"] = _PREFECT_HOME.name
os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"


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
