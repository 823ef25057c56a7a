"""Put a service's own vehicles on a plan's sites, so that the two differ in nothing but where the vehicles wait."""

import logging
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from bluelight.arrays import Bools, Floats, Ints
from bluelight.network.projection import local_crs
from bluelight.planning.positions import positions_m
from bluelight.planning.simulation.inputs import list_vehicles
from bluelight.words import counted, quoted

log = logging.getLogger(__name__)
# What a plan's numbers of vehicles say: nothing, how to share the ambulances out, or the fewest that each site needs.
Counts = Literal["ignored", "shares", "least"]

_SAME_SITE_M = 10  # a position that was rounded to four decimals is still this near
_PLACE = ["id", "lat", "lon", "road_kind"]


class _Layout(NamedTuple):
    sites: pd.DataFrame  # the plan's. One that is at a station has that station's id and position
    apart_m: Floats  # by station and site
    stays: Bools  # by station: whether the plan has a site there


def move_fleet(
    stations: pd.DataFrame,
    plan: pd.DataFrame,
    *,
    counts: Counts = "ignored",
    ambulances: int | None = None,
    name: str = "the plan",
) -> pd.DataFrame:
    """The stations' ambulances and cars, with their shifts and in their order, at the plan's sites.

    A site has a row for each station that its vehicles come from. `ambulances` resizes the fleet first.
    """
    list_vehicles(stations)  # refuses a fleet that cannot be simulated
    stations = stations.assign(vehicles=stations.get("vehicles", 1), cars=stations.get("cars", 0))
    stations = stations.astype({"vehicles": np.int64, "cars": np.int64}).reset_index(drop=True)
    layout = _lay_out(stations, plan)
    fleet = resized(stations, ambulances).astype({"vehicles": np.int64}) if ambulances else stations

    successor = _successors(fleet, layout)
    wanted = _by_site(fleet.vehicles, successor, layout)
    if not _changes_nothing(stations, layout, counts, inherited=wanted):
        wanted = _ambulances_wanted(fleet, layout, successor, counts, name)
    moved = _at_sites(fleet, layout, successor, wanted)

    is_empty = wanted + _by_site(fleet.cars, successor, layout) == 0
    if is_empty.any():
        log.warning(
            f"{name}: has {counted(len(is_empty), 'site')} for {counted(wanted.sum(), 'ambulance')}, and no vehicle "
            f"waits at {quoted(layout.sites['id'][is_empty])}. --fleet-size sets another number for both sides, and "
            "--plan-fleet gives the plan its own vehicles."
        )
    return moved


def resized(stations: pd.DataFrame, ambulances: int) -> pd.DataFrame:
    """With this many ambulances, shared out in the same proportions, and no cars."""
    one_each = pd.Series(1.0, index=stations.index)
    return stations.assign(vehicles=_shared_out(stations.get("vehicles", one_each).to_numpy(), ambulances), cars=0)


def _shared_out(shares: Floats | Ints, total: int) -> Ints:
    running_share = shares.cumsum() / max(shares.sum(), 1)
    # Rounding the running total, and not each station's number, makes the numbers add up.
    return np.diff(np.floor(running_share * total + 0.5), prepend=0).astype(np.int64)


def _lay_out(stations: pd.DataFrame, plan: pd.DataFrame) -> _Layout:
    """Sites are put in order of position, so that neither their names nor their order in the plan matter."""
    by_position = plan[plan.vehicles > 0].groupby(["lat", "lon"], as_index=False)
    sites = by_position.agg(id=("id", "first"), vehicles=("vehicles", "sum"))
    crs = local_crs(stations.lat.to_numpy(), stations.lon.to_numpy())
    apart_m = cdist(positions_m(crs, stations), positions_m(crs, sites))
    places = sites.reindex(columns=_PLACE).astype({"road_kind": object})
    at_station = apart_m.min(axis=0) <= _SAME_SITE_M
    nearest_stations = stations.reindex(columns=_PLACE).iloc[apart_m.argmin(axis=0)].reset_index(drop=True)
    places = pd.concat([places[~at_station], nearest_stations[at_station]]).sort_index()
    return _Layout(places.assign(vehicles=sites.vehicles), apart_m, stays=apart_m.min(axis=1) <= _SAME_SITE_M)


def _successors(fleet: pd.DataFrame, layout: _Layout) -> Ints:
    """By station, the site that takes its place: its own, a new one by least total distance, or else the nearest."""
    successor = layout.apart_m.argmin(axis=1)
    closing = np.flatnonzero(_is_staffed(fleet) & ~layout.stays)
    # A station may have a row for each shift, and these move together.
    _, first_row, station_of = np.unique(
        fleet[["lat", "lon"]].to_numpy()[closing], axis=0, return_index=True, return_inverse=True
    )
    new_sites = _new_sites(fleet, layout)
    for station, site in zip(*linear_sum_assignment(layout.apart_m[closing[first_row]][:, new_sites]), strict=True):
        successor[closing[station_of == station]] = new_sites[site]
    return successor


