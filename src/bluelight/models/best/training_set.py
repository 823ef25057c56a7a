"""The journeys that `best` is fitted to, with all that its learners need to know of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bluelight.arrays import Bools, Floats
from bluelight.matching.packed_drives import AnyDrives
from bluelight.memory import release_memory
from bluelight.models.best.batching import Share, few_at_a_time, on_threads
from bluelight.models.best.choice import RouteChoice, RouteCosts
from bluelight.models.best.settings import BestSettings
from bluelight.models.best.speed_fitting import SpeedFitter
from bluelight.models.best.weights import journey_weights
from bluelight.models.navigation import Navigator
from bluelight.models.queries import Queries
from bluelight.models.turnout import Turnout
from bluelight.network.packed_routes import PackedRoutes
from bluelight.network.roads import RoadNetwork
from bluelight.progress import progress
from bluelight.routing.numbering import local_numbers
from bluelight.routing.router import Router


@dataclass(frozen=True, eq=False)
class Training:
    network: RoadNetwork
    drives: AnyDrives
    queries: Queries
    base_s: Floats  # by link: the costs from which route choice starts
    turnout: Turnout
    slots: int
    max_snap_m: float
    settings: BestSettings
    seed: int
    share: Share = on_threads

    @cached_property
    def weight(self) -> Floats:
        return journey_weights(self.drives.depart_s, self.settings)

    @cached_property
    def driving_s(self) -> Floats:
        return self.turnout.driving_s(self.drives.journeys, self.queries)

    def navigator(self, router: Router, costs: RouteCosts) -> Navigator:
        return Navigator(router, RouteChoice(costs, self.settings.snap_slack_m), self.max_snap_m)

    def routes(self, router: Router, costs: RouteCosts, rows: Bools | slice = slice(None)) -> PackedRoutes:
        queries = self.queries[rows]
        # Each search then finds its roads still in the processor's cache, from the one before.
        position = local_numbers(queries.from_x, queries.from_y)
        by_place = np.argsort(position)
        batches = [queries[by_place[some]] for some in few_at_a_time(queries)]
        routes = self.share(self.navigator(router, costs).routes, batches)
        routes = progress("Routing journeys", routes, total=len(batches), unit=" batches")
        return PackedRoutes.of(routes, whole_m=self.network.length_m).take(position)

    def finish_routing(self) -> None:
        """Call it once the router has gone. No point is snapped from here on, and the index is rebuilt on demand."""
        vars(self.network).pop("index", None)
        release_memory()

    def speed_fitter(self) -> SpeedFitter:
        return SpeedFitter(
            self.network,
            self.drives,
            self.queries,
            driving_s=self.driving_s,
            weight=self.weight,
            slots=self.slots,
            pooling_s=self.settings.pooling_s,
            seed=self.seed,
        )
