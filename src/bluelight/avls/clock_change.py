"""Place local stamps from the hour that repeats when the clocks go back."""

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints
from bluelight.avls.trails import earth_centred_m
from bluelight.files.times import epoch_seconds

_HOUR_S = 3600
_NIGHT_S = 2 * _HOUR_S
_LATE_ROW_S = 300  # a row may be listed this much out of order without the clocks having changed
# What a reading pays for each step from a row to the next, in metres driven.
_IMPOSSIBLE_M, _LABEL_CHANGE_M, _SILENCE_M = 5000.0, 200.0, 200.0
_TOP_MPS, _GPS_ERROR_M, _SILENT_S = 60.0, 100.0, 120.0


def second_time_round(rows: pd.DataFrame, repeats: Bools) -> Bools:
    """Of the rows in the hour that repeats, those that belong to its second passing. `rows` are in a file's order."""
    time_s = epoch_seconds(rows.time)
    block = time_s // _NIGHT_S
    near = np.isin(block, np.unique(block[repeats])[:, None] + [-1, 0, 1])
    nearby = rows.assign(row=np.arange(len(rows)), time_s=time_s, repeats=repeats)[near]
    labels = list(nearby.filter(["status", "incident_id", "siren"]))
    nearby["label"] = nearby.groupby(labels, observed=True, dropna=False).ngroup() if labels else 0
    later = np.zeros(len(rows), dtype=bool)
    for _, night in nearby.groupby([nearby.time.dt.year, "callsign"], observed=True, dropna=False):
        if night.repeats.any():
            later[_by_file_order(night) if _order_tells(night) else _by_continuity(night)] = True
    return later


def _order_tells(night: pd.DataFrame) -> bool:
    """Whether a vehicle's rows run in time order, oldest or newest first, but for one jump of the clock."""
    steps_s = np.diff(night.time_s) * _direction(night)
    jumps = np.flatnonzero(steps_s < -_LATE_ROW_S)
    return len(jumps) == 1 and bool(night.repeats.iloc[jumps[0] : jumps[0] + 2].all()) and len(night) > 3


def _direction(night: pd.DataFrame) -> int:
    return 1 if np.sign(np.diff(night.time_s)).sum() >= 0 else -1


def _by_file_order(night: pd.DataFrame) -> Ints:
    night = night.iloc[:: _direction(night)]
    after_jump = night.iloc[np.diff(night.time_s).argmin() + 1 :]
    return after_jump.row[after_jump.repeats].to_numpy()


def _by_continuity(night: pd.DataFrame) -> Ints:
    """A file sorted by its stamps shuffles the two hours together. Deal the rows out so as to make one smooth track.

    Each row, in order of its stamp, extends either the first hour or the second. For each of those choices and each
    row that may be the last of the other hour so far, the cheapest way to deal the rows up to there is kept.
    """
    night = night[night.problem.isna() & ((night.lat != 0) | (night.lon != 0))].sort_values("time_s", kind="stable")
    unsure = np.flatnonzero(night.repeats)
    if not len(unsure):
        return unsure
    steps = _Steps(night)
    count = len(unsure)
    # Column j is for row `unsure[j]` as the other hour's last, and column `count` for that hour still being empty.
    cost = np.full((2, count + 1), np.inf)
    opener = np.full((2, count + 1), count)  # the first row of the second hour
    switched_from = np.zeros((2, count), dtype=np.int64)
    before = unsure[0] - 1 if unsure[0] > 0 else None
    after = unsure[-1] + 1 if unsure[-1] + 1 < len(night) else None
    cost[:, count] = steps.cost(before, unsure[0]), 0
    opener[1, count] = 0
    for row in range(1, count):
        switching = np.full((2, count + 1), np.inf)
        switching[:, :row] = cost[::-1, :row] + steps.cost(unsure[:row], unsure[row])
        switching[:, count] = cost[1, count] + steps.cost(before, unsure[row]), cost[0, count]
        best = switched_from[:, row] = switching.argmin(axis=1)
        openers = opener[1, best[0]], min(opener[0, best[1]], row)
        cost += steps.cost(unsure[row - 1], unsure[row])
        cost[:, row - 1] = switching.min(axis=1)
        opener[:, row - 1] = openers

    endings = [(hour, int(other)) for hour in (0, 1) for other in np.flatnonzero(np.isfinite(cost[hour]))]

    def whole_cost(ending: tuple[int, int]) -> float:
        hour, other = ending
        if ending == (0, count):
            return float(cost[ending] + steps.cost(unsure[-1], after))
        others_last = before if other == count else unsure[other]
        first_ends, second_ends = (others_last, unsure[-1]) if hour else (unsure[-1], others_last)
        between = steps.cost(first_ends, unsure[opener[ending]], plus_s=_HOUR_S)
        return float(cost[ending] + between + steps.cost(second_ends, after, plus_s=-_HOUR_S))

    hour, other = min(endings, key=lambda ending: round(whole_cost(ending), 3))
    in_second = np.zeros(count, dtype=bool)
    for row in range(count - 1, -1, -1):
        in_second[row] = hour
        if other == row - 1:
            hour, other = 1 - hour, switched_from[hour, row]
    return night.row.to_numpy()[unsure[in_second]]


class _Steps:
    def __init__(self, night: pd.DataFrame) -> None:
        self.xyz = earth_centred_m(night)
        self.time_s = night.time_s.to_numpy()
        self.label = night.label.to_numpy()

    def cost(self, start: Ints | int | None, end: int | None, *, plus_s: float = 0) -> Floats | float:
        """Of going from row to row, with `plus_s` more between them than their stamps say. No row costs nothing."""
        if start is None or end is None:
            return 0.0
        metres = np.linalg.norm(self.xyz[start] - self.xyz[end], axis=-1)
        elapsed_s = self.time_s[end] - self.time_s[start] + plus_s
        impossible = metres > _TOP_MPS * elapsed_s + _GPS_ERROR_M
        silence = np.log1p(np.maximum(elapsed_s - _SILENT_S, 0) / _SILENT_S)
        unlikely_m = np.where(self.label[start] == self.label[end], _SILENCE_M * silence, _LABEL_CHANGE_M)
        return metres + unlikely_m + np.where(impossible, _IMPOSSIBLE_M, 0)
