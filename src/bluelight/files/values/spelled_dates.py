"""Rewrite stamps such as 25/03/2024 14:00 and MARCH 25TH, 2024 2:00 PM as ISO 8601."""

import re
from functools import partial

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.files.values.conventions import Judge, Signs

_STAMP = re.compile(
    r"""
    ^(?:[A-Z]{3,9},?\s+(?=.*[A-Z]{3}))??                    # a weekday, if another word follows
    (?P<left>\d{1,4}|[A-Z]{3,9})(?:ST|ND|RD|TH)?[-/.\s]+    # a day, month or year
    (?P<middle>\d{1,2}|[A-Z]{3,9})(?:ST|ND|RD|TH)?[-/.,\s]+ # a day or month
    (?P<right>\d{1,4})\.?                                   # a day or year
    (?:[T\s,]+|,?\s+AT\s+)
    (?P<hour>\d{1,2})[:.](?P<minute>\d\d)
    (?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?
    \s*(?P<am_pm>[AP]\.?M\.?)?
    \s*(?P<zone>Z|UTC|GMT)?
    \s*(?P<offset>[+-]\d\d(?::?\d\d)?)?$
    """,
    re.VERBOSE | re.ASCII,
)
_TO_THE_SECOND = r"[^:]+ [0-9]{1,2}:[0-9]{2}:[0-9]{2}( ?[AP]M)?"
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_MONTH_NUMBERS = {name: str(number) for number, name in enumerate(_MONTHS, start=1)}


def spelled_as_iso(text: pd.Series, judge: Judge, *, place: str, date_order: str | None) -> pd.Series:
    """`text` is in upper case. The result is empty where it has no date and time of day."""
    # The pattern is slow, so of the stamps that differ only in minutes and seconds, it is tried on the first alone.
    has_seconds = text.str.fullmatch(_TO_THE_SECOND)
    codes, _ = pd.factorize(text.mask(has_seconds, text.str.replace(":[0-9]{2}:[0-9]{2}", ":00:00", regex=True)))
    _, firsts = np.unique(codes, return_index=True)
    stamps = _each_as_iso(text.iloc[firsts], judge, place=place, date_order=date_order).iloc[codes].set_axis(text.index)
    own = stamps.str[: -len("MM:SS.0")] + text.str.rstrip(" APM").str[-len("MM:SS") :]
    return stamps.mask(has_seconds & (stamps != ""), own)


def _each_as_iso(text: pd.Series, judge: Judge, *, place: str, date_order: str | None) -> pd.Series:
    parts = text.str.extract(_STAMP).dropna(subset="left").fillna("")
    stamps = _date(parts, text, judge, place, date_order) + "T" + _time_of_day(parts) + _offset(parts)
    return stamps.reindex(text.index, fill_value="")


def _date(parts: pd.DataFrame, text: pd.Series, judge: Judge, place: str, date_order: str | None) -> pd.Series:
    year_first = parts.left.str.fullmatch(r"\d{4}")
    month_first = parts.left.str.isalpha()
    either_order = ~year_first & ~month_first & ~parts.middle.str.isalpha()
    if either_order.any():
        if not date_order:
            signs = _signs_of_the_order(parts[either_order], text)
            date_order = judge.decide("date order", signs, partial(_evident_order, place=place), meanwhile="day-first")
        if date_order == "month-first":
            month_first |= either_order

    year = parts.left.where(year_first, parts.right)
    year = year.mask(year.str.len() == 2, "20" + year)
    month = parts.left.where(month_first, parts.middle)
    month = month.str[:3].map(_MONTH_NUMBERS).astype("str").fillna(month)
    day = parts.left.mask(month_first, parts.middle).mask(year_first, parts.right)
    return year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2)


def _signs_of_the_order(parts: pd.DataFrame, text: pd.Series) -> Signs:
    """A number over 12 must be the day."""
    left = parts.left.astype(int)
    middle = parts.middle.astype(int)
    counts = {
        "day-first": (left.between(13, 31) & (middle <= 12)).sum(),
        "month-first": (middle.between(13, 31) & (left <= 12)).sum(),
    }
    order_matters = left != middle
    return Signs(counts, text[order_matters.idxmax()] if order_matters.any() else None)


def _evident_order(signs: Signs, *, place: str) -> str:
    """Refuse a column that shows both orders, or neither where it matters."""
    shows_day_first = signs.counts["day-first"] > 0
    shows_month_first = signs.counts["month-first"] > 0
    if shows_day_first == shows_month_first and signs.example is not None:
        raise InputError(
            f"{place}: dates such as {signs.example!r} could be day-first or month-first. "
            "Set avls.date_order in params.yaml (or --date-order), or write dates as 2024-04-03."
        )
    return "month-first" if shows_month_first else "day-first"


def _time_of_day(parts: pd.DataFrame) -> pd.Series:
    hour = parts.hour.astype(int)
    hour = hour.mask(parts.am_pm != "", hour % 12)
    hour = hour.mask(parts.am_pm.str.startswith("P"), hour + 12)
    fraction = (parts.fraction + "0").str[:6]  # at least one digit, and no finer than microseconds
    return hour.astype("str").str.zfill(2) + ":" + parts.minute + ":" + parts.second.str.zfill(2) + "." + fraction


def _offset(parts: pd.DataFrame) -> pd.Series:
    says_only_utc = (parts.offset == "") & (parts.zone != "")
    return parts.offset.mask(says_only_utc, "Z")
