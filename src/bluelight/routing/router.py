"""Cheapest routes between points on links."""

from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.assembly import assemble_legs, costed_roads
from bluelight.routing.costs import Costs
from bluelight.routing.engines import Engine, find_paths
from bluelight.routing.graph import Pairs, new_batch
from bluelight.routing.layout import Layout


class Router:
    """Exact routing on one network, under any costs. Reuse it: it keeps what it has prepared."""

    def __init__(self, network: RoadNetwork) -> None:
        self.network = network
        self._by_junction = Layout(network, by_turn=False)
        self._by_turn = Layout(network, by_turn=True)

    def __reduce__(self) -> tuple[type["Router"], tuple[RoadNetwork]]:
        """A worker prepares its own searches, which is quicker than to be sent them."""
        return Router, (self.network,)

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
        cost_per_m: float = 0.0,
    ) -> Routes:
        """The cheapest route from each origin to the destination in the same row.

        `cost_per_m` hastens A*, which may then miss a route whose last part costs less for each metre of straight line.
        """
        layout = self.layout(costs)
        batch = new_batch(layout.sources(origins, costs), layout.targets(destinations, costs), len(origins))
        arcs = find_paths(layout, layout.weights(costs), batch, engine=engine, threads=threads, cost_per_m=cost_per_m)
        roads, pairs = costed_roads(layout, costs), Pairs.row_by_row(len(origins))
        return Routes(*assemble_legs(roads, origins.arrays(), destinations.arrays(), pairs, batch, arcs))
