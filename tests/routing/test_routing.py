import networkx as nx
import numpy as np
import pytest
import shapely
from helpers import CRS, ONE_WAY, STREET, degrees, grid_ways, make_network, make_queries, metres

import bluelight
from bluelight.arrays import firsts
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.reach import ShortestPathTrees
from bluelight.routing.router import Costs, Router, leg_costs
from bluelight.routing.similarity import irlf, similarity_by_quarter


def random_network(rng):
    """Two islands, with parallel links and self-loops."""
    nodes, links = 24, 70
    x, y = rng.uniform(0, 1000, (2, nodes))
    island = rng.integers(2, size=links) * 12
    tail, head = island + rng.integers(12, size=links), island + rng.integers(12, size=links)
    head[:4] = tail[:4]
    tail[4:10], head[4:10] = tail[10:16], head[10:16]
    shape = [np.column_stack([axis[tail], rng.uniform(0, 1000, links), axis[head]]) for axis in (x, y)]
    length_m, zeros = np.hypot(*map(np.diff, shape)).sum(axis=1), np.zeros(links, dtype=np.int64)
    return RoadNetwork(
        CRS, x, y, tail, head, zeros - 1, length_m, zeros, zeros, zeros * 1.0, zeros, zeros > 0,
        firsts(zeros + 3), shape[0].ravel(), shape[1].ravel(), np.arange(3 * links),
    )  # fmt: skip


def random_case(seed, with_turns):
    rng = np.random.default_rng(seed)
    network = random_network(rng)
    link_s = np.where(rng.random(network.link_count) < 0.05, np.inf, rng.integers(1, 40, network.link_count))
    costs = Costs(link_s, rng.integers(0, 15, len(network.turns.to_link)).astype(float) if with_turns else None)
    links = rng.integers(network.link_count, size=(2, 60))
    links[1, :15] = links[0, :15]
    ends = [SnappedPoints.on_links(link, rng.choice([0, 0.3, 0.6, 1], 60) * network.length_m[link]) for link in links]
    return network, costs, *ends


def oracle(network, costs, origin, destination):
    """The cheapest cost by networkx, on a graph of each link's start and end."""
    graph, turns = nx.DiGraph(), network.turns
    turn_s = (
        {}
        if costs.turn is None
        else dict(zip(zip(turns.from_link, turns.to_link, strict=True), costs.turn, strict=True))
    )
    for link in np.flatnonzero(np.isfinite(costs.link)):
        graph.add_edge(("start", link), ("end", link), weight=costs.link[link])
        for onto in np.flatnonzero(network.link_from == network.link_to[link]):
            graph.add_edge(("end", link), ("start", onto), weight=turn_s.get((link, onto), 0))
    (a, a_share), (b, b_share) = (
        (p.link[0, 0], p.offset_m[0, 0] / network.length_m[p.link[0, 0]]) for p in (origin, destination)
    )
    if np.isinf(costs.link[[a, b]]).any():
        return np.nan
    graph.add_edge("origin", ("end", a), weight=(1 - a_share) * costs.link[a])
    graph.add_edge(("start", b), "destination", weight=b_share * costs.link[b])
    if a == b and b_share >= a_share:
        graph.add_edge("origin", "destination", weight=(b_share - a_share) * costs.link[a])
    return (
        nx.dijkstra_path_length(graph, "origin", "destination")
        if nx.has_path(graph, "origin", "destination")
        else np.nan
    )


