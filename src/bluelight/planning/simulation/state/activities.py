"""The record of what each vehicle did, and from when to when."""

from typing import Literal

import pandas as pd

from bluelight.arrays import Ints

Activity = Literal["off", "idle", "to scene", "on scene", "to hospital", "at hospital", "to standby"]
BUSY: tuple[Activity, ...] = ("to scene", "on scene", "to hospital", "at hospital")
_COLUMNS = ["vehicle", "activity", "start_s", "end_s", "from_junction", "to_junction"]


class ActivityLog:
    def __init__(self, homes: Ints, start_s: float) -> None:
        self._activity: list[Activity] = ["off"] * len(homes)  # by vehicle, like the next two
        self._since_s = [start_s] * len(homes)
        self._from_junction: list[int] = homes.tolist()
        self._rows: list[tuple[int, Activity, float, float, int, int]] = []

    def begin(self, vehicle: int, activity: Activity, now_s: float, junction: int) -> None:
        """This ends the vehicle's last activity, so that the record has no gaps."""
        row = (vehicle, self._activity[vehicle], self._since_s[vehicle], now_s, self._from_junction[vehicle], junction)
        self._rows.append(row)
        self._activity[vehicle] = activity
        self._since_s[vehicle] = now_s
        self._from_junction[vehicle] = junction

    def table(self) -> pd.DataFrame:
        """The activities that have ended."""
        return pd.DataFrame(self._rows, columns=_COLUMNS)
