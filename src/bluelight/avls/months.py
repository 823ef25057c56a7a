"""Decide which month each row of a log belongs to. Months are in UTC."""

import time

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints
from bluelight.errors import InputError
from bluelight.files.times import epoch_seconds
from bluelight.units import SECONDS_PER_DAY

_YEAR_S = 365.25 * SECONDS_PER_DAY
_GPS_ERA_S = 25 * _YEAR_S  # 1995
_FURTHEST_AHEAD_S = 2 * SECONDS_PER_DAY  # of this machine's clock
_FURTHEST_FROM_USUAL_S = 10 * _YEAR_S
_ROLLOVER_S = 1024 * 7 * SECONDS_PER_DAY
_SLIVER_SHARE = 0.001  # of a file's rows
_NO_MONTH = -1


def assign_months(rows: pd.DataFrame, *, source: str, newest_known_s: float | None) -> tuple[pd.Series, pd.Series]:
    """Each row's month as YYYY-MM, and its `problem` with impossible times added.

    A row with a wrong clock or no usable position opens no month: it goes to the file's main one, to be counted there.
    """
    time_s = epoch_seconds(rows.time)
    believable = _believable_times(time_s, newest_known_s)
    has_position = (rows.reindex(columns=["lat", "lon"]) != 0).any(axis=1)
    sound = believable & (rows.problem.isna() & has_position).to_numpy()
    if not sound.any():
        raise InputError(f"{source}: no row can be used; {_first_fault(rows, believable)}.")

    month = np.where(believable, _months_since_1970(time_s), _NO_MONTH)
    months, row_counts = np.unique(month[sound], return_counts=True)
    real_months = _without_stray_months(months, row_counts)
    in_real_month = np.isin(month, real_months)
    wrong_clock = ~np.isnan(time_s) & (~believable | (sound & ~in_real_month))

    month = np.where(in_real_month, month, months[row_counts.argmax()])
    names = real_months.astype("datetime64[M]").astype(str)
    by_row = pd.Categorical.from_codes(np.searchsorted(real_months, month), names)
    return pd.Series(by_row, index=rows.index), _problems_with(wrong_clock, rows)


def _believable_times(time_s: Floats, newest_known_s: float | None) -> Bools:
    possible = (time_s > _GPS_ERA_S) & (time_s < time.time() + _FURTHEST_AHEAD_S)
    if not possible.any():
        return possible
    usual_s = np.median(time_s[possible])
    # A receiver that missed a GPS week rollover is 1,024 weeks early, even if most of a file's receivers are.
    seen_s = np.append(time_s[possible], newest_known_s or np.nan)
    if (np.abs(seen_s - usual_s - _ROLLOVER_S) < _YEAR_S).any():
        usual_s += _ROLLOVER_S
    return possible & (np.abs(time_s - usual_s) < _FURTHEST_FROM_USUAL_S)


def _months_since_1970(time_s: Floats) -> Ints:
    return np.nan_to_num(time_s).astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def _without_stray_months(months: Ints, row_counts: Ints) -> Ints:
    """A month with only a sliver of the rows is real if it is next to one with more."""
    full_months = months[row_counts >= _SLIVER_SHARE * row_counts.sum()]
    months_from_full = np.abs(months[:, None] - full_months).min(axis=1)
    return months[months_from_full <= 1]


def _problems_with(wrong_clock: Bools, rows: pd.DataFrame) -> pd.Series:
    """A problem that the reader found comes first."""
    if not wrong_clock.any():
        return rows.problem
    days = rows.time[wrong_clock].dt.strftime("%Y-%m-%d")
    clock_problems = "time is on " + days + ", far from the rest of the log"
    problems = rows.problem.dropna().astype("str").combine_first(clock_problems)
    return problems.astype("category").reindex(rows.index)


def _first_fault(rows: pd.DataFrame, believable: Bools) -> str:
    if rows.empty:
        return "it has only a header"
    row = rows.iloc[0]
    if pd.notna(row.problem):
        return f"line {row.line}: {row.problem}"
    if believable[0]:
        return f"line {row.line}: the position is (0, 0)"
    return f"line {row.line}: the time {row.time} is before GPS, in the future or 1,024 weeks early"
