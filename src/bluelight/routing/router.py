"""Cheapest routes between places on links."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from bluelight.arrays import Floats, Ints, firsts, owners, spans
from bluelight.kernels import map_threads
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.dissection import dissect
from bluelight.routing.graph import Graph, Paths, Seeds, junction_graph, no_paths, turn_graph
from bluelight.routing.hierarchy import Hierarchy, build_hierarchy, customise, hierarchy_paths, triangle_count
from bluelight.routing.search import a_star

Engine = Literal["auto", "a-star", "hierarchy"]

_CHUNK = 256
_PROBE = 16
# In units of one vertex settled by A*, roughly: the work of building a hierarchy, per vertex, and of one triangle.
_BUILD_WORK, _TRIANGLE_WORK = 150, 0.03
_TIE_BREAK = 1e-7


@dataclass(frozen=True, eq=False)
class Costs:
    """What a route pays. Part of a link costs that share of it, and an infinite cost closes a link."""

    link: Floats
    turn: Floats | None = None  # in the order of `RoadNetwork.turns`
    per_snap_m: float = 0.0  # for each metre that an end's place lies beyond its nearest


class Layout:
    """One of the network's two graphs, with what is derived from it."""

    def __init__(self, network: RoadNetwork, *, by_turn: bool) -> None:
        self.network, self.by_turn = network, by_turn
        self.searched = 0.0  # by A*, so far

    @cached_property
    def graph(self) -> Graph:
        return turn_graph(self.network) if self.by_turn else junction_graph(self.network)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        return build_hierarchy(self.graph, dissect(self.network)[self.by_turn])

    @cached_property
    def arcs_per_m(self) -> Floats:
        graph = self.graph
        straight_m = np.hypot(graph.x[graph.head] - graph.x[graph.tail], graph.y[graph.head] - graph.y[graph.tail])
        return 1 / np.maximum(straight_m, 1e-9)

    @cached_property
    def _jitter(self) -> Floats:
        return np.random.default_rng(0).uniform(0, _TIE_BREAK, len(self.graph.link))

    def by_arc(self, costs: Costs) -> Floats:
        by_link = costs.link[self.graph.link].astype(np.float64, copy=False)
        return by_link if costs.turn is None else by_link + costs.turn

    def weights(self, costs: Costs) -> Floats:
        """Arc costs with ties broken one fixed way, so that no route depends on the engine or the batch."""
        return self.by_arc(costs) + self._jitter

    def sources(self, places: SnappedPoints, costs: Costs) -> tuple[Seeds, Ints]:
        """The seeds for leaving each place, and the position in `places` (flattened) behind each seed."""
        slot = np.flatnonzero(places.link >= 0)
        link = places.link.flat[slot]
        share = 1 - places.offset_m.flat[slot] / self.network.length_m[link]
        cost = _share_of(costs.link[link], share) + snap_costs(places, costs).flat[slot]
        vertex = self.network.link_to[link]
        if self.by_turn:
            turns = self.network.turns
            counts = turns.first[link + 1] - turns.first[link]
            turn = spans(turns.first[link], counts)
            slot, cost, vertex = np.repeat(slot, counts), np.repeat(cost, counts), turns.to_link[turn]
            cost = cost if costs.turn is None else cost + costs.turn[turn]
        return _seeds(places, slot, vertex, cost), slot

    def targets(self, places: SnappedPoints, costs: Costs) -> tuple[Seeds, Ints]:
        slot = np.flatnonzero(places.link >= 0)
        link = places.link.flat[slot]
        share = places.offset_m.flat[slot] / self.network.length_m[link]
        cost = _share_of(costs.link[link], share) + snap_costs(places, costs).flat[slot]
        return _seeds(places, slot, link if self.by_turn else self.network.link_from[link], cost), slot


def _share_of(cost: Floats, share: Floats) -> Floats:
    return np.where(np.isinf(cost), np.inf, np.nan_to_num(cost, posinf=0) * np.maximum(share, 0))


def _seeds(places: SnappedPoints, slot: Ints, vertex: Ints, cost: Floats) -> Seeds:
    row, column = np.divmod(slot, places.link.shape[1])
    return Seeds(firsts(np.bincount(row, minlength=len(places))), vertex, cost + _TIE_BREAK * column)


def snap_costs(places: SnappedPoints, costs: Costs) -> Floats:
    distance_m = np.where(places.link >= 0, places.distance_m, 0)
    return costs.per_snap_m * (distance_m - distance_m[:, :1])


