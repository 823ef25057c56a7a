import gzip

import pytest
from helpers import (
    SHARED,
    STREET,
    needs_shared,
    write_osm,
)
from network.road_files import LINE

import bluelight


def test_gzip_missing_nodes_negative_ids_and_nodes_after_ways(tmp_path):
    header, root, *nodes, way, end = write_osm(tmp_path / "a.osm", [(LINE, STREET)]).read_text().splitlines()
    way_with_missing_node = way.replace("<tag", '<nd ref="99"/><tag')
    text = "\n".join([header, root, way_with_missing_node, *nodes, end])
    text = text.replace('id="2"', 'id="-2"').replace('ref="2"', 'ref="-2"')
    (tmp_path / "b.osm.gz").write_bytes(gzip.compress(text.encode()))
    assert bluelight.read_network(tmp_path / "b.osm.gz").length_m == pytest.approx([200, 200], abs=0.05)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        pytest.param("a.osm", b"<osm version='0.6'/>", "no drivable road", id="empty"),
        pytest.param("a.pbf", b"junk", "cannot be read", id="junk"),
        pytest.param("a.osm", b'<!DOCTYPE a [<!ENTITY x "xx">]><osm version="0.6">&x;</osm>', "entities", id="entity"),
    ],
)
def test_a_bad_file_is_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(bluelight.InputError, match=f"{name}.*{message}"):
        bluelight.read_network(tmp_path / name)


@needs_shared
def test_a_real_extract_is_nearly_all_connected():
    network = bluelight.read_network(SHARED / "data/london/fitzrovia.osm.gz")
    assert 10 < network.length_m[network.is_road].sum() / 1000 < 25
    assert (network.mainland.inbound | network.mainland.outbound).mean() > 0.95


@needs_shared
def test_manhattan_is_mostly_one_way_and_connected():
    network = bluelight.read_network(SHARED / "data/manhattan/roads.osm.pbf")
    assert 0.5 < network.length_m[network.reverse < 0].sum() / network.length_m[network.is_road].sum() < 0.8
    assert (network.mainland.inbound | network.mainland.outbound).mean() > 0.98
