import numpy as np
import pytest
from helpers import ONE_WAY, STREET, make_network
from network.road_files import LINE, eastings

from bluelight.network.formats import osm_rules
from bluelight.network.road_types import RoadType

ELSEWHERE = ([(0, 500), (50, 500)], STREET)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        (STREET, [(0, 200), (200, 0)]),
        (ONE_WAY, [(0, 200)]),
        (STREET | {"oneway": "-1"}, [(200, 0)]),
        (STREET | {"junction": "roundabout"}, [(0, 200)]),
        (STREET | {"junction": "circular", "oneway": "-1"}, [(200, 0)]),
        ({"highway": "motorway"}, [(0, 200)]),
        ({"highway": "motorway", "oneway": "no"}, [(0, 200), (200, 0)]),
        (ONE_WAY | {"oneway:emergency": "no"}, [(0, 200), (200, 0)]),
        (STREET | {"access": "no"}, [(0, 200), (200, 0)]),
        (STREET | {"emergency": "no"}, []),
        ({"highway": "footway"}, []),
        ({"highway": "footway", "emergency": "designated"}, [(0, 200), (200, 0)]),
        ({"highway": "busway"}, [(0, 200), (200, 0)]),
        ({"highway": "pedestrian", "area": "yes"}, []),
    ],
)
def test_emergency_access_and_direction(tmp_path, tags, expected):
    assert eastings(make_network(tmp_path, [(LINE, tags), ELSEWHERE])) == expected


@pytest.mark.parametrize(
    ("tags", "road_type"),
    [
        ({"highway": "trunk_link"}, RoadType.A_ROAD),
        ({"highway": "primary", "access": "no"}, RoadType.A_ROAD),
        ({"highway": "service", "service": "alley"}, RoadType.ALLEY),
        (STREET | {"access": "private"}, RoadType.PRIVATE_RESTRICTED),
        (STREET | {"access": "private", "emergency": "yes"}, RoadType.LOCAL_STREET),
        ({"highway": "service", "service": "emergency_access", "access": "no"}, RoadType.LOCAL_STREET),
    ],
)
def test_road_types(tmp_path, tags, road_type):
    assert set(make_network(tmp_path, [(LINE, tags)]).road_type) == {road_type}


def test_a_bus_only_street_is_open_only_where_busways_are():
    tags = STREET | {"access": "no", "psv": "yes"}
    assert osm_rules.classify(tags, busways=True) == RoadType.LOCAL_STREET
    assert osm_rules.classify(tags, busways=False) == RoadType.PRIVATE_RESTRICTED


@pytest.mark.parametrize(
    ("barrier", "passes"),
    [
        ({"barrier": "bollard"}, False),
        ({"barrier": "bollard", "bollard": "rising"}, True),
        ({"barrier": "bollard", "emergency": "yes"}, True),
        ({"barrier": "gate"}, True),
        ({"barrier": "gate", "emergency": "no"}, False),
    ],
)
def test_barriers(tmp_path, barrier, passes):
    network = make_network(tmp_path, [(LINE, STREET)], {(100, 0): barrier})
    assert (network.node_count, network.link_count) == ((2, 2) if passes else (4, 4))


@pytest.mark.parametrize(("maxspeed", "kmh"), [("50", 50), ("30 mph", 48.28), ("0", np.nan), ("walk", np.nan)])
def test_speed_limits_are_in_kilometres_an_hour(maxspeed, kmh):
    assert osm_rules.speed_limit_kmh({"maxspeed": maxspeed}) == pytest.approx(kmh, abs=0.01, nan_ok=True)
