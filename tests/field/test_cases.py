"""Small invented files, each in a form in which a real tool or service writes them."""

import io
import json
from pathlib import Path

import networkx
import pandas as pd
import pytest
import shapely
from helpers import run

import bluelight

CASES = Path(__file__).with_name("cases")


def network_of(case):
    return bluelight.read_network(CASES / case / "roads.osm")


def journeys_m(case, *logs):
    parts = bluelight.match_log([CASES / case / log for log in logs], network_of(case)).parts()
    assert (parts.part == 0).all()
    return sorted(parts.length_m)


def simulate(case, calls, *options):
    places = [f"--{name}={CASES / case / name}.csv" for name in ("stations", "hospitals")]
    roads = CASES / case / "roads.osm"
    return run("simulate", "--network", roads, *places, "--replications=1", "--calls", CASES / case / calls, *options)


@pytest.mark.parametrize(
    ("roads", "routes_m"),
    [
        ("access-emergency/roads.osm", [240, 240, 240, 1000]),
        ("folder-with-points/gis", [1400, 2400]),
        ("folder-with-points/gis.zip", [1400, 2400]),
        ("geofabrik-all-oneway/roads.shp", [600, 2400]),
        ("geofabrik-fclass/roads.shp", [2300, 2400]),
        ("graphml-strings/roads.graphml", [1400, 2400]),
        ("josm-deleted-way/roads.osm", [2400]),
        ("layer-crossroads/roads.geojson", [600, 2600]),
        ("layer-implied-oneway/roads.geojson", [2400, 370]),
        ("node-ids-against-line/links.csv", [1400, 2400]),
        ("osm-xml-ending/map", [1400, 2400]),
        ("osm-xml-ending/map.xml", [1400, 2400]),
        ("osmnx-undirected/roads.gpkg", [1400, 2400]),
        ("overpass-json/export.json", [1400, 2400]),
        ("predict-headings/roads.osm", [1000, 1400, 1100, 800, 600]),
        ("snap-into-tunnel/roads.osm", [1000, 1000]),
    ],
)
def test_routes_have_their_right_lengths(roads, routes_m):
    model = bluelight.Model(bluelight.read_network(CASES / roads))
    answers = model.predict((CASES / roads).with_name("queries.csv"))
    assert answers.distance_m.tolist() == pytest.approx(routes_m, rel=0.02)


def test_a_graph_whose_values_are_all_text():
    network = bluelight.from_networkx(networkx.read_graphml(CASES / "graphml-strings/roads.graphml"))
    answers = bluelight.Model(network).predict(CASES / "graphml-strings/queries.csv")
    assert answers.distance_m.tolist() == pytest.approx([1400, 2400], rel=0.02)


@pytest.mark.parametrize("roads", ["layer-crossroads/roads.geojson", "osm-xml-ending/map", "overpass-json/export.json"])
def test_roads_in_utf16_are_read_and_left_as_they_are(roads, tmp_path):
    recoded = (CASES / roads).read_text(encoding="utf-8").encode("utf-16")
    (tmp_path / "roads").write_bytes(recoded)
    assert bluelight.read_network(tmp_path / "roads").link_count == bluelight.read_network(CASES / roads).link_count
    assert (tmp_path / "roads").read_bytes() == recoded


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"type": "feature"}, "features are valid GeoJSON"),
        ({"geometry": {"type": "LineString", "coordinates": [[None, 53], [-1, 53]]}}, "features are valid GeoJSON"),
        ({"geometry": {"type": "LineString", "coordinates": [[float("nan"), 53], [-1, 53]]}}, "not a number"),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_malformed_road_is_not_passed_over(damage, message, tmp_path):
    layer = json.loads((CASES / "layer-crossroads/roads.geojson").read_text())
    layer["features"][0] |= damage
    (tmp_path / "roads.geojson").write_text(json.dumps(layer))
    with pytest.raises(bluelight.InputError, match=message):
        bluelight.read_network(tmp_path / "roads.geojson")


