"""How much longer a drive takes without blue lights: to hospital, and back to a station."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bluelight.arrays import Bools, Floats, Ints, run_starts
from bluelight.avls.journeys import among
from bluelight.files.columns import plain
from bluelight.files.times import epoch_seconds
from bluelight.models.model import Model
from bluelight.planning.positions import positions_m
from bluelight.planning.simulation.settings import SimulationSettings

# The studies that Poulton 2019 (2.2) reviews found blue lights from 10% to over 50% faster.
ASSUMED_FACTOR = 1.3
_LEAST_DRIVES = 30
_MOST_DRIVES = 1000  # of each kind: the newest
_STOP_S = 120
_MOVED_M = 25  # less than this between two fixes may be GPS error
_LEAST_ROUTE_M = 1000
_MOST_DETOUR = 1.3  # a drive that is longer than this times its route was going somewhere else first
_AT_PLACE_M = 300
_CONVEYING = re.compile("tohospital|convey|transport|leftscene")
_RETURNING = re.compile("return|tobase|tostation|tostandby")


class OrdinaryDriving(NamedTuple):
    """Each is a factor on the blue-light time."""

    to_hospital: float
    returning: float

    @classmethod
    def of(cls, settings: SimulationSettings) -> "OrdinaryDriving":
        return cls(settings.to_hospital_factor or ASSUMED_FACTOR, settings.return_factor or ASSUMED_FACTOR)


class LearnedFactor(NamedTuple):
    factor: float
    drives: int


def other_drives(
    model: Model,
    fixes: pd.DataFrame,
    *,
    responding: Sequence[str],
    stations: pd.DataFrame | None,
    hospitals: pd.DataFrame,
) -> pd.DataFrame:
    """The log's drives to hospital and back to a station, under any status but the `responding` ones.

    A drive runs between two stops. Its status tells which kind it is, or else the place where it ends.
    """
    drives = _between_stops(model, fixes[fixes.status.notna()])
    drives = drives[~among(drives.status, responding)]
    words = drives.status.map(lambda status: plain(str(status))).astype(object)
    conditions = [
        words.map(_CONVEYING.search).notna(),
        words.map(_RETURNING.search).notna(),
        _ends_at(model, drives, hospitals),
        _ends_at(model, drives, stations),
    ]
    setting = np.select(conditions, ["to_hospital_factor", "return_factor"] * 2, "")
    return drives.assign(setting=setting)[setting != ""]


def trip_drives(movements: pd.DataFrame) -> pd.DataFrame:
    """The same, from the movements of trips."""
    settings = {"ph": "to_hospital_factor", "ps": "return_factor", "hs": "return_factor"}
    return movements.assign(setting=movements.leg.map(settings)).dropna(subset="setting")


def learn_factors(model: Model, drives: pd.DataFrame, *, method: str = "best") -> dict[str, LearnedFactor]:
    """By setting, the median of the time taken over the time predicted, where there are drives enough."""
    long_enough = drives[drives.length_m >= _LEAST_ROUTE_M / _MOST_DETOUR].sort_values("depart", kind="stable")
    drives = long_enough.groupby("setting").tail(_MOST_DRIVES).reset_index(drop=True)
    if len(drives) < _LEAST_DRIVES:
        return {}
    _, routes, estimate = model.replay(drives.assign(under_way=True), method=method)
    is_direct = (routes.length_m >= _LEAST_ROUTE_M) & (drives.length_m <= _MOST_DETOUR * routes.length_m)
    ratios = (drives.duration_s / estimate.eta_s)[is_direct].groupby(drives.setting)
    return {
        str(setting): LearnedFactor(round(float(own.median()), 3), len(own))
        for setting, own in ratios
        if len(own) >= _LEAST_DRIVES
    }


def _between_stops(model: Model, fixes: pd.DataFrame) -> pd.DataFrame:
    fixes = fixes.sort_values(["callsign", "time"], ignore_index=True)
    time_s = epoch_seconds(fixes.time)
    xy = positions_m(model.network.crs, fixes)
    step_m = np.hypot(*np.diff(xy, axis=0, prepend=xy[:1]).T)
    spell_starts = run_starts(pd.factorize(fixes.callsign)[0], pd.factorize(fixes.status)[0])
    is_prompt = np.diff(time_s, prepend=time_s[:1]) <= _STOP_S
    moved = np.flatnonzero((step_m >= _MOVED_M) & is_prompt & ~spell_starts)  # fixes that end a step

    follows_stop = time_s[moved - 1] - time_s[np.roll(moved, 1)] > _STOP_S
    starts = run_starts(spell_starts.cumsum()[moved]) | follows_stop
    first, last = moved[starts] - 1, moved[np.roll(starts, -1)]
    has_inner_step = last - first >= 3
    first, last = first[has_inner_step], last[has_inner_step]
    along_m = np.where(step_m >= _MOVED_M, step_m, 0).cumsum()
    drives = fixes.iloc[first].filter(["time", "status", "vehicle_type", "lat", "lon"])
    return drives.rename(columns={"time": "depart", "lat": "from_lat", "lon": "from_lon"}).assign(
        to_lat=fixes.lat.to_numpy()[last],
        to_lon=fixes.lon.to_numpy()[last],
        duration_s=_moving_s(time_s, along_m, first, last),
        length_m=along_m[last] - along_m[first],
    )


def _moving_s(time_s: Floats, along_m: Floats, first: Ints, last: Ints) -> Floats:
    """A vehicle stands for part of a drive's first and last steps, so those are timed at the pace of the rest."""
    inner_s = time_s[last - 1] - time_s[first + 1]
    s_per_m = inner_s / np.maximum(along_m[last - 1] - along_m[first + 1], _MOVED_M)

    def step_s(end: Ints) -> Floats:
        return np.minimum(time_s[end] - time_s[end - 1], s_per_m * (along_m[end] - along_m[end - 1]))

    return step_s(first + 1) + inner_s + step_s(last)


def _ends_at(model: Model, drives: pd.DataFrame, places: pd.DataFrame | None) -> Bools:
    if places is None:
        return np.zeros(len(drives), dtype=bool)
    ends = positions_m(model.network.crs, pd.DataFrame({"lat": drives.to_lat, "lon": drives.to_lon}))
    return KDTree(positions_m(model.network.crs, places)).query(ends)[0] <= _AT_PLACE_M
