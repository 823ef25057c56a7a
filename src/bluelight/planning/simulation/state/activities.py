"""The record of what each vehicle did, and from when to when."""

from typing import Literal, NamedTuple

import pandas as pd

from bluelight.arrays import Ints

Activity = Literal["off", "idle", "to scene", "on scene", "to hospital", "at hospital", "to standby"]
BUSY: tuple[Activity, ...] = ("to scene", "on scene", "to hospital", "at hospital")
_COLUMNS = ["vehicle", "activity", "start_s", "end_s", "from_junction", "to_junction"]


class _Begun(NamedTuple):
    activity: Activity
    time_s: float
    junction: int


class ActivityLog:
    def __init__(self, homes: Ints, start_s: float) -> None:
        self._current = [_Begun("off", start_s, int(home)) for home in homes]
        self._rows: list[tuple[int, Activity, float, float, int, int]] = []

    def begin(self, vehicle: int, activity: Activity, now_s: float, junction: int) -> None:
        """This ends the vehicle's last activity, so that the record has no gaps."""
        last = self._current[vehicle]
        self._rows.append((vehicle, last.activity, last.time_s, now_s, last.junction, junction))
        self._current[vehicle] = _Begun(activity, now_s, junction)

    def table(self) -> pd.DataFrame:
        """The activities that have ended."""
        return pd.DataFrame(self._rows, columns=_COLUMNS)
