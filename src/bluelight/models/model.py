"""A model: a network, and everything learned about it."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator, NonNegativeFloat, PositiveFloat

from bluelight.arrays import Floats
from bluelight.errors import InputError
from bluelight.files.columns import ReadSettings
from bluelight.files.tables import Source, read_table
from bluelight.models.best.learned import Learned
from bluelight.models.best.method import BestMethod
from bluelight.models.closure import Closure
from bluelight.models.estimate import Estimate
from bluelight.models.methods import Method, MetricMethod
from bluelight.models.metrics.base import MetricSource, NotLearnedError
from bluelight.models.metrics.settings import SpeedSettings
from bluelight.models.names import METHODS
from bluelight.models.navigation import Navigator
from bluelight.models.off_road import OffRoad
from bluelight.models.public_holidays import BY_TIME_ZONE, require_region
from bluelight.models.queries import QUERY_COLUMNS, UNKNOWN_KIND, Queries, stated_kinds, unknown_kind
from bluelight.models.routed import RoutedQueries
from bluelight.models.sums import SpeedSums
from bluelight.models.turnout import NO_TURNOUT, Turnout
from bluelight.models.vehicles import UNKNOWN, vehicle_numbers
from bluelight.network.extent import check_place
from bluelight.network.road_kinds import UNSTATED
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.routing.router import Router
from bluelight.settings import Settings
from bluelight.units import HOURS_PER_WEEK

NO_CORRECTION = (1.0, 0.0)
_ANOTHER_CITY_KM = 50


class RoutingSettings(Settings):
    max_snap_m: PositiveFloat = 250
    off_road_mph: PositiveFloat | None = 3
    turnout_s: NonNegativeFloat | None = None
    learn_one_ways: bool = True
    holidays: Annotated[str, AfterValidator(require_region)] = BY_TIME_ZONE


@dataclass(frozen=True, eq=False)
class Model:
    """`Model(network)` has learned nothing, and answers by Metric II."""

    network: RoadNetwork
    timezone: str = "UTC"
    speeds: SpeedSettings = field(default_factory=SpeedSettings)
    routing: RoutingSettings = field(default_factory=RoutingSettings)
    vehicles: tuple[str, ...] = ()  # the commonest first
    sums: SpeedSums | None = None
    blrcm_s: Floats | None = None  # by link
    corrections: dict[str, tuple[float, float]] = field(default_factory=dict)  # by method: slope, intercept_s
    learned: Learned | None = None
    trained_until_s: float | None = None  # the last departure that it learned from
    turnout: Turnout | None = None  # None if it was learned as part of the drive: without GPS, or in format 1
    added_links: int = 0  # the network's last links, which run against one-way streets of the road file
    holidays: tuple[str, ...] = ()  # the ISO dates that count as Sundays

    @property
    def slots(self) -> int:
        return max(len(self.vehicles), 1) * HOURS_PER_WEEK

    @property
    def added_turnout(self) -> Turnout:
        """What every method adds to the drive of a vehicle at rest."""
        return self.turnout or NO_TURNOUT

    @property
    def mapped_links(self) -> int:
        return self.network.link_count - self.added_links

    @cached_property
    def router(self) -> Router:
        return Router(self.network)

    @cached_property
    def _navigators(self) -> dict[tuple[Any, ...], Navigator]:
        return {}

    @cached_property
    def _metrics(self) -> MetricSource:
        return MetricSource(self.network, self.speeds, slots=self.slots, sums=self.sums, blrcm_s=self.blrcm_s)

    @property
    def methods(self) -> list[str]:
        """The names of those that it has learned enough to answer by."""
        names = []
        for name in METHODS:
            with suppress(NotLearnedError):
                self._metric_method(name)
                names.append(name)
        return names

    @cached_property
    def _best(self) -> BestMethod:
        assert self.learned is not None
        return BestMethod(self.network, self.learned, self.added_turnout, self.routing.off_road_mph)

    def method(self, name: str) -> Method:
        if name not in METHODS:
            raise InputError(f"there is no method {name!r}. Choose from {', '.join(METHODS)}.")
        if name == "best" and self.learned is not None:
            return self._best
        try:
            return self._metric_method(name)
        except NotLearnedError:
            if self.learned is not None and self.sums is None:
                raise InputError(
                    f"{name} needs GPS logs, and this model learned from dispatch records alone. Choose from "
                    f"{', '.join(self.methods)}, or ingest logs."
                ) from None
            raise InputError(
                f"{name} needs a trained model; a road file alone gives metric-2. Run `bluelight train`."
            ) from None

    def _metric_method(self, name: str) -> MetricMethod:
        recipe = METHODS[name]
        if recipe.corrected and name not in self.corrections:
            raise NotLearnedError
        slope, intercept_s = self.corrections.get(name, NO_CORRECTION)
        return MetricMethod(
            self.network,
            route_by=self._metrics.metric(recipe.route_by),
            time_by=self._metrics.metric(recipe.time_by),
            slope=slope,
            intercept_s=intercept_s,
            turnout=self.added_turnout,
            off_road=OffRoad(self.routing.off_road_mph),
        )

    def navigator(self, method: str, *, closure: Closure | None = None, threads: int | None = None) -> Navigator:
        """It is kept for the next call, with all that it has prepared."""
        key = (method, threads, closure and (tuple(closure.links), closure.area))
        navigator = self._navigators.get(key)
        if navigator is None:
            closed = closure.closed(self.network) if closure else None
            navigator = Navigator(self.router, self.method(method), self.routing.max_snap_m, closed, threads)
            # Closures come and go, so only the newest of each method is worth its memory.
            for other in list(self._navigators):
                if other[0] == method:
                    self._navigators.pop(other, None)
            self._navigators[key] = navigator
        return navigator

    def to_queries(self, rows: pd.DataFrame) -> Queries:
        return Queries.from_table(
            rows, crs=self.network.crs, timezone=self.timezone, vehicles=self.vehicles, holidays=self.holidays
        )

    def known_vehicles(self, rows: pd.DataFrame) -> pd.Series:
        """The rows' vehicle types, left empty where the model has never met one."""
        return rows.vehicle_type.where(vehicle_numbers(rows, self.vehicles) != UNKNOWN)

    def replay(self, journeys: pd.DataFrame, *, method: str = "best") -> tuple[Queries, Routes, Estimate]:
        """Answer recorded journeys. A vehicle type that training never met is taken for the commonest."""
        queries = self.to_queries(journeys)
        routes = self.navigator(method).routes(queries)
        return queries, routes, self.method(method).estimate(queries, routes)

    def route(
        self,
        queries: Source,
        *,
        method: str = "best",
        closure: Closure | None = None,
        reading: ReadSettings | None = None,
        threads: int | None = None,
    ) -> RoutedQueries:
        """Read a table of queries, and route and time each row that can be read."""
        navigator = self.navigator(method, closure=closure, threads=threads)
        rows = self._read_queries(queries, reading)
        status = self._problems(rows)
        readable = status.isna().to_numpy()
        asked = self.to_queries(rows[readable])
        origins, destinations = navigator.ends(asked)
        routes = navigator.routes_between(origins, destinations, asked.slot)
        status[readable] = navigator.explain(asked, origins, destinations, routes)
        ids = rows["id"] if "id" in rows else pd.Series(np.arange(1, len(rows) + 1))
        return RoutedQueries(
            ids=ids.astype("str"),
            status=status.astype("str"),
            readable=readable,
            navigator=navigator,
            queries=asked,
            routes=routes,
            estimate=self.method(method).estimate(asked, routes),
        )

    def _read_queries(self, queries: Source, reading: ReadSettings | None) -> pd.DataFrame:
        rows = read_table(queries, QUERY_COLUMNS, timezone=self.timezone, settings=reading)
        if not isinstance(queries, pd.DataFrame):  # a served request must get its rows back, whatever they hold
            ends = {"lat": np.append(rows.from_lat, rows.to_lat), "lon": np.append(rows.from_lon, rows.to_lon)}
            check_place(pd.DataFrame(ends), self.network, str(queries), noun="ends", nearby_km=_ANOTHER_CITY_KM)
        return rows

    def _problems(self, rows: pd.DataFrame) -> pd.Series:
        """Why each row cannot be asked; empty where it can."""
        problems = rows.problem.astype(object)
        unknown = problems.isna() & (vehicle_numbers(rows, self.vehicles) == UNKNOWN)
        if unknown.any():
            known = ", ".join(self.vehicles)
            problems[unknown] = [f"vehicle_type {name!r} is not one of {known}" for name in rows.vehicle_type[unknown]]
        kinds = stated_kinds(rows, "to_road_kind")
        for row in np.flatnonzero(problems.isna() & (kinds == UNKNOWN_KIND)):
            problems.iloc[row] = unknown_kind(rows.to_road_kind.iloc[row], column="to_road_kind")
        if not self.network.knows_road_kinds:
            problems[problems.isna() & (kinds != UNSTATED)] = "to_road_kind needs a newer model. Run `bluelight train`"
        return problems

    def predict(
        self,
        queries: Source,
        *,
        method: str = "best",
        geometry: bool = False,
        mean: bool = False,
        within_s: float | None = None,
        off_road: bool = False,
        closure: Closure | None = None,
        reading: ReadSettings | None = None,
        threads: int | None = None,
    ) -> pd.DataFrame:
        """One row per query, in order. With `best`, `eta_s` is the median time.

        `mean` adds `mean_s`, `within_s` adds the `chance` of arriving in that time, and `geometry` adds the route.
        `off_road` adds the distance between each end and its road; without it, large ones are warned of.
        """
        routed = self.route(queries, method=method, closure=closure, reading=reading, threads=threads)
        return routed.table(geometry=geometry, mean=mean, within_s=within_s, off_road=off_road)

    # Other names, which programs may rely on.
    plan = route
    trips = to_queries
