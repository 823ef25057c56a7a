"""Drive a synthetic service's whole trips: from a station to a patient, perhaps to a hospital, and back.

None of it comes from the trip models: calls gather in the centre and go to the quickest free vehicle, times are the
hidden traffic's, and stops are log-normal. A trip's pattern spells its stops, as in "sphs", and two letters name
each movement.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bluelight.arrays import Bools, Floats, Ints, spans
from bluelight.files.times import from_epoch_seconds, hour_of_week
from bluelight.routing.costs import Costs
from bluelight.routing.reach import ShortestPathTrees
from bluelight.synthetic.journeys import FIX_INTERVAL_S, TrueJourneys
from bluelight.synthetic.service import Service

_CONVEYED_SHARE = 0.68
_HOSPITAL_CHOICE_SPREAD = 0.35  # so that the nearest is not always chosen
_SIREN_TO_HOSPITAL_SHARE = 0.3
_NO_SIREN_PACE = 1.4

_TYPICAL_ON_SCENE_S = 1100
_TYPICAL_AT_HOSPITAL_S = 900
_STOP_SPREAD = 0.5
_SHORTEST_STOP_S = 150
_LONGEST_STOP_S = 5400

_UNREACHABLE_S = 1e6
# Vehicles are dispatched before their trips are driven, so each is held for far longer than its trip can take.
_HELD_DRIVE_FACTOR = 8
_HELD_EXTRA_S = 900


class _Calls(NamedTuple):
    time_s: Floats
    scene: Ints  # an address, like the next
    hospital: Ints
    conveyed: Bools
    on_scene_s: Floats
    at_hospital_s: Floats
    from_station_s: Floats  # on empty roads, like the next; a row for each station
    to_hospital_s: Floats  # zero for a patient who is not conveyed


class _Movements(NamedTuple):
    call: Ints
    station: Ints  # whose vehicle it is
    pattern: NDArray[np.str_]
    leg: NDArray[np.str_]
    origin: Ints  # an address, like the next
    destination: Ints
    stop_s: Floats  # at the destination; NaN at the end of the trip


def drive_trips(service: Service, month: pd.Period, count: int, rng: np.random.Generator) -> TrueJourneys:
    """The movements that answer `count` calls. Calls that find every vehicle busy are left out."""
    fleet = service.fleet
    calls = _draw_calls(service, month, count, rng)
    movements = _plan_movements(service, calls, _dispatch(calls))
    urgent = rng.random(len(movements.leg)) < _SIREN_TO_HOSPITAL_SHARE
    siren = (movements.leg == "sp") | ((movements.leg == "ph") & urgent)

    routes = fleet.routes(
        service.places(movements.origin), service.places(movements.destination), crew=movements.station
    )
    called_s = calls.time_s[movements.call]
    mid_hour = hour_of_week(called_s, fleet.timezone) + 0.5
    expected = fleet.traffic.expected(routes, mid_hour, is_fru=np.zeros(len(routes), dtype=bool))
    driven = fleet.traffic.drive(routes, expected, np.where(siren, 1, _NO_SIREN_PACE), rng)
    duration_s = np.nan_to_num(routes.total(driven.moving_s + driven.wait_s))
    depart_s = called_s + _since_call_s(movements, duration_s)

    table = _labels(month, movements).assign(
        depart=from_epoch_seconds(depart_s),
        duration_s=duration_s.round(1),
        length_m=routes.length_m.round(1),
        stop_s=movements.stop_s,
        siren=siren,
        depart_s=depart_s,
    )
    table["from_lat"], table["from_lon"] = service.degrees(movements.origin)
    table["to_lat"], table["to_lon"] = service.degrees(movements.destination)
    whole_trip_moves = pd.Series(routes.length_m > 0).groupby(movements.call).transform("all").to_numpy()
    return TrueJourneys(table, routes, driven.moving_s, driven.wait_s)[whole_trip_moves]


def movement_table(journeys: TrueJourneys) -> pd.DataFrame:
    """The result of `drive_trips` as a table that `read_trips` reads."""
    return journeys.table.drop(columns="depart_s")


def _draw_calls(service: Service, month: pd.Period, count: int, rng: np.random.Generator) -> _Calls:
    fleet = service.fleet
    time_s = fleet.departures(month, count, rng)
    scene = fleet.scenes(count, rng)
    trees = ShortestPathTrees(fleet.router, Costs(fleet.traffic.free_s))

    def to_scenes_s(sites: Ints) -> Floats:
        return np.nan_to_num(trees.times(service.places(sites), service.places(scene)), nan=_UNREACHABLE_S)

    hospital_s = to_scenes_s(service.hospitals)
    chosen = (hospital_s * rng.lognormal(0, _HOSPITAL_CHOICE_SPREAD, hospital_s.shape)).argmin(axis=0)
    conveyed = rng.random(count) < _CONVEYED_SHARE
    return _Calls(
        time_s=time_s,
        scene=scene,
        hospital=service.hospitals[chosen],
        conveyed=conveyed,
        on_scene_s=_draw_stops_s(_TYPICAL_ON_SCENE_S, count, rng),
        at_hospital_s=_draw_stops_s(_TYPICAL_AT_HOSPITAL_S, count, rng),
        from_station_s=to_scenes_s(service.stations),
        to_hospital_s=np.where(conveyed, hospital_s[chosen, np.arange(count)], 0.0),
    )


def _draw_stops_s(typical_s: float, count: int, rng: np.random.Generator) -> Floats:
    return rng.lognormal(np.log(typical_s), _STOP_SPREAD, count).clip(_SHORTEST_STOP_S, _LONGEST_STOP_S)


def _dispatch(calls: _Calls) -> Ints:
    """The station that answers each call, or -1. Each station has one vehicle."""
    free_from_s = np.zeros(len(calls.from_station_s))
    station = np.full(len(calls.time_s), -1)
    for call, called_s in enumerate(calls.time_s):
        response_s = np.where(free_from_s <= called_s, calls.from_station_s[:, call], np.inf)
        quickest = response_s.argmin()
        if response_s[quickest] < _UNREACHABLE_S:
            station[call] = quickest
            drive_s = response_s[quickest] + calls.to_hospital_s[call]
            stops_s = calls.on_scene_s[call] + calls.at_hospital_s[call]
            free_from_s[quickest] = called_s + _HELD_DRIVE_FACTOR * drive_s + stops_s + _HELD_EXTRA_S
    return station


def _plan_movements(service: Service, calls: _Calls, station: Ints) -> _Movements:
    served = np.flatnonzero(station >= 0)
    counts = np.where(calls.conveyed[served], 3, 2)
    call = np.repeat(served, counts)
    step = spans(np.zeros_like(counts), counts)
    home = service.stations[station]
    stops = np.column_stack([home, calls.scene, np.where(calls.conveyed, calls.hospital, home), home])
    pattern = np.where(calls.conveyed, "sphs", "sps")[call]
    leg = np.array([letters[at : at + 2] for letters, at in zip(pattern, step, strict=True)])
    stop_s = np.select([leg == "sp", leg == "ph"], [calls.on_scene_s[call], calls.at_hospital_s[call]], default=np.nan)
    return _Movements(
        call=call,
        station=station[call],
        pattern=pattern,
        leg=leg,
        origin=stops[call, step],
        destination=stops[call, step + 1],
        stop_s=stop_s.round(),
    )


def _since_call_s(movements: _Movements, duration_s: Floats) -> Floats:
    """When each movement starts. A stop counts from the first fix after the arrival."""
    to_last_fix_s = np.ceil(duration_s / FIX_INTERVAL_S) * FIX_INTERVAL_S
    busy_s = pd.Series(to_last_fix_s + np.nan_to_num(movements.stop_s))
    return (busy_s.groupby(movements.call).cumsum() - busy_s).to_numpy()


def _labels(month: pd.Period, movements: _Movements) -> pd.DataFrame:
    columns = {
        "trip": [f"{month}-{call}" for call in movements.call],
        "pattern": movements.pattern,
        "leg": movements.leg,
        "callsign": [f"Z{1 + station}" for station in movements.station],
    }
    return pd.DataFrame(columns)
