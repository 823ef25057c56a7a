"""Drive a synthetic fleet over any network."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bluelight.arrays import Floats, Ints
from bluelight.errors import InputError
from bluelight.files.times import from_epoch_seconds, hour_of_week
from bluelight.network.projection import to_degrees
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.router import Router
from bluelight.synthetic.traffic import SCHOOLS, Traffic

_TYPICAL_RUN_M = 2000
_FRU_SHARE = 0.35
_RUNS_PER_CREW = 170  # a month


@dataclass(frozen=True, eq=False)
class Runs:
    """Journeys as they truly happened."""

    table: pd.DataFrame  # incident_id, callsign, vehicle_type, category, depart_s, expected_s
    routes: Routes
    moving_s: Floats  # by leg
    wait_s: Floats

    @property
    def actual_s(self) -> Floats:
        return self.routes.total(self.moving_s + self.wait_s)

    def truth(self, network: RoadNetwork) -> pd.DataFrame:
        """Each run as a query, with its true time and route. `expected_s` is that route's time without luck."""
        ends: dict[str, Floats] = {}
        for name, place in zip(("from", "to"), SnappedPoints.ends_of(self.routes), strict=True):
            lat, lon = to_degrees(network.crs, *network.position(place.link[:, 0], place.offset_m[:, 0]))
            ends |= {f"{name}_lat": lat.round(6), f"{name}_lon": lon.round(6)}
        labels = self.table[["incident_id", "callsign", "vehicle_type", "category"]].rename(
            columns={"incident_id": "id"}
        )
        return labels.assign(
            depart=from_epoch_seconds(self.table.depart_s.to_numpy()).strftime("%Y-%m-%dT%H:%M:%SZ"),
            **ends,
            actual_s=self.actual_s.round(1),
            expected_s=self.table.expected_s.round(1),
            geometry=self.routes.to_wkt(network),
        )


class Fleet:
    def __init__(self, network: RoadNetwork, *, timezone: str, seed: int) -> None:
        self.network, self.timezone, self.seed = network, timezone, seed
        self.traffic, self.router = Traffic(network, np.random.default_rng([seed, 0])), Router(network)
        streets = (network.road_type > RoadType.MOTORWAY) & (network.road_type <= RoadType.LOCAL_STREET)
        self.addresses = np.flatnonzero(np.logical_and(*network.mainland) & streets)
        if len(self.addresses) < 10:
            raise InputError("the road file has too few connected streets to drive a fleet over. Give a larger area.")
        demand = (0.3 + self.traffic.central[self.addresses]) * np.minimum(network.length_m[self.addresses], 200)
        self.demand = demand / demand.sum()
        self.address_xy = np.column_stack(network.midpoints)[self.addresses]
        self.address_tree = KDTree(self.address_xy)

    def drive_month(self, month: pd.Period, count: int, rng: np.random.Generator) -> Runs:
        crews = max(12, count // _RUNS_PER_CREW)
        depart_s = self.departures(month, count, rng)
        crew = np.arange(count) % crews  # in turn, so that no crew is on two runs at once
        is_fru = (crew * _FRU_SHARE) % 1 < _FRU_SHARE
        origins, destinations = self._ends(count, rng)
        routes = self.routes(origins, destinations, crew=crew)
        moving_s, wait_s = self.traffic.expected(
            routes, hour_of_week(depart_s, self.timezone) + depart_s % 3600 / 3600, is_fru
        )
        table = pd.DataFrame(
            {
                "incident_id": [f"{month.strftime('%y%m')}-{number:06}" for number in range(count)],
                "callsign": [f"{'F' if fru else 'A'}{100 + number}" for fru, number in zip(is_fru, crew, strict=True)],
                "vehicle_type": np.where(is_fru, "FRU", "AEU"),
                "category": rng.choice(["R1", "R2", "C"], count, p=[0.04, 0.83, 0.13]),
                "depart_s": depart_s,
                "expected_s": routes.total(moving_s + wait_s),
            }
        )
        pace = np.random.default_rng([self.seed, 1]).lognormal(0, 0.06, crews)[crew] * np.where(
            table.category == "C", 1.5, 1
        )
        found = routes.length_m > 0
        driven = (seconds[routes.legs_of(found)] for seconds in self.traffic.drive(routes, moving_s, wait_s, pace, rng))
        return Runs(table[found].reset_index(drop=True), routes[found], *driven)

    def routes(self, origins: SnappedPoints, destinations: SnappedPoints, *, crew: Ints) -> Routes:
        school = crew % SCHOOLS
        by_school = [
            self.router.routes(origins[school == each], destinations[school == each], beliefs)
            for each, beliefs in enumerate(self.traffic.beliefs)
        ]
        return Routes.join(by_school)[np.argsort(np.argsort(school, kind="stable"))]

    def departures(self, month: pd.Period, count: int, rng: np.random.Generator) -> Floats:
        hours_s = month.start_time.tz_localize("UTC").timestamp() + 3600.0 * np.arange(24 * month.days_in_month)
        busy = 1.2 - np.cos((hour_of_week(hours_s, self.timezone) % 24 - 4) / 24 * 2 * np.pi) * 0.6
        return np.sort(rng.choice(hours_s, count, p=busy / busy.sum()) + rng.integers(3600, size=count))

    def _ends(self, count: int, rng: np.random.Generator) -> tuple[SnappedPoints, SnappedPoints]:
        scene = rng.choice(len(self.addresses), count, p=self.demand)
        angle, away_m = rng.uniform(0, 2 * np.pi, count), rng.lognormal(np.log(_TYPICAL_RUN_M), 0.45, count)
        start = self.address_tree.query(self.address_xy[scene] + (away_m * [np.cos(angle), np.sin(angle)]).T)[1]

        def places(address: Ints) -> SnappedPoints:
            link = self.addresses[address]
            return SnappedPoints.on_links(link, rng.uniform(0.1, 0.9, count) * self.network.length_m[link])

        return places(start), places(scene)
