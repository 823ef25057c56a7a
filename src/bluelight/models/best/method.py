"""`best`, as a method."""

from bluelight.arrays import Floats, Ints
from bluelight.models.best.choice import RouteChoice
from bluelight.models.best.features import route_features
from bluelight.models.best.learned import Learned
from bluelight.models.estimate import Estimate
from bluelight.models.off_road import OffRoad
from bluelight.models.queries import Queries
from bluelight.models.turnout import Turnout
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.routing.costs import Costs


class BestMethod(RouteChoice):
    def __init__(self, network: RoadNetwork, learned: Learned, turnout: Turnout, off_road_mph: float | None) -> None:
        super().__init__(learned.costs, learned.snap_slack_m)
        self.network = network
        self.learned = learned
        self.turnout = turnout
        self.off_road = OffRoad(off_road_mph, free_m=learned.off_road_m)

    def leg_seconds(self, routes: Routes, slot: Ints) -> Floats:
        return self.learned.speeds.leg_seconds(self.network, routes, slot, routes.turns(self.network))

    def link_seconds(self, slot: int) -> Costs:
        speeds = self.learned.speeds
        return Costs(speeds.link_seconds(self.network, slot), speeds.delay_s)

    def estimate(self, queries: Queries, routes: Routes) -> Estimate:
        learned = self.learned
        features = route_features(self.network, learned.speed_fits, queries, routes)
        driving_s = learned.correction.driving_s(features) + self.off_road.of_routes_s(self.network, queries, routes)
        early, late = learned.distribution.spreads(features, queries.under_way)
        eta_s = driving_s + self.turnout.of_queries_s(queries, driving_s)
        return Estimate(eta_s, spread=late, z_quantiles=learned.distribution.z_quantiles, early_spread=early)
