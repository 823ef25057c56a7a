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

    @property
    def journey_count(self) -> int:
        return len(self.first) - 1

    def journeys(self, start: int, stop: int) -> "Tracks":
        fixes = slice(self.first[start], self.first[stop])
        return Tracks(
            first=self.first[start : stop + 1] - self.first[start],
            time_s=self.time_s[fixes],
            x=self.x[fixes],
            y=self.y[fixes],
            heading_deg=self.heading_deg[fixes],
        )


def to_tracks(fixes: pd.DataFrame, crs: str) -> Tracks:
    """From fixes sorted by `journey` and `time`."""
    first = np.append(np.flatnonzero(run_starts(fixes.journey.to_numpy())), len(fixes))
    x, y = to_metres(crs, fixes.lat.to_numpy(), fixes.lon.to_numpy())
    return Tracks(first, epoch_seconds(fixes.time), x, y, _trusted_headings_deg(fixes))


def _trusted_headings_deg(fixes: pd.DataFrame) -> Floats:
    if "heading_deg" not in fixes:
        return np.full(len(fixes), np.nan)
    heading_deg = np.array(fixes.heading_deg, dtype=float)
    if "speed_mph" in fixes:
        heading_deg[fixes.speed_mph.to_numpy() <= MIN_HEADING_SPEED_MPH] = np.nan
    return heading_deg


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
    """Decisions in which no fix is placed yet, with room for so many links."""
    return Decisions(
        verdict=np.full(fixes, int(Verdict.OFF_ROAD)),
        leg=np.full(fixes, -1),
        offset_m=np.zeros(fixes),
        links=np.empty(room, np.int64),
    )
