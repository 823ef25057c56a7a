from helpers import grid_ways, make_network

from bluelight.network.road_types import RoadType
from bluelight.routing.dissection import dissect


def test_the_first_cut_is_at_the_only_bridge(tmp_path):
    west = grid_ways()
    east = [([(x + 1500, y) for x, y in points], tags) for points, tags in west]
    bridge = ([(800, 400), (1500, 400)], {"highway": "primary"})
    network = make_network(tmp_path, [*west, *east, bridge])
    depths = dissect(network)
    assert (depths.link == 0).tolist() == (network.road_type == RoadType.A_ROAD).tolist()
    assert (depths.junction == 0).sum() == 1
