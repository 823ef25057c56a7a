"""OSRM's API, on a town small enough to know every answer."""

import numpy as np
import pytest
from helpers import CRS, degrees
from routingpy import utils
from serving import at

from bluelight.network.projection import to_metres
from bluelight.service.osrm import polylines

ACROSS = at((100, 5), (400, 200))
FULL = "geometries=geojson&overview=full"


def in_metres(lon_lat):
    lon, lat = np.array(lon_lat).reshape(-1, 2).T
    return np.column_stack(to_metres(CRS, lat, lon)).round().tolist()


def route(town, coordinates, query=""):
    return town.osrm("route", coordinates, query)["routes"][0]


def test_a_route_has_its_line_and_its_waypoints(town):
    reply = town.osrm("route", ACROSS, FULL)
    assert reply["routes"][0]["distance"] == pytest.approx(500, abs=0.2)
    assert in_metres(reply["routes"][0]["geometry"]["coordinates"]) == [[100, 0], [200, 0], [400, 0], [400, 200]]
    assert [(each["name"], each["distance"], *in_metres(each["location"])) for each in reply["waypoints"]] == [
        ("South Street", 5, [100, 0]),
        ("East <b>Street</b>", 0, [400, 200]),
    ]


def test_each_form_of_geometry_is_the_same_line(town):
    line = route(town, ACROSS, FULL)["geometry"]["coordinates"]
    five = utils.decode_polyline5(route(town, ACROSS, "overview=full")["geometry"])
    six = utils.decode_polyline6(route(town, ACROSS, "overview=full&geometries=polyline6")["geometry"])
    assert np.array(five) == pytest.approx(np.array(line), abs=6e-6)
    assert np.array(six) == pytest.approx(np.array(line), abs=1e-9)
    simplified = route(town, ACROSS, "geometries=geojson")["geometry"]["coordinates"]
    assert in_metres(simplified) == [[100, 0], [400, 0], [400, 200]]
    assert "geometry" not in route(town, ACROSS, "overview=false")


def test_coordinates_may_be_a_polyline(town):
    lat, lon = degrees([(100, 5), (400, 200)])
    encoded = polylines.encode(np.column_stack([lon, lat]), decimals=6).replace("?", "%3F")
    assert route(town, f"polyline6({encoded}).json")["distance"] == pytest.approx(500, abs=0.3)


def test_steps_name_each_turn_and_count_a_roundabouts_exits(town):
    leg = route(town, at((0, -100), (800, 200)), "steps=true")["legs"][0]
    steps = [(step["maneuver"]["type"], step["maneuver"].get("modifier"), step["name"]) for step in leg["steps"]]
    assert steps == [
        ("depart", None, "West Street"),
        ("turn", "right", "South Street"),
        ("new name", "straight", "Mill Road"),
        ("roundabout", "slight right", "Third Exit"),
        ("exit roundabout", "slight right", "Third Exit"),
        ("arrive", None, "Third Exit"),
    ]
    assert leg["steps"][3]["maneuver"]["exit"] == 3
    assert leg["summary"] == "South Street, Mill Road"
    assert leg["steps"][1]["intersections"][0] | {"location": None} == {
        "bearings": [0, 90, 180],
        "entry": [True, True, True],
        "in": 2,
        "out": 1,
        "location": None,
    }
    for figure in ("distance", "duration"):
        assert sum(step[figure] for step in leg["steps"]) == pytest.approx(leg[figure], abs=0.11)


def test_annotations_go_by_segment(town):
    leg = route(town, ACROSS, "annotations=true")["legs"][0]
    assert leg["annotation"]["nodes"] == [1, 2, 3, 4]
    assert leg["annotation"]["distance"] == pytest.approx([100, 200, 200], abs=0.1)
    assert sum(leg["annotation"]["duration"]) == pytest.approx(leg["duration"], abs=0.11)
    assert list(route(town, ACROSS, "annotations=speed")["legs"][0]["annotation"]) == ["speed"]


@pytest.mark.parametrize("point", [(100, 0), (400, 0)], ids=["mid-street", "junction"])
def test_a_route_to_where_the_vehicle_is(town, point):
    leg = route(town, at(point, point), "steps=true&annotations=true")["legs"][0]
    assert (leg["distance"], leg["duration"]) == (0, 0)
    assert [step["maneuver"]["type"] for step in leg["steps"]] == ["depart", "arrive"]


