import networkx as nx
import numpy as np
from network.road_files import A_ROAD_AND_ONE_WAY, EAST, NORTH, links_of

import bluelight


def test_a_network_survives_a_trip_through_networkx(network, city):
    graph = bluelight.to_networkx(network)
    again = bluelight.from_networkx(graph)
    assert graph.number_of_edges() == network.link_count == again.link_count
    before = bluelight.Model(network).predict(city.queries)
    after = bluelight.Model(again).predict(city.queries)
    np.testing.assert_allclose(after.eta_s, before.eta_s, atol=0.11)


def test_an_osmnx_graph_with_lists_of_tags_and_no_geometry():
    graph = nx.MultiDiGraph(crs="EPSG:27700")
    for node, x in {"a": 0, "x": 100, "b": 200, "c": 300}.items():
        graph.add_node(node, x=EAST + x, y=NORTH)
    graph.add_edges_from([("a", "x"), ("x", "a")], highway=["primary", "trunk"])
    graph.add_edge("b", "x", highway="residential")
    graph.add_edge("b", "c", highway="steps")
    assert links_of(bluelight.from_networkx(graph)) == A_ROAD_AND_ONE_WAY
