import numpy as np
import osmium

from bluelight.network.road_types import RoadType
from bluelight.synthetic.city import generate_city


def test_only_main_avenues_bridge_the_river(tmp_path):
    generate_city(tmp_path / "roads.osm.pbf", blocks=30)
    ways = [dict(way.tags) for way in osmium.FileProcessor(tmp_path / "roads.osm.pbf", osmium.osm.WAY)]
    bridges = [tags["name"] for tags in ways if "bridge" in tags and tags["highway"] != "motorway"]
    assert bridges == ["4 Avenue", "16 Avenue", "28 Avenue"]


def test_the_ring_motorway_is_one_way_and_joins_the_streets(fleet):
    network = fleet.network
    motorway = network.road_type == RoadType.MOTORWAY
    assert motorway.any()
    assert (network.reverse[motorway] < 0).all()
    assert np.logical_and(*network.mainland)[motorway].all()