@pytest.mark.parametrize(
    ("query", "legs_m"),
    [("", [200, 100]), ("continue_straight=true", [200, 300]), ("waypoints=0;2&steps=true", [300])],
)
def test_a_route_through_a_third_place(town, query, legs_m):
    reply = town.osrm("route", at((100, 0), (300, 0), (200, 0)), query)
    assert [leg["distance"] for leg in reply["routes"][0]["legs"]] == pytest.approx(legs_m, abs=0.2)
    assert len(reply["waypoints"]) == len(legs_m) + 1


@pytest.mark.parametrize(
    ("bearings", "distance_m"), [("90,20;", 200), ("270,20;", 400), (";270,20", 400), ("270,180;", 200), ("0,20;", 300)]
)
def test_a_bearing_picks_the_direction_or_else_another_road(town, bearings, distance_m):
    assert route(town, at((100, 0), (300, 0)), f"bearings={bearings}")["distance"] == pytest.approx(distance_m, abs=0.2)


def test_a_radius_narrows_or_widens_the_search(town):
    far = at((100, 0), (-400, 200))
    assert town.osrm("route", ACROSS, "radiuses=4;")["code"] == "NoSegment"
    assert town.osrm("route", far)["code"] == "NoSegment"
    assert town.osrm("route", far, "radiuses=;unlimited")["waypoints"][1]["distance"] == pytest.approx(400, abs=0.2)


def test_alternatives(town):
    routes = town.osrm("route", at((500, 0), (0, 300)), "alternatives=2")["routes"]
    assert [each["distance"] for each in routes] == pytest.approx([800, 1000], abs=0.3)


def test_waypoints_and_hints_can_be_left_out(town):
    assert "waypoints" not in town.osrm("route", ACROSS, "skip_waypoints=true&hints=any;thing")
    assert "hint" not in town.osrm("route", ACROSS, "generate_hints=false")["waypoints"][0]


def test_a_table(town):
    places = at((100, 0), (400, 200), (200, 400))
    reply = town.osrm("table", places, "annotations=distance,duration")
    assert np.round(reply["distances"]).tolist() == [[0, 500, 900], [500, 0, 400], [700, 1200, 0]]
    part = town.osrm("table", places, "sources=2;0&destinations=1&scale_factor=2")
    assert np.array(part["durations"]) == pytest.approx(2 * np.array(reply["durations"])[[2, 0]][:, [1]], abs=0.2)
    assert "distances" not in part


def test_a_place_far_from_the_roads_costs_only_its_own_cells(town):
    places = at((100, 0), (300, 0), (100, -1200))
    reply = town.osrm("table", places)
    assert [[cell is None for cell in row] for row in reply["durations"]] == [[0, 0, 1], [0, 0, 1], [1, 1, 0]]
    assert reply["sources"][2]["distance"] == pytest.approx(1005, abs=1)
    filled = town.osrm("table", places, "fallback_speed=10")
    assert filled["durations"][0][2] == pytest.approx(120, abs=0.1)
    assert filled["fallback_speed_cells"] == [[0, 2], [1, 2], [2, 0], [2, 1]]
    snapped = town.osrm("table", places, "fallback_speed=10&fallback_coordinate=snapped")
    assert snapped["durations"][0][2] == pytest.approx(22.4, abs=0.1)
    assert town.osrm("table", places, "radiuses=;;100")["code"] == "NoSegment"


def test_nearest(town):
    waypoints = town.osrm("nearest", at((30, 390)), "number=2")["waypoints"]
    assert [(each["name"], each["distance"]) for each in waypoints] == [("North Street", 10), ("West Street", 30)]
    assert waypoints[0]["nodes"] == [4, 5]
    assert town.osrm("nearest", at((30, 390)), "bearings=180,10")["waypoints"][0]["name"] == "West Street"


TRACE = [(20, 4), (150, -3), (300, 2), (403, 90), (397, 250)]


def test_a_trace_is_matched_leg_by_leg(town):
    reply = town.osrm("match", at(*TRACE), "timestamps=0;15;30;45;60&steps=true&annotations=true")
    (matching,) = reply["matchings"]
    assert [leg["distance"] for leg in matching["legs"]] == pytest.approx([130, 150, 190, 160], abs=0.3)
    assert matching["confidence"] == 1
    assert [point["waypoint_index"] for point in reply["tracepoints"]] == [0, 1, 2, 3, 4]
    assert in_metres(reply["tracepoints"][3]["location"]) == [[400, 90]]
    assert matching["duration"] == pytest.approx(route(town, at((20, 0), (400, 250)))["duration"], abs=0.3)


