"""The directed graphs that searches run on, where searches start and stop, and what they find."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, group_by
from bluelight.kernels import kernel
from bluelight.network.roads import RoadNetwork


class Graph(NamedTuple):
    """Arcs grouped by tail, and each vertex's position. To cross an arc is to drive the whole of its link."""

    first: Ints
    tail: Ints
    head: Ints
    link: Ints
    x: Floats
    y: Floats


class Seeds(NamedTuple):
    """For each point, a ragged list of vertices at which a path may start or stop, and the cost of doing so."""

    first: Ints
    vertex: Ints
    cost: Floats
    candidate: Ints  # the column of `SnappedPoints` that the seed stands for


class Pairs(NamedTuple):
    """For each query, the row of its origin and that of its destination."""

    origin: Ints
    destination: Ints
    by_destination: bool = False  # whether neighbouring queries share their destination, and not their origin

    @classmethod
    def row_by_row(cls, count: int) -> "Pairs":
        return cls(np.arange(count), np.arange(count))


class Paths(NamedTuple):
    """The cheapest path of each query."""

    cost: Floats  # infinite where there is none
    source: Ints  # the seed at which it starts
    target: Ints  # the seed at which it stops
    arc_count: Ints


class Batch(NamedTuple):
    """Queries, and the paths that searches fill in for them. Threads share a batch, each with its own queries."""

    sources: Seeds
    targets: Seeds
    paths: Paths


@kernel
def new_batch(sources: Seeds, targets: Seeds, query_count: int) -> Batch:
    no_paths = Paths(
        cost=np.full(query_count, np.inf),
        source=np.full(query_count, -1),
        target=np.full(query_count, -1),
        arc_count=np.zeros(query_count, np.int64),
    )
    return Batch(sources, targets, no_paths)


def junction_graph(network: RoadNetwork) -> Graph:
    """Vertices are junctions, and arcs are links."""
    first, link = group_by(network.link_from, network.node_count)
    return Graph(
        first=first,
        tail=network.link_from[link],
        head=network.link_to[link],
        link=link,
        x=network.node_x,
        y=network.node_y,
    )


def turn_graph(network: RoadNetwork) -> Graph:
    """Vertices are the starts of links, and arcs are a link together with a turn out of it."""
    turns = network.turns
    return Graph(
        first=turns.first,
        tail=turns.from_link,
        head=turns.to_link,
        link=turns.from_link,
        x=network.node_x[network.link_from],
        y=network.node_y[network.link_from],
    )
