"""A method chooses a route and times it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.models.metrics import Metric
from bluelight.models.queries import Queries
from bluelight.models.turnout import NO_TURNOUT, Turnout
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.routing.router import Costs


@dataclass(frozen=True, eq=False)
class Estimate:
    """Journey times. With a spread, a time is `eta_s * exp(spread * z)`, where `z` has the given quantiles."""

    eta_s: Floats
    spread: Floats | None = None
    z_quantiles: Floats | None = None  # at the middles of equal steps of probability

    def _distribution(self) -> tuple[Floats, Floats, Floats]:
        if self.spread is None or self.z_quantiles is None:
            return np.full(len(self.eta_s), np.nan), np.zeros(1), np.zeros(1)
        return self.spread, self.z_quantiles, (np.arange(len(self.z_quantiles)) + 0.5) / len(self.z_quantiles)

    def quantile_s(self, probability: float) -> Floats:
        spread, z, levels = self._distribution()
        return self.eta_s * np.exp(spread * np.interp(probability, levels, z))

    def mean_s(self) -> Floats:
        if self.spread is None:
            return self.eta_s  # the published methods add up mean times
        spread, z, _ = self._distribution()
        return self.eta_s * np.exp(spread[:, None] * z).mean(axis=1)

    def chance_within(self, limit_s: float) -> Floats:
        spread, z, levels = self._distribution()
        reached = np.log(max(limit_s, 1e-9) / np.maximum(self.eta_s, 1e-9)) / spread
        return np.where(np.isnan(reached), np.nan, np.interp(reached, z, levels, left=0, right=1))


class Chooser(Protocol):
    @property
    def snap_slack_m(self) -> float:
        """How much further than the nearest road a trip may start or end."""

    @property
    def choice_varies(self) -> bool:
        """Whether routes depend on the slot."""

    def choice(self, slot: int) -> Costs: ...


class Method(Chooser, Protocol):
    def leg_seconds(self, routes: Routes, slot: Ints) -> Floats:
        """The time on each leg, given each route's slot, before any correction to the whole."""

    def link_seconds(self, slot: int) -> Costs:
        """The same times, for every link and turn."""

    def estimate(self, trips: Queries, routes: Routes) -> Estimate:
        """Whole times: the drive and, for a vehicle at rest, its turnout."""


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

    @property
    def choice_varies(self) -> bool:
        return self.route_by.varies

    @property
    def is_plain(self) -> bool:
        return (self.slope, self.intercept_s) == (1, 0)

    def choice(self, slot: int) -> Costs:
        return self._every_link(self.route_by, slot)

    def link_seconds(self, slot: int) -> Costs:
        return self._every_link(self.time_by, slot)

    def _every_link(self, metric: Metric, slot: int) -> Costs:
        return Costs(metric.seconds(np.arange(self.network.link_count), np.full(self.network.link_count, slot)))

    def leg_seconds(self, routes: Routes, slot: Ints) -> Floats:
        link = legal_links(self.network, routes.link)
        return self.time_by.seconds(link, slot[routes.route]) * routes.leg_m / self.network.length_m[link]

    def estimate(self, trips: Queries, routes: Routes) -> Estimate:
        driving_s = self.corrected(routes.total(self.leg_seconds(routes, trips.slot)))
        return Estimate(driving_s + self.turnout.of_trips_s(trips, driving_s))

    def plain_limit_s(self, within_s: float) -> float:
        """No plain time above this is corrected to within the limit."""
        return max((within_s - self.intercept_s) / self.slope, within_s / 10) if self.slope > 0 else 10 * within_s

    def corrected(self, plain_s: Floats) -> Floats:
        # A line need not pass through the origin, but no distance takes no time, and none takes less.
        return np.clip(self.slope * plain_s + self.intercept_s, plain_s / 10, plain_s * 10)


def legal_links(network: RoadNetwork, link: Ints) -> Ints:
    """Contraflow has no speeds of its own, so it borrows those of the legal direction."""
    against = link >= network.link_count
    return np.where(against, network.with_contraflow.reverse[link], link) if against.any() else link
