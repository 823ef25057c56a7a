"""Time zones, and conversions between UTC times, epoch seconds and the hour of the week."""

from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from bluelight.arrays import Floats, Ints
from bluelight.errors import InputError

UTC_TIME = "datetime64[us, UTC]"


def require_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"{name!r} is not a time zone. Give an IANA name such as Europe/London.") from None
    return name


def epoch_seconds(times: pd.Series) -> Floats:
    """Seconds since 1970; NaN for a missing time."""
    return np.array((times - pd.Timestamp(0, tz="UTC")).dt.total_seconds(), dtype=np.float64)


def from_epoch_seconds(seconds: Floats) -> pd.DatetimeIndex:
    return pd.to_datetime(np.round(seconds * 1e6), unit="us", utc=True).astype(UTC_TIME)


def hour_of_week(time_s: Floats, timezone: str) -> Ints:
    """Local hours since Monday's midnight, 0 to 167."""
    local = from_epoch_seconds(time_s).tz_convert(timezone)
    return np.array(local.day_of_week * 24 + local.hour, dtype=np.int64)
