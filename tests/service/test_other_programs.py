"""The service beside a real osrm-routed, and with a client that others wrote."""

from dataclasses import replace

import numpy as np
import pytest
import routingpy
from helpers import run
from serving import at, ends_of, needs_tools, serving_osrm

import bluelight

TRIP = at((0, -100), (800, 200))
TRACE = at((20, 4), (150, -3), (300, 2), (403, 90), (397, 250))
OURS_ALONE = {"data_version", "p10", "p90"}


def shape(value, path=""):
    """Every path into a reply, with the type that is found there."""
    if isinstance(value, dict):
        return {each for key, item in value.items() if key not in OURS_ALONE for each in shape(item, f"{path}.{key}")}
    if isinstance(value, list):
        return {(path, "list")} | {each for item in value for each in shape(item, f"{path}[]")}
    return {(path, "number" if type(value) in (int, float) else type(value).__name__)}


@pytest.fixture(scope="module")
def osrm(town_file, tmp_path_factory):
    with serving_osrm(town_file, tmp_path_factory.mktemp("osrm")) as server:
        yield server


@needs_tools
@pytest.mark.parametrize(
    ("name", "coordinates", "query"),
    [
        ("route", TRIP, ""),
        ("route", TRIP, "steps=true&annotations=true&geometries=geojson&overview=full"),
        ("route", TRIP, "overview=by_legs&generate_hints=false&annotations=nodes,speed"),
        ("route", TRACE, "overview=false&skip_waypoints=true&waypoints=0;4"),
        ("table", TRACE, "annotations=duration,distance&fallback_speed=5&sources=0"),
        ("nearest", at((30, 390)), "number=2"),
        ("match", TRACE, "timestamps=0;15;30;45;60&steps=true&annotations=true"),
        ("match", TRACE, "waypoints=0;4&radiuses=9;9;9;9;9"),
        ("route", TRIP, "radiuses=1"),
        ("route", TRIP, "exclude=rivers"),
        ("table", TRIP, "sources=7"),
        ("trips", TRIP, ""),
    ],
    ids=lambda value: value[:30],
)
def test_replies_have_the_shape_of_osrms(town, osrm, name, coordinates, query):
    ours, theirs = town.osrm(name, coordinates, query), osrm.osrm(name, coordinates, query)
    assert ours["code"] == theirs["code"]
    assert shape(ours) == shape(theirs)


def test_routingpy_works_unchanged(service, queries):
    client = routingpy.OSRM(base_url=service.url)
    places = queries[["from_lon", "from_lat"]][:4].to_numpy().tolist()
    direction = client.directions(places[:2], profile="driving", steps=True, annotations=True, overview="full")
    matrix = client.matrix(places, profile="driving", sources=[0, 2])
    assert direction.geometry[0] == pytest.approx(places[0], abs=0.001)
    assert direction.distance == pytest.approx(matrix.distances[0][1], abs=1)
    assert np.shape(matrix.durations) == (2, 4)
    assert len(client.directions(places[:2], profile="car", alternatives=True, bearings=[[0, 179], [0, 180]])) >= 1


@needs_tools
def test_exported_speeds_bring_osrm_near_to_the_model(city, model, model_folder, queries, tmp_path):
    depart = "2024-03-05T08:30"
    speeds = tmp_path / "speeds.csv"
    assert run("speeds", "--format=osrm", "--model", model_folder, "--depart", depart, "-o", speeds).exit_code == 0
    eta_s = model.predict(queries.drop(columns="vehicle_type").assign(depart=depart)).eta_s

    def error_s(*options):
        with serving_osrm(city.roads, tmp_path, *options) as osrm:
            osrm_s = [osrm.osrm("route", ends_of(query))["routes"][0]["duration"] for query in queries.itertuples()]
        return (osrm_s - eta_s).abs().mean()

    own_error_s = error_s()
    assert error_s("--segment-speed-file", speeds) < min(own_error_s, 0.15 * eta_s.mean())


def test_a_speed_file_has_each_segment_in_each_direction_that_is_allowed(town_file):
    rows = run("speeds", "--format=osrm", "--network", town_file).stdout.splitlines()
    pairs = [tuple(map(int, row.split(",")[:2])) for row in rows]
    assert len(pairs) == len(set(pairs))
    assert {(1, 2), (2, 1), (2, 3), (4, 5)} <= set(pairs)
    assert (5, 4) not in pairs


@pytest.mark.parametrize(
    ("lacking", "message"),
    [({}, "did not come from an OpenStreetMap"), ({"point_kind": np.zeros(0)}, "must be retrained")],
)
def test_a_model_without_node_ids_says_so(network, lacking, message):
    with pytest.raises(bluelight.InputError, match=message):
        bluelight.osrm_speeds(bluelight.Model(replace(network, has_osm_ids=False, **lacking)), depart="2024-03-05")
