"""Cut a continuous trace into movements: the driving between two stops (Buzna and Czimmermann 2021, 3.1)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bluelight.arrays import Bools, Floats, Ints, run_starts
from bluelight.files.times import epoch_seconds
from bluelight.network.projection import to_metres

NOWHERE = -1  # the place of a fix that is near no station or hospital
SAME_SPOT_M = 200
_STOP_S = 120
_AT_PLACE_M = 300
_STILL_MPS = 1.5  # where the log gives no speed


class Movement(NamedTuple):
    first_fix: int
    last_fix: int


class _Stop(NamedTuple):
    """Its first and last fix, counted from the first fix of its vehicle."""

    arrives: int
    leaves: int


@dataclass(frozen=True, eq=False)
class Trace:
    """Every vehicle's fixes, end to end."""

    time_s: Floats
    xy: Floats
    along_m: Floats  # driven since the first fix
    still: Bools
    place: Ints  # the nearest station or hospital in reach
    from_place_m: Floats
    station_count: int  # the stations are numbered first, and then the hospitals

    def length_m(self, movement: Movement) -> float:
        return float(self.along_m[movement.last_fix] - self.along_m[movement.first_fix])

    def at_station(self, fix: int) -> bool:
        return bool(0 <= self.place[fix] < self.station_count)

    def letter(self, fix: int) -> str:
        """The paper's: s for a station, h for a hospital, and p for anywhere else, which is taken for a patient's."""
        if self.place[fix] == NOWHERE:
            return "p"
        return "s" if self.at_station(fix) else "h"


def measure_trace(fixes: pd.DataFrame, places: pd.DataFrame, crs: str, *, station_count: int) -> Trace:
    """`places` are the stations and then the hospitals."""
    xy = _positions_m(crs, fixes)
    time_s = epoch_seconds(fixes.time)
    step_m = _steps_m(xy)
    step_s = np.diff(time_s, prepend=time_s[:1])
    slow_step = step_m <= _STILL_MPS * np.minimum(step_s, _STOP_S)
    still = _stands_still(fixes, slow_step)
    still_before = np.roll(still, 1)
    step_m[still & still_before & slow_step] = 0  # a standing vehicle's GPS error is no distance driven
    from_place_m, nearest = KDTree(_positions_m(crs, places)).query(xy, distance_upper_bound=_AT_PLACE_M)
    return Trace(
        time_s=time_s,
        xy=xy,
        along_m=step_m.cumsum(),
        still=still,
        place=np.where(np.isfinite(from_place_m), nearest, NOWHERE),
        from_place_m=from_place_m,
        station_count=station_count,
    )


def _positions_m(crs: str, points: pd.DataFrame) -> Floats:
    return np.column_stack(to_metres(crs, points.lat.to_numpy(), points.lon.to_numpy()))


def _steps_m(xy: Floats) -> Floats:
    """By fix, the distance from the one before it."""
    east_m, north_m = np.diff(xy, axis=0, prepend=xy[:1]).T
    return np.hypot(east_m, north_m)


def _stands_still(fixes: pd.DataFrame, slow_step: Bools) -> Bools:
    """The reported speed tells, or else a slow step into the fix or out of it."""
    slow_next_step = np.roll(slow_step, -1)
    still = slow_step | slow_next_step
    if "speed_mph" not in fixes:
        return still
    return np.where(fixes.speed_mph.isna(), still, fixes.speed_mph == 0)


def find_movements(trace: Trace, vehicle: slice) -> list[Movement]:
    """Of the vehicle that has this slice of the fixes."""
    movements = []
    set_off = 0
    for stop in _find_stops(trace, vehicle):
        if stop.arrives > set_off:
            movements.append(Movement(vehicle.start + set_off, vehicle.start + stop.arrives))
        set_off = max(set_off, stop.leaves)
    return movements


def _find_stops(trace: Trace, vehicle: slice) -> list[_Stop]:
    """The stops of over two minutes, in order. The paper's units fall silent at a stop, but others keep reporting."""
    time_s = trace.time_s[vehicle]
    stayed = _steps_m(trace.xy[vehicle])[1:] < SAME_SPOT_M
    falls_silent = np.flatnonzero((np.diff(time_s) > _STOP_S) & stayed)
    silent_stops = [_Stop(fix, fix + 1) for fix in falls_silent.tolist()]
    reported_stops = _reported_stops(trace.still[vehicle], time_s, falls_silent)
    end_of_trace = _Stop(len(time_s) - 1, len(time_s) - 1)
    return sorted([*silent_stops, *reported_stops, end_of_trace])


def _reported_stops(still: Bools, time_s: Floats, falls_silent: Ints) -> list[_Stop]:
    """Runs of still fixes that last long, or lie at an end of the trace. One that holds a silence is known already."""
    starts = run_starts(still)
    first = np.flatnonzero(starts)
    last = np.flatnonzero(np.roll(starts, -1))
    is_long = time_s[last] - time_s[first] > _STOP_S
    at_an_end = (first == 0) | (last == len(still) - 1)
    holds_silence = np.searchsorted(falls_silent, first) != np.searchsorted(falls_silent, last)
    is_stop = still[first] & (is_long | at_an_end) & ~holds_silence
    return [_Stop(arrives, leaves) for arrives, leaves in zip(first[is_stop], last[is_stop], strict=True)]
