"""What closing or moving stations costs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bluelight.arrays import Ints
from bluelight.errors import InputError
from bluelight.models.model import Model
from bluelight.models.travel_times import travel_times
from bluelight.network.extent import km_off_network
from bluelight.planning.positions import positions_m, require_on_roads
from bluelight.planning.questions.trials import Contrast, Experiment
from bluelight.planning.simulation.inputs import list_vehicles
from bluelight.planning.simulation.shifts import with_defaults
from bluelight.planning.simulation.study import Calls, Simulator
from bluelight.settings import closest
from bluelight.words import counted, quoted

_NEARLY_AS_NEAR = 1.5  # times the drive to the nearest station
_TYPICAL_TIME = "2024-01-09T12:00"
_NEARBY_KM = 5


@dataclass(frozen=True, eq=False)
class WhatIf:
    contrast: Contrast
    closed: tuple[str, ...]
    moved: tuple[str, ...]
    steps: list[str]  # what was done to the stations and their vehicles, in sentences


def what_if(
    simulator: Simulator,
    stations: pd.DataFrame,
    calls: Calls,
    *,
    close: Sequence[str] = (),
    move: Mapping[str, tuple[float, float]] | None = None,
    remove_vehicles: bool = False,
) -> WhatIf:
    """Simulate the stations as they are and as changed. `move` gives the new latitude and longitude, by station.

    A closed station's vehicles keep their shifts and go to the nearest stations that have vehicles, unless
    `remove_vehicles` takes them out of service.
    """
    move = move or {}
    close = tuple(dict.fromkeys(close))
    before = with_defaults(stations).astype({"id": "str"})
    _check_request(before, close, move, remove_vehicles=remove_vehicles)
    after, steps = _moved(simulator.model, before, move)
    closing, remaining = after[after["id"].isin(close)], after[~after["id"].isin(close)]
    staffed = remaining[remaining.vehicles + remaining.cars > 0]
    if staffed.empty:
        raise InputError("that closes every station that has a vehicle. Leave one open, or use --move.")
    parts = [remaining]
    for row in closing.index:
        station = closing.loc[[row]]
        rehoused = station[:0] if remove_vehicles else _rehoused(simulator, station, staffed)
        parts.append(rehoused)
        steps.append(_describe_closure(station.iloc[0], rehoused))
    steps += _describe_shared_sites(before, after, [*close, *move])
    fleets = {"before": before, "after": pd.concat(parts, ignore_index=True)}
    trials = Experiment(simulator, calls).try_fleets(fleets)
    return WhatIf(Contrast(trials["before"], trials["after"]), close, tuple(move), steps)


def _check_request(
    stations: pd.DataFrame, close: Sequence[str], move: Mapping[str, object], *, remove_vehicles: bool
) -> None:
    list_vehicles(stations)  # which refuses a fleet that makes no sense
    if not close and not move:
        raise InputError("there is no change to try. Give --close STATION, or --move STATION=LAT,LON.")
    if remove_vehicles and not close:
        raise InputError("--remove-vehicles is for the vehicles of a closed station. Give --close STATION too.")
    known = stations["id"].tolist()
    for name in [*close, *move]:
        if name not in known:
            raise InputError(
                f"there is no station {name!r}; did you mean {closest(name, known)!r}? The ids are {quoted(known)}."
            )
        if name in close and name in move:
            raise InputError(f"station {name!r} cannot both close and move. Choose one.")


def _moved(
    model: Model, stations: pd.DataFrame, move: Mapping[str, tuple[float, float]]
) -> tuple[pd.DataFrame, list[str]]:
    stations = stations.copy()
    steps = []
    for name, (lat, lon) in move.items():
        site = pd.DataFrame({"id": [name], "lat": [lat], "lon": [lon]})
        _check_site(model, site)
        rows = stations["id"] == name
        shift_m = positions_m(model.network.crs, site)[0] - positions_m(model.network.crs, stations[rows])[0]
        stations.loc[rows, ["lat", "lon"]] = lat, lon
        if "road_kind" in stations:
            stations.loc[rows, "road_kind"] = None  # it was that of the old site
        vehicles = _describe_vehicles(stations.vehicles[rows].sum(), stations.cars[rows].sum())
        steps.append(f"{name} moves {np.hypot(*shift_m):,.0f} m to ({lat}, {lon}), with {vehicles}.")
    return stations, steps


def _check_site(model: Model, site: pd.DataFrame) -> None:
    name, lat, lon = site.iloc[0]
    if not np.isfinite([lat, lon]).all():
        raise InputError(f"the new site of {name} is not a position. Give it as LAT,LON in degrees.")
    is_near = km_off_network(model.network, site.lat, site.lon).iloc[0] < _NEARBY_KM
    is_near_if_swapped = km_off_network(model.network, lat=site.lon, lon=site.lat).iloc[0] < _NEARBY_KM
    if is_near_if_swapped and not is_near:
        raise InputError(
            f"the new site of {name} lies off the road network, but fits it with lat and lon swapped. "
            f"Give {name}={lon},{lat}."
        )
    require_on_roads(model, site, noun="the new site of")


def _rehoused(simulator: Simulator, station: pd.DataFrame, staffed: pd.DataFrame) -> pd.DataFrame:
    """A row for each station that takes some of this one's vehicles, which are dealt out from the nearest."""
    sites = staffed.drop_duplicates(["lat", "lon"])
    hosts = sites.iloc[_nearest(simulator, station, sites)]
    closed = station.iloc[0]
    rehoused = hosts.assign(
        vehicles=_dealt(int(closed.vehicles), len(hosts)),
        cars=_dealt(int(closed.cars), len(hosts)),
        shift_start_h=closed.shift_start_h,
        shift_hours=closed.shift_hours,
    )
    return rehoused[rehoused.vehicles + rehoused.cars > 0]


