"""Lower bounds on the cost of a route, from the costs to and from fixed sites (Goldberg and Harrelson 2005).

Nearly every drive begins or ends at a station or a hospital, so with those as landmarks the bounds are nearly exact.
"""

from dataclasses import replace

import numpy as np

from bluelight.arrays import Floats, Ints, group_by
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.costs import Costs
from bluelight.routing.dijkstra import Timed, grow_tree
from bluelight.routing.graph import Graph, Seeds
from bluelight.routing.router import Router

_JUNCTIONS_REACHED = 80_000  # by a landmark's trees. Beyond them it gives no guidance
_LONGEST_RADIUS = 10_000.0  # a cost, of about as many seconds
_MIDDLE_JUNCTIONS = 20  # one alone might be a dead end


class Landmarks:
    """A potential is a number for each junction, such that a route costs no less than the potential that it loses."""

    def __init__(self, router: Router, least: Costs) -> None:
        """`least` has, for each link, the least that it ever costs with a turn out of it."""
        self._costs = replace(least, turn=None)
        self._layout = router.layout(self._costs)
        self._outward = self._layout.graph
        self._inward = _reversed(self._outward)
        self._radius = self._radius_from_the_middle()
        self._by_position: dict[tuple[float, float], Floats] = {}

    def potentials(self, x: Floats, y: Floats, leaving: SnappedPoints, arriving: SnappedPoints) -> Floats:
        """Two rows for each site: the cost to it, and minus the cost from it. The newest sites' rows are kept."""
        rows = np.empty((len(x), 2, len(self._outward.x)), np.float32)
        positions = list(zip(x.tolist(), y.tolist(), strict=True))
        for site, position in enumerate(positions):
            if position in self._by_position:
                rows[site] = self._by_position[position]
                continue
            rows[site, 1] = -self._costs_from(self._outward, self._layout.sources(leaving[[site]], self._costs))
            rows[site, 0] = self._costs_from(self._inward, self._layout.targets(arriving[[site]], self._costs))
        self._by_position = dict(zip(positions, rows, strict=True))
        return rows.reshape(2 * len(x), -1)

    def _costs_from(self, graph: Graph, roots: Seeds) -> Floats:
        """Capped at the radius, which leaves them a potential."""
        return np.minimum(self._tree_costs(graph, roots.vertex, roots.cost, self._radius), self._radius)

    def _radius_from_the_middle(self) -> float:
        graph = self._outward
        if len(graph.x) > _JUNCTIONS_REACHED:
            off_middle_m = np.hypot(graph.x - np.median(graph.x), graph.y - np.median(graph.y))
            middle = np.argsort(off_middle_m, kind="stable")[:_MIDDLE_JUNCTIONS]
            cost = self._tree_costs(graph, middle, np.zeros(len(middle)), np.inf)
            radius = float(np.partition(cost, _JUNCTIONS_REACHED)[_JUNCTIONS_REACHED])
            return min(radius, _LONGEST_RADIUS)
        return _LONGEST_RADIUS

    def _tree_costs(self, graph: Graph, roots: Ints, root_cost: Floats, limit: float) -> Floats:
        by_arc = self._costs.link[graph.link]
        to_roots = Timed(root_cost, root_cost)
        return grow_tree(graph, Timed(by_arc, by_arc), roots=roots, to_roots=to_roots, limit_s=limit).cost


def _reversed(graph: Graph) -> Graph:
    first, arc = group_by(graph.head, len(graph.x))
    return Graph(first, tail=graph.head[arc], head=graph.tail[arc], link=graph.link[arc], x=graph.x, y=graph.y)