@pytest.mark.parametrize("with_turns", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_both_engines_equal_networkx_on_random_graphs(seed, with_turns):
    network, costs, origins, destinations = random_case(seed, with_turns)
    expected = [
        oracle(network, costs, origins[row : row + 1], destinations[row : row + 1]) for row in range(len(origins))
    ]
    assert 0 < np.isnan(expected).sum() < len(expected)
    quick, prepared = (
        Router(network).routes(origins, destinations, costs, engine=engine) for engine in ("a-star", "hierarchy")
    )
    np.testing.assert_allclose(quick.total(leg_costs(network, quick, costs)), expected, atol=1e-4)
    assert (quick.turns(network) < 0).sum() == quick.found.sum()  # each leg follows from the one before
    assert quick.link.tolist() == prepared.link.tolist()  # whole-number costs tie often, and ties fall the same way


@pytest.mark.parametrize("with_turns", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_matrix_equals_single_routes_chosen_by_one_cost_and_timed_by_another(seed, with_turns):
    network, choice, origins, destinations = random_case(seed, with_turns)
    seconds, router = Costs(np.random.default_rng(seed).uniform(1, 60, network.link_count)), Router(network)
    a, b = np.divmod(np.arange(60 * 60), 60)
    routes = router.routes(origins[a], destinations[b], choice)
    single_s = routes.total(leg_costs(network, routes, seconds)).reshape(60, 60)
    trees = ShortestPathTrees(router, choice, seconds)
    np.testing.assert_allclose(trees.times(origins, destinations), single_s, atol=1e-6)
    np.testing.assert_allclose(
        trees.times(origins, destinations, within_s=70), np.where(single_s <= 70, single_s, np.nan), atol=1e-6
    )


def test_a_batch_gives_the_routes_that_single_queries_do(model, later_drives):
    queries = later_drives.journeys
    batch = model.predict(queries.loc[queries.index.repeat(12)], geometry=True).iloc[::12].reset_index(drop=True)
    for row in (0, 50, 100):
        assert model.predict(queries[row : row + 1], geometry=True).iloc[0, 1:].tolist() == batch.iloc[row, 1:].tolist()


def predict(tmp_path, ways, *pairs, **options):
    return bluelight.Model(make_network(tmp_path, ways)).predict(make_queries(*pairs), geometry=True, **options)


def test_destination_behind_on_a_one_way_goes_round_the_block(tmp_path):
    block = [([(0, 0), (200, 0), (200, 100), (0, 100), (0, 0)], ONE_WAY), ([(0, 0), (-50, 0)], STREET)]
    answers = predict(tmp_path, block, ((150, 0), (50, 0)), ((50, 0), (150, 0)), ((50, 0), (50, 0)))
    assert answers.distance_m.tolist() == [500, 100, 0]
    np.testing.assert_allclose(metres(answers.geometry[1]), [(50, 0), (150, 0)], atol=0.05)
    assert answers.eta_s[1] == pytest.approx(100 / (14 * 0.44704) + 2.5 * 100 / 600, abs=0.06)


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


def area(west, south, east, north):
    lat, lon = degrees([(west, south), (east, north)])
    return shapely.box(lon[0], lat[0], lon[1], lat[1])


def test_closures_divert_or_cut_off(tmp_path):
    trip = ((0, 400), (800, 400))
    model = bluelight.Model(make_network(tmp_path, grid_ways()))
    links = model.plan(make_queries(trip)).routes.link
    assert predict(tmp_path, grid_ways(), trip).distance_m[0] == 800
    assert (
        predict(tmp_path, grid_ways(), trip, closure=bluelight.Closure(links=[links[len(links) // 2]])).distance_m[0]
        == 1200
    )
    assert (
        predict(tmp_path, grid_ways(), trip, closure=bluelight.Closure(area=area(290, 190, 310, 610))).distance_m[0]
        == 1600
    )
    assert (
        predict(tmp_path, grid_ways(), trip, closure=bluelight.Closure(area=area(290, -10, 310, 810))).status[0]
        == "no route past the closure"
    )


@pytest.mark.parametrize("method", ["metric-5-corrected", "hybrid", "best"])
def test_travel_times_agree_with_predict(model, later_drives, method):
    points = later_drives.journeys[:8].rename(columns={"to_lat": "lat", "to_lon": "lon"})[["lat", "lon"]]
    points.loc[7] = (10.0, 10.0)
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
    times_s = model.predict(make_queries(*(((300, 400), tip) for tip in tips if not (201 < tip[0] < 399)))).eta_s
    assert times_s.tolist() == [40] * 6


def test_irlf_counts_metres_missed_and_added():
    def routes(*legs_by_route):
        link, from_m, to_m = np.array([leg for legs in legs_by_route for leg in legs], dtype=float).T.copy()
        return Routes(firsts(np.array([len(legs) for legs in legs_by_route])), link.astype(np.int64), from_m, to_m)

    truth = [(0, 50, 100), (1, 0, 100), (2, 0, 50)]
    predicted = routes(truth, [(0, 0, 100), (3, 0, 250), (2, 0, 50)], [], truth)
    np.testing.assert_allclose(irlf(predicted, routes(truth, truth, truth, [])), [0, (50 + 250 + 100) / 200, 1, np.nan])
    assert similarity_by_quarter(predicted, routes(truth, truth, truth, []))[1].tolist() == [0.5, 0, 0, 0.5]
