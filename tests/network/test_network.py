import gzip

import numpy as np
import pytest
import shapely
from helpers import ONE_WAY, SHARED, STREET, grid_ways, make_network, needs_shared, write_osm

import bluelight
from bluelight.arrays import owners
from bluelight.network.road_types import RoadType
from bluelight.network.snapping import snap

LINE = [(0, 0), (100, 0), (200, 0)]
ELSEWHERE = ([(0, 500), (50, 500)], STREET)


def eastings(network):
    """Each link on the line y = 0, as where it starts and ends."""
    x, on_line = network.node_x.round().astype(int).tolist(), np.abs(network.node_y[network.link_from]) < 1
    return sorted((x[a], x[b]) for a, b in zip(network.link_from[on_line], network.link_to[on_line], strict=True))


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


def test_gzip_missing_nodes_negative_ids_and_nodes_after_ways(tmp_path):
    header, root, *nodes, way, end = write_osm(tmp_path / "a.osm", [(LINE, STREET)]).read_text().splitlines()
    text = "\n".join([header, root, way.replace("<tag", '<nd ref="99"/><tag'), *nodes, end])
    (tmp_path / "b.osm.gz").write_bytes(
        gzip.compress(text.replace('id="2"', 'id="-2"').replace('ref="2"', 'ref="-2"').encode())
    )
    assert bluelight.read_network(tmp_path / "b.osm.gz").length_m == pytest.approx([200, 200], abs=0.05)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.osm", "<osm version='0.6'/>", "no drivable road"),
        ("a.pbf", "junk", "cannot be read"),
        ("a.txt", "", "unknown road format"),
    ],
)
def test_a_bad_road_file_is_named(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(bluelight.InputError, match=f"{name}.*{message}"):
        bluelight.read_network(tmp_path / name)


def test_snapping_agrees_with_shapely(network):
    x, y = np.random.default_rng(0).uniform(-2200, 2200, (2, 400))
    lines = shapely.linestrings(network.point_x, network.point_y, indices=owners(network.first_point))
    nearest_m = shapely.distance(shapely.points(x, y), shapely.multilinestrings(lines))
    places = snap(network, x, y, within_m=300)
    assert places.found.tolist() == (nearest_m <= 300).tolist()
    found = places[places.found]
    at_x, at_y = network.position(found.link[:, 0], found.offset_m[:, 0])
    assert np.hypot(at_x - x[places.found], at_y - y[places.found]) == pytest.approx(nearest_m[places.found], abs=1e-6)


def test_contraflow_links_mirror_their_one_ways(tmp_path):
    network = make_network(
        tmp_path, [*grid_ways(3), ([(0, 0), (-50, 30), (-90, 0)], ONE_WAY), ([(0, 0), (0, -70)], ONE_WAY)]
    )
    both = network.with_contraflow
    links = np.arange(both.link_count)
    assert both.link_count == network.link_count + 2
    assert np.allclose(both.position(links, np.full(len(links), 10.0)), both.position(both.reverse, both.length_m - 10))


def test_the_synthetic_city_has_every_road_type_and_one_ways(tmp_path):
    city = bluelight.read_network(bluelight.synthesise(tmp_path, months=1, journeys=5).roads)
    assert set(city.road_type) == set(RoadType)
    assert 0.02 < (city.reverse < 0).mean() < 0.3


@needs_shared
def test_a_real_extract_is_nearly_all_connected():
    network = bluelight.read_network(SHARED / "data/london/fitzrovia.osm.gz")
    assert 10 < network.length_m[network.is_road].sum() / 1000 < 25
    assert np.logical_or(*network.mainland).mean() > 0.95
