import networkx as nx
import numpy as np
import pytest
from routing.random_cases import QUERIES, random_case

from bluelight.network.snapping import snap
from bluelight.routing.costs import Costs, leg_costs
from bluelight.routing.graph import Pairs
from bluelight.routing.prepared import PreparedRouter
from bluelight.routing.router import Router


def link_graph(network, costs):
    """A networkx graph of each open link's start and end."""
    turn_s = {}
    if costs.turn is not None:
        link_pairs = zip(network.turns.from_link, network.turns.to_link, strict=True)
        turn_s = dict(zip(link_pairs, costs.turn, strict=True))
    graph = nx.DiGraph()
    for link in np.flatnonzero(np.isfinite(costs.link)):
        graph.add_edge(("start", link), ("end", link), weight=costs.link[link])
        for onto in np.flatnonzero(network.link_from == network.link_to[link]):
            graph.add_edge(("end", link), ("start", onto), weight=turn_s.get((link, onto), 0))
    return graph


def cost_by_networkx(case, row):
    network, costs, origins, destinations = case
    start, end = origins.link[row, 0], destinations.link[row, 0]
    if np.isinf(costs.link[[start, end]]).any():
        return np.nan
    start_share = origins.offset_m[row, 0] / network.length_m[start]
    end_share = destinations.offset_m[row, 0] / network.length_m[end]
    graph = link_graph(network, costs)
    graph.add_edge("origin", ("end", start), weight=(1 - start_share) * costs.link[start])
    graph.add_edge(("start", end), "destination", weight=end_share * costs.link[end])
    if start == end and end_share >= start_share:
        graph.add_edge("origin", "destination", weight=(end_share - start_share) * costs.link[start])
    if not nx.has_path(graph, "origin", "destination"):
        return np.nan
    return nx.dijkstra_path_length(graph, "origin", "destination")


@pytest.mark.parametrize("with_turns", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_both_engines_equal_networkx_on_random_graphs(seed, with_turns):
    case = random_case(seed, with_turns)
    network, costs, origins, destinations = case
    expected = [cost_by_networkx(case, row) for row in range(QUERIES)]
    assert 0 < np.isnan(expected).sum() < len(expected)
    by_a_star = Router(network).routes(origins, destinations, costs, engine="a-star")
    by_hierarchy = Router(network).routes(origins, destinations, costs, engine="hierarchy")
    np.testing.assert_allclose(by_a_star.total(leg_costs(network, by_a_star, costs)), expected, atol=1e-4)
    # Only a route's first leg has no turn into it, so each other leg follows from the one before.
    assert (by_a_star.turns(network) < 0).sum() == by_a_star.found.sum()
    # Whole-number costs often tie, and ties must fall the same way.
    assert by_a_star.link.tolist() == by_hierarchy.link.tolist()


def test_both_engines_agree_when_each_end_has_several_candidates(network):
    rng = np.random.default_rng(0)
    from_x, from_y, to_x, to_y = rng.uniform(-1500, 1500, (4, 300))
    origins = snap(network, from_x, from_y, within_m=300, slack_m=100)
    destinations = snap(network, to_x, to_y, within_m=300, slack_m=100)
    costs = Costs(network.length_m, per_snap_m=0.5)
    by_a_star = Router(network).routes(origins, destinations, costs, engine="a-star")
    by_hierarchy = Router(network).routes(origins, destinations, costs, engine="hierarchy")
    assert by_a_star.found.mean() > 0.9
    assert by_a_star.link.tolist() == by_hierarchy.link.tolist()


@pytest.mark.parametrize("orders_of_magnitude", [0.1, 1, 4])
def test_both_engines_agree_however_widely_the_costs_differ(network, orders_of_magnitude):
    rng = np.random.default_rng(0)
    from_x, from_y, to_x, to_y = rng.uniform(-1500, 1500, (4, 150))
    ends = snap(network, from_x, from_y, within_m=300), snap(network, to_x, to_y, within_m=300)
    link = 10 ** rng.uniform(0, 2 * orders_of_magnitude, network.link_count)
    costs = Costs(link, rng.uniform(0, 5, len(network.turns.to_link)))
    by_a_star = Router(network).routes(*ends, costs, engine="a-star")
    assert by_a_star.found.mean() > 0.9
    assert by_a_star.link.tolist() == Router(network).routes(*ends, costs, engine="hierarchy").link.tolist()


def test_a_batch_gives_the_routes_that_single_queries_do(model, later_drives):
    queries = later_drives.journeys
    copies = 12  # a large batch may go to a different engine than a single query
    batch = model.predict(queries.loc[queries.index.repeat(copies)], geometry=True)
    for row in (0, 50, 100):
        single = model.predict(queries[row : row + 1], geometry=True)
        assert single.iloc[0, 1:].tolist() == batch.iloc[row * copies, 1:].tolist()


@pytest.mark.parametrize("by_destination", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_queries_that_share_an_end_get_the_routes_that_lone_ones_do(seed, by_destination):
    network, costs, origins, destinations = random_case(seed, with_turns=True)
    router = PreparedRouter(Router(network).layout(costs), costs)
    ends = router.seed(origins, destinations)
    shared, other = np.divmod(np.arange(QUERIES**2), QUERIES)
    origin, destination = (other, shared) if by_destination else (shared, other)
    together = router.routes(ends, Pairs(origin, destination, by_destination))
    alone = router.routes(ends, Pairs(origin, destination, not by_destination))
    assert together.found.any()
    assert together.first.tolist() == alone.first.tolist()
    assert together.link.tolist() == alone.link.tolist()
