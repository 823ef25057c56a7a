"""Join a time of day to a date that stands in a column of its own."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from bluelight.files.values.conventions import Judge
from bluelight.files.values.timestamps import spreadsheet_days_as_iso

_SPREADSHEET_DAY_ZERO = r"^(1899-12-3[01]|1900-01-01)[T ]"  # the date that it gives a bare time of day
_MIDNIGHT = r"(?i)[T ](0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)$"  # the time of day that it gives a bare date
_DAY_PARTS = r"((?:19|20)\d\d)(\d\d)(\d\d)"
_LAST_MINUTE = 2359


def with_dates(times: pd.Series, dates: pd.Series, judge: Judge) -> pd.Series:
    """Put a separate column's date before each time of day."""
    if pd.api.types.is_datetime64_any_dtype(times):
        return times
    clock = _rewritten(times, partial(_as_clock, judge=judge))
    lacks_date = clock.str.match(r"\d{1,2}:\d\d|\d{1,2}\.\d\d\.\d\d$")
    return clock.mask(lacks_date, _rewritten(dates, _as_day) + " " + clock)


def _rewritten(cells: pd.Series, rewrite: Callable[[pd.Series], pd.Series]) -> pd.Series:
    """Days and times of day repeat, so each distinct one is rewritten once."""
    codes, distinct = pd.factorize(cells.astype("str").fillna(""))
    written = pd.Series(distinct, dtype="str").str.strip().str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    return rewrite(written).iloc[codes].set_axis(cells.index)


def _as_day(day: pd.Series) -> pd.Series:
    day = day.str.replace(_MIDNIGHT, "", regex=True)
    day = day.str.replace(rf"^{_DAY_PARTS}$", r"\1-\2-\3", regex=True)
    is_serial = day.str.fullmatch(r"[3-6]\d{4}")
    day[is_serial] = spreadsheet_days_as_iso(day[is_serial]).str[: len("YYYY-MM-DD")]
    return day


def _as_clock(clock: pd.Series, judge: Judge) -> pd.Series:
    """Times of day that have lost their colons or their zeros, as 8:0:5 or 80005, or that are a share of a day."""
    clock = clock.str.replace(_SPREADSHEET_DAY_ZERO, "", regex=True)
    has_short_part = clock.str.contains(r":\d(?:\D|$)")
    for _ in range(2):  # one pass may mend only every other part
        clock[has_short_part] = clock[has_short_part].str.replace(r":(\d)(\D|$)", r":0\1\2", regex=True)
    is_share = clock.str.fullmatch(r"0[.,]\d{3,}")
    clock[is_share] = spreadsheet_days_as_iso(clock[is_share]).str[-len("HH:MM:SS") :]
    is_digits = clock.str.fullmatch(r"\d{1,6}")
    digits = clock[is_digits]
    if len(digits):
        # 1430 is 14:30, unless the column has longer times, or ones that cannot be hours and minutes.
        is_long = (digits.str.len() > len("HHMM")) | (digits.astype(int) > _LAST_MINUTE)
        has_seconds = judge.anywhere("a time with seconds", here=is_long.any())
        digits = digits.str.zfill(6) if has_seconds else digits.str.zfill(4) + "00"
        clock[is_digits] = digits.str[:2] + ":" + digits.str[2:4] + ":" + digits.str[4:]
    return clock
