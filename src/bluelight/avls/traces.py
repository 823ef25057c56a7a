"""Cut a continuous trace into movements and trips, by the rules of Buzna and Czimmermann 2021, 3.1."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bluelight.arrays import Floats, Ints, firsts, run_starts
from bluelight.files.times import epoch_seconds
from bluelight.network.projection import local_crs, to_metres

STOP_S = 120
AT_PLACE_M = 300
CO_LOCATED_M, CO_LOCATED_S = 200, 2 * 3600
SHORT_MOVEMENT_M = 500
TRIP_M, TRIP_S = (1000, 500_000), (15 * 60, 6 * 3600)
_STILL_MPS = 1.5  # where the log gives no speed
_NOWHERE = -1


@dataclass(frozen=True)
class _Movement:
    start: int  # fixes, both ends included
    end: int


@dataclass(frozen=True, eq=False)
class _Trace:
    time_s: Floats
    xy: Floats
    along_m: Floats
    still: np.ndarray
    place: Ints  # the nearest station or hospital in reach of each fix
    place_m: Floats
    stations: int  # places are numbered from the stations

    def length_m(self, movement: _Movement) -> float:
        return float(self.along_m[movement.end] - self.along_m[movement.start])

    def at_station(self, fix: int) -> bool:
        return bool(0 <= self.place[fix] < self.stations)

    def letter(self, fix: int) -> str:
        return "p" if self.place[fix] == _NOWHERE else "s" if self.at_station(fix) else "h"

    def co_located(self, before: _Movement, after: _Movement) -> bool:
        apart_m = np.hypot(*(self.xy[after.start] - self.xy[before.end]))
        return bool(apart_m < CO_LOCATED_M and self.time_s[after.start] - self.time_s[before.end] <= CO_LOCATED_S)


def extract_movements(fixes: pd.DataFrame, stations: pd.DataFrame, hospitals: pd.DataFrame) -> pd.DataFrame:
    """One row per movement. `fixes` is in order of `journey` (one per vehicle) and time; `first_fix` points into it.

    A movement in a trip has the trip's number and `pattern`, such as sphs, and its own `leg`, such as ph.
    """
    places = pd.concat([stations, hospitals], ignore_index=True)
    trace, rows, trips = _measure(fixes, places, len(stations)), [], 0
    for start, stop in pairwise(firsts(np.bincount(fixes.journey.to_numpy(np.int64)))):
        for chain, closed in _chains(trace, _partition(trace, start, stop)):
            amended = _add_stops(trace, _merge_short(trace, _prune(trace, chain))) if closed else []
            pattern = _pattern(trace, amended)
            trips += bool(pattern)
            for movement, following in pairwise([*(amended if pattern else chain), None]):
                assert movement is not None
                stop_s = trace.time_s[following.start] - trace.time_s[movement.end] if following and pattern else np.nan
                leg = trace.letter(movement.start) + trace.letter(movement.end)
                rows.append(
                    (
                        trips if pattern else None,
                        pattern,
                        leg,
                        movement.start,
                        movement.end,
                        trace.length_m(movement),
                        stop_s,
                    )
                )
    table = pd.DataFrame(rows, columns=["trip", "pattern", "leg", "first_fix", "last_fix", "length_m", "stop_s"])
    table = table.astype({"trip": "Int64", "first_fix": int, "last_fix": int, "pattern": "str", "leg": "str"})
    first, last = (fixes.iloc[table[end]].reset_index(drop=True) for end in ("first_fix", "last_fix"))
    names = np.append(places["id"].to_numpy(object), np.array([None]))
    return table.assign(
        callsign=first.callsign.astype("str"),
        depart=first.time,
        duration_s=(last.time - first.time).dt.total_seconds(),
        from_lat=first.lat,
        from_lon=first.lon,
        to_lat=last.lat,
        to_lon=last.lon,
        from_place=pd.Series(names[trace.place[table.first_fix]], dtype="str"),
        to_place=pd.Series(names[trace.place[table.last_fix]], dtype="str"),
    )


def _measure(fixes: pd.DataFrame, places: pd.DataFrame, stations: int) -> _Trace:
    lat, lon, time_s = fixes.lat.to_numpy(), fixes.lon.to_numpy(), epoch_seconds(fixes.time)
    crs = local_crs(np.append(lat, places.lat), np.append(lon, places.lon))
    xy = np.column_stack(to_metres(crs, lat, lon))
    step_m, step_s = np.hypot(*np.diff(xy, axis=0, prepend=xy[:1]).T), np.diff(time_s, prepend=time_s[:1])
    slow = step_m <= _STILL_MPS * np.minimum(step_s, STOP_S)
    still = slow | np.roll(slow, -1)
    if "speed_mph" in fixes:
        still = np.where(fixes.speed_mph.isna(), still, fixes.speed_mph == 0)
    step_m[still & np.roll(still, 1) & slow] = 0  # jitter is not distance
    tree = KDTree(np.column_stack(to_metres(crs, places.lat.to_numpy(), places.lon.to_numpy())))
    place_m, place = tree.query(xy, distance_upper_bound=AT_PLACE_M)
    return _Trace(
        time_s, xy, step_m.cumsum(), still, np.where(np.isfinite(place_m), place, _NOWHERE), place_m, stations
    )


def _partition(trace: _Trace, start: int, stop: int) -> list[_Movement]:
    """Cut at each stop of over two minutes. The paper's units fall silent there, but others keep reporting."""
    still, time_s = trace.still[start:stop], trace.time_s[start:stop]
    begins = np.flatnonzero(run_starts(still))
    ends = np.append(begins[1:], len(still))[: len(begins)] - 1
    stops = still[begins] & ((time_s[ends] - time_s[begins] > STOP_S) | (begins == 0) | (ends == len(still) - 1))
    silent = np.flatnonzero(
        (np.diff(time_s) > STOP_S) & (np.hypot(*np.diff(trace.xy[start:stop], axis=0).T) < CO_LOCATED_M)
    )
    stops &= np.searchsorted(silent, begins) == np.searchsorted(silent, ends)  # a silence marks its own stop
    cuts = sorted(
        [
            *zip(begins[stops], ends[stops], strict=True),
            *zip(silent, silent + 1, strict=True),
            (len(still) - 1, len(still) - 1),
        ]
    )
    movements, resumed = [], 0
    for halts, resumes in cuts:
        if halts > resumed:
            movements.append(_Movement(start + resumed, start + halts))
        resumed = max(resumed, resumes)
    return movements


