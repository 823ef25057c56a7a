"""Lay a network out as a graph, and put costs and snapped points in that graph's terms."""

from functools import cached_property

import numpy as np

from bluelight.arrays import Floats
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.a_star import Labels
from bluelight.routing.costs import Costs
from bluelight.routing.dissection import dissect
from bluelight.routing.graph import Graph, Seeds, junction_graph, turn_graph
from bluelight.routing.hierarchy import Hierarchy, build_hierarchy
from bluelight.routing.hierarchy_search import Scratch
from bluelight.routing.local_graph import LocalGraph, local_graph
from bluelight.routing.seeds import TIE_BREAK, Doors, Seeder, make_seeder, make_seeds


class Layout:
    """One of the network's two graphs, with what is derived from it. Only the graph by turn can charge for turns."""

    def __init__(self, network: RoadNetwork, *, by_turn: bool) -> None:
        self.network = network
        self.by_turn = by_turn
        self.work_to_save = 0.0  # what a hierarchy would have saved on all the queries so far
        self.spare_labels: list[Labels] = []
        self.spare_scratch: list[Scratch] = []

    @cached_property
    def graph(self) -> Graph:
        return turn_graph(self.network) if self.by_turn else junction_graph(self.network)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        depths = dissect(self.network)
        return build_hierarchy(self.graph, depths.link if self.by_turn else depths.junction)

    @cached_property
    def local_graph(self) -> LocalGraph:
        return local_graph(self.graph)

    @cached_property
    def _jitter(self) -> Floats:
        return np.random.default_rng(0).uniform(0, TIE_BREAK, len(self.graph.link))

    def by_arc(self, costs: Costs) -> Floats:
        by_link = costs.link.take(self.graph.link).astype(np.float64, copy=False)
        if costs.turn is not None:
            by_link += costs.turn
        return by_link

    def weights(self, costs: Costs) -> Floats:
        """Arc costs with ties broken one fixed way, so that no route depends on the engine or the batch."""
        weight = self.by_arc(costs)
        weight += self._jitter
        return weight

    def sources(self, points: SnappedPoints, costs: Costs) -> Seeds:
        """The seeds for leaving each point: from each of its candidates, drive on to the end of the link."""
        return make_seeds(self.seeder(costs, leaving=True), points.arrays())

    def targets(self, points: SnappedPoints, costs: Costs) -> Seeds:
        """The seeds for arriving at each point: drive to each of its candidates from the start of the link."""
        return make_seeds(self.seeder(costs, leaving=False), points.arrays())

    def seeder(self, costs: Costs, *, leaving: bool) -> Seeder:
        return make_seeder(self._exits if leaving else self._entries, self.network.length_m, costs, leaving=leaving)

    @cached_property
    def _exits(self) -> Doors:
        """By turn, a vertex is the start of a link, so a candidate has a seed for each turn out of its own link."""
        if self.by_turn:
            return Doors(self.network.turns.first, self.network.turns.to_link, are_turns=True)
        return Doors(np.arange(self.network.link_count + 1), self.network.link_to, are_turns=False)

    @cached_property
    def _entries(self) -> Doors:
        one_each = np.arange(self.network.link_count + 1)
        return Doors(one_each, one_each if self.by_turn else self.network.link_from, are_turns=False)
