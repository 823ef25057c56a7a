"""A model: a network, and everything learned about it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat, PositiveFloat

from bluelight.arrays import Bools, Floats
from bluelight.errors import InputError
from bluelight.files.columns import ReadSettings
from bluelight.files.tables import Source, read_table
from bluelight.models.best.method import BestMethod, Learned
from bluelight.models.methods import Estimate, Method, MetricMethod
from bluelight.models.metrics import (
    FixedMetric,
    GridMetric,
    LinkMetric,
    Metric,
    SpeedSettings,
    constant_metric,
    road_type_metric,
)
from bluelight.models.names import METHODS
from bluelight.models.navigation import Closure, Navigator
from bluelight.models.queries import QUERY_COLUMNS, Queries, vehicle_numbers
from bluelight.models.sums import SpeedSums
from bluelight.models.turnout import NO_TURNOUT, Turnout
from bluelight.network.extent import check_place
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.routing.router import Router
from bluelight.settings import Settings
from bluelight.units import HOURS_PER_WEEK

_ANOTHER_CITY_KM = 50


class RoutingSettings(Settings):
    max_snap_m: PositiveFloat = 250
    turnout_s: NonNegativeFloat | None = None


@dataclass(frozen=True, eq=False)
class RoutedQueries:
    """Queries with their routes and times. The trips, routes and estimate are those of the `readable` rows."""

    ids: pd.Series
    status: pd.Series
    readable: Bools
    navigator: Navigator
    trips: Queries
    routes: Routes
    estimate: Estimate

    def by_row(self, values: np.ndarray) -> pd.Series:
        return pd.Series(values, index=np.flatnonzero(self.readable)).reindex(self.ids.index)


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
    corrections: dict[str, tuple[float, float]] = field(
        default_factory=dict
    )  # by method: slope, and intercept in seconds
    learned: Learned | None = None
    trained_until_s: float | None = None  # the last departure that it learned from
    turnout: Turnout | None = None  # None in a model of format 1, which learned turnout as part of the drive

    @property
    def slots(self) -> int:
        return max(len(self.vehicles), 1) * HOURS_PER_WEEK

    @property
    def added_turnout(self) -> Turnout:
        """What every method adds to the drive of a vehicle at rest."""
        return self.turnout or NO_TURNOUT

    @cached_property
    def router(self) -> Router:
        return Router(self.network)

    @cached_property
    def _metrics(self) -> dict[str, Metric]:
        metrics: dict[str, Metric] = {"metric-2": road_type_metric(self.network, self.speeds)}
        if self.sums is not None:
            daily = GridMetric(self.network, self.sums, self.speeds, slots=self.slots)
            weekly = GridMetric(self.network, self.sums, self.speeds, slots=self.slots, daily=daily)
            metrics |= {"metric-1": constant_metric(self.network, self.sums), "metric-3": daily, "metric-4": weekly}
            metrics["metric-5"] = LinkMetric(weekly, self.speeds.min_passes)
        if self.blrcm_s is not None:
            metrics["blrcm"] = FixedMetric(self.blrcm_s)
        return metrics

    def method(self, name: str) -> Method:
        if name not in METHODS:
            raise InputError(f"there is no method {name!r}. Choose from {', '.join(METHODS)}.")
        if name == "best" and self.learned is not None:
            return BestMethod(self.network, self.learned, self.added_turnout)
        route_by, time_by = METHODS[name]
        if not {route_by, time_by} <= set(self._metrics) or (
            name.endswith("corrected") and name not in self.corrections
        ):
            raise InputError(f"{name} needs a trained model; a road file alone gives metric-2. Run `bluelight train`.")
        slope, intercept_s = self.corrections.get(name, (1.0, 0.0))
        return MetricMethod(
            self.network, self._metrics[route_by], self._metrics[time_by], slope, intercept_s, self.added_turnout
        )

    def navigator(self, method: str, *, closure: Closure | None = None, threads: int | None = None) -> Navigator:
        closed = closure.closed(self.network) if closure else None
        return Navigator(self.router, self.method(method), self.routing.max_snap_m, closed, threads)

    def trips(self, rows: pd.DataFrame) -> Queries:
        return Queries.from_table(rows, crs=self.network.crs, timezone=self.timezone, vehicles=self.vehicles)

    def known_vehicles(self, rows: pd.DataFrame) -> pd.Series:
        """The rows' vehicle types, left empty where the model has never met one."""
        return rows.vehicle_type.where(vehicle_numbers(rows, self.vehicles) >= 0)

    def replay(self, journeys: pd.DataFrame, *, method: str = "best") -> tuple[Queries, Routes, Estimate]:
        """Answer recorded journeys. A vehicle type that training never met is taken for the commonest."""
        trips = self.trips(journeys)
        routes = self.navigator(method).routes(trips)
        return trips, routes, self.method(method).estimate(trips, routes)

    def plan(
        self,
        queries: Source,
        *,
        method: str = "best",
        closure: Closure | None = None,
        reading: ReadSettings | None = None,
        threads: int | None = None,
    ) -> RoutedQueries:
        navigator = self.navigator(method, closure=closure, threads=threads)
        rows = read_table(queries, QUERY_COLUMNS, timezone=self.timezone, settings=reading)
        if not isinstance(queries, pd.DataFrame):  # a served request must get its rows back, whatever they hold
            ends = pd.DataFrame({axis: np.append(rows[f"from_{axis}"], rows[f"to_{axis}"]) for axis in ("lat", "lon")})
            check_place(ends, self.network, str(queries), noun="ends", nearby_km=_ANOTHER_CITY_KM)
        status = rows.problem.astype(object)
        unknown = status.isna() & (vehicle_numbers(rows, self.vehicles) < 0)
        if unknown.any():
            status[unknown] = [
                f"vehicle_type {name!r} is not one of {', '.join(self.vehicles)}" for name in rows.vehicle_type[unknown]
            ]
        readable = status.isna().to_numpy()
        trips = self.trips(rows[readable])
        origins, destinations = navigator.ends(trips)
        routes = navigator.routes_between(origins, destinations, trips.slot)
        status[readable] = navigator.explain(trips, origins, destinations, routes)
        ids = rows["id"].astype("str") if "id" in rows else pd.Series(np.arange(1, len(rows) + 1)).astype("str")
        return RoutedQueries(
            ids, status.astype("str"), readable, navigator, trips, routes, self.method(method).estimate(trips, routes)
        )

    def predict(
        self,
        queries: Source,
        *,
        method: str = "best",
        geometry: bool = False,
        mean: bool = False,
        within_s: float | None = None,
        closure: Closure | None = None,
        reading: ReadSettings | None = None,
        threads: int | None = None,
    ) -> pd.DataFrame:
        """One row per query, in order. With `best`, `eta_s` is the median time.

        `mean` adds `mean_s`, `within_s` adds the `chance` of arriving in that time, and `geometry` adds the route.
        """
        plan = self.plan(queries, method=method, closure=closure, reading=reading, threads=threads)
        estimate = plan.estimate
        figures = {
            "eta_s": estimate.eta_s,
            "p10_s": estimate.quantile_s(0.1),
            "p90_s": estimate.quantile_s(0.9),
            "distance_m": plan.routes.length_m,
        }
        table = pd.DataFrame(
            {"id": plan.ids, **{name: plan.by_row(values.round(1)) for name, values in figures.items()}}
        )
        table["status"] = plan.status
        if mean:
            table["mean_s"] = plan.by_row(estimate.mean_s().round(1))
        if within_s is not None:
            table["chance"] = plan.by_row(estimate.chance_within(within_s).round(3))
        if geometry:
            table["geometry"] = plan.by_row(plan.routes.to_wkt(self.network))
        return table
