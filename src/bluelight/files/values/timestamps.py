"""Timestamps, as people write them, to UTC."""

import logging
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from bluelight.files import zones
from bluelight.files.times import UTC_TIME, from_epoch_seconds, require_zone
from bluelight.files.values.conventions import Judge, Signs
from bluelight.files.values.named_zones import fixed_offsets, split_zones
from bluelight.files.values.spelled_dates import spelled_as_iso

log = logging.getLogger(__name__)
_ISO = r"\d{4}-?\d\d-?\d\d[T ]\d\d:?\d\d(:?\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?"  # 2024-03-25T10:00:00Z
_PLAIN = r"(?:19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?"  # what Arrow and pandas read alike
_PLAIN_OFFSET = r"(?:Z|[+-][01]\d:[0-5]\d)"
# As counts from 1970, these would fall in 1976, or centuries from now.
_DAY = r"((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)"
_COMPACT = _DAY + r"[ T_-]?([0-2]\d[0-5]\d)(?:([0-5]\d)(?:[.,](\d+)|(\d{3}))?)?"  # 20240325100000.000
_EPOCH = r"\d{9,19}([.,]\d+)?"  # 1711360800
_SPREADSHEET_DAYS = r"[3-6]\d{4}[.,]\d+"  # 45376.41667
_ENDS_IN_OFFSET = r"(?:\d|\s)(?:Z|[+-]\d\d(?::?\d\d)?)$"
_FIRST_YEAR = 1900
_LAST_YEAR = 2200
_LAST_EPOCH_S = 7e9  # late in the 22nd century


class Instants(NamedTuple):
    """What each cell can mean. The two differ only for local times in the hour that the clocks repeat."""

    earliest: pd.Series
    latest: pd.Series


def parse_times(
    cells: pd.Series, judge: Judge, *, place: str, timezone: str, date_order: str | None, heading_zone: str = ""
) -> Instants:
    """NaT where a cell is no time. A stamp's own zone comes first, then its heading's, and then `timezone`."""
    require_zone(timezone)
    if pd.api.types.is_datetime64_any_dtype(cells):
        return _from_typed(cells, judge, place=place, timezone=timezone, heading_zone=heading_zone)
    # A fleet's stamps repeat, so each distinct one is parsed once.
    codes, distinct = pd.factorize(cells.astype("str").fillna(""))
    text = pd.Series(distinct, dtype="str")
    typed = _cast_if_plain(text)
    if typed is not None:
        instants = _from_typed(typed, judge, place=place, timezone=timezone, heading_zone=heading_zone)
    else:
        text, zone = split_zones(text.str.upper().str.replace("[ \xa0\u202f]+", " ", regex=True))
        zone = zone.mask(zone == "", heading_zone)
        instants = _parse_text(text, zone, judge, place=place, timezone=timezone, date_order=date_order)
    return Instants(
        earliest=instants.earliest.iloc[codes].set_axis(cells.index),
        latest=instants.latest.iloc[codes].set_axis(cells.index),
    )


def _cast_if_plain(text: pd.Series) -> pd.Series | None:
    """Arrow is far faster than pandas, but reads only one form, and gives up at any stamp that does not exist."""
    for pattern, zone in ((_PLAIN + _PLAIN_OFFSET, "UTC"), (_PLAIN, None)):
        if text.str.fullmatch(pattern).all():
            try:
                return _believable(pa.array(text).cast(pa.timestamp("us", zone)).to_pandas())
            except pa.ArrowInvalid:
                return None
    return None


def _from_typed(times: pd.Series, judge: Judge, *, place: str, timezone: str, heading_zone: str) -> Instants:
    if times.dt.tz is None:
        return _in_zones(times, pd.Series(heading_zone, index=times.index), judge, timezone=timezone, place=place)
    times = times.astype(UTC_TIME)
    return Instants(times, times)


def warn_of_doubtful_zone(heading_zone: str, timezone: str, place: str) -> None:
    seasons = zones.own_abbreviations(timezone)
    if heading_zone in seasons and len(seasons) > 1:
        log.warning(
            f"{place}: is read as {heading_zone} all year. If its times follow the clocks of {timezone}, take "
            f"{heading_zone} out of the heading."
        )
    elif heading_zone.isalpha() and heading_zone not in ("UTC", "GMT", zones.LOCAL, *seasons):  # EST may mean estimated
        log.warning(f"{place}: is read in the time zone {heading_zone}. If that is not meant, rename it.")


