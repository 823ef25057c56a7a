import gzip
import json
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from helpers import SHARED, needs_shared, run
from pyproj import Transformer

import bluelight
from bluelight.network.road_types import RoadType

EAST, NORTH = 530_000, 180_000


def itn_link(fid, points, start, end, term="Local Street", grade=0):
    nodes = f"""<osgb:directedNode orientation="+" xlink:href="#{end}" {f'gradeSeparation="{grade}"' * grade}/>
        <osgb:directedNode orientation="-" xlink:href="#{start}"/>"""
    coordinates = " ".join(f"{EAST + x},{NORTH + y}" for x, y in points)
    return f"""<osgb:networkMember><osgb:RoadLink fid="{fid}"><osgb:descriptiveTerm>{term}</osgb:descriptiveTerm>
        <osgb:polyline><gml:LineString><gml:coordinates>{coordinates}</gml:coordinates></gml:LineString></osgb:polyline>
        {nodes}</osgb:RoadLink></osgb:networkMember>"""


def itn_rule(link, orientation, instruction):
    return f"""<osgb:RoadRouteInformation><osgb:environmentQualifier><osgb:instruction>{instruction}</osgb:instruction>
        </osgb:environmentQualifier>
        <osgb:directedLink orientation="{orientation}" xlink:href="#{link}"/></osgb:RoadRouteInformation>"""


def tile(*features, doctype=""):
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("osgb", "gml", "xlink"))
    collection = f"<osgb:FeatureCollection {spaces}>{''.join(features)}</osgb:FeatureCollection>"
    return f'<?xml version="1.0"?>{doctype}{collection}'.encode()


WEST_LINK = itn_link("w", [(0, 0), (100, 0)], "a", "x", "A Road")
TILES = [
    tile(WEST_LINK, itn_link("s", [(100, -100), (100, 0)], "c", "x", grade=1), itn_rule("e", "-", "One Way")),
    tile(
        WEST_LINK,
        itn_link("e", [(100, 0), (150, 5), (200, 0)], "x", "b"),
        itn_link("n", [(100, 100), (100, 0)], "d", "x", grade=1),
        itn_rule("w", "+", "No Turn"),
    ),
]


def links_of(network, crs="EPSG:27700", origin=(EAST, NORTH)):
    x, y = Transformer.from_crs(network.crs, crs, always_xy=True).transform(network.node_x, network.node_y)
    nodes = list(map(tuple, (np.column_stack([x, y]) - origin).round().astype(int).tolist()))
    return {
        (nodes[a], nodes[b]): RoadType(kind)
        for a, b, kind in zip(network.link_from, network.link_to, network.road_type, strict=True)
    }


EXPECTED = {
    ((0, 0), (100, 0)): RoadType.A_ROAD,
    ((100, 0), (0, 0)): RoadType.A_ROAD,
    ((200, 0), (100, 0)): RoadType.LOCAL_STREET,
    ((100, -100), (100, 100)): RoadType.LOCAL_STREET,
    ((100, 100), (100, -100)): RoadType.LOCAL_STREET,
}


