import pandas as pd
import pytest
from helpers import ONE_WAY, STREET, write_osm
from serving import serving

import bluelight

ROUNDABOUT = {"highway": "residential", "junction": "roundabout"}


@pytest.fixture(scope="session")
def town_file(tmp_path_factory):
    """A block of 400 m, whose north side is one-way to the west. A road leads east from it to a roundabout."""
    ways = [
        ([(0, 0), (200, 0), (400, 0)], STREET | {"name": "South Street"}),
        ([(400, 0), (400, 400)], STREET | {"name": "East <b>Street</b>"}),
        ([(400, 400), (0, 400)], ONE_WAY | {"name": "North Street"}),
        ([(0, 400), (0, 0), (0, -200)], STREET | {"name": "West Street"}),
        ([(400, 0), (780, 0)], STREET | {"name": "Mill Road"}),
        ([(780, 0), (800, -20), (820, 0), (800, 20), (780, 0)], ROUNDABOUT),
        ([(800, -20), (800, -300)], STREET | {"name": "First Exit"}),
        ([(820, 0), (1100, 0)], STREET | {"name": "Second Exit"}),
        ([(800, 20), (800, 300)], STREET | {"name": "Third Exit"}),
    ]
    return write_osm(tmp_path_factory.mktemp("town") / "roads.osm", ways)


@pytest.fixture(scope="session")
def town(town_file):
    with serving(town_file.parent, "--network", town_file) as server:
        yield server


@pytest.fixture(scope="session")
def model_folder(model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("served") / "model"
    bluelight.save_model(model, folder)
    return folder


@pytest.fixture(scope="session")
def service(city, model_folder):
    """The synthetic city's model."""
    places = ["--stations", city.places["stations"], "--demand", city.places["population"]]
    with serving(model_folder.parent, "--model", model_folder, *places) as server:
        yield server


@pytest.fixture(scope="session")
def queries(city):
    return pd.read_csv(city.queries, dtype={"id": str})
