"""What a station has unless it says otherwise, and when each vehicle is on duty."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Floats
from bluelight.errors import InputError
from bluelight.files.times import epoch_seconds, from_epoch_seconds
from bluelight.units import SECONDS_PER_DAY

STATION_DEFAULTS = {"vehicles": 1, "cars": 0, "shift_start_h": 0, "shift_hours": 24}


class Shift(NamedTuple):
    vehicle: int
    begins_s: float
    ends_s: float


def with_defaults(stations: pd.DataFrame) -> pd.DataFrame:
    """The rows are numbered afresh."""
    missing = {name: value for name, value in STATION_DEFAULTS.items() if name not in stations}
    return stations.assign(**missing).reset_index(drop=True)


def require_sound_shifts(stations: pd.DataFrame) -> None:
    """A start of 0700, meant as a time of day, would otherwise be 29 days later."""
    is_sound = stations.shift_start_h.between(0, 24) & stations.shift_hours.between(0, 24)
    if not is_sound.all():
        odd = stations[~is_sound].iloc[0]
        raise InputError(
            f"station {odd.get('id', '')} has a shift of {odd.shift_hours:g} hours from hour {odd.shift_start_h:g}. "
            "Give shift_start_h and shift_hours in hours, each from 0 to 24."
        )


def list_shifts(vehicles: pd.DataFrame, *, start_s: float, end_s: float, timezone: str) -> Iterator[Shift]:
    """Shifts recur daily by the local clock. One that is under way at `start_s` begins then."""
    days = _local_days(start_s - SECONDS_PER_DAY, end_s, timezone)  # the day before may have a night shift
    for (start_h, hours), on_this_shift in vehicles.groupby(["shift_start_h", "shift_hours"]).groups.items():
        if hours < 24:
            beginnings_s = _daily_s(days, start_h, timezone)
            ends_s = _daily_s(days, start_h + hours, timezone)
        else:
            beginnings_s = np.array([start_s])
            ends_s = np.array([np.inf])
        for day in np.flatnonzero(ends_s > start_s):
            for vehicle in on_this_shift:
                yield Shift(vehicle, begins_s=max(float(beginnings_s[day]), start_s), ends_s=float(ends_s[day]))


def _local_days(start_s: float, end_s: float, timezone: str) -> pd.DatetimeIndex:
    """The midnight that begins each day, with no zone."""
    local = from_epoch_seconds(np.array([start_s, end_s])).tz_convert(timezone)
    first, last = local.tz_localize(None).normalize()
    return pd.date_range(first, last)


def _daily_s(days: pd.DatetimeIndex, hour: float, timezone: str) -> Floats:
    """That hour of each day. When the clocks change, a repeated time is the first, and a skipped one moves later."""
    local = days + pd.Timedelta(hours=hour)
    is_summer_time = np.ones(len(local), dtype=bool)
    zoned = local.tz_localize(timezone, ambiguous=is_summer_time, nonexistent="shift_forward")
    return epoch_seconds(pd.Series(zoned.tz_convert("UTC")))
