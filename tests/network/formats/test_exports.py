"""One town, as each tool saves it. It is a square, whose south side is one-way to the east."""

import bz2
import gzip
import json
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import ONE_WAY, STREET, degrees, make_queries, write_osm
from pyogrio.raw import write

import bluelight

CORNERS = [(0, 0), (400, 0), (400, 400), (0, 400)]
SIDES = [(CORNERS[number], CORNERS[(number + 1) % 4]) for number in range(4)]
EAST_AND_BACK_M = [200, 1400]


def line(points):
    lat, lon = degrees(points)
    return shapely.linestrings(lon, lat)


def routes_m(path, **settings):
    model = bluelight.Model(bluelight.read_network(path, settings=bluelight.NetworkSettings(**settings)))
    return model.predict(make_queries(((100, 0), (300, 0)), ((300, 0), (100, 0)))).distance_m.tolist()


def assert_right(path, **settings):
    assert routes_m(path, **settings) == pytest.approx(EAST_AND_BACK_M, abs=1)


def save_layer(path, driver=None, sides=SIDES, **fields):
    values = [np.array(column, dtype=object if isinstance(column[0], str) else None) for column in fields.values()]
    shapes = shapely.to_wkb([line(side) for side in sides])
    write(str(path), shapes, values, list(fields), driver=driver, geometry_type="LineString", crs="EPSG:4326")
    return path


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"export/{file.relative_to(path.parent)}")
    return path


@pytest.fixture
def osm(tmp_path):
    return write_osm(tmp_path / "town.osm", [(SIDES[0], ONE_WAY), *((side, STREET) for side in SIDES[1:])])


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("name", ["MAP.OSM", "interpreter", "export.txt"])
def test_content_tells_the_format_whatever_the_name_and_wrapping(osm, tmp_path, pack, name):
    (tmp_path / name).write_bytes(pack(osm.read_bytes()))
    assert_right(tmp_path / name)
    assert_right(zipped(tmp_path / "download", [tmp_path / name]))


@pytest.mark.parametrize("form", ["json", "xml"])
def test_overpass_gives_positions_within_the_ways(tmp_path, form):
    lat, lon = degrees(CORNERS)
    ways = []
    for number in range(4):
        nodes = [number, (number + 1) % 4]
        geometry = [{"lat": lat[node], "lon": lon[node]} for node in nodes]
        ways.append(
            {"type": "way", "id": number, "nodes": nodes, "geometry": geometry, "tags": STREET if number else ONE_WAY}
        )
    text = json.dumps({"version": 0.6, "elements": ways})
    if form == "xml":
        text = '<osm version="0.6">'
        for way in ways:
            members = [f'<nd ref="{node}" lat="{lat[node]}" lon="{lon[node]}"/>' for node in way["nodes"]]
            tags = [f'<tag k="{key}" v="{value}"/>' for key, value in way["tags"].items()]
            text += f'<way id="{way["id"]}">{"".join(members + tags)}</way>'
        text += "</osm>"
    (tmp_path / "export").write_text(text)
    assert_right(tmp_path / "export")


def test_qgis_packs_tags_into_one_field_and_keeps_rivers(tmp_path):
    river = ((300, 0), (100, 0))
    packed = ['"lit"=>"yes","oneway"=>"yes"', "", "", "", ""]
    assert_right(
        save_layer(
            tmp_path / "lines.gpkg", sides=[*SIDES, river], highway=["residential"] * 4 + [""], other_tags=packed
        )
    )


def test_gdal_saves_every_layer_of_an_osm_file(osm, tmp_path):
    from pyogrio.raw import read

    facts, _, shapes, values = read(osm, layer="lines")
    for layer in ("multilinestrings", "lines"):
        write(
            str(tmp_path / "all.gpkg"),
            shapes,
            values,
            facts["fields"],
            layer=layer,
            geometry_type="LineString",
            crs="EPSG:4326",
        )
    assert_right(tmp_path / "all.gpkg")


def test_emergency_tags_hold_in_a_layer(tmp_path):
    fields = {
        "highway": ["footway", *["residential"] * 3],
        "oneway": ["yes", "", "", ""],
        "motor_vehi": ["emergency", "", "", ""],
    }
    assert_right(save_layer(tmp_path / "roads.shp", **fields))


def test_osmnx_writes_lists_as_text(tmp_path):
    highways = ["['footway', 'residential']", *["residential"] * 3]
    assert_right(save_layer(tmp_path / "edges.gpkg", highway=highways, oneway=[True, False, False, False]))