def test_an_outlier_is_null_and_lowers_the_confidence(town):
    reply = town.osrm("match", at(*TRACE[:2], (200, 200), *TRACE[2:]))
    assert [point is None for point in reply["tracepoints"]] == [0, 0, 1, 0, 0, 0]
    assert reply["matchings"][0]["confidence"] == pytest.approx(5 / 6, abs=0.001)


@pytest.mark.parametrize(("query", "legs"), [("gaps=split", [1, 2]), ("gaps=ignore", [4])])
def test_a_gap_splits_a_trace_unless_it_is_ignored(town, query, legs):
    reply = town.osrm("match", at(*TRACE), f"timestamps=0;15;150;165;180&{query}")
    assert [len(matching["legs"]) for matching in reply["matchings"]] == legs


def test_a_trace_may_be_tidied_or_given_fewer_waypoints(town):
    dense = at(TRACE[0], (22, 4), *TRACE[1:])
    assert town.osrm("match", dense, "tidy=true")["tracepoints"][1] is None
    reply = town.osrm("match", dense, "waypoints=0;5")
    assert [point["waypoint_index"] for point in reply["tracepoints"]] == [0, None, None, None, None, 1]
    assert [leg["distance"] for leg in reply["matchings"][0]["legs"]] == pytest.approx([630], abs=0.3)


def test_a_poor_trace_needs_its_radiuses(town):
    poor = at((100, 70), (200, 75), (300, 70))
    assert town.osrm("match", poor)["code"] == "NoMatch"
    assert town.osrm("match", poor, "radiuses=22;22;22")["matchings"][0]["distance"] == pytest.approx(200, abs=1)


def test_a_trace_against_a_one_way(town):
    reply = town.osrm("match", at(*[(x, 400) for x in (50, 150, 250, 350)]), "steps=true&annotations=true")
    assert reply["matchings"][0]["distance"] == pytest.approx(300, abs=0.3)


@pytest.mark.parametrize(
    ("path", "code"),
    [
        (f"/route/v2/driving/{ACROSS}", "InvalidVersion"),
        (f"/trip/v1/driving/{ACROSS}", "InvalidService"),
        ("/route/v1/driving/", "InvalidUrl"),
        ("/route/v1/driving/a,b", "InvalidQuery"),
        ("/route/v1/driving/nan,0;0,0", "InvalidQuery"),
        ("/route/v1/driving/200,0;0,0", "InvalidValue"),
        ("/route/v1/driving/0,0", "InvalidOptions"),
        ("/route/v1/driving/51.5,-0.1;51.5,-0.1", "NoSegment"),
        (f"/route/v1/driving/{ACROSS}?colour=blue", "InvalidQuery"),
        (f"/route/v1/driving/{ACROSS}?steps=1", "InvalidQuery"),
        (f"/route/v1/driving/{ACROSS}?steps=true&steps=false", "InvalidQuery"),
        (f"/route/v1/driving/{ACROSS}?radiuses=5", "InvalidOptions"),
        (f"/route/v1/driving/{ACROSS}?bearings=400,5;", "InvalidOptions"),
        (f"/route/v1/driving/{ACROSS}?approaches=curb;", "InvalidOptions"),
        (f"/route/v1/driving/{ACROSS}?snapping=any", "InvalidOptions"),
        (f"/route/v1/driving/{ACROSS}?exclude=motorway", "InvalidValue"),
        (f"/route/v1/driving/{ACROSS}?waypoints=1;0", "InvalidValue"),
        (f"/route/v1/driving/{ACROSS}?depart=tomorrow", "InvalidValue"),
        (f"/route/v1/driving/{ACROSS}?alternatives=4", "TooBig"),
        (f"/route/v1/walking/{ACROSS}", "InvalidValue"),
        (f"/route/v1/driving/{';'.join(['0,0'] * 501)}", "TooBig"),
        (f"/table/v1/driving/{';'.join(['0,0'] * 501)}", "TooBig"),
        (f"/table/v1/driving/{ACROSS}?sources=2", "InvalidOptions"),
        (f"/table/v1/driving/{ACROSS}?scale_factor=0", "InvalidOptions"),
        (f"/nearest/v1/driving/{at((0, 0))}?number=101", "TooBig"),
        (f"/nearest/v1/driving/{ACROSS}", "InvalidOptions"),
        (f"/match/v1/driving/{ACROSS}?timestamps=9;1", "InvalidValue"),
    ],
    ids=lambda value: value[:12] + value[-24:],
)
def test_a_refusal_has_osrms_code(town, path, code):
    reply = town.get(path)
    assert (reply.status_code, reply.json()["code"]) == (400, code)
