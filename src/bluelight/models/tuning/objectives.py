"""What tuning minimises, over a sample of real journeys."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bluelight.arrays import Floats, sample_in_order
from bluelight.errors import InputError
from bluelight.matching.drives import Drives
from bluelight.matching.packed_drives import AnyDrives
from bluelight.models.best.batching import routable
from bluelight.models.metrics.settings import SpeedSettings
from bluelight.models.tuning.forms import cost_form
from bluelight.models.tuning.settings import TuneSettings
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.costs import Costs, leg_costs
from bluelight.routing.router import Router
from bluelight.routing.similarity import irlf

_ENOUGH_JOURNEYS = 30


def tuning_sample(network: RoadNetwork, drives: AnyDrives, settings: TuneSettings, rng: np.random.Generator) -> Drives:
    """Journeys of at least `min_links` links (Poulton 2019, 8.1), or of any length if those are too few."""
    usable = routable(drives, network)
    if not usable.any():
        raise InputError("no training journey was matched from end to end. Check that the road file covers the logs.")
    long = usable & (drives.routes.counts >= settings.min_links)
    rows = np.flatnonzero(long if long.sum() >= _ENOUGH_JOURNEYS else usable)
    return drives[rows[sample_in_order(len(rows), settings.journeys, rng)]]


@dataclass(frozen=True, eq=False)
class Objective:
    network: RoadNetwork
    drives: Drives
    settings: TuneSettings
    speeds: SpeedSettings

    @cached_property
    def _router(self) -> Router:
        return Router(self.network)

    def __call__(self, values: Floats) -> float:
        truth = self.drives.routes
        costs = Costs(cost_form(self.settings.form, self.speeds).link_seconds(self.network, values))
        routes = self._router.routes(*SnappedPoints.ends_of(truth), costs)
        if self.settings.objective == "irlf":
            return float(np.nanmean(irlf(routes, truth)))
        return self._position_error_m(routes, costs)

    def _position_error_m(self, routes: Routes, costs: Costs) -> float:
        """Root mean square distance between predicted and true position (Rosenberg and Wiklund, 1.2)."""
        network = self.network
        truth = self.drives.routes
        found = np.flatnonzero(routes.found)
        ahead_s = np.full(len(found), self.settings.ahead_s)
        x, y = network.position(*routes.locate(leg_costs(network, routes, costs), found, ahead_s))
        since_sent_s = ahead_s + self.drives.journeys.turnout_s.to_numpy()[found]
        true_x, true_y = network.with_contraflow.position(*truth.locate(self.drives.seconds, found, since_sent_s))
        return float(np.sqrt(np.mean((x - true_x) ** 2 + (y - true_y) ** 2)))

    def fingerprint(self) -> str:
        """Equal for two objectives only if they give every parameter vector the same score."""
        network = self.network
        routes = self.drives.routes
        digest = hashlib.sha256((self.settings.model_dump_json(include={"form", "objective", "ahead_s"})).encode())
        roads = (network.link_from, network.link_to, network.length_m, network.road_type, network.speed_limit_kmh)
        times = (self.drives.seconds, self.drives.driving_s)
        for array in (*roads, routes.first, routes.link, routes.from_m, routes.to_m, *times):
            digest.update(array.tobytes())
        return digest.hexdigest()[:16]
