"""Decide which month each row of a log belongs to. Months are in UTC."""

import time

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.files.times import epoch_seconds
from bluelight.units import SECONDS_PER_DAY

_YEAR_S = 365.25 * SECONDS_PER_DAY
_GPS_ERA_S = 25 * _YEAR_S  # 1995
_ROLLOVER_S = 1024 * 7 * SECONDS_PER_DAY
_SLIVER_SHARE = 0.001


def assign_months(rows: pd.DataFrame, *, source: str, newest_known_s: float | None) -> tuple[pd.Series, pd.Series]:
    """Each row's month as YYYY-MM, and its `problem` with impossible times added.

    A row with a wrong clock or no usable position opens no month: it goes to the file's main one, to be counted there.
    """
    time_s = epoch_seconds(rows.time)
    believable = (time_s > _GPS_ERA_S) & (time_s < time.time() + 2 * SECONDS_PER_DAY)
    if believable.any():
        usual_s = np.median(time_s[believable])
        # A receiver that missed a GPS week rollover is 1,024 weeks early, even if most of a file's receivers are.
        later = np.append(time_s[believable], newest_known_s or np.nan)
        if (np.abs(later - usual_s - _ROLLOVER_S) < _YEAR_S).any():
            usual_s += _ROLLOVER_S
        believable &= np.abs(time_s - usual_s) < 10 * _YEAR_S
    placed = rows.problem.isna() & (rows.reindex(columns=["lat", "lon"]) != 0).any(axis=1)
    sound = believable & placed.to_numpy()
    if not sound.any():
        raise InputError(f"{source}: no row can be used; {_first_fault(rows, believable)}.")
    number = np.where(
        believable, np.nan_to_num(time_s).astype("datetime64[s]").astype("datetime64[M]").astype(np.int64), -1
    )
    months, counts = np.unique(number[sound], return_counts=True)
    solid = months[counts >= _SLIVER_SHARE * counts.sum()]
    real = months[np.abs(months[:, None] - solid).min(axis=1) <= 1]
    wrong_clock = ~np.isnan(time_s) & (~believable | (sound & ~np.isin(number, real)))
    problem = rows.problem
    if wrong_clock.any():
        days = "time is on " + rows.time[wrong_clock].dt.strftime("%Y-%m-%d") + ", far from the rest of the log"
        problem = problem.dropna().astype("str").combine_first(days).astype("category").reindex(rows.index)
    number = np.where(np.isin(number, real), number, months[counts.argmax()])
    names = pd.Categorical.from_codes(np.searchsorted(real, number), real.astype("datetime64[M]").astype(str))
    return pd.Series(names, index=rows.index), problem


def _first_fault(rows: pd.DataFrame, believable: np.ndarray) -> str:
    if rows.empty:
        return "it has only a header"
    row = rows.iloc[0]
    if pd.notna(row.problem):
        return f"line {row.line}: {row.problem}"
    fault = (
        "the position is (0, 0)"
        if believable[0]
        else f"the time {row.time} is before GPS, in the future or 1,024 weeks early"
    )
    return f"line {row.line}: {fault}"
