"""A model that is ready to answer within a millisecond, with no tables to read."""

import math
import time
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.errors import InputError
from bluelight.files.columns import plain
from bluelight.models.best.method import BestMethod
from bluelight.models.best.one_estimate import Figures
from bluelight.models.closure import Closure
from bluelight.models.model import Model
from bluelight.models.off_road import off_road_m
from bluelight.models.one_trip import OneTrip
from bluelight.models.pairs import Moment, Stops, Times, Trips
from bluelight.models.public_holidays import SUNDAY
from bluelight.models.queries import Queries
from bluelight.models.vehicles import COMMONEST
from bluelight.network.projection import pair_to_metres, to_metres
from bluelight.network.routes import Routes
from bluelight.routing.graph import Pairs
from bluelight.units import HOURS_PER_WEEK

Position = tuple[float, float]  # latitude, longitude
ONE_PAIR = Pairs.row_by_row(1)
_WARMING_TABLE = 8  # places a side: enough for the code that takes many rows at once


class Trip(NamedTuple):
    """As a row of `Model.predict`, but not rounded."""

    eta_s: float
    p10_s: float
    p90_s: float
    distance_m: float
    status: str


class WarmModel:
    """It gives the answers of `Model.predict`. Making one takes seconds, and threads may share it."""

    def __init__(self, model: Model, *, method: str = "best", closure: Closure | None = None) -> None:
        self.model = model
        self.closure = closure
        self.method = model.method(method)
        self.navigator = model.navigator(method, closure=closure)
        self._zone = ZoneInfo(model.timezone)
        self._holidays = frozenset(model.holidays)
        self._vehicles = {plain(name): number for number, name in enumerate(model.vehicles)}
        self._one_trip = (
            OneTrip(self.navigator, self.method, slots=model.slots) if isinstance(self.method, BestMethod) else None
        )
        self._warm_up()

    def trip(
        self,
        origin: Position,
        destination: Position,
        *,
        depart: datetime | None = None,
        vehicle_type: str | None = None,
        heading_deg: float | None = None,
    ) -> Trip:
        """`depart` is now by default, and local time if it has no zone. A vehicle with a heading is under way."""
        moment = self.moment(depart, vehicle_type)
        heading = math.nan if heading_deg is None else float(heading_deg)
        route, figures = self.route(origin, destination, moment, heading)
        if len(route.link):
            return Trip(figures.eta_s, figures.p10_s, figures.p90_s, float(route.leg_m.sum()), "ok")
        trips = self._trips(origin, destination, moment, heading)
        ends = trips.origins.snapped, trips.destinations.snapped
        (status,) = self.navigator.explain(trips.queries(ONE_PAIR), *ends, route)
        return Trip(math.nan, math.nan, math.nan, math.nan, status)

    def route(
        self, origin: Position, destination: Position, moment: Moment, heading_deg: float = math.nan
    ) -> tuple[Routes, Figures]:
        if self._one_trip is not None:
            return self._one_trip(*pair_to_metres(self.model.network.crs, origin, destination), heading_deg, moment)
        trips = self._trips(origin, destination, moment, heading_deg)
        route = trips.routes(ONE_PAIR)
        return route, self.figures(trips.queries(ONE_PAIR), route)

    def figures(self, query: Queries, route: Routes) -> Figures:
        """For any one route."""
        estimate, network = self.method.estimate(query, route), self.model.network
        turnout_s = self.model.added_turnout.of_queries_s(query, estimate.eta_s)
        standing_s = turnout_s + self.method.off_road.of_routes_s(network, query, route)
        times_s = (estimate.eta_s, estimate.quantile_s(0.1), estimate.quantile_s(0.9), standing_s)
        return Figures(*(float(each[0]) for each in (*times_s, *off_road_m(network, query, route))))

    def _trips(self, origin: Position, destination: Position, moment: Moment, heading_deg: float) -> Trips:
        origins = self.stops([origin], leaving=True, heading_deg=np.array([heading_deg]))
        return Trips(self.navigator, origins, self.stops([destination], leaving=False), moment)

    def table(
        self,
        origins: Sequence[Position],
        destinations: Sequence[Position],
        *,
        depart: datetime | None = None,
        vehicle_type: str | None = None,
    ) -> Times:
        """`eta_s` and `distance_m`, with a row for each origin. Its vehicle is at rest."""
        ends = self.stops(origins, leaving=True), self.stops(destinations, leaving=False)
        return Trips(self.navigator, *ends, self.moment(depart, vehicle_type)).times(self.method)

    def moment(self, depart: datetime | None, vehicle_type: str | None) -> Moment:
        if depart is None:
            depart_s = float(int(time.time()))
        else:
            depart_s = (depart if depart.tzinfo else depart.replace(tzinfo=self._zone)).timestamp()
        local = datetime.fromtimestamp(depart_s, self._zone)
        day = SUNDAY if local.date().isoformat() in self._holidays else local.weekday()
        slot = self.slot_of_vehicle(day * 24 + local.hour, vehicle_type)
        return Moment(depart_s, slot, local.minute + local.second / 60)

    def slot_of_vehicle(self, slot: int, vehicle_type: str | None) -> int:
        """The same hour's slot, for this type of vehicle."""
        return self._vehicle_number(vehicle_type) * HOURS_PER_WEEK + slot % HOURS_PER_WEEK

    def _vehicle_number(self, vehicle_type: str | None) -> int:
        if vehicle_type is None or not self._vehicles:
            return COMMONEST
        if plain(vehicle_type) not in self._vehicles:
            raise InputError(f"vehicle type {vehicle_type!r} is not one of {', '.join(self.model.vehicles)}.")
        return self._vehicles[plain(vehicle_type)]

    def stops(
        self,
        positions: Sequence[Position] | Floats,
        *,
        leaving: bool,
        heading_deg: Floats | None = None,
        kinds: Ints | None = None,
    ) -> Stops:
        lat, lon = np.asarray(positions, dtype=float).reshape(-1, 2).T
        x, y = to_metres(self.model.network.crs, lat, lon)
        snapped = self.navigator.snap(x, y, leaving=leaving, heading_deg=heading_deg, kinds=kinds)
        return Stops(x, y, snapped, np.zeros(len(x), bool) if heading_deg is None else ~np.isnan(heading_deg))

    def _warm_up(self) -> None:
        """Prepare every hour's routes, and run each path once, so that no query waits for either."""
        choice_slots = np.unique(self.method.choice_slots(np.arange(self.model.slots)))
        for slot in choice_slots[: self.navigator.MOST_PREPARED].tolist():
            self.navigator.prepared(slot)
        network = self.model.network
        links = np.resize(np.flatnonzero(self.navigator.starts.links & self.navigator.finishes.links), _WARMING_TABLE)
        positions = np.column_stack(network.point_degrees)[network.first_point[links]].tolist()
        self.trip(positions[0], positions[-1], heading_deg=0)
        self.table(positions, positions)