@pytest.mark.parametrize("zipped", [False, True])
def test_itn_tiles_with_a_flyover_and_a_one_way(tmp_path, zipped):
    files = {"tq/0.gml": TILES[0], "tq/1.gz": gzip.compress(TILES[1]), "licence.txt": b"terms"}
    with zipfile.ZipFile(tmp_path / "itn.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
        archive.extractall(tmp_path / "itn")
    assert links_of(bluelight.read_network(tmp_path / ("itn.zip" if zipped else "itn"))) == EXPECTED


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.gml", tile("&x;", doctype='<!DOCTYPE a [<!ENTITY x "xx">]>'), "entities"),
        ("a.osm", b'<!DOCTYPE a [<!ENTITY x "xx">]><osm version="0.6">&x;</osm>', "entities"),
        ("a.gml", tile("<a>" * 100 + "</a>" * 100), "nested"),
        ("a.gml", TILES[0][:-30], "not well-formed"),
        ("a.gml", tile(WEST_LINK.replace("A Road", "Canal")), "unknown type 'Canal'"),
        ("a.geojson", b"<OGRVRTDataSource/>", "cannot be read"),
        ("a.csv", b'wkt\n"LINESTRING (530000 180000, 530100 180000)"\n', "source_crs"),
        ("a.csv", b'wkt,highway\n"LINESTRING (0 51, 0 51.1)",Lane\n', "'Lane'.*network.road_types"),
        ("a.csv", b'wkt,oneway\n"LINESTRING (0 51, 0 51.1)",T\n', "ambiguous"),
        ("a.csv", b"wkt\nLINE\n", "line 2.*not WKT"),
    ],
    ids=range(10),
)
def test_a_bad_road_file_is_named_with_its_fix(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(bluelight.InputError, match=f"{name}.*{message}"):
        bluelight.read_network(tmp_path / name)


def shapes(origin):
    lines = [[(0, 0), (100, 0)], [(100.2, 0.1), (150, 5), (200, 0)], [(100, -100), (100, 100)]]
    return np.array([shapely.LineString(np.add(line, origin)) for line in lines])


def write_layer(path, crs, origin, **fields):
    columns = [np.array(values, dtype=object) for values in fields.values()]
    pyogrio.raw.write(
        str(path), shapely.to_wkb(shapes(origin)), columns, list(fields), geometry_type="LineString", crs=crs
    )


@pytest.mark.parametrize("name", ["roads.gpkg", "roads.shp", "roads.geojson", "roads.csv"])
@pytest.mark.parametrize(("crs", "origin"), [("EPSG:27700", (EAST, NORTH)), ("EPSG:32756", (334_000, 6_250_000))])
def test_a_layer_or_link_table_under_a_mapping_in_either_hemisphere(tmp_path, name, crs, origin):
    fields = {"Klass": ["main", "residential", "Local Street"], "Dir": ["B", "T", "B"]}
    if name.endswith("csv"):
        pd.DataFrame(fields | {"WKT": shapes(origin)}).to_csv(tmp_path / name, sep=";")
    else:
        write_layer(tmp_path / name, crs, origin, **fields)
    settings = bluelight.NetworkSettings(
        columns={"road_type": "klass", "one_way": "dir"},
        road_types={"main": "a_road"},
        source_crs=crs if name.endswith("csv") else None,
    )
    assert links_of(bluelight.read_network(tmp_path / name, settings=settings), crs, origin) == EXPECTED


def test_os_open_roads_zipped_warns_that_it_has_no_one_ways_and_makes_a_workspace(tmp_path):
    fields = {
        "function": ["A Road", "Local Road", "Restricted Local Access Road"],
        "startNode": list("axc"),
        "endNode": list("xbd"),
    }
    write_layer(tmp_path / "TQ_RoadLink.shp", "EPSG:27700", (EAST, NORTH), **fields)
    with zipfile.ZipFile(tmp_path / "open.zip", "w") as archive:
        for part in tmp_path.glob("TQ_*"):
            archive.write(part, f"data/{part.name}")
    assert bluelight.read_network(tmp_path / "open.zip").link_count == 6
    result = run("init", tmp_path / "w", "--network", tmp_path / "TQ_RoadLink.shp", "--timezone", "UTC")
    assert "gives no one-ways" in result.stderr
    assert "a_road 0.1, local_street 0.1, private_restricted 0.2" in result.stderr
    assert bluelight.read_network(tmp_path / "w/data/roads").link_count == 6


def test_a_side_road_that_ends_on_a_vertex_joins_it(tmp_path):
    lines = [[[0, 51], [0.001, 51], [0.002, 51]], [[0.001, 51.001], [0.001, 51]]]
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": line}} for line in lines
    ]
    (tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert bluelight.read_network(tmp_path / "a.geojson").link_count == 6


def test_a_network_survives_a_trip_through_networkx(network, city):
    graph = bluelight.to_networkx(network)
    again = bluelight.from_networkx(graph)
    assert graph.number_of_edges() == network.link_count == again.link_count
    before, after = (bluelight.Model(each).predict(city.queries) for each in (network, again))
    np.testing.assert_allclose(after.eta_s, before.eta_s, atol=0.11)


def test_an_osmnx_graph_with_lists_of_tags_and_no_geometry():
    graph = nx.MultiDiGraph(crs="EPSG:27700")
    graph.add_nodes_from(
        (node, {"x": EAST + x, "y": NORTH}) for node, x in (("a", 0), ("x", 100), ("b", 200), ("c", 300))
    )
    graph.add_edges_from([("a", "x"), ("x", "a")], highway=["primary", "trunk"])
    graph.add_edge("b", "x", highway="residential")
    graph.add_edge("b", "c", highway="steps")
    assert links_of(bluelight.from_networkx(graph)) == dict(list(EXPECTED.items())[:3])


def test_learned_speeds_export_as_a_layer(model, tmp_path):
    bluelight.save_model(model, tmp_path / "model")
    mean_mph = []
    for hour in ("03", "08"):
        run(
            "speeds", "--model", tmp_path / "model", "--depart", f"2024-03-05T{hour}:30", "-o", tmp_path / "speeds.gpkg"
        )
        facts, _, lines, values = pyogrio.raw.read(tmp_path / "speeds.gpkg")
        assert (facts["crs"], facts["geometry_type"], len(lines)) == (
            "EPSG:4326",
            "LineString",
            model.network.link_count,
        )
        mean_mph.append(values[list(facts["fields"]).index("speed_mph")].mean())
    assert 10 < mean_mph[1] < mean_mph[0] < 40


@needs_shared
def test_manhattan_is_mostly_one_way_and_connected():
    network = bluelight.read_network(SHARED / "data/manhattan/roads.osm.pbf")
    assert 0.5 < network.length_m[network.reverse < 0].sum() / network.length_m[network.is_road].sum() < 0.8
    assert np.logical_or(*network.mainland).mean() > 0.98
