"""A router that is ready for one set of costs, so that a query does no work that grows with the network."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.assembly import assemble_routes
from bluelight.routing.costs import Costs
from bluelight.routing.graph import Pairs, Seeds, new_batch
from bluelight.routing.hierarchy import customise
from bluelight.routing.hierarchy_search import Scratch, new_scratch, search_hierarchy
from bluelight.routing.layout import Layout


class SeededEnds(NamedTuple):
    origins: SnappedPoints
    destinations: SnappedPoints
    sources: Seeds
    targets: Seeds


class PreparedRouter:
    """It finds the same routes as `Router`. Threads may share it."""

    def __init__(self, layout: Layout, costs: Costs) -> None:
        self.layout = layout
        self.costs = costs
        self._shortcuts = customise(layout.hierarchy, layout.weights(costs))

    def seed(self, origins: SnappedPoints, destinations: SnappedPoints) -> SeededEnds:
        sources = self.layout.sources(origins, self.costs)
        return SeededEnds(origins, destinations, sources, self.layout.targets(destinations, self.costs))

    def routes(self, ends: SeededEnds, pairs: Pairs) -> Routes:
        queries = range(len(pairs.origin))
        batch = new_batch(ends.sources, ends.targets, len(queries))
        with self._scratch() as scratch:
            arcs = search_hierarchy(self.layout.hierarchy, self._shortcuts, batch, pairs, queries, scratch)
        return assemble_routes(self.layout, self.costs, (ends.origins, ends.destinations), pairs, batch, arcs)

    @contextmanager
    def _scratch(self) -> Iterator[Scratch]:
        spares = self.layout.spare_scratch
        try:
            scratch = spares.pop()
        except IndexError:
            scratch = new_scratch(self.layout.hierarchy)
        yield scratch
        spares.append(scratch)
