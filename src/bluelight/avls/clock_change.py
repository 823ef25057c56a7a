"""Place local stamps from the hour that repeats when the clocks go back."""

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints
from bluelight.avls.continuity import HOUR_S, second_pass_by_continuity
from bluelight.files.times import epoch_seconds

_BLOCK_S = 2 * HOUR_S
_LATE_ROW_S = 300  # a row may be listed this much out of order without the clocks having changed
_ROWS_TO_SHOW_ORDER = 4


def in_second_pass(rows: pd.DataFrame, repeats: Bools) -> Bools:
    """Of the rows in the hour that repeats, those that belong to its second pass. `rows` are in a file's order."""
    nearby = _rows_near_a_change(rows, repeats)
    in_second = np.zeros(len(rows), dtype=bool)
    for _, night in nearby.groupby([nearby.time.dt.year, "callsign"], observed=True, dropna=False):
        if not night.repeats.any():
            continue
        if _order_tells(night):
            in_second[_second_pass_by_file_order(night)] = True
        else:
            in_second[second_pass_by_continuity(night)] = True
    return in_second


def _rows_near_a_change(rows: pd.DataFrame, repeats: Bools) -> pd.DataFrame:
    """Each has its position as `row`, and one number, `label`, for its status, incident and siren together."""
    time_s = epoch_seconds(rows.time)
    block = time_s // _BLOCK_S
    changing = np.unique(block[repeats])
    near = np.isin(block, [changing - 1, changing, changing + 1])
    nearby = rows.assign(row=np.arange(len(rows)), time_s=time_s, repeats=repeats)[near]
    labels = list(nearby.filter(["status", "incident_id", "siren"]))
    nearby["label"] = nearby.groupby(labels, observed=True, dropna=False).ngroup() if labels else 0
    return nearby


def _order_tells(night: pd.DataFrame) -> bool:
    """Whether a vehicle's rows run in time order, oldest or newest first, but for one jump of the clock."""
    steps_s = np.diff(night.time_s)
    if _is_newest_first(night):
        steps_s = -steps_s
    jumps = np.flatnonzero(steps_s < -_LATE_ROW_S)
    if len(jumps) != 1 or len(night) < _ROWS_TO_SHOW_ORDER:
        return False
    beside_jump = night.iloc[[jumps[0], jumps[0] + 1]]
    return bool(beside_jump.repeats.all())


def _is_newest_first(night: pd.DataFrame) -> bool:
    steps_s = np.diff(night.time_s)
    return bool((steps_s < 0).sum() > (steps_s > 0).sum())


def _second_pass_by_file_order(night: pd.DataFrame) -> Ints:
    if _is_newest_first(night):
        night = night.iloc[::-1]
    jump = np.diff(night.time_s).argmin()
    after_jump = night.iloc[jump + 1 :]
    return after_jump.row[after_jump.repeats].to_numpy()
