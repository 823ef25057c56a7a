"""Was a vehicle at rest when its journey's clock began? Only then does the journey show a turnout."""

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints
from bluelight.files.times import epoch_seconds
from bluelight.network.projection import great_circle_m

_MOVING_MPH = 5  # as reported
_MOVING_MPS = 5.0  # between two fixes; slower than this, the vehicle may well have pulled up on the way
_SHORTEST_STEP_S = 5  # a shorter step is mostly GPS error
_LONGEST_STEP_S = 150  # a longer one says little about the speed at its end
_ROWS_SEARCHED = 6


def was_moving(rows: pd.DataFrame, at: Ints, *, look_ahead: bool) -> Bools:
    """For rows in driving order, whether the vehicle was driving at each row of `at`.

    The reported speed tells, or else the step that led there. A mission log has no rows before a mission, and may lack
    its beginning, so with `look_ahead` the step that follows serves where no step led there.
    """
    speed_mps = _step_speeds_mps(rows, at, direction=-1)
    if look_ahead:
        speed_mps = np.where(np.isnan(speed_mps), _step_speeds_mps(rows, at, direction=1), speed_mps)
    moving = speed_mps > _MOVING_MPS
    if "speed_mph" not in rows:
        return moving
    reported_mph = rows.speed_mph.to_numpy(float)[at]
    return np.where(np.isnan(reported_mph), moving, reported_mph > _MOVING_MPH)


def _step_speeds_mps(rows: pd.DataFrame, at: Ints, *, direction: int) -> Floats:
    """NaN where the vehicle has no fix at a useful interval on that side."""
    time_s = epoch_seconds(rows.time)
    vehicle = rows.callsign.cat.codes.to_numpy()
    lat = rows.lat.to_numpy()
    lon = rows.lon.to_numpy()
    speed_mps = np.full(len(at), np.nan)
    for rows_away in range(1, _ROWS_SEARCHED + 1):
        other = (at + direction * rows_away).clip(0, len(rows) - 1)
        elapsed_s = np.abs(time_s[other] - time_s[at])
        useful = np.isnan(speed_mps) & (vehicle[other] == vehicle[at])
        useful &= (elapsed_s >= _SHORTEST_STEP_S) & (elapsed_s <= _LONGEST_STEP_S)
        metres = great_circle_m(lat[at], lon[at], lat[other], lon[other])
        speed_mps[useful] = metres[useful] / elapsed_s[useful]
    return speed_mps
