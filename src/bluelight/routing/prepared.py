"""A router that is ready for one set of costs, so that a query does no work that grows with the network."""

from typing import NamedTuple

import numpy as np

from bluelight.kernels import ZERO, kernel
from bluelight.network.legs import Legs
from bluelight.network.routes import Routes
from bluelight.network.snapping import Candidates, SnappedPoints
from bluelight.routing.assembly import CostedRoads, assemble_legs, costed_roads
from bluelight.routing.costs import Costs
from bluelight.routing.graph import Pairs, Seeds, new_batch
from bluelight.routing.hierarchy import Hierarchy, Shortcuts, customise
from bluelight.routing.hierarchy_search import Scratch, new_scratch, search_hierarchy
from bluelight.routing.layout import Layout
from bluelight.routing.seeds import Seeder, make_seeds


class RouterArrays(NamedTuple):
    hierarchy: Hierarchy
    shortcuts: Shortcuts
    leaving: Seeder
    arriving: Seeder
    roads: CostedRoads


class SeededEnds(NamedTuple):
    origins: Candidates
    destinations: Candidates
    sources: Seeds
    targets: Seeds


class PreparedRouter:
    """It finds the same routes as `Router`. Threads may share it."""

    def __init__(self, layout: Layout, costs: Costs) -> None:
        self._spare_scratch = layout.spare_scratch
        self.arrays = RouterArrays(
            layout.hierarchy,
            customise(layout.hierarchy, layout.weights(costs)),
            leaving=layout.seeder(costs, leaving=True),
            arriving=layout.seeder(costs, leaving=False),
            roads=costed_roads(layout, costs),
        )

    def seed(self, origins: SnappedPoints, destinations: SnappedPoints) -> SeededEnds:
        starts, ends = origins.arrays(), destinations.arrays()
        return SeededEnds(starts, ends, make_seeds(self.arrays.leaving, starts), make_seeds(self.arrays.arriving, ends))

    def routes(self, ends: SeededEnds, pairs: Pairs) -> Routes:
        try:
            scratch = self._spare_scratch.pop()
        except IndexError:
            scratch = new_scratch(self.arrays.hierarchy)
        legs = _route_pairs(self.arrays, scratch, ends, pairs)
        self._spare_scratch.append(scratch)
        return Routes(*legs)


@kernel
def route_one(router: RouterArrays, scratch: Scratch, origin: Candidates, destination: Candidates) -> Legs:
    ends = SeededEnds(origin, destination, make_seeds(router.leaving, origin), make_seeds(router.arriving, destination))
    row = np.zeros(1, np.int64)
    return _route_pairs(router, scratch, ends, Pairs(row, row, bool(ZERO)))


@kernel
def _route_pairs(router: RouterArrays, scratch: Scratch, ends: SeededEnds, pairs: Pairs) -> Legs:
    batch = new_batch(ends.sources, ends.targets, len(pairs.origin))
    arcs = search_hierarchy(router.hierarchy, router.shortcuts, batch, pairs, (ZERO, len(pairs.origin)), scratch)
    return assemble_legs(router.roads, ends.origins, ends.destinations, pairs, batch, arcs)
