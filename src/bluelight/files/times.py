"""Timestamps, as people write them, to UTC."""

import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from bluelight.arrays import Floats, Ints
from bluelight.errors import InputError

UTC_TIME = "datetime64[us, UTC]"
_ZONED = r"(?:\d|\s)(?:Z|[+-]\d\d(?::?\d\d)?)$"
_CLOCK = (
    r"(?:[T\s,]+|\s+at\s+)(?P<hour>\d{1,2})[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"\s*(?P<half>[AP]\.?M\.?)?\s*(?P<zone>Z|UTC|GMT)?\s*(?P<offset>[+-]\d\d(?::?\d\d)?)?$"
)
_DATE = r"^(?:[A-Z]{3,9},?\s+(?=.*[A-Z]{3}))??(?P<a>\d{1,4}|[A-Z]{3,9})(?:ST|ND|RD|TH)?[-/.\s]+"
_DATE += r"(?P<b>\d{1,2}|[A-Z]{3,9})(?:ST|ND|RD|TH)?[-/.,\s]+(?P<c>\d{1,4})\.?"
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]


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


def parse_times(cells: pd.Series, *, place: str, timezone: str, date_order: str | None) -> tuple[pd.Series, pd.Series]:
    """The earliest and latest instant that each cell can mean; NaT where it is no time.

    The two differ only for local times in the hour that repeats when the clocks go back.
    """
    if pd.api.types.is_datetime64_any_dtype(cells):
        return (cells.astype(UTC_TIME),) * 2 if cells.dt.tz else _localise(cells, timezone)
    codes, distinct = pd.factorize(cells.astype("str").fillna(""))
    text = pd.Series(distinct, dtype="str").str.upper().str.replace("[ \xa0\u202f]+", " ", regex=True)
    numeric = text.str.fullmatch(r"\d{9,16}([.,]\d+)?")
    spelled = ~numeric & ~text.str.fullmatch(r"\d{4}-?\d\d-?\d\d[T ]\d\d:?\d\d(:?\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?")
    compact = text.str.fullmatch(r"(19|20)\d{12}")
    text[compact] = text[compact].str[:8] + "T" + text[compact].str[8:]
    numeric &= ~compact
    serial = text.str.fullmatch(r"[3-6]\d{4}[.,]\d+")
    spelled &= ~serial
    text[spelled] = _respell(text[spelled], place, date_order)
    text[serial] = _from_serial(text[serial])
    zoned = text.str.contains(_ZONED) & ~numeric
    local = ~zoned & ~numeric
    earliest = pd.Series(pd.NaT, index=text.index, dtype=UTC_TIME)
    earliest[numeric] = _from_epoch(text[numeric])
    earliest[zoned] = pd.to_datetime(text[zoned], format="ISO8601", utc=True, errors="coerce").astype(UTC_TIME)
    latest = earliest.copy()
    earliest[local], latest[local] = _localise(pd.to_datetime(text[local], format="ISO8601", errors="coerce"), timezone)
    return earliest.iloc[codes].set_axis(cells.index), latest.iloc[codes].set_axis(cells.index)


def _localise(times: pd.Series, timezone: str) -> tuple[pd.Series, pd.Series]:
    times = times.where(times.dt.year.between(1900, 2200))
    first, second = (
        times.dt.tz_localize(timezone, ambiguous=np.full(len(times), summer), nonexistent="NaT").astype(UTC_TIME)
        for summer in (True, False)
    )
    return first.where(first <= second, second), second.where(first <= second, first)


def _from_epoch(text: pd.Series) -> pd.DatetimeIndex:
    """Seconds, milliseconds or microseconds: their ranges do not overlap between 1973 and 5138."""
    value = text.str.replace(",", ".").astype(float).to_numpy()
    return from_epoch_seconds(value / np.select([value >= 1e14, value >= 1e11], [1e6, 1e3], 1))


def _from_serial(text: pd.Series) -> pd.Series:
    """A spreadsheet's days since 1899, which are local time."""
    days = pd.to_timedelta(text.str.replace(",", ".").astype(float), unit="D").dt.round("s")
    return (pd.Timestamp("1899-12-30") + days).dt.strftime("%Y-%m-%dT%H:%M:%S")


def _respell(text: pd.Series, place: str, date_order: str | None) -> pd.Series:
    """Other spellings, rewritten as ISO 8601; empty where there is no date and time of day."""
    parts = text.str.extract(re.compile(_DATE + _CLOCK)).dropna(subset="a").fillna("")
    month_numbers = {name: str(number) for number, name in enumerate(_MONTHS, start=1)}
    a, b, c = parts.a, parts.b, parts.c
    year_first = a.str.fullmatch(r"\d{4}")
    month_first = a.str.isalpha()
    open_order = ~year_first & ~month_first & ~b.str.isalpha()
    if open_order.any() and _order(parts[open_order], text, place, date_order) == "month-first":
        month_first |= open_order
    year = a.where(year_first, c)
    month = a.where(month_first, b)
    day = c.where(year_first, b.where(month_first, a))
    month = month.str[:3].map(month_numbers).astype("str").fillna(month)
    hour = parts.hour.astype(int)
    hour = hour.where(parts.half == "", hour % 12 + 12 * parts.half.str.startswith("P"))
    date = year.where(year.str.len() != 2, "20" + year) + "-" + month.str.zfill(2) + "-" + day.str.zfill(2)
    clock = hour.astype("str").str.zfill(2) + ":" + parts.minute + ":" + parts.second.str.zfill(2)
    zone = parts.offset.where((parts.offset != "") | (parts.zone == ""), "Z")
    return (date + "T" + clock + "." + (parts.fraction + "0").str[:6] + zone).reindex(text.index, fill_value="")


def _order(parts: pd.DataFrame, text: pd.Series, place: str, date_order: str | None) -> str:
    if date_order:
        return date_order
    a, b = parts.a.astype(int), parts.b.astype(int)
    day_first, month_first = (a.between(13, 31) & (b <= 12)).any(), (b.between(13, 31) & (a <= 12)).any()
    if day_first == month_first and (day_first or (a != b).any()):
        example = text[(a != b).idxmax()]
        raise InputError(
            f"{place}: dates such as {example!r} could be day-first or month-first. "
            "Set avls.date_order in params.yaml (or --date-order), or write dates as 2024-04-03."
        )
    return "month-first" if month_first else "day-first"
