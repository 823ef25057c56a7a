"""The directed graphs that searches run on, and where searches start and stop."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, group_by
from bluelight.network.roads import RoadNetwork


class Graph(NamedTuple):
    """Arcs grouped by tail. To cross an arc is to drive the whole of its link."""

    first: Ints
    tail: Ints
    head: Ints
    link: Ints
    x: Floats
    y: Floats


class Seeds(NamedTuple):
    """For each query, a ragged list of vertices at which a path may start or stop, and the cost of doing so."""

    first: Ints
    vertex: Ints
    cost: Floats


class Paths(NamedTuple):
    """For each query, the cheapest path's cost (infinite with none), its two seeds and its number of arcs."""

    cost: Floats
    source: Ints
    target: Ints
    arcs: Ints


def no_paths(queries: int) -> Paths:
    return Paths(np.full(queries, np.inf), np.full(queries, -1), np.full(queries, -1), np.zeros(queries, np.int64))


def junction_graph(network: RoadNetwork) -> Graph:
    """Vertices are junctions, and arcs are links."""
    first, link = group_by(network.link_from, network.node_count)
    return Graph(first, network.link_from[link], network.link_to[link], link, network.node_x, network.node_y)


def turn_graph(network: RoadNetwork) -> Graph:
    """Vertices are the starts of links, and arcs are a link together with a turn out of it."""
    turns, start = network.turns, network.link_from
    return Graph(
        turns.first, turns.from_link, turns.to_link, turns.from_link, network.node_x[start], network.node_y[start]
    )
