"""`best`, as a method."""

from dataclasses import dataclass

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.models.best.boosted_trees import BoostedTrees, Features
from bluelight.models.best.features import route_features
from bluelight.models.best.speeds import PooledSpeeds, road_bands
from bluelight.models.estimate import Estimate
from bluelight.models.queries import Queries
from bluelight.models.turnout import Turnout
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.routing.costs import Costs

LEAST_CORRECTION = 0.5  # so that a search for what is within a time can stop
_GETTING_AWAY_S = 30
_COST_PER_SNAP_M = 5.0


def base_seconds(route_s: Floats) -> Floats:
    """The time that the trees multiply: the route's, and a start-up that fades away for the shortest routes."""
    return route_s - _GETTING_AWAY_S * np.expm1(-route_s / _GETTING_AWAY_S)


def corrected_seconds(features: Features, correction: BoostedTrees) -> Floats:
    """The median time of the drive alone."""
    factor = np.maximum(np.exp(correction.predict(features)), LEAST_CORRECTION)
    return base_seconds(features.column("route_s")) * factor


@dataclass(frozen=True, eq=False)
class Learned:
    link_cost: Floats
    turn_cost: Floats
    snap_slack_m: float
    speeds: PooledSpeeds
    correction: BoostedTrees  # the median of log(driving seconds / base seconds)
    spread: BoostedTrees  # the log of the typical error of a whole time from rest, as a log ratio
    z_quantiles: Floats
    driving_spread: BoostedTrees  # the same for the drive alone


class RouteChoiceOnly:
    """The part of `best` that exists before any time is learned."""

    choice_varies = False

    def __init__(self, costs: Costs, snap_slack_m: float) -> None:
        self.costs = costs
        self.snap_slack_m = snap_slack_m

    def choice(self, slot: int) -> Costs:
        return Costs(self.costs.link, self.costs.turn, _COST_PER_SNAP_M)


class BestMethod(RouteChoiceOnly):
    def __init__(self, network: RoadNetwork, learned: Learned, turnout: Turnout) -> None:
        super().__init__(Costs(learned.link_cost, learned.turn_cost), learned.snap_slack_m)
        self.network = network
        self.learned = learned
        self.turnout = turnout

    def leg_seconds(self, routes: Routes, slot: Ints) -> Floats:
        return self.learned.speeds.leg_seconds(self.network, routes, slot, routes.turns(self.network))

    def link_seconds(self, slot: int) -> Costs:
        speeds = self.learned.speeds
        factor = speeds.factor[slot][road_bands(self.network.road_type)]
        return Costs(self.network.length_m * speeds.pace_s_per_m * factor, speeds.delay_s)

    def estimate(self, queries: Queries, routes: Routes) -> Estimate:
        learned = self.learned
        features = route_features(self.network, learned.speeds, queries, routes)
        driving_s = corrected_seconds(features, learned.correction)
        log_spread = learned.spread.predict(features)
        under_way = queries.under_way
        if under_way.any():
            log_spread[under_way] = learned.driving_spread.predict(features[under_way])
        eta_s = driving_s + self.turnout.of_queries_s(queries, driving_s)
        return Estimate(eta_s, np.exp(log_spread), learned.z_quantiles)
