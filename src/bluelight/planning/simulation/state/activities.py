"""The record of what each vehicle did, and from when to when."""

from typing import Literal, get_args

import numpy as np
import pandas as pd

from bluelight.arrays import Ints

Activity = Literal["off", "idle", "to scene", "on scene", "to hospital", "at hospital", "to standby"]
BUSY: tuple[Activity, ...] = ("to scene", "on scene", "to hospital", "at hospital")
_CODES = {activity: code for code, activity in enumerate(get_args(Activity))}


class ActivityLog:
    def __init__(self, homes: Ints, start_s: float) -> None:
        self._beginnings: list[float] = []  # four numbers for each, since a month has a million
        for vehicle, junction in enumerate(homes.tolist()):
            self.begin(vehicle, "off", start_s, junction)

    def begin(self, vehicle: int, activity: Activity, now_s: float, junction: int) -> None:
        """This ends the vehicle's last activity, so that the record has no gaps."""
        self._beginnings += (vehicle, _CODES[activity], now_s, junction)

    def table(self) -> pd.DataFrame:
        """The activities that have ended, in the order in which they did."""
        vehicle, code, time_s, junction = np.array(self._beginnings).reshape(-1, 4).T
        by_vehicle = np.argsort(vehicle.astype(np.int32), kind="stable")
        has_next = vehicle[by_vehicle[:-1]] == vehicle[by_vehicle[1:]]
        previous = np.full(len(vehicle), -1)
        previous[by_vehicle[1:][has_next]] = by_vehicle[:-1][has_next]
        ended = np.flatnonzero(previous >= 0)
        began = previous[ended]
        return pd.DataFrame(
            {
                "vehicle": vehicle[began].astype(np.int64),
                "activity": pd.array(list(_CODES), dtype="str").take(code[began].astype(np.int64)),
                "start_s": time_s[began],
                "end_s": time_s[ended],
                "from_junction": junction[began].astype(np.int64),
                "to_junction": junction[ended].astype(np.int64),
            }
        )