def _parse_text(
    text: pd.Series, zone: pd.Series, judge: Judge, *, place: str, timezone: str, date_order: str | None
) -> Instants:
    """Every form but a count from 1970 is first rewritten as ISO 8601."""
    compact = text.str.fullmatch(_COMPACT)
    epoch = text.str.fullmatch(_EPOCH) & ~compact
    spreadsheet = text.str.fullmatch(_SPREADSHEET_DAYS)
    spelled = ~(text.str.fullmatch(_ISO) | compact | epoch | spreadsheet)

    text[compact] = _compact_as_iso(text[compact])
    text[spelled] = spelled_as_iso(text[spelled], judge, place=place, date_order=date_order)
    text[spreadsheet] = spreadsheet_days_as_iso(text[spreadsheet])

    zoned = text.str.contains(_ENDS_IN_OFFSET) & ~epoch
    local = ~zoned & ~epoch
    earliest = pd.Series(pd.NaT, index=text.index, dtype=UTC_TIME)
    earliest[epoch] = _from_epoch(text[epoch])
    earliest[zoned] = _believable(pd.to_datetime(text[zoned], format="ISO8601", utc=True, errors="coerce")).astype(
        UTC_TIME
    )
    latest = earliest.copy()
    local_times = pd.to_datetime(text[local], format="ISO8601", errors="coerce")
    earliest[local], latest[local] = _in_zones(local_times, zone[local], judge, timezone=timezone, place=place)
    return Instants(earliest, latest)


def _in_zones(times: pd.Series, zone: pd.Series, judge: Judge, *, timezone: str, place: str) -> Instants:
    """Readings of a clock as UTC, each by the zone named for it."""
    earliest = pd.Series(pd.NaT, index=times.index, dtype=UTC_TIME)
    latest = earliest.copy()
    regions = {name: timezone if name in ("", zones.LOCAL) else zones.place_named(name) for name in zone.unique()}
    others = Signs({name: 1 for name, region in regions.items() if not region})
    rule = partial(fixed_offsets, timezone=timezone, place=place)
    offsets: dict[str, pd.Timedelta | None] = judge.decide("zones", others, rule, meanwhile={})
    for name, region in regions.items():
        own = (zone == name).to_numpy()
        if region:
            earliest[own], latest[own] = _localise(times[own], region)
        elif (offset := offsets.get(name)) is not None:
            earliest[own] = latest[own] = _localise(times[own], "UTC").earliest - offset
    return Instants(earliest, latest)


def _compact_as_iso(text: pd.Series) -> pd.Series:
    parts = text.str.extract(f"^{_COMPACT}$").fillna("")
    day, hour_and_minute, second, fraction, thousandths = (parts[number] for number in range(5))
    return day + "T" + hour_and_minute + second.str.zfill(2) + "." + (fraction + thousandths + "0").str[:6]


def _believable(times: pd.Series) -> pd.Series:
    return times.where(times.dt.year.between(_FIRST_YEAR, _LAST_YEAR))


def spreadsheet_days_as_iso(text: pd.Series) -> pd.Series:
    """A spreadsheet counts days from the end of 1899, in local time."""
    days = pd.to_timedelta(text.str.replace(",", ".").astype(float), unit="D").dt.round("s")
    return (pd.Timestamp("1899-12-30") + days).dt.strftime("%Y-%m-%dT%H:%M:%S")


def _from_epoch(text: pd.Series) -> pd.DatetimeIndex:
    """Seconds, or thousandths, millionths or billionths of one: their ranges do not overlap between 1973 and 5138."""
    ticks = text.str.replace(",", ".").astype(float).to_numpy()
    ticks_per_second = np.select([ticks >= 1e17, ticks >= 1e14, ticks >= 1e11], [1e9, 1e6, 1e3], default=1)
    seconds = ticks / ticks_per_second
    return from_epoch_seconds(np.where(seconds < _LAST_EPOCH_S, seconds, np.nan))


def _localise(times: pd.Series, timezone: str) -> Instants:
    times = _believable(times)
    summer = _in_utc(times, timezone, summer_time=True)
    winter = _in_utc(times, timezone, summer_time=False)
    summer_first = summer <= winter
    return Instants(earliest=summer.where(summer_first, winter), latest=winter.where(summer_first, summer))


def _in_utc(times: pd.Series, timezone: str, *, summer_time: bool) -> pd.Series:
    """`summer_time` decides the hour that the clocks repeat. The hour that they skip gives NaT."""
    zoned = times.dt.tz_localize(timezone, ambiguous=np.full(len(times), summer_time), nonexistent="NaT")
    return zoned.astype(UTC_TIME)
