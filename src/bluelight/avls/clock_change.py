"""Place local stamps from the hour that repeats when the clocks go back."""

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints
from bluelight.avls.continuity import HOUR_S, second_pass_by_continuity
from bluelight.files.batches import Batches
from bluelight.files.times import epoch_seconds

_BLOCK_S = 2 * HOUR_S
_LATE_ROW_S = 300  # a row may be listed this much out of order without the clocks having changed
_ROWS_TO_SHOW_ORDER = 4


def with_second_passes(rows: Batches) -> Batches:
    """With an hour added to each `time` that belongs to the second pass. `time_repeats` marks those that may."""
    each_batch = rows.map(lambda batch: np.unique(_block(batch[batch.time_repeats])), ["time", "time_repeats"])
    changing = np.unique(np.concatenate(list(each_batch)))
    if not len(changing):
        return rows
    nearby = rows.where(lambda batch: np.isin(_block(batch), [changing - 1, changing, changing + 1]), ["time"])
    late = nearby.index[in_second_pass(nearby.reset_index(drop=True))]

    def moved_on(batch: pd.DataFrame) -> dict[str, pd.Series]:
        return {"time": batch.time.mask(batch.index.isin(late), batch.time + pd.Timedelta(hours=1))}

    return rows.assign(moved_on, ["time"])


def _block(rows: pd.DataFrame) -> Floats:
    return epoch_seconds(rows.time) // _BLOCK_S


def in_second_pass(rows: pd.DataFrame) -> Bools:
    """Of the rows near a change of the clocks, in a file's order, those that belong to the second pass."""
    nearby = _labelled(rows)
    in_second = np.zeros(len(rows), dtype=bool)
    for _, night in nearby.groupby([nearby.time.dt.year, "callsign"], observed=True, dropna=False):
        if not night.repeats.any():
            continue
        if _order_tells(night):
            in_second[_second_pass_by_file_order(night)] = True
        else:
            in_second[second_pass_by_continuity(night)] = True
    return in_second


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    """Each has its position as `row`, and one number, `label`, for its status, incident and siren together."""
    nearby = rows.assign(row=np.arange(len(rows)), time_s=epoch_seconds(rows.time), repeats=rows.time_repeats)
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
