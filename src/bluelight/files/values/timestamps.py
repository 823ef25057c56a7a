"""Timestamps, as people write them, to UTC."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.files.times import UTC_TIME, from_epoch_seconds, require_zone
from bluelight.files.values.spelled_dates import spelled_as_iso

_ISO = r"\d{4}-?\d\d-?\d\d[T ]\d\d:?\d\d(:?\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?"  # 2024-03-25T10:00:00Z
_COMPACT = r"(19|20)\d{12}"  # 20240325100000
_EPOCH = r"\d{9,16}([.,]\d+)?"  # 1711360800
_SPREADSHEET_DAYS = r"[3-6]\d{4}[.,]\d+"  # 45376.41667
_ENDS_IN_OFFSET = r"(?:\d|\s)(?:Z|[+-]\d\d(?::?\d\d)?)$"
_SPREADSHEET_DAY_ZERO = r"^(1899-12-3[01]|1900-01-01)[T ]"  # the date that it gives a bare time of day
_MIDNIGHT = r"[T ]0?0:00(:00)?$"  # the time of day that it gives a bare date
_FIRST_YEAR = 1900
_LAST_YEAR = 2200


class Instants(NamedTuple):
    """What each cell can mean. The two differ only for local times in the hour that the clocks repeat."""

    earliest: pd.Series
    latest: pd.Series


def with_dates(times: pd.Series, dates: pd.Series) -> pd.Series:
    """Put a separate column's date before each time of day."""
    if pd.api.types.is_datetime64_any_dtype(times):
        return times
    clock = times.astype("str").str.replace(_SPREADSHEET_DAY_ZERO, "", regex=True)
    day = dates.astype("str").str.replace(_MIDNIGHT, "", regex=True)
    lacks_date = clock.str.match(r"\d{1,2}:\d\d")
    return clock.mask(lacks_date, day + " " + clock)


def parse_times(cells: pd.Series, *, place: str, timezone: str, date_order: str | None) -> Instants:
    """NaT where a cell is no time. `timezone` serves for stamps with no offset."""
    require_zone(timezone)
    if pd.api.types.is_datetime64_any_dtype(cells):
        if cells.dt.tz is None:
            return _localise(cells, timezone)
        times = cells.astype(UTC_TIME)
        return Instants(times, times)
    # A fleet's stamps repeat, so each distinct one is parsed once.
    codes, distinct = pd.factorize(cells.astype("str").fillna(""))
    instants = _parse_text(pd.Series(distinct, dtype="str"), place=place, timezone=timezone, date_order=date_order)
    return Instants(
        earliest=instants.earliest.iloc[codes].set_axis(cells.index),
        latest=instants.latest.iloc[codes].set_axis(cells.index),
    )


def _parse_text(text: pd.Series, *, place: str, timezone: str, date_order: str | None) -> Instants:
    """Every form but a count from 1970 is first rewritten as ISO 8601."""
    text = text.str.upper().str.replace("[ \xa0\u202f]+", " ", regex=True)
    compact = text.str.fullmatch(_COMPACT)
    epoch = text.str.fullmatch(_EPOCH) & ~compact
    spreadsheet = text.str.fullmatch(_SPREADSHEET_DAYS)
    spelled = ~(text.str.fullmatch(_ISO) | compact | epoch | spreadsheet)

    text[compact] = _compact_as_iso(text[compact])
    text[spelled] = spelled_as_iso(text[spelled], place=place, date_order=date_order)
    text[spreadsheet] = _spreadsheet_days_as_iso(text[spreadsheet])

    zoned = text.str.contains(_ENDS_IN_OFFSET) & ~epoch
    local = ~zoned & ~epoch
    earliest = pd.Series(pd.NaT, index=text.index, dtype=UTC_TIME)
    earliest[epoch] = _from_epoch(text[epoch])
    earliest[zoned] = pd.to_datetime(text[zoned], format="ISO8601", utc=True, errors="coerce").astype(UTC_TIME)
    latest = earliest.copy()
    local_times = pd.to_datetime(text[local], format="ISO8601", errors="coerce")
    earliest[local], latest[local] = _localise(local_times, timezone)
    return Instants(earliest, latest)


def _compact_as_iso(text: pd.Series) -> pd.Series:
    return text.str[:8] + "T" + text.str[8:]


def _spreadsheet_days_as_iso(text: pd.Series) -> pd.Series:
    """A spreadsheet counts days from the end of 1899, in local time."""
    days = pd.to_timedelta(text.str.replace(",", ".").astype(float), unit="D").dt.round("s")
    return (pd.Timestamp("1899-12-30") + days).dt.strftime("%Y-%m-%dT%H:%M:%S")


def _from_epoch(text: pd.Series) -> pd.DatetimeIndex:
    """Seconds, milliseconds or microseconds: their ranges do not overlap between 1973 and 5138."""
    ticks = text.str.replace(",", ".").astype(float).to_numpy()
    ticks_per_second = np.select([ticks >= 1e14, ticks >= 1e11], [1e6, 1e3], default=1)
    return from_epoch_seconds(ticks / ticks_per_second)


def _localise(times: pd.Series, timezone: str) -> Instants:
    times = times.where(times.dt.year.between(_FIRST_YEAR, _LAST_YEAR))
    summer = _in_utc(times, timezone, summer_time=True)
    winter = _in_utc(times, timezone, summer_time=False)
    summer_first = summer <= winter
    return Instants(earliest=summer.where(summer_first, winter), latest=winter.where(summer_first, summer))


def _in_utc(times: pd.Series, timezone: str, *, summer_time: bool) -> pd.Series:
    """`summer_time` decides the hour that the clocks repeat. The hour that they skip gives NaT."""
    zoned = times.dt.tz_localize(timezone, ambiguous=np.full(len(times), summer_time), nonexistent="NaT")
    return zoned.astype(UTC_TIME)