def direct_costs(network: RoadNetwork, origins: SnappedPoints, destinations: SnappedPoints, costs: Costs) -> Floats:
    """By row, origin place and destination place: the cost of staying on one link; infinite where one cannot."""
    link = origins.link[:, :, None]
    ahead_m = destinations.offset_m[:, None, :] - origins.offset_m[:, :, None]
    row, start, end = np.nonzero((link == destinations.link[:, None, :]) & (link >= 0) & (ahead_m >= -1e-6))
    direct = np.full(ahead_m.shape, np.inf)
    shared = origins.link[row, start]
    direct[row, start, end] = (
        _share_of(costs.link[shared], ahead_m[row, start, end] / network.length_m[shared])
        + snap_costs(origins, costs)[row, start]
        + snap_costs(destinations, costs)[row, end]
    )
    return direct


class Router:
    """Exact routing on one network, under any costs. Reuse it: it keeps what it has prepared."""

    def __init__(self, network: RoadNetwork) -> None:
        self.network = network
        self._layouts = [Layout(network, by_turn=by_turn) for by_turn in (False, True)]

    def layout(self, costs: Costs) -> Layout:
        return self._layouts[costs.turn is not None]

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
        layout, queries = self.layout(costs), len(origins)
        (sources, source_slot), (targets, target_slot) = (
            layout.sources(origins, costs),
            layout.targets(destinations, costs),
        )
        paths, arcs = _search(layout, layout.weights(costs), sources, targets, engine, threads)
        widths = origins.link.shape[1], destinations.link.shape[1]
        direct = direct_costs(self.network, origins, destinations, costs).reshape(queries, widths[0] * widths[1])
        stays = np.isfinite(direct.min(axis=1)) & (direct.min(axis=1) <= paths.cost)
        leaves = np.isfinite(paths.cost) & ~stays
        start, end = np.divmod(direct.argmin(axis=1), widths[1])
        start[leaves] = source_slot[paths.source[leaves]] % widths[0]
        end[leaves] = target_slot[paths.target[leaves]] % widths[1]

        rows, first = np.arange(queries), firsts(np.where(leaves, paths.arcs + 2, stays))
        link, found = np.empty(first[-1], dtype=np.int64), leaves | stays
        link[first[:-1][found]] = origins.link[rows, start][found]
        link[first[1:][found] - 1] = destinations.link[rows, end][found]
        driven = arcs[leaves[owners(firsts(paths.arcs))]]
        link[spans(first[:-1][leaves] + 1, paths.arcs[leaves])] = layout.graph.link[driven]
        start_m, end_m = origins.offset_m[rows, start], destinations.offset_m[rows, end]
        return Routes.from_links(self.network, first, link, start_m, np.where(stays, np.maximum(start_m, end_m), end_m))


def leg_costs(network: RoadNetwork, routes: Routes, costs: Costs) -> Floats:
    """The cost of each leg, with the turn into it."""
    by_leg = costs.link[routes.link] * routes.leg_m / network.length_m[routes.link]
    if costs.turn is None:
        return by_leg
    turn = routes.turns(network)
    return by_leg + np.where(turn >= 0, costs.turn[turn], 0)


def _search(
    layout: Layout, weight: Floats, sources: Seeds, targets: Seeds, engine: Engine, threads: int | None
) -> tuple[Paths, Ints]:
    queries = len(sources.first) - 1
    paths = no_paths(queries)
    cost_per_m = float((weight * layout.arcs_per_m).min(initial=1e9)) * (1 - 1e-9)

    def by_a_star(chunk: tuple[int, int]) -> tuple[Ints, int]:
        return a_star(layout.graph, weight, cost_per_m, sources, targets, *chunk, paths)

    # A few queries by A* show whether the rest would repay a hierarchy.
    probed = min(_PROBE, queries) if engine == "auto" else 0
    probe_arcs, settled = by_a_star((0, probed))
    if engine == "auto":
        remaining = settled * (queries - probed) / _PROBE
        layout.searched += remaining
        built = layout.searched > _BUILD_WORK * len(layout.graph.x)
        engine = "hierarchy" if built and remaining > _TRIANGLE_WORK * triangle_count(layout.hierarchy) else "a-star"
    chunks = [(start, min(start + _CHUNK, queries)) for start in range(probed, queries, _CHUNK)]
    if engine == "hierarchy":
        shortcuts = customise(layout.hierarchy, weight)
        found = map_threads(
            lambda chunk: hierarchy_paths(layout.hierarchy, shortcuts, sources, targets, *chunk, paths), chunks, threads
        )
    else:
        found = map_threads(lambda chunk: by_a_star(chunk)[0], chunks, threads)
    return paths, np.concatenate([probe_arcs, *found])
