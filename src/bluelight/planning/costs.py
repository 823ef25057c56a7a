"""The input of a siting model: what it costs to serve each demand point from each site."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bluelight.arrays import Floats
from bluelight.errors import InputError
from bluelight.files.columns import Column, ReadSettings
from bluelight.files.tables import Source, read_whole_table
from bluelight.models.departure import departure
from bluelight.models.model import Model
from bluelight.models.travel_times import travel_times
from bluelight.network.projection import to_metres
from bluelight.network.road_types import RoadType
from bluelight.planning.coverage import When, require_on_roads
from bluelight.units import MPS_PER_KMH

_DEMAND = Column("demand_id", "text", True, ("demand_point", "destination"))
_PERIOD = Column("period", "text")
_SPEED = Column("speed_kmh", "number")
_COST_COLUMNS = (
    Column("site", "text", True, ("site_id", "facility", "base", "station")),
    _DEMAND,
    Column("cost", "amount", True, ("distance", "seconds", "travel_time")),
    Column("weight", "amount", aliases=("population", "demand")),
    _SPEED,
    _PERIOD,
)
ONE_PERIOD = "all"
_LOCAL_LINKS = 200


@dataclass(frozen=True, eq=False)
class CostTable:
    sites: list[str]
    demand: list[str]
    cost: Floats  # by site and demand point; infinite where the site cannot serve it
    weight: Floats
    speed_kmh: Floats | None = None  # around each demand point, for lscp-ts


def read_costs(
    source: Source, *, speeds: Source | None = None, settings: ReadSettings | None = None
) -> dict[str, CostTable]:
    """By period. A pair that is left out cannot be served. `speeds` has demand_id, speed_kmh and optionally period."""
    rows, name = (
        read_whole_table(source, _COST_COLUMNS, settings=settings),
        "the table" if isinstance(source, pd.DataFrame) else str(source),
    )
    rows = rows.assign(
        period=rows.get("period", pd.Series(index=rows.index, dtype="str")).fillna(ONE_PERIOD),
        weight=rows.get("weight", 1.0),
    )
    by_demand = rows.groupby(["period", "demand_id"])
    faults = {
        "has a negative cost or weight": (rows[["cost", "weight"]] < 0).any(axis=1),
        "repeats a site and demand point at another cost": rows.cost
        != rows.groupby(["period", "site", "demand_id"]).cost.transform("first"),
        "has no weight, or another than the same demand point's earlier rows": rows.weight.fillna(
            by_demand.weight.transform("first")
        )
        != by_demand.weight.transform("first"),
    }
    for fault, bad in faults.items():
        if bad.any():
            raise InputError(f"{name}, line {rows.line[bad].iloc[0]}: {fault}. Mend or remove the row.")
    tables = {str(period): _pivot(part) for period, part in rows.groupby("period", sort=False)}
    return tables if speeds is None else with_speeds(tables, speeds, settings=settings)


def _pivot(rows: pd.DataFrame) -> CostTable:
    (site, sites), (point, demand) = pd.factorize(rows.site, sort=True), pd.factorize(rows.demand_id, sort=True)
    cost = np.full((len(sites), len(demand)), np.inf)
    cost[site, point] = rows.cost
    first = rows.groupby("demand_id").first().loc[demand]
    return CostTable(
        list(sites),
        list(demand),
        cost,
        first.weight.to_numpy(),
        first.speed_kmh.to_numpy() if "speed_kmh" in first else None,
    )


def with_speeds(
    tables: dict[str, CostTable], source: Source, *, settings: ReadSettings | None = None
) -> dict[str, CostTable]:
    rows = read_whole_table(
        source, (replace(_DEMAND, aliases=("id",)), replace(_SPEED, required=True), _PERIOD), settings=settings
    )
    if "period" in rows and len(tables) == 1:
        tables = dict.fromkeys(rows.period.dropna().unique(), next(iter(tables.values())))

    def speeds_in(period: str, table: CostTable) -> Floats:
        own = rows[rows.period == period] if "period" in rows else rows
        return own.groupby("demand_id").speed_kmh.mean().reindex(table.demand).to_numpy()

    return {period: replace(table, speed_kmh=speeds_in(period, table)) for period, table in tables.items()}


def model_costs(
    model: Model,
    sites: pd.DataFrame,
    demand: pd.DataFrame,
    *,
    depart: When,
    vehicle_type: str | None = None,
    method: str = "best",
) -> CostTable:
    """Costs are the seconds that `predict` gives. A place's speed is the mean over the nearest public roads."""
    require_on_roads(model, sites, noun="site")
    times_s = travel_times(model, sites, demand, depart=depart, vehicle_type=vehicle_type, method=method)
    network = model.network
    public = np.flatnonzero(network.road_type <= RoadType.LOCAL_STREET)
    link_s = model.method(method).link_seconds(int(departure(model, depart, vehicle_type).slot[0])).link
    points = np.nan_to_num(np.column_stack(to_metres(network.crs, demand.lat, demand.lon)), posinf=1e9)
    nearest = np.arange(1, min(_LOCAL_LINKS, len(public)) + 1)
    speed_kmh = None
    if len(public):
        near = public[KDTree(np.column_stack(network.midpoints)[public]).query(points, nearest)[1]]
        speed_kmh = network.length_m[near].sum(axis=1) / link_s[near].sum(axis=1) / MPS_PER_KMH
    return CostTable(
        list(sites["id"]),
        list(demand["id"]),
        np.where(np.isnan(times_s), np.inf, times_s),
        demand.weight.to_numpy(),
        speed_kmh,
    )
