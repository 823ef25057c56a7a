import numpy as np
import pytest
from helpers import ONE_WAY, grid_ways, make_network


def test_contraflow_links_mirror_their_one_ways(tmp_path):
    one_ways = [([(0, 0), (-50, 30), (-90, 0)], ONE_WAY), ([(0, 0), (0, -70)], ONE_WAY)]
    network = make_network(tmp_path, grid_ways(3) + one_ways)
    both = network.with_contraflow
    assert both.link_count == network.link_count + 2
    near_start = both.position(np.arange(both.link_count), np.full(both.link_count, 10.0))
    near_end_of_reverse = both.position(both.reverse, both.length_m - 10)
    assert np.allclose(near_start, near_end_of_reverse)


def test_a_one_way_dead_end_can_be_reached_from_the_mainland_but_not_left(tmp_path):
    network = make_network(tmp_path, [*grid_ways(), ([(0, 0), (0, -70)], ONE_WAY)])
    assert network.mainland.outbound.all()
    assert network.mainland.inbound.tolist() == (network.reverse >= 0).tolist()


def test_a_right_turn_is_positive_and_measured_at_the_junction(tmp_path):
    east_then_north = ([(-100, -100), (0, -100), (0, 0)], ONE_WAY)
    east_then_south = ([(0, 0), (100, 0), (100, -100)], ONE_WAY | {"highway": "primary"})
    network = make_network(tmp_path, [east_then_north, east_then_south])
    assert network.turns.angle_deg == pytest.approx([90], abs=0.1)
