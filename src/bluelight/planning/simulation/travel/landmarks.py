"""Lower bounds on the cost of a route, from the costs to and from fixed sites (Goldberg and Harrelson 2005).

Nearly every drive begins or ends at a station or a hospital, so with those as landmarks the bounds are nearly exact.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import map_threads
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.costs import Costs
from bluelight.routing.dijkstra import Timed, grow_tree
from bluelight.routing.graph import Graph, Seeds
from bluelight.routing.numbering import local_numbers, renumber
from bluelight.routing.router import Router

_JUNCTIONS_REACHED = 80_000  # by a landmark's trees. Beyond them it gives no guidance
_LONGEST_RADIUS = 10_000.0  # a cost, of about as many seconds
_MIDDLE_JUNCTIONS = 20  # one alone might be a dead end


class _CostedGraph(NamedTuple):
    graph: Graph
    by_arc: Floats


class Landmarks:
    """A potential is a number for each junction, such that a route costs no less than the potential that it loses."""

    def __init__(self, router: Router, least: Costs) -> None:
        """`least` has, for each link, the least that it ever costs with a turn out of it."""
        self._costs = replace(least, turn=None)
        self._layout = router.layout(self._costs)
        graph = self._layout.graph
        self.column = local_numbers(graph.x, graph.y)  # of each junction, in a row of potentials
        self._outward, self._inward = (
            _CostedGraph(local, self._costs.link[local.link])
            for local, _ in (renumber(graph, self.column, forwards=forwards) for forwards in (True, False))
        )
        self._radius = self._radius_from_the_middle()
        self._by_position: dict[tuple[float, float], Floats] = {}

    def potentials(self, x: Floats, y: Floats, leaving: SnappedPoints, arriving: SnappedPoints) -> Floats:
        """Two rows for each site: the cost to it, and minus the cost from it. The newest sites' rows are kept."""
        rows = np.empty((len(x), 2, len(self.column)), np.float32)
        positions = list(zip(x.tolist(), y.tolist(), strict=True))

        def fill(site: int) -> None:
            if positions[site] in self._by_position:
                rows[site] = self._by_position[positions[site]]
            else:
                own = slice(site, site + 1)
                rows[site, 0] = self._costs_from(self._inward, self._layout.targets(arriving[own], self._costs))
                rows[site, 1] = -self._costs_from(self._outward, self._layout.sources(leaving[own], self._costs))

        list(map_threads(fill, range(len(x)), threads=None))
        self._by_position = dict(zip(positions, rows, strict=True))
        return rows.reshape(2 * len(x), -1)

    def _costs_from(self, graph: _CostedGraph, roots: Seeds) -> Floats:
        """Capped at the radius, which leaves them a potential."""
        return np.minimum(_tree_costs(graph, self.column[roots.vertex], roots.cost, self._radius), self._radius)

    def _radius_from_the_middle(self) -> float:
        x, y = self._outward.graph.x, self._outward.graph.y
        if len(x) <= _JUNCTIONS_REACHED:
            return _LONGEST_RADIUS
        middle = np.argsort(np.hypot(x - np.median(x), y - np.median(y)), kind="stable")[:_MIDDLE_JUNCTIONS]
        cost = _tree_costs(self._outward, middle, np.zeros(len(middle)), np.inf)
        return min(float(np.partition(cost, _JUNCTIONS_REACHED)[_JUNCTIONS_REACHED]), _LONGEST_RADIUS)


def _tree_costs(costed: _CostedGraph, roots: Ints, root_cost: Floats, limit: float) -> Floats:
    arcs, to_roots = Timed(costed.by_arc, costed.by_arc), Timed(root_cost, root_cost)
    return grow_tree(costed.graph, arcs, roots=roots, to_roots=to_roots, limit_s=limit).cost
