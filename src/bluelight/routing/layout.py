"""Lay a network out as a graph, and put costs and snapped points in that graph's terms."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, firsts, spans
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.costs import Costs, end_costs, partial_costs
from bluelight.routing.dissection import dissect
from bluelight.routing.graph import Graph, Seeds, junction_graph, turn_graph
from bluelight.routing.hierarchy import Hierarchy, build_hierarchy

_TIE_BREAK = 1e-7  # a cost too small to matter, except between equals
_MIN_ARC_M = 1e-9
_MAX_COST_PER_M = 1e9
_ROUNDING_MARGIN = 1e-9


class _Candidates(NamedTuple):
    """The entries of a `SnappedPoints` that are not padding, row after row."""

    row: Ints
    column: Ints
    link: Ints
    share_behind: Floats  # of the link
    snap_cost: Floats


class Layout:
    """One of the network's two graphs, with what is derived from it. Only the graph by turn can charge for turns."""

    def __init__(self, network: RoadNetwork, *, by_turn: bool) -> None:
        self.network = network
        self.by_turn = by_turn
        self.a_star_work = 0.0  # the vertices that A* would have settled for all the queries so far

    @cached_property
    def graph(self) -> Graph:
        return turn_graph(self.network) if self.by_turn else junction_graph(self.network)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        depths = dissect(self.network)
        return build_hierarchy(self.graph, depths.link if self.by_turn else depths.junction)

    @cached_property
    def _arcs_per_m(self) -> Floats:
        graph = self.graph
        straight_m = np.hypot(graph.x[graph.head] - graph.x[graph.tail], graph.y[graph.head] - graph.y[graph.tail])
        return 1 / np.maximum(straight_m, _MIN_ARC_M)

    @cached_property
    def _jitter(self) -> Floats:
        return np.random.default_rng(0).uniform(0, _TIE_BREAK, len(self.graph.link))

    def by_arc(self, costs: Costs) -> Floats:
        by_link = costs.link[self.graph.link].astype(np.float64, copy=False)
        return by_link if costs.turn is None else by_link + costs.turn

    def weights(self, costs: Costs) -> Floats:
        """Arc costs with ties broken one fixed way, so that no route depends on the engine or the batch."""
        return self.by_arc(costs) + self._jitter

    def least_cost_per_m(self, weight: Floats) -> float:
        """A rate that no arc undercuts, for each metre of the straight line between its ends."""
        least = float((weight * self._arcs_per_m).min(initial=_MAX_COST_PER_M))
        return least * (1 - _ROUNDING_MARGIN)

    def sources(self, points: SnappedPoints, costs: Costs) -> Seeds:
        """The seeds for leaving each point: from each of its candidates, drive on to the end of the link."""
        row, column, link, share_behind, snap_cost = self._candidates(points, costs, leaving=True)
        cost = partial_costs(costs, link, 1 - share_behind) + snap_cost
        if not self.by_turn:
            return _seeds(points, row, column, vertex=self.network.link_to[link], cost=cost)

        # Here a vertex is the start of a link, so a candidate has a seed for each turn out of its own link.
        turns = self.network.turns
        turn_counts = turns.first[link + 1] - turns.first[link]
        turn = spans(turns.first[link], turn_counts)
        owner = np.repeat(np.arange(len(link)), turn_counts)
        cost = cost[owner] if costs.turn is None else cost[owner] + costs.turn[turn]
        return _seeds(points, row[owner], column[owner], vertex=turns.to_link[turn], cost=cost)

    def targets(self, points: SnappedPoints, costs: Costs) -> Seeds:
        """The seeds for arriving at each point: drive to each of its candidates from the start of the link."""
        row, column, link, share_behind, snap_cost = self._candidates(points, costs, leaving=False)
        cost = partial_costs(costs, link, share_behind) + snap_cost
        vertex = link if self.by_turn else self.network.link_from[link]
        return _seeds(points, row, column, vertex=vertex, cost=cost)

    def _candidates(self, points: SnappedPoints, costs: Costs, *, leaving: bool) -> _Candidates:
        is_real = points.link >= 0
        row, column = np.divmod(np.flatnonzero(is_real), points.link.shape[1])
        link = points.link[is_real]
        share_behind = points.offset_m[is_real] / self.network.length_m[link]
        return _Candidates(
            row, column, link, share_behind, snap_cost=end_costs(points, costs, leaving=leaving)[is_real]
        )


def _seeds(points: SnappedPoints, row: Ints, column: Ints, *, vertex: Ints, cost: Floats) -> Seeds:
    first = firsts(np.bincount(row, minlength=len(points)))
    # Of two candidates that cost the same, the nearer one wins.
    return Seeds(first, vertex, cost=cost + _TIE_BREAK * column, candidate=column)