@pytest.mark.parametrize(("busways", "links"), [(True, 4), (False, 2)])
def test_a_busway_in_a_table_of_links_follows_the_setting(busways, links, tmp_path):
    lines = ["LINESTRING (0 51, 0.001 51)", "LINESTRING (0.001 51, 0.002 51)"]
    pd.DataFrame({"highway": ["residential", "busway"], "wkt": lines}).to_csv(tmp_path / "links.csv", index=False)
    settings = bluelight.NetworkSettings(busways=busways)
    assert bluelight.read_network(tmp_path / "links.csv", settings=settings).link_count == links


def test_a_ferry_is_named(caplog):
    answers = bluelight.Model(network_of("ferry")).predict(CASES / "ferry/queries.csv")
    assert "not connected by road" in answers.status[0]
    assert "has ferries" in caplog.text


@pytest.mark.parametrize(
    ("case", "logs", "lengths_m"),
    [
        ("gpx-same-name", ["medic-1/Current.gpx", "medic-2/Current.gpx"], [900, 1500]),
        ("kml-track", ["track.kml"], [1500]),
        ("minute-stamps", ["log.csv"], [2250]),
        ("no-callsign", ["log.csv"], [1500]),
        ("traccar-invalid-fixes", ["log.csv"], [1500]),
    ],
)
def test_journeys_have_their_right_lengths(case, logs, lengths_m):
    assert journeys_m(case, *logs) == pytest.approx(lengths_m, rel=0.02)


def test_equal_stamps_are_in_order_in_a_file_that_lists_the_newest_first():
    log = pd.read_csv(CASES / "minute-stamps/log.csv")[::-1]
    assert bluelight.match_log(log, network_of("minute-stamps")).parts().length_m.tolist() == pytest.approx(
        [2250], rel=0.02
    )


@pytest.mark.parametrize(
    ("log", "first"),
    [
        ("compact-stamp-as-epoch/log.csv", "2024-07-01T08:00:15Z"),
        ("traccar-csv/log.csv", "2024-07-01T08:00:15Z"),
        ("zone-abbreviation/hired.csv", "2024-07-01T12:00:15Z"),
    ],
)
def test_a_log_starts_at_its_right_time(log, first):
    rows = bluelight.read_log(CASES / log)
    assert rows.problem.isna().all()
    assert rows.time.min() == pd.Timestamp(first)


def test_traccars_speeds_are_knots():
    assert bluelight.read_log(CASES / "traccar-csv/log.csv").speed_mph[0] == pytest.approx(22.37, abs=0.01)


def test_a_heading_of_minus_one_is_unknown():
    rows = bluelight.read_log(CASES / "heading-minus-one/log.csv")
    assert (rows.problem.isna().sum(), rows.heading_deg.count()) == (8, 2)


def test_a_status_alone_parts_two_runs():
    case = "status-without-incidents"
    drives = bluelight.prepare_drives(CASES / case / "log.csv", network_of(case))
    assert drives.journeys.actual_s.tolist() == [150, 150]


@pytest.mark.parametrize("name", ["route.gpx", "track.gpx"])
def test_a_drawn_route_is_no_log(name):
    with pytest.raises(bluelight.InputError, match="is GPX, but its points have no times"):
        bluelight.read_log(CASES / "gpx-no-time" / name)


@pytest.mark.parametrize(
    ("case", "logs"),
    [
        ("north-south-same-name", ["north/2024-01.csv", "south/2024-01.csv"]),
        ("gpx-same-name", ["medic-1/Current.gpx", "medic-2/Current.gpx"]),
    ],
)
def test_files_that_share_only_a_name_are_both_kept_and_their_vehicles_apart(case, logs, tmp_path):
    bluelight.init_workspace(tmp_path, network=CASES / case / "roads.osm", timezone="UTC")
    for log in logs:
        (month,) = bluelight.ingest(tmp_path, [CASES / case / log])
    callsigns = set(pd.read_parquet(tmp_path / f"data/months/{month}.parquet").callsign)
    assert len(callsigns) == 2
    (tmp_path / "params.yaml").write_text("avls: {date_order: day-first}")  # so that the stored copies are read again
    bluelight.ingest(tmp_path, [])
    assert set(pd.read_parquet(tmp_path / f"data/months/{month}.parquet").callsign) == callsigns


