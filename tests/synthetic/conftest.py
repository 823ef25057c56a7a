import pytest

import bluelight
from bluelight.synthetic.city import generate_city
from bluelight.synthetic.fleet import Fleet


@pytest.fixture(scope="session")
def fleet(tmp_path_factory):
    path = tmp_path_factory.mktemp("town") / "roads.osm.pbf"
    generate_city(path, blocks=20)
    return Fleet(bluelight.read_network(path), timezone="UTC", seed=0)
