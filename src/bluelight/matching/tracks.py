"""What a matcher takes, and what it decides."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Floats, Ints, run_starts
from bluelight.files.times import epoch_seconds
from bluelight.network.projection import to_metres

MIN_HEADING_SPEED_MPH = 5  # at or below this, a GPS heading is noise


class Tracks(NamedTuple):
    """A ragged array of journeys' fixes, in time order."""

    first: Ints
    time_s: Floats
    x: Floats
    y: Floats
    heading_deg: Floats  # NaN where unknown

    def journeys(self, start: int, stop: int) -> "Tracks":
        fixes = slice(self.first[start], self.first[stop])
        return Tracks(self.first[start : stop + 1] - self.first[start], *(column[fixes] for column in self[1:]))


def to_tracks(fixes: pd.DataFrame, crs: str) -> Tracks:
    """From fixes sorted by `journey` and `time`."""
    first = np.append(np.flatnonzero(run_starts(fixes.journey.to_numpy())), len(fixes))
    heading_deg = np.array(fixes.get("heading_deg", np.full(len(fixes), np.nan)), dtype=float)
    if "speed_mph" in fixes:
        heading_deg[fixes.speed_mph.to_numpy() <= MIN_HEADING_SPEED_MPH] = np.nan
    x, y = to_metres(crs, fixes.lat.to_numpy(), fixes.lon.to_numpy())
    return Tracks(first, epoch_seconds(fixes.time), x, y, heading_deg)


class Verdict(IntEnum):
    """What became of a fix. A fix that is placed either continues a part or, for a reason, begins one."""

    CONTINUES = 0
    BEGINS = 1
    BEGINS_AFTER_GAP = 2
    BEGINS_TOO_FAST = 3
    BEGINS_NO_ROUTE = 4
    OFF_ROAD = 5
    OUTLIER = 6


class Decisions(NamedTuple):
    """A matcher's answer. `links` holds every part's links end to end, and `leg` points into it."""

    verdict: Ints  # by fix, like the next two
    leg: Ints  # -1 for a fix that is not placed
    offset_m: Floats
    links: Ints


def undecided(fixes: int, room: int) -> Decisions:
    return Decisions(
        np.full(fixes, int(Verdict.OFF_ROAD)), np.full(fixes, -1), np.zeros(fixes), np.empty(room, np.int64)
    )
