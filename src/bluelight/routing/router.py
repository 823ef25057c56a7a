"""Cheapest routes between points on links."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints, firsts, spans
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.costs import Costs, direct_costs
from bluelight.routing.engines import Engine, find_paths
from bluelight.routing.graph import Batch, new_batch
from bluelight.routing.layout import Layout


class _Ends(NamedTuple):
    """Where each query's route starts and ends. A query with no route neither stays nor leaves."""

    stays: Bools  # on its origin's link
    leaves: Bools  # that link, by the path that the search found
    start_link: Ints
    start_m: Floats
    end_link: Ints
    end_m: Floats


class Router:
    """Exact routing on one network, under any costs. Reuse it: it keeps what it has prepared."""

    def __init__(self, network: RoadNetwork) -> None:
        self.network = network
        self._by_junction = Layout(network, by_turn=False)
        self._by_turn = Layout(network, by_turn=True)

    def layout(self, costs: Costs) -> Layout:
        return self._by_junction if costs.turn is None else self._by_turn

    def routes(
        self,
        origins: SnappedPoints,
        destinations: SnappedPoints,
        costs: Costs,
        *,
        engine: Engine = "auto",
        threads: int | None = None,
    ) -> Routes:
        """The cheapest route from each origin to the destination in the same row."""
        layout = self.layout(costs)
        batch = new_batch(layout.sources(origins, costs), layout.targets(destinations, costs))
        arcs = find_paths(layout, layout.weights(costs), batch, engine=engine, threads=threads)
        direct = direct_costs(self.network, origins, destinations, costs)
        ends = _choose_ends(origins, destinations, batch, direct)
        first, link = _list_links(ends, path_links=layout.graph.link[arcs], path_counts=batch.paths.arc_count)
        return Routes.from_links(self.network, first, link, ends.start_m, ends.end_m)


def _choose_ends(origins: SnappedPoints, destinations: SnappedPoints, batch: Batch, direct: Floats) -> _Ends:
    """A search sees only routes that pass a junction, so compare its paths with staying on one link."""
    sources, targets, paths = batch
    direct_cost = direct.min(axis=1)
    stays = np.isfinite(direct_cost) & (direct_cost <= paths.cost)
    leaves = np.isfinite(paths.cost) & ~stays

    start, end = np.divmod(direct.argmin(axis=1), destinations.link.shape[1])
    start[leaves] = sources.candidate[paths.source[leaves]]
    end[leaves] = targets.candidate[paths.target[leaves]]

    rows = np.arange(len(origins))
    start_m = origins.offset_m[rows, start]
    end_m = destinations.offset_m[rows, end]
    return _Ends(
        stays=stays,
        leaves=leaves,
        start_link=origins.link[rows, start],
        start_m=start_m,
        end_link=destinations.link[rows, end],
        end_m=np.where(stays, np.maximum(start_m, end_m), end_m),  # rounding must not make a route run backwards
    )


def _list_links(ends: _Ends, *, path_links: Ints, path_counts: Ints) -> tuple[Ints, Ints]:
    """A ragged array of each route's links: the origin's, then the path's, then the destination's."""
    link_counts = np.where(ends.leaves, path_counts + 2, 0)
    link_counts[ends.stays] = 1
    first = firsts(link_counts)
    first_leg, last_leg = first[:-1], first[1:] - 1
    found = ends.stays | ends.leaves

    link = np.empty(first[-1], dtype=np.int64)
    link[first_leg[found]] = ends.start_link[found]
    link[last_leg[found]] = ends.end_link[found]
    middle_legs = spans(first_leg[ends.leaves] + 1, path_counts[ends.leaves])
    link[middle_legs] = path_links[np.repeat(ends.leaves, path_counts)]
    return first, link