@pytest.mark.parametrize(
    "calls", ["calls-blank-position/calls.csv", "calls-point-column/calls.csv", "calls-point-column/calls-older.csv"]
)
def test_five_calls_are_served(calls):
    result = simulate(*calls.split("/"))
    figures = pd.read_csv(io.StringIO(result.stdout)).set_index("figure")["mean"]
    assert (figures["calls"], figures["not_served"]) == (5, 0)
    assert ("left out 3 calls with no position" in result.stderr) == ("blank" in calls)


def test_calls_on_an_island_with_no_station_are_not_served():
    result = simulate("simulate-island", "calls.csv")
    figures = pd.read_csv(io.StringIO(result.stdout)).set_index("figure")["mean"]
    assert figures[["calls", "not_served", "not_connected"]].tolist() == [5, 3, 3]
    assert "Not connected by road to any station, and so outside the target: 3 calls." in result.stderr


@pytest.mark.parametrize("calls", ["calls.csv", "calls-numbered.csv"])
def test_a_services_own_priorities_must_be_named(calls, tmp_path):
    refusal = simulate("calls-own-priorities", calls)
    assert refusal.exit_code == 2
    assert "simulation.category_a" in refusal.stderr
    (tmp_path / "own.yaml").write_text("simulation: {category_a: [C1, 1]}")
    result = simulate("calls-own-priorities", calls, "--params", tmp_path / "own.yaml")
    assert "within_target_a" in result.stdout
    assert "within_target_c" in result.stdout


def test_a_pair_with_no_cost_has_no_route():
    plan = json.loads(run("locate", "--model=p-median", "--sites=1", "--costs", CASES / "cost-nan/costs.csv").stdout)
    assert (list(plan["sites"]), plan["objective"]) == (["East"], 900)


def test_a_weight_is_read_or_its_column_is_named(caplog):
    demand = pd.read_csv(CASES / "demand-unknown-weight/demand.csv")
    assert bluelight.read_places(demand).weight.tolist() == demand.Residents.tolist()
    bluelight.read_places(demand.rename(columns={"Residents": "Einwohner"}))
    assert "'Einwohner' are not read" in caplog.text


def test_coverage_names_its_weights_and_counts_call_handling():
    folder = CASES / "demand-unknown-weight"
    places = ["--vehicles", folder / "stations.csv", "--demand", folder / "demand.csv"]
    command = ["coverage", "--network", CASES / "simulate-island/roads.osm", *places]
    from_call, from_dispatch = run(*command, "--minutes=4"), run(*command, "--minutes=2", "--from-dispatch")
    assert "each place is weighted by 'Residents'" in from_call.stderr
    assert "Within 4 min: 90.0% of demand" in from_call.stderr  # 90 s of handling and 30 s of turnout
    assert "Within 2 min: 90.0% of demand" in from_dispatch.stderr


def test_stations_in_geojson():
    stations = bluelight.read_places(CASES / "places-geojson/stations.geojson")
    assert sorted(stations["id"]) == ["Central", "Hill", "Market"]
    assert stations.lat.between(53, 54).all()


def test_shapes_carry_on_past_longitude_180():
    model = bluelight.Model(network_of("antimeridian"))
    area = bluelight.isochrones(model, -16.8, 179.995, minutes=[4], depart="2024-01-09T12:00").geometry[0]
    query = pd.DataFrame({"depart": ["2024-01-09T12:00"], "from_lon": 179.995, "to_lon": -179.998})
    route = model.predict(query.assign(from_lat=-16.8, to_lat=-16.8), geometry=True).geometry[0]
    for shape in shapely.from_wkt([area, route]):
        west, _, east, _ = shape.bounds
        assert shape.is_valid
        assert 179.9 < west < 180 < east < 180.1