def _nearest(simulator: Simulator, station: pd.DataFrame, others: pd.DataFrame) -> Ints:
    """The nearest by the drive from it to `station`, and any that are nearly as near, in order."""
    model = simulator.model
    away = travel_times(model, others, station, depart=_TYPICAL_TIME, method=simulator.method_name)[:, 0]
    if np.isnan(away).all():  # as for a station on an island
        away = np.linalg.norm(positions_m(model.network.crs, others) - positions_m(model.network.crs, station), axis=1)
    order = np.argsort(away, kind="stable")
    return order[away[order] <= _NEARLY_AS_NEAR * np.nanmin(away)]


def _dealt(count: int, hands: int) -> Ints:
    return np.bincount(np.arange(count) % hands, minlength=hands)


def _describe_closure(station: pd.Series, rehoused: pd.DataFrame) -> str:
    if not station.vehicles + station.cars:
        return f"{station['id']} closes. It has no vehicle, so nothing changes."
    if rehoused.empty:
        return f"{station['id']} closes, and the fleet loses {_describe_vehicles(station.vehicles, station.cars)}."
    shares = [f"{_describe_vehicles(host.vehicles, host.cars)} to {host.id}" for host in rehoused.itertuples()]
    return f"{station['id']} closes, and its vehicles move with their shifts: {', '.join(shares)}."


def _describe_shared_sites(before: pd.DataFrame, after: pd.DataFrame, changed: list[str]) -> list[str]:
    """A station with several shifts takes several rows, and a user may have named only one."""
    old_sites = before.loc[before["id"].isin(changed), ["lat", "lon"]].drop_duplicates()
    staying = after[~after["id"].isin(changed)].merge(old_sites)["id"]
    return [f"{name} shares the old site, and stays there. Name it too if the whole site is meant." for name in staying]


def _describe_vehicles(ambulances: float, cars: float) -> str:
    counts = [counted(int(count), noun) for count, noun in ((ambulances, "ambulance"), (cars, "car")) if count]
    return " and ".join(counts) or "no vehicle"
