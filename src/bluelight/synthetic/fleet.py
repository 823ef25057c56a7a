"""Drive a synthetic fleet over any network."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bluelight.arrays import Bools, Floats, Ints
from bluelight.errors import InputError
from bluelight.files.times import hour_of_week
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.router import Router
from bluelight.synthetic.journeys import TrueJourneys
from bluelight.synthetic.traffic import SCHOOLS, Traffic

_MIN_ADDRESSES = 10
_OUTSKIRTS_DEMAND = 0.3  # the very centre has 1 more
_MAX_FRONTAGE_M = 200  # a longer link has no more calls
_QUIETEST_HOUR = 4
_MEAN_CALL_RATE = 1.2
_DAILY_SWING = 0.6
_HOUR_S = 3600

_TYPICAL_JOURNEY_M = 2000
_JOURNEY_SPREAD = 0.45  # of its logarithm
_CATEGORY_SHARES = {"R1": 0.04, "R2": 0.83, "C": 0.13}
_CATEGORY_C_PACE = 1.5

_MIN_CREWS = 12
_JOURNEYS_PER_CREW = 170  # a month
_FRU_SHARE = 0.35
_CREW_PACE_SPREAD = 0.06


class Fleet:
    """Calls come from addresses. An address is a position in `addresses`, which lists the links that have them."""

    def __init__(self, network: RoadNetwork, *, timezone: str, seed: int) -> None:
        self.network = network
        self.timezone = timezone
        self.seed = seed
        self.traffic = Traffic(network, np.random.default_rng([seed, 0]))
        self.router = Router(network)
        self.addresses = _connected_streets(network)
        self.address_xy = np.column_stack(network.midpoints)[self.addresses]
        self.address_tree = KDTree(self.address_xy)
        self.calls_per_m = _OUTSKIRTS_DEMAND + self.traffic.centrality[self.addresses]
        demand = self.calls_per_m * np.minimum(network.length_m[self.addresses], _MAX_FRONTAGE_M)
        self.demand = demand / demand.sum()

    def drive_month(self, month: pd.Period, count: int, rng: np.random.Generator) -> TrueJourneys:
        """Responses to `count` calls, without any that have no distance to go."""
        crews = max(_MIN_CREWS, count // _JOURNEYS_PER_CREW)
        crew = np.arange(count) % crews  # in turn, so that no crew is on two journeys at once
        is_fru = (crew * _FRU_SHARE) % 1 < _FRU_SHARE  # spreads the FRUs evenly among the crews
        depart_s = self.departures(month, count, rng)
        origins, destinations = self._ends(count, rng)
        category = rng.choice(list(_CATEGORY_SHARES), count, p=list(_CATEGORY_SHARES.values()))

        routes = self.routes(origins, destinations, crew=crew)
        hour = hour_of_week(depart_s, self.timezone) + depart_s % _HOUR_S / _HOUR_S
        expected = self.traffic.expected(routes, hour, is_fru)
        pace = self._crew_paces(crews)[crew] * np.where(category == "C", _CATEGORY_C_PACE, 1)
        driven = self.traffic.drive(routes, expected, pace, rng)
        columns = {
            "incident_id": [f"{month.strftime('%y%m')}-{number:06}" for number in range(count)],
            "callsign": _callsigns(crew, is_fru),
            "vehicle_type": np.where(is_fru, "FRU", "AEU"),
            "category": category,
            "depart_s": depart_s,
            "expected_s": routes.total(expected.moving_s + expected.wait_s),
        }
        journeys = TrueJourneys(pd.DataFrame(columns), routes, driven.moving_s, driven.wait_s)
        return journeys[routes.length_m > 0]

    def routes(self, origins: SnappedPoints, destinations: SnappedPoints, *, crew: Ints) -> Routes:
        """The route that each crew's school believes to be best."""
        school = crew % SCHOOLS
        by_school = [
            self.router.routes(origins[school == each], destinations[school == each], beliefs)
            for each, beliefs in enumerate(self.traffic.beliefs)
        ]
        school_order = np.argsort(school, kind="stable")
        original_order = np.argsort(school_order)
        return Routes.join(by_school)[original_order]

    def departures(self, month: pd.Period, count: int, rng: np.random.Generator) -> Floats:
        """Sorted times, in seconds since 1970, which follow a daily cycle."""
        month_start_s = month.start_time.tz_localize("UTC").timestamp()
        hours_s = month_start_s + _HOUR_S * np.arange(24 * month.days_in_month)
        hour_of_day = hour_of_week(hours_s, self.timezone) % 24
        rate = _MEAN_CALL_RATE - _DAILY_SWING * np.cos((hour_of_day - _QUIETEST_HOUR) / 24 * 2 * np.pi)
        return np.sort(rng.choice(hours_s, count, p=rate / rate.sum()) + rng.integers(_HOUR_S, size=count))

    def scenes(self, count: int, rng: np.random.Generator) -> Ints:
        """The addresses of so many calls."""
        return rng.choice(len(self.addresses), count, p=self.demand)

    def _ends(self, count: int, rng: np.random.Generator) -> tuple[SnappedPoints, SnappedPoints]:
        """Each journey starts at the address nearest to a random point around its scene."""
        scene = self.scenes(count, rng)
        angle = rng.uniform(0, 2 * np.pi, count)
        away_m = rng.lognormal(np.log(_TYPICAL_JOURNEY_M), _JOURNEY_SPREAD, count)
        away_xy = np.column_stack([away_m * np.cos(angle), away_m * np.sin(angle)])
        _, start = self.address_tree.query(self.address_xy[scene] + away_xy)
        return self._somewhere_at(start, rng), self._somewhere_at(scene, rng)

    def _somewhere_at(self, address: Ints, rng: np.random.Generator) -> SnappedPoints:
        link = self.addresses[address]
        return SnappedPoints.on_links(link, rng.uniform(0.1, 0.9, len(link)) * self.network.length_m[link])

    def _crew_paces(self, crews: int) -> Floats:
        """From a generator of their own, so that a crew keeps its pace from month to month."""
        return np.random.default_rng([self.seed, 1]).lognormal(0, _CREW_PACE_SPREAD, crews)


def _connected_streets(network: RoadNetwork) -> Ints:
    is_street = (network.road_type > RoadType.MOTORWAY) & (network.road_type <= RoadType.LOCAL_STREET)
    can_leave, can_reach = network.mainland
    links = np.flatnonzero(is_street & can_leave & can_reach)
    if len(links) < _MIN_ADDRESSES:
        raise InputError("the road file has too few connected streets to drive a fleet over. Give a larger area.")
    return links


def _callsigns(crew: Ints, is_fru: Bools) -> list[str]:
    letters = np.where(is_fru, "F", "A")
    return [f"{letter}{100 + number}" for letter, number in zip(letters, crew, strict=True)]