def _changes_nothing(stations: pd.DataFrame, layout: _Layout, counts: Counts, *, inherited: Ints) -> bool:
    """Whether the plan's sites are the stations, with or without the empty ones, and it asks for no other numbers."""
    closes_none = layout.stays[_is_staffed(stations)].all()
    lists_the_stations = layout.stays.all() and (layout.apart_m.min(axis=0) <= _SAME_SITE_M).all()
    if not closes_none or (len(_new_sites(stations, layout)) and not lists_the_stations):
        return False
    if counts == "shares":
        return bool((layout.sites.vehicles == _by_site(stations.vehicles, layout.apart_m.argmin(axis=1), layout)).all())
    return counts == "ignored" or bool((layout.sites.vehicles <= inherited).all())


def _ambulances_wanted(fleet: pd.DataFrame, layout: _Layout, successor: Ints, counts: Counts, name: str) -> Ints:
    """By site."""
    planned = layout.sites.vehicles.to_numpy()
    total = int(fleet.vehicles.sum())
    one_each = np.ones_like(planned)
    if counts == "shares" or (counts == "least" and planned.sum() > total):
        if planned.sum() != total:
            log.warning(
                f"{name}: has {counted(planned.sum(), 'vehicle')}, which are scaled to the "
                f"{counted(total, 'ambulance')} that it is compared with. --plan-fleet keeps the plan's own."
            )
        return _topped_up(_shared_out(planned, total), least=one_each)

    wanted = _by_site(fleet.vehicles, successor, layout)
    has_vehicle = wanted + _by_site(fleet.cars, successor, layout) > 0
    new_sites = _new_sites(fleet, layout)
    if not has_vehicle[new_sites].all():  # more sites open than close
        wanted[new_sites] = _shared_out(one_each[new_sites], int(wanted[new_sites].sum()))
    keeps_only_cars = has_vehicle & (wanted == 0)
    return _topped_up(wanted, least=planned if counts == "least" else np.where(keeps_only_cars, 0, 1))


def _topped_up(ambulances: Ints, *, least: Ints) -> Ints:
    """Sites that have too few take from those with the most to spare, for as long as any has."""
    spare = ambulances - least
    while spare.min() < 0 < spare.max():
        giver, taker = spare.argmax(), spare.argmin()
        spare[giver] -= 1
        spare[taker] += 1
    return spare + least


def _at_sites(fleet: pd.DataFrame, layout: _Layout, successor: Ints, wanted: Ints) -> pd.DataFrame:
    """Cars go to their station's successor. So do as many ambulances as it wants, and the rest go the least way."""
    station = np.repeat(np.arange(len(fleet)), fleet.vehicles)
    berth_site = np.repeat(np.arange(len(wanted)), wanted)
    is_successor = successor[station, None] == berth_site
    cost = np.where(is_successor, -layout.apart_m.max() - 1, layout.apart_m[station][:, berth_site])
    ambulances = pd.DataFrame({"station": station, "site": berth_site[linear_sum_assignment(cost)[1]]})
    cars = pd.DataFrame({"station": np.arange(len(fleet)), "site": successor, "cars": fleet.cars})
    vehicles = pd.concat([ambulances.assign(vehicles=1, cars=0), cars[cars.cars > 0].assign(vehicles=0)])
    moves = vehicles.groupby(["station", "site"], as_index=False).sum()

    rows = fleet.iloc[moves.station].reset_index(drop=True).assign(vehicles=moves.vehicles, cars=moves.cars)
    has_moved = ~layout.stays[moves.station] | (moves.site.to_numpy() != successor[moves.station])
    destinations = layout.sites.iloc[moves.site].reset_index(drop=True)
    return rows.assign(**{name: rows[name].mask(has_moved, destinations[name]) for name in rows.filter(_PLACE)})


def _is_staffed(stations: pd.DataFrame) -> Bools:
    return (stations.vehicles + stations.cars).to_numpy() > 0


def _new_sites(stations: pd.DataFrame, layout: _Layout) -> Ints:
    """Those at which no vehicle waits today."""
    return np.flatnonzero(layout.apart_m[_is_staffed(stations)].min(axis=0) > _SAME_SITE_M)


def _by_site(by_station: pd.Series, successor: Ints, layout: _Layout) -> Ints:
    return np.bincount(successor, by_station, len(layout.sites)).astype(np.int64)
