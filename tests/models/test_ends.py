"""Which road an end of a trip goes to, and what the way off the road takes."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import STREET, degrees, make_network, make_queries, metres

import bluelight
from bluelight.network.projection import to_degrees
from bluelight.planning.simulation.roads import SimplifiedRoads

DEPART = "2024-03-05T10:00Z"
HOME = (0, 0)
WALKING_MPS = 3 * 0.44704
MOTORWAY = {"highway": "motorway"}
TUNNEL = {"highway": "primary", "tunnel": "yes"}
BRIDGE = {"highway": "primary", "bridge": "viaduct"}
EXPRESSWAY = {"highway": "trunk", "motorroad": "yes"}


def town(folder, tags, gap_m=40):
    """A street along y = 0, and beside it a road with those tags that is joined to it only at the ends."""
    ways = [
        ([(0, 0), (500, 0), (1000, 0), (2000, 0)], STREET),
        ([(0, 0), (0, gap_m)], STREET),
        ([(0, gap_m), (1000, gap_m), (2000, gap_m)], tags),
        ([(2000, gap_m), (2000, 0)], STREET),
    ]
    return bluelight.Model(make_network(folder, ways))


def route_ends(model, origin, destination, **columns):
    answer = model.predict(make_queries((origin, destination), **columns), geometry=True)
    start, *_, end = metres(answer.geometry[0]).round().tolist()
    return start, end


def places(*points, **columns):
    lat, lon = degrees(points)
    return pd.DataFrame({"id": [str(point) for point in points], "lat": lat, "lon": lon, **columns})


@pytest.mark.parametrize("tags", [MOTORWAY, TUNNEL, BRIDGE, EXPRESSWAY])
def test_an_address_goes_to_its_street_though_another_road_is_nearer(tags, tmp_path):
    model = town(tmp_path, tags)
    assert route_ends(model, (700, 28), (900, 28)) == ([700, 0], [900, 0])


@pytest.mark.parametrize("tags", [STREET, STREET | {"tunnel": "building_passage"}, STREET | {"layer": "-1"}])
def test_an_ordinary_road_takes_the_addresses_nearest_to_it(tags, tmp_path):
    assert route_ends(town(tmp_path, tags), HOME, (900, 28))[1] == [900, 40]


@pytest.mark.parametrize(("tags", "end_y"), [(MOTORWAY, 40), (BRIDGE, 40), (TUNNEL, 0)])
def test_a_point_on_a_roads_line_is_on_it_unless_it_is_underground(tags, end_y, tmp_path):
    assert route_ends(town(tmp_path, tags), HOME, (900, 38))[1] == [900, end_y]


@pytest.mark.parametrize("tags", [MOTORWAY, TUNNEL])
def test_far_from_any_street_a_rough_position_is_on_the_road_beside_it(tags, tmp_path):
    assert route_ends(town(tmp_path, tags, gap_m=200), HOME, (900, 180))[1] == [900, 200]


def test_a_crew_can_walk_from_a_motorway_but_not_from_a_tunnel(tmp_path):
    assert route_ends(town(tmp_path, MOTORWAY, gap_m=500), HOME, (900, 400))[1] == [900, 500]
    status = town(tmp_path, TUNNEL, gap_m=500).predict(make_queries((HOME, (900, 400)))).status[0]
    assert status == "destination is 400 m from the nearest connected road (limit 250 m)"


@pytest.mark.parametrize(("heading_deg", "start_y"), [(85, 40), (10, 0), (np.nan, 0)])
def test_a_vehicle_is_in_a_tunnel_only_if_it_drives_along_it(heading_deg, start_y, tmp_path):
    assert route_ends(town(tmp_path, TUNNEL), (700, 30), (2000, 0), heading_deg=heading_deg)[0] == [700, start_y]


def test_only_the_part_of_a_link_that_is_underground_is_a_tunnel(tmp_path):
    ways = [([(0, 0), (100, 0)], STREET), ([(200, 0), (100, 0)], STREET | {"tunnel": "yes"})]
    network = make_network(tmp_path, [*ways, ([(200, 0), (300, 0)], STREET)])
    assert network.link_count == 2
    assert network.point_kind.tolist() == [1, 8, 1, 1] * 2
    model = bluelight.Model(network)
    assert [route_ends(model, HOME, (x, 5))[1][0] for x in (60, 130, 180, 250)] == [60, 100, 200, 250]


def test_a_query_may_name_the_kind_of_road(tmp_path):
    kinds = ["tunnel", " Motorway", None, "street", "bridge", "river"]
    answers = town(tmp_path, TUNNEL).predict(make_queries(*[(HOME, (900, 30))] * 6, to_road_kind=kinds), off_road=True)
    assert answers.to_off_road_m[:4].tolist() == pytest.approx([10, 10, 30, 30], abs=0.1)
    assert answers.status[4:].tolist() == [
        "destination has no bridge within 250 m",
        "to_road_kind 'river' is not one of street, motorway, bridge, tunnel",
    ]


def test_ranking_and_tables_take_the_kind_of_road_too(tmp_path):
    model = town(tmp_path, TUNNEL)
    incident = places((900, 30), road_kind="tunnel")
    ranked = bluelight.rank_vehicles(
        model, places(HOME), incident.lat[0], incident.lon[0], depart=DEPART, method="metric-2", road_kind="tunnel"
    )
    times_s = bluelight.travel_times(model, places(HOME), incident, depart=DEPART, method="metric-2")
    assert ranked.distance_m[0] == pytest.approx(940, abs=1)
    assert times_s[0, 0] == pytest.approx(ranked.eta_s[0], abs=0.1)
    with pytest.raises(bluelight.InputError, match="road_kind 'river' is not one of"):
        bluelight.travel_times(model, places(HOME), incident.assign(road_kind="river"), depart=DEPART)


def test_nobody_lives_on_a_motorway(tmp_path):
    model = town(tmp_path, MOTORWAY)
    residents = bluelight.read_places(places((900, 40), population=10))
    calls = bluelight.read_places(places((900, 40), calls=10))
    to_street_s = model.predict(make_queries((HOME, (900, 0)))).eta_s[0] + 15 / WALKING_MPS
    times_s = bluelight.travel_times(model, places(HOME), pd.concat([residents, calls]), depart=DEPART)
    assert times_s[0, 0] == pytest.approx(to_street_s, abs=0.1)
    assert times_s[0, 1] < times_s[0, 0] - 10


def test_a_layer_gives_the_kinds_too(tmp_path):
    def feature(points, **tags):
        lat, lon = degrees(points)
        line = {"type": "LineString", "coordinates": np.column_stack([lon, lat]).tolist()}
        return {"type": "Feature", "properties": {"fclass": "primary", **tags}, "geometry": line}

    features = [feature([(0, 40), (0, 0), (900, 0)], tunnel="F"), feature([(0, 40), (900, 40)], tunnel="T")]
    (tmp_path / "roads.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    model = bluelight.Model(bluelight.read_network(tmp_path / "roads.geojson"))
    assert route_ends(model, HOME, (500, 35))[1] == [500, 0]


def test_the_way_off_the_road_is_reported_and_takes_time(tmp_path, caplog):
    model = town(tmp_path, STREET)
    pairs = [(HOME, (900, 0)), (HOME, (900, -20)), (HOME, (900, -200)), ((0, -100), (900, -200))]
    model.predict(make_queries(*pairs))
    assert "over 50 m off its road in 2 rows, and the furthest 200 m" in caplog.text
    answers = model.predict(make_queries(*pairs), off_road=True)
    assert answers.from_off_road_m.tolist() == pytest.approx([0, 0, 0, 100], abs=0.1)
    assert answers.to_off_road_m.tolist() == pytest.approx([0, 20, 200, 200], abs=0.1)
    assert answers.distance_m.tolist() == pytest.approx([900] * 4, abs=0.1)
    extra_s = answers.eta_s - answers.eta_s[0]
    assert extra_s.tolist() == pytest.approx(np.array([0, 0, 175, 250]) / WALKING_MPS, abs=0.2)


def test_a_place_off_the_road_is_no_time_from_itself(tmp_path):
    assert town(tmp_path, STREET).predict(make_queries(((900, -200), (900, -200)))).eta_s[0] == 0


def test_the_way_off_the_road_delays_the_roads_reached(tmp_path):
    (lat,), (lon,) = degrees([(900, -125)])
    model = town(tmp_path, STREET)
    reached = bluelight.reachable_roads(model, lat, lon, within_s=100, depart=DEPART, method="metric-2")
    assert reached.from_s.min() == pytest.approx(100 / WALKING_MPS, abs=0.1)


@pytest.mark.parametrize("method", ["best", "hybrid", "metric-5-corrected"])
def test_a_trained_model_times_the_way_off_the_road_alike_in_tables(model, method):
    network = model.network
    east = network.node_x.argmax()
    lat, lon = to_degrees(
        network.crs, network.node_x[east] + np.array([0, 100, 200]), network.node_y[east] + np.zeros(3)
    )
    origin_lat, origin_lon = (values[0] for values in network.point_degrees)
    queries = pd.DataFrame(
        {"depart": DEPART, "from_lat": origin_lat, "from_lon": origin_lon, "to_lat": lat, "to_lon": lon}
    )
    eta_s = model.predict(queries, method=method).eta_s
    origins = pd.DataFrame({"lat": [origin_lat], "lon": [origin_lon]})
    times_s = bluelight.travel_times(
        model, origins, pd.DataFrame({"lat": lat, "lon": lon}), depart=DEPART, method=method
    )
    assert times_s[0] == pytest.approx(eta_s, abs=0.1)
    assert eta_s[2] - eta_s[1] == pytest.approx(100 / WALKING_MPS, abs=10)


def test_a_network_of_an_earlier_format_knows_no_kinds(tmp_path):
    older = bluelight.Model(replace(town(tmp_path, TUNNEL).network, point_kind=np.zeros(0, np.int8)))
    assert route_ends(older, HOME, (900, 30))[1] == [900, 40]
    assert "needs a newer model" in older.predict(make_queries((HOME, (900, 30)), to_road_kind="tunnel")).status[0]


def test_the_simulator_puts_an_address_at_a_junction_of_streets(tmp_path):
    ways = [
        ([(0, 0), (2000, 0)], STREET),
        ([(0, 0), (1000, 40)], MOTORWAY),
        ([(1000, 40), (2000, 0)], MOTORWAY),
        ([(1000, 40), (1500, 400), (2000, 0)], MOTORWAY),
    ]
    roads = SimplifiedRoads(bluelight.Model(make_network(tmp_path, ways)), method="metric-2")
    junctions = roads.junctions(places((900, 10), (900, 36)))
    assert roads.xy[junctions].round().tolist() == [[0, 0], [1000, 40]]
