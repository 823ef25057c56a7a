import json
import zipfile

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from helpers import run
from network.road_files import EAST, NORTH, WITH_FLYOVER, links_of

import bluelight


def shapes(origin):
    lines = [[(0, 0), (100, 0)], [(100.2, 0.1), (150, 5), (200, 0)], [(100, -100), (100, 100)]]
    return np.array([shapely.LineString(np.add(line, origin)) for line in lines])


def write_layer(path, crs, origin, **fields):
    columns = [np.array(values, dtype=object) for values in fields.values()]
    geometry = shapely.to_wkb(shapes(origin))
    pyogrio.raw.write(str(path), geometry, columns, list(fields), geometry_type="LineString", crs=crs)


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
    assert links_of(bluelight.read_network(tmp_path / name, settings=settings), crs, origin) == WITH_FLYOVER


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


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.geojson", b"<OGRVRTDataSource/>", "cannot be read"),
        ("a.csv", b'wkt\n"LINESTRING (530000 180000, 530100 180000)"\n', "source_crs"),
        ("a.csv", b'wkt,highway\n"LINESTRING (0 51, 0 51.1)",Lane\n', "'Lane'.*network.road_types"),
        ("a.csv", b'wkt,oneway\n"LINESTRING (0 51, 0 51.1)",T\n', "ambiguous"),
        ("a.csv", b"wkt\nLINE\n", "line 2.*not WKT"),
    ],
)
def test_a_bad_layer_or_link_table_is_named_with_its_fix(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(bluelight.InputError, match=f"{name}.*{message}"):
        bluelight.read_network(tmp_path / name)


def test_learned_speeds_export_as_a_layer(model, tmp_path):
    bluelight.save_model(model, tmp_path / "model")

    def mean_mph(depart):
        run("speeds", "--model", tmp_path / "model", "--depart", depart, "-o", tmp_path / "speeds.gpkg")
        facts, _, lines, values = pyogrio.raw.read(tmp_path / "speeds.gpkg")
        assert facts["crs"] == "EPSG:4326"
        assert facts["geometry_type"] == "LineString"
        assert len(lines) == model.network.link_count
        return values[list(facts["fields"]).index("speed_mph")].mean()

    night_mph = mean_mph("2024-03-05T03:30")
    rush_hour_mph = mean_mph("2024-03-05T08:30")
    assert 10 < rush_hour_mph < night_mph < 40
