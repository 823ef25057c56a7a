import pytest
from helpers import ONE_WAY, STREET, make_network
from network.road_files import LINE, eastings

from bluelight.network.road_types import RoadType


def test_short_ways_merge_whichever_way_they_were_drawn_and_keep_their_node_ids(tmp_path):
    ways = [([(0, 0), (50, 0)], STREET), ([(100, 0), (50, 0)], STREET), ([(100, 0), (200, 0)], STREET)]
    network = make_network(tmp_path, ways)
    assert eastings(network) == [(0, 200), (200, 0)]
    assert network.point_id.tolist() == [1, 2, 3, 4, 4, 3, 2, 1]
    assert network.length_m == pytest.approx([200, 200], abs=0.05)


def test_one_ways_that_meet_head_on_do_not_merge(tmp_path):
    ways = [([(0, 0), (100, 0)], ONE_WAY), ([(200, 0), (100, 0)], ONE_WAY)]
    assert eastings(make_network(tmp_path, ways)) == [(0, 100), (200, 100)]


def test_a_flyover_does_not_meet_the_road_below(tmp_path):
    network = make_network(tmp_path, [(LINE, STREET), ([(100, -100), (100, 0, 1), (100, 100)], STREET)])
    assert network.link_count == 4


def test_a_lone_ring_is_a_self_loop(tmp_path):
    network = make_network(tmp_path, [([(0, 0), (100, 0), (100, 100), (0, 0)], ONE_WAY)])
    assert (network.link_from.tolist(), network.link_to.tolist()) == ([0], [0])


def test_a_link_ends_where_the_road_type_changes(tmp_path):
    ways = [(LINE[:2], ONE_WAY), (LINE[1:], ONE_WAY | {"highway": "primary"})]
    assert eastings(make_network(tmp_path, ways)) == [(0, 100), (100, 200)]


def test_opposite_one_ways_on_the_same_nodes_are_one_two_way_road_of_the_higher_type(tmp_path):
    network = make_network(tmp_path, [(LINE, ONE_WAY), (LINE[::-1], ONE_WAY | {"highway": "primary"})])
    assert eastings(network) == [(0, 200), (200, 0)]
    assert set(network.road_type) == {RoadType.A_ROAD}


def test_a_signal_at_a_junction_counts_for_the_link_that_arrives(tmp_path):
    signal = {"highway": "traffic_signals"}
    network = make_network(tmp_path, [(LINE, STREET)], {(100, 0): signal, (200, 0): signal})
    eastbound = network.node_x[network.link_from] < 100
    assert network.signals[eastbound].tolist() == [2]
    assert network.signals[~eastbound].tolist() == [1]


def test_a_merged_link_has_the_details_of_its_longest_segment(tmp_path):
    short_way = ([(0, 0), (20, 0)], ONE_WAY | {"maxspeed": "30"})
    long_way = ([(20, 0), (200, 0)], ONE_WAY | {"maxspeed": "50"})
    assert make_network(tmp_path, [short_way, long_way]).speed_limit_kmh.tolist() == [50]
