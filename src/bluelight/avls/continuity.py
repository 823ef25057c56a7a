"""Tell the two passes of a repeated hour apart, by dealing one vehicle's rows out so as to make a smooth track.

A file that is sorted by its stamps shuffles the two passes together. Each row, in order of its stamp, extends either
the first pass or the second. Dynamic programming finds the deal whose steps cost least, in metres driven.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints
from bluelight.avls.trails import earth_centred_m

HOUR_S = 3600
_FIRST = 0  # the two passes
_SECOND = 1
_TOP_SPEED_MPS = 60.0
_GPS_ERROR_M = 100.0
_SILENT_S = 120.0
# What an unlikely step costs, beyond its length.
_IMPOSSIBLE_COST_M = 5000.0
_LABEL_CHANGE_COST_M = 200.0
_SILENCE_COST_M = 200.0


class _Night:
    """One vehicle's rows around the change of the clocks, in order of their stamps."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.xyz = earth_centred_m(rows)
        self.time_s = rows.time_s.to_numpy()
        self.label = rows.label.to_numpy()
        self.unsure = np.flatnonzero(rows.repeats)  # the rows to deal out
        self.before = self.unsure[0] - 1 if self.unsure[0] > 0 else None
        self.after = self.unsure[-1] + 1 if self.unsure[-1] + 1 < len(rows) else None
        self.empty = len(self.unsure)  # stands for the last row of a pass that has no rows yet

    def step_cost_m(self, start: Ints | int | None, end: int | None, *, plus_s: float = 0) -> Floats | float:
        """From row to row, with `plus_s` more between them than their stamps say. Zero if either row is lacking."""
        if start is None or end is None:
            return 0.0
        step_m = np.linalg.norm(self.xyz[start] - self.xyz[end], axis=-1)
        elapsed_s = self.time_s[end] - self.time_s[start] + plus_s
        impossible = step_m > _TOP_SPEED_MPS * elapsed_s + _GPS_ERROR_M
        silence = np.log1p(np.maximum(elapsed_s - _SILENT_S, 0) / _SILENT_S)
        unlikely_m = np.where(self.label[start] == self.label[end], _SILENCE_COST_M * silence, _LABEL_CHANGE_COST_M)
        return step_m + unlikely_m + np.where(impossible, _IMPOSSIBLE_COST_M, 0)


class _State(NamedTuple):
    """How a deal of the rows so far ends. Here and in `_Deals`, a row is a position in `_Night.unsure`."""

    latest_pass: int  # the pass that took the latest row
    others_last: int  # the last row of the other pass


class _Deals(NamedTuple):
    """The cheapest deal that ends in each state."""

    cost_m: Floats  # by state
    second_begins: Ints  # by state: the first row of the second pass
    switched_from: Ints  # by pass and row: the row that it follows in that pass, if the other took the row before it


def second_pass_by_continuity(rows: pd.DataFrame) -> Ints:
    """The `row` of those that belong to the second pass. They need `time_s`, `label` and `repeats`."""
    has_position = (rows.lat != 0) | (rows.lon != 0)
    rows = rows[rows.problem.isna() & has_position].sort_values("time_s", kind="stable")
    if not rows.repeats.any():
        return np.array([], dtype=np.int64)
    night = _Night(rows)
    deals = _deal_first_row(night)
    for row in range(1, len(night.unsure)):
        _deal_next_row(night, deals, row)
    in_second = _trace_back(deals, _cheapest_ending(night, deals))
    return rows.row.to_numpy()[night.unsure[in_second]]


def _deal_first_row(night: _Night) -> _Deals:
    count = len(night.unsure)
    deals = _Deals(
        cost_m=np.full((2, count + 1), np.inf),
        second_begins=np.full((2, count + 1), night.empty),
        switched_from=np.zeros((2, count), dtype=np.int64),
    )
    deals.cost_m[_FIRST, night.empty] = night.step_cost_m(night.before, night.unsure[0])
    deals.cost_m[_SECOND, night.empty] = 0
    deals.second_begins[_SECOND, night.empty] = 0
    return deals


def _deal_next_row(night: _Night, deals: _Deals, row: int) -> None:
    """The row either stays in the pass that took the row before it, or switches to the other."""
    switching_m = _switching_costs_m(night, deals, row)
    follows = switching_m.argmin(axis=1)
    deals.switched_from[:, row] = follows
    deals.cost_m[:] += night.step_cost_m(night.unsure[row - 1], night.unsure[row])  # staying
    # After a switch, the row before is the last of the other pass.
    deals.cost_m[:, row - 1] = switching_m.min(axis=1)
    deals.second_begins[_FIRST, row - 1] = deals.second_begins[_SECOND, follows[_FIRST]]
    deals.second_begins[_SECOND, row - 1] = min(deals.second_begins[_FIRST, follows[_SECOND]], row)


def _switching_costs_m(night: _Night, deals: _Deals, row: int) -> Floats:
    """By the pass that `row` switches to, and the row that it would follow there."""
    step_m = night.step_cost_m(night.unsure[:row], night.unsure[row])
    opening_m = night.step_cost_m(night.before, night.unsure[row])
    cost_m = np.full(deals.cost_m.shape, np.inf)
    cost_m[_FIRST, :row] = deals.cost_m[_SECOND, :row] + step_m
    cost_m[_SECOND, :row] = deals.cost_m[_FIRST, :row] + step_m
    cost_m[_FIRST, night.empty] = deals.cost_m[_SECOND, night.empty] + opening_m
    # The step into the second pass is paid for last, when the end of the first is known.
    cost_m[_SECOND, night.empty] = deals.cost_m[_FIRST, night.empty]
    return cost_m


def _cheapest_ending(night: _Night, deals: _Deals) -> _State:
    endings = [_State(int(each_pass), int(row)) for each_pass, row in np.argwhere(np.isfinite(deals.cost_m))]
    # To the millimetre, so that rounding error breaks no tie.
    return min(endings, key=lambda ending: round(_whole_cost_m(night, deals, ending), 3))


def _whole_cost_m(night: _Night, deals: _Deals, ending: _State) -> float:
    """With the steps from the first pass to the second, and from the second to the rest of the night."""
    latest = night.unsure[-1]
    if ending == _State(_FIRST, night.empty):
        return float(deals.cost_m[ending] + night.step_cost_m(latest, night.after))
    others_last = night.before if ending.others_last == night.empty else night.unsure[ending.others_last]
    first_ends = latest if ending.latest_pass == _FIRST else others_last
    second_ends = latest if ending.latest_pass == _SECOND else others_last
    second_begins = night.unsure[deals.second_begins[ending]]
    between_m = night.step_cost_m(first_ends, second_begins, plus_s=HOUR_S)
    onward_m = night.step_cost_m(second_ends, night.after, plus_s=-HOUR_S)
    return float(deals.cost_m[ending] + between_m + onward_m)


def _trace_back(deals: _Deals, state: _State) -> Bools:
    """By row, whether the deal that ends in this state gives it to the second pass."""
    in_second = np.zeros(deals.switched_from.shape[1], dtype=bool)
    for row in reversed(range(len(in_second))):
        in_second[row] = state.latest_pass == _SECOND
        if state.others_last == row - 1:
            other_pass = _FIRST if in_second[row] else _SECOND
            state = _State(other_pass, deals.switched_from[state.latest_pass, row])
    return in_second