def _chains(trace: _Trace, movements: list[_Movement]) -> Iterator[tuple[list[_Movement], bool]]:
    """Every movement, in runs. True marks a run that leaves a station and comes back to it with no break."""
    chain: list[_Movement] = []
    for movement in movements:
        if chain and not (trace.at_station(chain[0].start) and trace.co_located(chain[-1], movement)):
            yield chain, False
            chain = []
        chain.append(movement)
        if trace.at_station(chain[0].start) and trace.place[movement.end] == trace.place[chain[0].start]:
            yield chain, True
            chain = []
    if chain:
        yield chain, False


def _prune(trace: _Trace, chain: list[_Movement]) -> list[_Movement]:
    home = trace.place[chain[0].start]
    while len(chain) > 1 and trace.place[chain[-1].start] == home:
        chain = chain[:-1]
    return chain  # moves that end at the station cannot lead a chain, since they close it


def _merge_short(trace: _Trace, chain: list[_Movement]) -> list[_Movement]:
    """A short move within one place is parking. It joins the movement before it."""
    merged = chain[:1]
    for movement in chain[1:-1]:
        if trace.length_m(movement) <= SHORT_MOVEMENT_M and trace.place[movement.start] == trace.place[movement.end]:
            merged[-1] = replace(merged[-1], end=movement.end)
        else:
            merged.append(movement)
    return merged + chain[1:][-1:]


def _add_stops(trace: _Trace, chain: list[_Movement]) -> list[_Movement]:
    """Cut a movement where it stood still at a station or hospital that is neither of its ends."""
    cut = []
    for movement in chain:
        inner = np.arange(movement.start + 1, movement.end)
        inner = inner[
            trace.still[inner]
            & ~np.isin(trace.place[inner], [_NOWHERE, trace.place[movement.start], trace.place[movement.end]])
        ]
        visits = [
            min(inner[trace.place[inner] == place], key=lambda fix: trace.place_m[fix])
            for place in np.unique(trace.place[inner])
        ]
        cut += [_Movement(start, end) for start, end in pairwise([movement.start, *sorted(visits), movement.end])]
    return cut


def _pattern(trace: _Trace, chain: list[_Movement]) -> str | None:
    """The letters of a trip's stops, or None if the paper's filters leave it out."""
    if len(chain) < 2:
        return None
    inner_ends = [trace.place[fix] != _NOWHERE for movement in chain[1:-1] for fix in (movement.start, movement.end)]
    length_m, duration_s = sum(map(trace.length_m, chain)), trace.time_s[chain[-1].end] - trace.time_s[chain[0].start]
    if 2 * sum(inner_ends) < len(inner_ends) or not (
        TRIP_M[0] < length_m < TRIP_M[1] and TRIP_S[0] < duration_s < TRIP_S[1]
    ):
        return None
    return "s" + "".join(trace.letter(movement.end) for movement in chain)