@pytest.mark.parametrize(
    ("name", "driver"),
    [("roads.gdb", "OpenFileGDB"), ("roads.geojsonl", "GeoJSONSeq"), ("roads.fgb", None), ("roads.tab", None)],
)
def test_other_containers_plain_zipped_and_in_a_workspace(tmp_path, name, driver):
    (tmp_path / "gis").mkdir()
    path = save_layer(tmp_path / "gis" / name, driver, Oneway=["FT", "", "", ""])
    assert_right(path)
    assert_right(zipped(tmp_path / "roads.zip", [file for file in path.parent.rglob("*") if file.is_file()]))
    bluelight.init_workspace(tmp_path / "service", network=path, timezone="UTC")
    assert_right(tmp_path / "service/data/roads")


def test_esri_json(tmp_path):
    features = [
        {
            "attributes": {"Oneway": "" if number else "FT"},
            "geometry": {"paths": [shapely.get_coordinates(line(side)).tolist()]},
        }
        for number, side in enumerate(SIDES)
    ]
    fields = [{"name": "Oneway", "type": "esriFieldTypeString"}]
    layer = {
        "geometryType": "esriGeometryPolyline",
        "spatialReference": {"wkid": 4326},
        "fields": fields,
        "features": features,
    }
    (tmp_path / "query").write_text(json.dumps(layer))
    assert_right(tmp_path / "query")


def test_arcgis_closes_a_road_with_n_and_parts_levels(tmp_path):
    short_cut = ((400, 0), (200, -10), (0, 0))
    sides = [*SIDES, short_cut]
    assert_right(save_layer(tmp_path / "closed.shp", sides=sides, ONEWAY=["FT", "", "", "", "N"]))
    levels = {"F_ELEV": [0, 0, 0, 0, 1], "T_ELEV": [0, 0, 0, 0, 1]}
    assert_right(save_layer(tmp_path / "levels.shp", sides=sides, ONEWAY=["FT", "", "", "", ""], **levels))


def test_codes_that_could_mean_two_things_name_their_setting(tmp_path):
    path = save_layer(tmp_path / "roads.shp", oneway=["T", "F", "F", "F"])
    with pytest.raises(bluelight.InputError, match=r"network\.one_way_codes"):
        routes_m(path)
    assert_right(path, one_way_codes={"T": "along", "F": "both"})


def test_osm2pgrouting_gives_costs_class_numbers_and_hexadecimal_shapes(tmp_path):
    ways = {
        "tag_id": [112, 110, 112, 117],
        "source": [1, 2, 3, 4],
        "target": [2, 3, 4, 1],
        "cost": 0.004,
        "reverse_cost": [-0.004, 0.004, 0.004, 0.004],
        "one_way": [1, 0, 2, 0],
        "oneway": ["YES", "UNKNOWN", "NO", "UNKNOWN"],
        "the_geom": shapely.to_wkb(shapely.set_srid([line(side) for side in SIDES], 4326), hex=True, include_srid=True),
    }
    pd.DataFrame(ways).to_csv(tmp_path / "ways.txt", index=False)
    assert_right(tmp_path / "ways.txt")


def test_node_ids_that_name_two_places_are_refused(tmp_path):
    path = save_layer(tmp_path / "roads.gpkg", from_node=[1, 2, 1, 2], to_node=[2, 1, 2, 3])
    with pytest.raises(bluelight.InputError, match="disagree with their node ids"):
        routes_m(path)


def test_a_bridge_that_shares_a_point_with_the_road_below_does_not_join_it(tmp_path):
    sides = [((0, 0), (200, 0), (400, 0)), ((200, -200), (200, 0), (200, 200))]
    for bridge, links in {"no": 8, "yes": 4}.items():
        path = save_layer(tmp_path / f"{bridge}.gpkg", sides=sides, highway=["residential"] * 2, bridge=["no", bridge])
        assert bluelight.read_network(path).link_count == links


def test_a_projection_that_is_not_true_to_scale_is_replaced(osm, caplog):
    assert routes_m(osm, crs="EPSG:27700") == pytest.approx(EAST_AND_BACK_M, abs=1)
    assert "true to scale" not in caplog.text
    assert_right(osm, crs="EPSG:3857")
    assert "EPSG:3857 is not true to scale" in caplog.text


def test_a_file_that_points_at_another_is_not_followed(tmp_path):
    real = save_layer(tmp_path / "real.gpkg", oneway=["yes", "no", "no", "no"])
    pointer = f'<OGRVRTLayer name="real"><SrcDataSource>{real}</SrcDataSource></OGRVRTLayer>'
    (tmp_path / "roads.shp").write_text(f"<OGRVRTDataSource>{pointer}</OGRVRTDataSource>")
    with pytest.raises(bluelight.InputError, match="cannot be read as a GIS layer"):
        routes_m(tmp_path / "roads.shp")
