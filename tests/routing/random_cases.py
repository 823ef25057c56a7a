"""Small random networks and queries, full of the cases that trip up a router."""

from typing import NamedTuple

import numpy as np
from helpers import CRS

from bluelight.arrays import firsts
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.costs import Costs

ISLAND_NODES = 12
LINKS = 70
QUERIES = 60


class Case(NamedTuple):
    network: RoadNetwork
    costs: Costs
    origins: SnappedPoints
    destinations: SnappedPoints


def random_network(rng):
    """Two islands of one-way links, each with a bend."""
    x, y = rng.uniform(0, 1000, (2, 2 * ISLAND_NODES))
    island_start = rng.integers(2, size=LINKS) * ISLAND_NODES
    tail = island_start + rng.integers(ISLAND_NODES, size=LINKS)
    head = island_start + rng.integers(ISLAND_NODES, size=LINKS)
    head[:4] = tail[:4]  # self-loops
    tail[4:10], head[4:10] = tail[10:16], head[10:16]  # parallel links
    shape_x = np.column_stack([x[tail], rng.uniform(0, 1000, LINKS), x[head]])
    shape_y = np.column_stack([y[tail], rng.uniform(0, 1000, LINKS), y[head]])
    return RoadNetwork(
        crs=CRS,
        node_x=x,
        node_y=y,
        link_from=tail,
        link_to=head,
        reverse=np.full(LINKS, -1),
        length_m=np.hypot(np.diff(shape_x), np.diff(shape_y)).sum(axis=1),
        road_type=np.zeros(LINKS, dtype=np.int64),
        name_id=np.zeros(LINKS, dtype=np.int64),
        speed_limit_kmh=np.zeros(LINKS),
        signals=np.zeros(LINKS, dtype=np.int64),
        roundabout=np.zeros(LINKS, dtype=bool),
        first_point=firsts(np.full(LINKS, 3)),
        point_x=shape_x.ravel(),
        point_y=shape_y.ravel(),
        point_id=np.arange(3 * LINKS),
    )


def random_case(seed, with_turns):
    """Whole-number costs with a few closures, and queries of which some start and end on one link."""
    rng = np.random.default_rng(seed)
    network = random_network(rng)
    closed = rng.random(LINKS) < 0.05
    link_s = np.where(closed, np.inf, rng.integers(1, 40, LINKS))
    turn_s = rng.integers(0, 15, len(network.turns.to_link)).astype(float) if with_turns else None
    start_link, end_link = rng.integers(LINKS, size=(2, QUERIES))
    end_link[:15] = start_link[:15]
    origins = somewhere_on(start_link, network, rng)
    destinations = somewhere_on(end_link, network, rng)
    return Case(network, Costs(link_s, turn_s), origins, destinations)


def somewhere_on(links, network, rng):
    share = rng.choice([0, 0.3, 0.6, 1], len(links))
    return SnappedPoints.on_links(links, share * network.length_m[links])
