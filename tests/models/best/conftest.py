"""A small grid on which journeys are made by known rules."""

import numpy as np
import pandas as pd
import pytest
from helpers import grid_ways, make_network

import bluelight
from bluelight.matching.drives import Drives
from bluelight.network.projection import to_degrees
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints, snap
from bluelight.routing.costs import Costs
from bluelight.routing.router import Router

MONDAY = pd.Timestamp("2024-01-01T00:00Z")


class Town:
    """Seven streets each way, 200 m apart. Crews like the middle street that runs east and west, the high street."""

    def __init__(self, folder):
        ways = [
            (points, tags | {"name": f"Street {number}"}) for number, (points, tags) in enumerate(grid_ways(size=7))
        ]
        self.folder = folder
        self.network = make_network(folder, ways)
        self.x, self.y = self.network.midpoints
        self.high_street = np.abs(self.y - 600) < 1
        self.eastbound = self.network.node_x[self.network.link_to] > self.network.node_x[self.network.link_from] + 1
        self.usual_cost = self.network.length_m * np.where(self.high_street, 0.09, 0.1)
        self.rng = np.random.default_rng(0)

    def times(self, count, *, days, first_day=0, hours=(0, 24)):
        day = first_day + self.rng.integers(days, size=count)
        return MONDAY + pd.to_timedelta(np.round(3600 * (24 * day + self.rng.uniform(*hours, count))), unit="s")

    def drives(self, depart, *, cost=None, pace=0.1, delay_s=0.0, leaving=None):
        """Journeys between random links, by `cost`. `pace` and the `delay_s` on entering are by link.

        They all start half-way along the link `leaving`, if that is given.
        """
        network = self.network
        routes = self._routes(len(depart), self.usual_cost if cost is None else cost, leaving)
        pace = np.broadcast_to(pace, network.link_count)[routes.link]
        entering_s = np.broadcast_to(delay_s, network.link_count)[routes.link]
        seconds = routes.leg_m * pace + np.where(routes.turns(network) >= 0, entering_s, 0)
        seconds *= self.rng.lognormal(0, 0.1, len(routes))[routes.route]
        journeys = Drives.without_routes(self._journeys(routes, depart, routes.total(seconds))).journeys
        journeys = journeys.assign(turnout_s=0.0, under_way=True, complete=True, incomplete_as=None)
        return Drives(journeys, routes, routes.running_total(seconds) - seconds, seconds, seconds > 0)

    def fit(self, *drives, **best):
        settings = bluelight.ModelSettings(
            tuning={"evaluations": 1, "journeys": 20}, best={"folds": 2, "trees": 20} | best
        )
        return bluelight.fit_model(self.network, Drives.join(drives), timezone="UTC", settings=settings)

    def _routes(self, count, cost, leaving):
        roads = np.flatnonzero(self.network.is_road)
        position = self.rng.integers(len(roads), size=count)
        start = roads[position]
        end = roads[(position + self.rng.integers(1, len(roads), size=count)) % len(roads)]
        ends = [snap(self.network, self.x[link], self.y[link], within_m=1) for link in (start, end)]
        if leaving is not None:
            ends[0] = SnappedPoints.on_links(np.full(count, leaving), np.full(count, 100))
        routes = Router(self.network).routes(*ends, Costs(cost))
        return Routes(routes.first, routes.link, routes.from_m, routes.to_m)

    def _journeys(self, routes, depart, actual_s):
        columns = {"callsign": "A1", "vehicle_type": "AEU", "depart": depart, "actual_s": actual_s}
        for end, points in zip(("from", "to"), SnappedPoints.ends_of(routes), strict=True):
            x, y = self.network.position(points.link[:, 0], points.offset_m[:, 0])
            columns[f"{end}_lat"], columns[f"{end}_lon"] = to_degrees(self.network.crs, x, y)
        return pd.DataFrame(columns)


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path)
