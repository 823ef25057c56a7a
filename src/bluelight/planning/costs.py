"""The input of a siting model: what it costs to serve each demand point from each site."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bluelight.arrays import Floats, Ints
from bluelight.errors import InputError
from bluelight.files.columns import Column, ReadSettings
from bluelight.files.places import warn_of_unread_numbers
from bluelight.files.tables import Source, Table, read_whole_table, require_sound
from bluelight.models.departure import departure
from bluelight.models.model import Model
from bluelight.models.travel_times import travel_times
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.planning.coverage import When
from bluelight.planning.positions import positions_m, require_on_roads
from bluelight.units import MPS_PER_KMH
from bluelight.words import counted

log = logging.getLogger(__name__)
_DEMAND = Column("demand_id", "text", required=True, aliases=("demand_point", "destination"))
_PERIOD = Column("period", "text")
_SPEED = Column("speed_kmh", "number")
_COST_COLUMNS = (
    Column("site", "text", required=True, aliases=("site_id", "facility", "base", "station")),
    _DEMAND,
    Column(
        "cost",
        "amount",
        required=True,
        aliases=("distance", "seconds", "travel_time"),
        blanks=("inf", "+inf", "infinity", "\N{INFINITY}", "unreachable", "no route"),
        may_be_blank=True,
    ),
    Column("weight", "amount", aliases=("population", "demand")),
    _SPEED,
    _PERIOD,
)
_SPEED_COLUMNS = (replace(_DEMAND, aliases=("id",)), replace(_SPEED, required=True), _PERIOD)
ONE_PERIOD = "all"
_LOCAL_LINKS = 200  # over which a place's speed is taken
_FAR_AWAY_M = 1e9  # stands for a place that the projection cannot hold


@dataclass(frozen=True, eq=False)
class CostTable:
    sites: list[str]
    demand: list[str]
    cost: Floats  # by site and demand point; infinite where the site cannot serve it
    weight: Floats
    speed_kmh: Floats | None = None  # around each demand point, for lscp-ts
    chance: Floats | None = None  # for mexclp, like `cost`: that a free vehicle at the site arrives in time
    speeds_in_costs: bool = False  # the costs are times that already allow for `speed_kmh`


def read_costs(
    source: Source, *, speeds: Source | None = None, settings: ReadSettings | None = None
) -> dict[str, CostTable]:
    """By period. A pair with no cost cannot be served. `speeds` has demand_id, speed_kmh and optionally period."""
    table = Table(source, _COST_COLUMNS, settings)
    rows = table.read(_COST_COLUMNS)
    require_sound(rows[["line", "problem"]], table.name)  # the labels stay as categories: there may be millions of rows
    if rows.cost.isna().any():
        log.warning(
            f"{table.name}: no cost is given for {counted(rows.cost.isna().sum(), 'pair')}, taken to have no route."
        )
    rows["cost"] = rows.cost.fillna(np.inf)
    if "weight" not in rows:
        warn_of_unread_numbers(table, wanted="weight")
        rows["weight"] = 1.0
    tables = {period: _pivot(part, name=table.name) for period, part in _by_period(rows)}
    return tables if speeds is None else with_speeds(tables, speeds, settings=settings)


def _by_period(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    if "period" not in rows:
        yield ONE_PERIOD, rows
        return
    for period, part in rows.groupby(rows.period.astype("str").fillna(ONE_PERIOD), sort=False):
        yield str(period), part


def _pivot(rows: pd.DataFrame, *, name: str) -> CostTable:
    site, site_ids = _numbered(rows.site)
    point, demand_ids = _numbered(rows.demand_id)
    pair = site.astype(np.int64) * len(demand_ids) + point
    cost = _first_given(rows.cost, pair, len(site_ids) * len(demand_ids))
    weight = _first_given(rows.weight, point, len(demand_ids))
    faults = {
        "has a negative cost or weight": (rows.cost < 0) | (rows.weight < 0),
        "repeats a site and demand point at another cost": rows.cost != cost[pair],
        "has no weight, or another than the same demand point's earlier rows": np.isnan(weight)[point]
        | (rows.weight.notna() & (rows.weight != weight[point])),
    }
    for fault, bad in faults.items():
        if bad.any():
            raise InputError(f"{name}, line {rows.line[bad].iloc[0]}: {fault}. Mend or remove the row.")
    cost[np.isnan(cost)] = np.inf
    return CostTable(
        sites=site_ids,
        demand=demand_ids,
        cost=cost.reshape(len(site_ids), len(demand_ids)),
        weight=weight,
        speed_kmh=_first_given(rows.speed_kmh, point, len(demand_ids)) if "speed_kmh" in rows else None,
    )


def _numbered(labels: pd.Series) -> tuple[Ints, list[str]]:
    """By row, the place of its label among the sorted ones; and those."""
    used = labels.cat.categories[labels.cat.codes.unique()].sort_values()
    return labels.cat.set_categories(used).cat.codes.to_numpy(), list(used)


def _first_given(values: pd.Series, key: Ints, key_count: int) -> Floats:
    """By key, the first of its values that is not NaN; or NaN."""
    given = np.flatnonzero(values.notna())
    first_row = np.full(key_count, len(values))
    np.minimum.at(first_row, key[given], given)
    return np.append(values, np.nan)[first_row]


def with_speeds(
    tables: dict[str, CostTable], source: Source, *, settings: ReadSettings | None = None
) -> dict[str, CostTable]:
    """If the speeds have periods and the costs have only one, those costs serve for every period."""
    rows = read_whole_table(source, _SPEED_COLUMNS, settings=settings)
    if "period" in rows and len(tables) == 1:
        (only_table,) = tables.values()
        tables = dict.fromkeys(rows.period.dropna().unique(), only_table)

    def speeds_in(period: str, table: CostTable) -> Floats:
        own = rows[rows.period == period] if "period" in rows else rows
        return own.groupby("demand_id").speed_kmh.mean().reindex(table.demand).to_numpy()

    if any(table.speeds_in_costs for table in tables.values()):
        log.warning("the model's times already allow for traffic, so with --speeds lscp-ts counts it a second time.")
    return {
        period: replace(table, speed_kmh=speeds_in(period, table), speeds_in_costs=False)
        for period, table in tables.items()
    }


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
    slot = int(departure(model, depart, vehicle_type).slot[0])
    link_s = model.method(method).link_seconds(slot).link
    return CostTable(
        sites=list(sites["id"]),
        demand=list(demand["id"]),
        cost=np.where(np.isnan(times_s), np.inf, times_s),
        weight=demand.weight.to_numpy(),
        speed_kmh=_local_speeds_kmh(model.network, link_s, demand),
        speeds_in_costs=True,
    )


def _local_speeds_kmh(network: RoadNetwork, link_s: Floats, places: pd.DataFrame) -> Floats | None:
    public = np.flatnonzero(network.road_type <= RoadType.LOCAL_STREET)
    if not len(public):
        return None
    points = np.nan_to_num(positions_m(network.crs, places), posinf=_FAR_AWAY_M)
    middles = np.column_stack(network.midpoints)[public]
    ranks = np.arange(1, min(_LOCAL_LINKS, len(public)) + 1)
    _, nearest = KDTree(middles).query(points, k=ranks)
    links = public[nearest]  # by place and rank
    return network.length_m[links].sum(axis=1) / link_s[links].sum(axis=1) / MPS_PER_KMH
