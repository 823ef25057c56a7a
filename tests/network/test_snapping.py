import numpy as np
import pytest
import shapely
from helpers import ONE_WAY, STREET, make_network
from network.road_files import LINE

import bluelight
from bluelight.arrays import owners
from bluelight.network.snapping import snap


def test_snapping_agrees_with_shapely(network):
    x, y = np.random.default_rng(0).uniform(-2200, 2200, (2, 400))
    lines = shapely.linestrings(network.point_x, network.point_y, indices=owners(network.first_point))
    nearest_m = shapely.distance(shapely.points(x, y), shapely.multilinestrings(lines))
    snapped = snap(network, x, y, within_m=300)
    found = snapped.found
    assert found.tolist() == (nearest_m <= 300).tolist()
    at_x, at_y = network.position(snapped.link[found, 0], snapped.offset_m[found, 0])
    assert np.hypot(at_x - x[found], at_y - y[found]) == pytest.approx(nearest_m[found], abs=1e-6)


def test_a_link_that_doubles_back_gives_a_candidate_for_each_pass_within_the_slack(tmp_path):
    hairpin = [(0, 0), (100, 0), (500, 0), (500, 20), (0, 20)]
    network = make_network(tmp_path, [(hairpin, ONE_WAY)])
    x, y = np.array([101.0]), np.array([5.0])
    assert snap(network, x, y, within_m=50, slack_m=15).offset_m[0] == pytest.approx([101, 919], abs=0.05)
    assert snap(network, x, y, within_m=50, slack_m=8).offset_m[0] == pytest.approx([101], abs=0.05)


def test_a_heading_picks_the_direction_of_a_two_way_road(tmp_path):
    network = make_network(tmp_path, [(LINE, STREET)])
    navigator = bluelight.Model(network).navigator("metric-2")
    facing = navigator.snap(np.full(3, 50.0), np.zeros(3), leaving=True, heading_deg=np.array([90, 270, np.nan]))
    assert facing.offset_m[:2, 0] == pytest.approx([50, 150], abs=0.05)
    assert (facing.link >= 0).sum(axis=1).tolist() == [1, 1, 2]


@pytest.mark.parametrize("link", [0, 1])
def test_either_direction_of_a_road_may_be_allowed_alone(tmp_path, link):
    network = make_network(tmp_path, [(LINE, STREET)])
    snapped = snap(network, np.array([50.0]), np.zeros(1), within_m=10, allowed=np.arange(2) == link)
    assert snapped.link.tolist() == [[link]]
