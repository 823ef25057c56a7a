import shutil

import pytest
from helpers import grid_ways, write_osm

import bluelight


@pytest.fixture(scope="session")
def empty_workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    roads = write_osm(folder / "roads.osm", grid_ways())
    return bluelight.init_workspace(folder / "w", network=roads, timezone="Europe/London").root


@pytest.fixture
def folder(empty_workspace, tmp_path):
    return shutil.copytree(empty_workspace, tmp_path / "w")
