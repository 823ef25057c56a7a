import numpy as np
import pytest
import shapely
from helpers import ONE_WAY, STREET, degrees, grid_ways, make_network, make_queries, metres

import bluelight
from bluelight.network.snapping import snap
from bluelight.routing.costs import Costs
from bluelight.routing.router import Router
from bluelight.units import MPS_PER_MPH


def predict(tmp_path, ways, *pairs, **options):
    return bluelight.Model(make_network(tmp_path, ways)).predict(make_queries(*pairs), geometry=True, **options)


def test_destination_behind_on_a_one_way_goes_round_the_block(tmp_path):
    block = [([(0, 0), (200, 0), (200, 100), (0, 100), (0, 0)], ONE_WAY), ([(0, 0), (-50, 0)], STREET)]
    answers = predict(tmp_path, block, ((150, 0), (50, 0)), ((50, 0), (150, 0)), ((50, 0), (50, 0)))
    assert answers.distance_m.tolist() == [500, 100, 0]
    np.testing.assert_allclose(metres(answers.geometry[1]), [(50, 0), (150, 0)], atol=0.05)
    assert answers.eta_s[1] == pytest.approx(100 / (14 * MPS_PER_MPH) + 2.5 * 100 / 600, abs=0.06)


def test_an_end_beside_an_island_snaps_to_the_connected_roads(tmp_path):
    answers = predict(tmp_path, [*grid_ways(), ([(50, 30), (150, 30)], STREET)], ((100, 28), (400, 0)))
    assert answers.distance_m[0] == 300


def test_an_end_keeps_to_its_own_carriageway(tmp_path):
    dual = [
        ([(0, 0), (1000, 0), (1000, 20), (0, 20), (0, 0)], {"highway": "primary", "oneway": "yes"}),
        ([(0, 0), (-50, 0)], STREET),
    ]
    assert predict(tmp_path, dual, ((500, 2), (100, 19))).distance_m[0] == 500 + 20 + 900


def test_an_end_far_from_any_road_is_refused_with_the_distance(tmp_path):
    answers = predict(tmp_path, grid_ways(), ((100, -400), (400, 0)), ((0, 0), (0, 90_000)), ((0, 0), (200, 0)))
    assert answers.status[0] == "origin is 400 m from the nearest connected road (limit 250 m)"
    assert answers.status[1].startswith("destination is 89,200 m")
    assert answers.eta_s.isna().tolist() == answers.geometry.isna().tolist() == [True, True, False]


@pytest.mark.parametrize(("per_snap_m", "length_m"), [(1, 100), (100, 700)])
def test_a_further_candidate_is_taken_only_if_it_saves_more_than_it_costs(tmp_path, per_snap_m, length_m):
    hairpin = [([(0, 0), (400, 0)], ONE_WAY), ([(400, 0), (400, 20), (0, 20)], ONE_WAY | {"highway": "primary"})]
    network = make_network(tmp_path, hairpin)
    origin = snap(network, np.array([110.0]), np.array([5.0]), within_m=50, slack_m=15)
    destination = snap(network, np.array([10.0]), np.array([20.0]), within_m=50)
    routes = Router(network).routes(origin, destination, Costs(network.length_m, per_snap_m=per_snap_m))
    assert routes.length_m == pytest.approx([length_m], abs=0.05)


def area(west, south, east, north):
    lat, lon = degrees([(west, south), (east, north)])
    return shapely.box(lon[0], lat[0], lon[1], lat[1])


def test_closures_divert_or_cut_off(tmp_path):
    model = bluelight.Model(make_network(tmp_path, grid_ways()))
    query = make_queries(((0, 400), (800, 400)))
    links = model.route(query).routes.link
    middle_link = bluelight.Closure(links=[links[len(links) // 2]])
    three_streets = bluelight.Closure(area=area(290, 190, 310, 610))
    every_street = bluelight.Closure(area=area(290, -10, 310, 810))
    assert model.predict(query).distance_m[0] == 800
    assert model.predict(query, closure=middle_link).distance_m[0] == 1200
    assert model.predict(query, closure=three_streets).distance_m[0] == 1600
    assert model.predict(query, closure=every_street).status[0] == "no route past the closure"
