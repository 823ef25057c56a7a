"""`best`, as a method."""

from functools import cached_property

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.models.best.boosted_trees import Features
from bluelight.models.best.choice import RouteChoice
from bluelight.models.best.features import FeatureMaker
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

    @cached_property
    def feature_maker(self) -> FeatureMaker:
        return FeatureMaker(self.network, self.learned.speed_fits)

    def eta_s(self, queries: Queries, routes: Routes) -> Floats:
        return self._eta_s(queries, self.feature_maker.features(queries, routes))

    def estimate(self, queries: Queries, routes: Routes) -> Estimate:
        features = self.feature_maker.features(queries, routes)
        distribution = self.learned.distribution
        early, late = distribution.spreads(features, queries.under_way)
        eta_s = self._eta_s(queries, features)
        return Estimate(eta_s, spread=late, z_quantiles=distribution.z_quantiles, early_spread=early)

    def _eta_s(self, queries: Queries, features: Features) -> Floats:
        straight_m = np.hypot(queries.to_x - queries.from_x, queries.to_y - queries.from_y)
        off_road_s = self.off_road.seconds(
            features.column("from_off_road_m"), features.column("to_off_road_m"), straight_m
        )
        driving_s = self.learned.correction.driving_s(features) + off_road_s
        return driving_s + self.turnout.of_queries_s(queries, driving_s)
