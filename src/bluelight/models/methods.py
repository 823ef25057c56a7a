"""A method chooses a route and times it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.errors import RunError
from bluelight.models.estimate import Estimate
from bluelight.models.metrics.base import Metric, QuickMetric
from bluelight.models.off_road import FREE_OFF_ROAD, OffRoad
from bluelight.models.queries import Queries
from bluelight.models.turnout import NO_TURNOUT, Turnout
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.routing.costs import Costs

MAX_CORRECTION = 10  # as a factor, either way


class Chooser(Protocol):
    @property
    def snap_slack_m(self) -> float:
        """How much further than the nearest road a route may start or end."""

    def choice_slots(self, slot: Ints) -> Ints:
        """For each slot, one with the same `choice`. Queries that share one are routed together."""

    def choice(self, slot: int) -> Costs: ...


class Method(Chooser, Protocol):
    @property
    def off_road(self) -> OffRoad: ...

    def leg_seconds(self, routes: Routes, slot: Ints) -> Floats:
        """The time on each leg, given each route's slot, before any correction to the whole."""

    def link_seconds(self, slot: int) -> Costs:
        """The same times, for every link and turn."""

    def eta_s(self, queries: Queries, routes: Routes) -> Floats:
        """That of `estimate`, without the work of its spread."""

    def estimate(self, queries: Queries, routes: Routes) -> Estimate:
        """Whole times: the drive, the way off the road and, for a vehicle at rest, its turnout."""


@dataclass(frozen=True, eq=False)
class MetricMethod:
    """Route by one metric, time by the same or another, and correct the total linearly."""

    network: RoadNetwork
    route_by: Metric
    time_by: Metric
    slope: float = 1.0
    intercept_s: float = 0.0
    turnout: Turnout = NO_TURNOUT
    snap_slack_m: float = 0.0
    off_road: OffRoad = FREE_OFF_ROAD

    @property
    def is_plain(self) -> bool:
        return self.slope == 1 and self.intercept_s == 0

    def choice_slots(self, slot: Ints) -> Ints:
        if isinstance(self.route_by, QuickMetric):
            return self.route_by.alike_slots(slot)
        return slot if self.route_by.varies else np.zeros_like(slot)

    def choice(self, slot: int) -> Costs:
        return self._every_link(self.route_by, slot)

    def link_seconds(self, slot: int) -> Costs:
        return self._every_link(self.time_by, slot)

    def _every_link(self, metric: Metric, slot: int) -> Costs:
        if isinstance(metric, QuickMetric):
            seconds = metric.every_link_s(slot)
            if seconds.min() > 0:  # or else they are looked at one by one
                return Costs(seconds)
        links = self.network.link_count
        return Costs(self._seconds(metric, np.arange(links), np.full(links, slot)))

    def _seconds(self, metric: Metric, link: Ints, slot: Ints) -> Floats:
        """A metric may be anyone's, and the router would answer by nonsense without a word."""
        seconds = metric.seconds(link, slot)
        sound = (seconds > 0) | ((seconds == 0) & (self.network.length_m[link] == 0))
        if not sound.all():
            first = np.flatnonzero(~sound)[0]
            raise RunError(
                f"a speed metric gives link {link[first]} a time of {seconds[first]:g} s. Mend the metric, so that "
                "every link takes some time."
            )
        return seconds

    def leg_seconds(self, routes: Routes, slot: Ints) -> Floats:
        link = legal_links(self.network, routes.link)
        return self._seconds(self.time_by, link, slot[routes.route]) * routes.leg_m / self.network.length_m[link]

    def estimate(self, queries: Queries, routes: Routes) -> Estimate:
        return Estimate(self.eta_s(queries, routes))

    def eta_s(self, queries: Queries, routes: Routes) -> Floats:
        driving_s = self.corrected(routes.total(self.leg_seconds(routes, queries.slot)))
        driving_s += self.off_road.of_routes_s(self.network, queries, routes)
        return driving_s + self.turnout.of_queries_s(queries, driving_s)

    def plain_limit_s(self, within_s: float) -> float:
        """No plain time above this is corrected to within the limit."""
        if self.slope <= 0:
            return MAX_CORRECTION * within_s
        return max((within_s - self.intercept_s) / self.slope, within_s / MAX_CORRECTION)

    def corrected(self, plain_s: Floats) -> Floats:
        # The intercept would give a very short route a large or negative time, so stay near the plain one.
        return np.clip(self.slope * plain_s + self.intercept_s, plain_s / MAX_CORRECTION, plain_s * MAX_CORRECTION)


def legal_links(network: RoadNetwork, link: Ints) -> Ints:
    """Contraflow has no speeds of its own, so it borrows those of the legal direction."""
    if link.max(initial=0) < network.link_count:
        return link
    return np.where(link >= network.link_count, network.with_contraflow.reverse[link], link)
