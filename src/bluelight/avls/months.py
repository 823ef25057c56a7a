"""Decide which month each row of a log belongs to. Months are in UTC."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints
from bluelight.errors import InputError
from bluelight.files.batches import Batches, on_every_row
from bluelight.files.times import epoch_seconds
from bluelight.units import SECONDS_PER_DAY

MONTH = "filed_month"
_YEAR_S = 365.25 * SECONDS_PER_DAY
_GPS_ERA_S = 25 * _YEAR_S  # 1995
_FURTHEST_AHEAD_S = 2 * SECONDS_PER_DAY  # of this machine's clock
_FURTHEST_FROM_USUAL_S = 10 * _YEAR_S
_ROLLOVER_S = 1024 * 7 * SECONDS_PER_DAY
_SLIVER_SHARE = 0.001  # of a file's rows
_NO_MONTH = -1
_BIN_S = 600  # the median is sought only among the times in one or two such spans


class _Clock(NamedTuple):
    """Which times a file may hold."""

    latest_s: float
    usual_s: float = np.nan

    def allows(self, time_s: Floats) -> Bools:
        return (time_s > _GPS_ERA_S) & (time_s < self.latest_s)

    def believes(self, time_s: Floats) -> Bools:
        return self.allows(time_s) & (np.abs(time_s - self.usual_s) < _FURTHEST_FROM_USUAL_S)


def assign_months(rows: pd.DataFrame, *, source: str, newest_known_s: float | None) -> tuple[pd.Series, pd.Series]:
    """The two columns that `with_months` gives, for rows in memory."""
    dated = with_months(Batches.of_frame(rows), source=source, newest_known_s=newest_known_s)
    columns = dated.whole([MONTH, "problem"]).set_axis(rows.index)
    return columns[MONTH], columns.problem


def with_months(rows: Batches, *, source: str, newest_known_s: float | None) -> Batches:
    """With each row's MONTH as YYYY-MM, and its `problem` with impossible times added.

    A row with a wrong clock or no usable position opens no month: it goes to the file's main one, to be counted there.
    """
    timed = rows.assign(_seconds_and_use, ["time", "lat", "lon", "problem"])
    clock = _clock_of(timed, newest_known_s)
    months, row_counts = _count(timed.map(partial(_months_of_sound_rows, clock=clock), ["time_s", "usable"]))
    if not len(months):
        raise InputError(f"{source}: no row can be used; {_first_fault(rows, clock)}.")
    real_months = _without_stray_months(months, row_counts)
    names = real_months.astype("datetime64[M]").astype(str)

    def file_by_month(batch: pd.DataFrame) -> dict[str, pd.Series | pd.Categorical]:
        time_s = batch.time_s.to_numpy()
        believable = clock.believes(time_s)
        month = np.full(len(batch), _NO_MONTH)
        month[believable] = _months_since_1970(time_s[believable])
        in_real_month = np.isin(month, real_months, kind="sort")
        wrong_clock = ~np.isnan(time_s) & (~believable | (batch.usable.to_numpy() & ~in_real_month))
        month = np.where(in_real_month, month, months[row_counts.argmax()])
        by_row = pd.Categorical.from_codes(np.searchsorted(real_months, month), names)
        return {MONTH: by_row, "problem": _problems_with(wrong_clock, batch)}

    return timed.assign(file_by_month, ["time", "time_s", "usable", "problem"]).filter([*rows.columns, MONTH])


def _seconds_and_use(rows: pd.DataFrame) -> dict[str, Floats | pd.Series]:
    position = rows.reindex(columns=["lat", "lon"])
    has_position = (position.lat != 0) | (position.lon != 0)
    return {"time_s": epoch_seconds(rows.time), "usable": rows.problem.isna() & has_position}


def _clock_of(timed: Batches, newest_known_s: float | None) -> _Clock:
    clock = _Clock(latest_s=time.time() + _FURTHEST_AHEAD_S)

    def possible_times() -> Iterator[Floats]:
        for batch in timed.each(["time_s"]):
            time_s = batch.time_s.to_numpy()
            yield time_s[clock.allows(time_s)]

    usual_s = _median(possible_times)
    # A receiver that missed a GPS week rollover is 1,024 weeks early, even if most of a file's receivers are.
    seen = chain(possible_times(), [np.array([newest_known_s or np.nan])])
    if any((np.abs(seen_s - usual_s - _ROLLOVER_S) < _YEAR_S).any() for seen_s in seen):
        usual_s += _ROLLOVER_S
    return clock._replace(usual_s=usual_s)


def _median(batches: Callable[[], Iterator[Floats]]) -> float:
    """Exact, though the times are never all in memory. NaN if there are none."""
    bins, counts = _count(map(_bins, batches()))
    if not len(bins):
        return np.nan
    ends = np.cumsum(counts)
    middle_ranks = np.array([(ends[-1] - 1) // 2, ends[-1] // 2])
    low, high = np.searchsorted(ends, middle_ranks, side="right")
    inside = [time_s[np.isin(_bins(time_s), [bins[low], bins[high]])] for time_s in batches()]
    rank_of_first = ends[low] - counts[low]
    return float(np.sort(np.concatenate(inside))[middle_ranks - rank_of_first].mean())


def _bins(time_s: Floats) -> Ints:
    return (time_s / _BIN_S).astype(np.int64)


def _count(batches: Iterable[Ints]) -> tuple[Ints, Ints]:
    """The distinct values in order, and how many there are of each."""
    total: Counter[int] = Counter()
    for values in batches:
        distinct, counts = np.unique(values, return_counts=True)
        total.update(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))
    in_order = sorted(total)
    return np.array(in_order, dtype=np.int64), np.array([total[value] for value in in_order], dtype=np.int64)


def _months_of_sound_rows(rows: pd.DataFrame, clock: _Clock) -> Ints:
    time_s = rows.time_s.to_numpy()
    return _months_since_1970(time_s[clock.believes(time_s) & rows.usable.to_numpy()])


def _months_since_1970(time_s: Floats) -> Ints:
    """Of believable times. The calendar is slow, so it is asked only once for each day."""
    days = time_s.astype(np.int64) // int(SECONDS_PER_DAY)
    if not len(days):
        return days
    first_day = days.min()
    month_by_day = np.arange(first_day, days.max() + 1).astype("datetime64[D]").astype("datetime64[M]")
    return month_by_day.astype(np.int64)[days - first_day]


def _without_stray_months(months: Ints, row_counts: Ints) -> Ints:
    """A month with only a sliver of the rows is real if it is next to one with more."""
    full_months = months[row_counts >= _SLIVER_SHARE * row_counts.sum()]
    months_from_full = np.abs(months[:, None] - full_months).min(axis=1)
    return months[months_from_full <= 1]


def _problems_with(wrong_clock: Bools, rows: pd.DataFrame) -> pd.Series:
    """A problem that the reader found comes first."""
    if not wrong_clock.any():
        return rows.problem
    days = rows.time[wrong_clock & rows.problem.isna()].dt.strftime("%Y-%m-%d").astype("str")
    clock_problems = "time is on " + days + ", far from the rest of the log"
    problems = pd.concat([rows.problem.dropna().astype("str"), clock_problems]).astype("category")
    return on_every_row(problems, rows.index)


def _first_fault(rows: Batches, clock: _Clock) -> str:
    first = rows.where(lambda batch: batch.index == 0, [])
    if first.empty:
        return "it has only a header"
    row = first.iloc[0]
    if pd.notna(row.problem):
        return f"line {row.line}: {row.problem}"
    if clock.believes(epoch_seconds(first.time))[0]:
        return f"line {row.line}: the position is (0, 0)"
    return f"line {row.line}: the time {row.time} is before GPS, in the future or 1,024 weeks early"
