import numpy as np
import pytest
from helpers import ONE_WAY, degrees, grid_ways, make_network, make_queries, metres
from routing.random_cases import QUERIES, random_case

import bluelight
from bluelight.network.snapping import SnappedPoints, snap
from bluelight.routing.costs import Costs, leg_costs
from bluelight.routing.reach import ShortestPathTrees
from bluelight.routing.router import Router


@pytest.mark.parametrize("with_turns", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_matrix_equals_single_routes_chosen_by_one_cost_and_timed_by_another(seed, with_turns):
    network, choice, origins, destinations = random_case(seed, with_turns)
    seconds = Costs(np.random.default_rng(seed).uniform(1, 60, network.link_count))
    router = Router(network)
    origin, destination = np.divmod(np.arange(QUERIES * QUERIES), QUERIES)
    routes = router.routes(origins[origin], destinations[destination], choice)
    single_s = routes.total(leg_costs(network, routes, seconds)).reshape(QUERIES, QUERIES)
    trees = ShortestPathTrees(router, choice, seconds)
    np.testing.assert_allclose(trees.times(origins, destinations), single_s, atol=1e-6)
    within_70_s = np.where(single_s <= 70, single_s, np.nan)
    np.testing.assert_allclose(trees.times(origins, destinations, within_s=70), within_70_s, atol=1e-6)


@pytest.mark.parametrize("method", ["metric-5-corrected", "hybrid", "best"])
def test_travel_times_agree_with_predict(model, later_drives, method):
    points = later_drives.journeys[:8].rename(columns={"to_lat": "lat", "to_lon": "lon"})[["lat", "lon"]]
    points.loc[7] = (10.0, 10.0)  # far from any road
    when = {"depart": "2024-03-05T08:30", "vehicle_type": "FRU"}
    times_s = bluelight.travel_times(model, points, points, method=method, **when)
    pairs = points.add_prefix("from_").merge(points.add_prefix("to_"), how="cross").assign(**when)
    np.testing.assert_allclose(times_s.ravel(), model.predict(pairs, method=method).eta_s, atol=0.06)
    assert times_s.diagonal()[:7].tolist() == [0] * 7
    assert np.isnan(times_s[7]).all()


def test_bounded_reach_ends_where_a_route_takes_the_limit(tmp_path):
    model = bluelight.Model(make_network(tmp_path, grid_ways()))
    lat, lon = degrees([(300, 400)])
    reach = bluelight.reachable_roads(model, lat[0], lon[0], within_s=40, depart="2024-03-05T08:30", method="metric-2")
    tips = [metres(wkt)[-1] for wkt in reach.geometry[np.isclose(reach.to_s, 40)]]
    # A tip on the origin's own street comes after a U-turn, and a route to it would be shorter.
    pairs = [((300, 400), tip) for tip in tips if not 201 < tip[0] < 399]
    times_s = model.predict(make_queries(*pairs)).eta_s
    assert times_s.tolist() == [40] * 6


def test_a_closed_link_is_not_reached_though_its_start_is(tmp_path):
    network = make_network(tmp_path, grid_ways(3))
    closed = np.arange(network.link_count) == 1
    choice = Costs(np.where(closed, np.inf, network.length_m))
    trees = ShortestPathTrees(Router(network), choice, Costs(network.length_m / 10))
    reach = trees.reach(SnappedPoints.on_links(np.array([0]), np.array([10.0])), within_s=1000)
    assert set(reach.link) == set(np.flatnonzero(~closed))


def test_the_cost_of_a_further_candidate_is_not_counted_as_time(tmp_path):
    network = make_network(tmp_path, [([(0, 0), (400, 0), (400, 20), (0, 20)], ONE_WAY)])
    origin = snap(network, np.array([110.0]), np.array([5.0]), within_m=50, slack_m=15)
    destination = snap(network, np.array([10.0]), np.array([20.0]), within_m=50)
    trees = ShortestPathTrees(Router(network), Costs(network.length_m / 10, per_snap_m=1))
    assert trees.times(origin, destination)[0] == pytest.approx([10], abs=0.01)


def test_trees_and_the_router_agree_on_the_costs_of_the_ends(tmp_path):
    network = make_network(tmp_path, grid_ways())
    rng = np.random.default_rng(0)
    start, finish = rng.normal(0, 300, (2, network.link_count))
    costs = Costs(network.length_m * rng.uniform(1, 1.1, network.link_count), per_snap_m=1, start=start, finish=finish)
    points = snap(network, *rng.uniform(0, 800, (2, 12)), within_m=200, slack_m=60)
    origin, destination = np.divmod(np.arange(144), 12)
    router = Router(network)
    length_m = router.routes(points[origin], points[destination], costs).length_m
    assert ShortestPathTrees(router, costs, Costs(network.length_m)).times(points, points).ravel() == pytest.approx(
        length_m
    )
    assert length_m[origin == destination].tolist() == [0] * 12
    free_ends = Costs(costs.link, per_snap_m=1)
    assert length_m.mean() > 1.1 * router.routes(points[origin], points[destination], free_ends).length_m.mean()
