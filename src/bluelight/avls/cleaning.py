"""Track cleansing, after Algorithm 1 of Poulton 2019."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from bluelight.arrays import Floats, Ints, firsts
from bluelight.files.times import epoch_seconds
from bluelight.kernels import inner_kernel, lean_kernel
from bluelight.network.projection import EARTH_RADIUS_M
from bluelight.settings import Settings
from bluelight.units import MPS_PER_MPH


class CleaningSettings(Settings):
    min_interval_s: NonNegativeFloat = 10
    min_distance_m: NonNegativeFloat = 25
    max_speed_mph: PositiveFloat = 80
    min_fixes: int = Field(default=4, ge=2)
    skip_fixes: NonNegativeInt = 2


class Fate(IntEnum):
    KEPT = 0
    TOO_CLOSE_IN_TIME = 1
    NOT_MOVING = 2
    WILD_FIX = 3
    STATIONARY_TAIL = 4
    JOURNEY_TOO_FAST = 5
    JOURNEY_TOO_SHORT = 6


class _Limits(NamedTuple):
    min_interval_s: float
    min_distance_m: float
    max_speed_mps: float
    min_fixes: int


def clean_journeys(fixes: pd.DataFrame, settings: CleaningSettings) -> tuple[pd.DataFrame, dict[str, int]]:
    """The fixes worth matching, with journeys renumbered, and how many were removed for each reason.

    `fixes` is in order of `journey` and `time`. A journey that stays keeps its first fix, and so its duration.
    """
    lat, lon = np.radians(fixes.lat.to_numpy()), np.radians(fixes.lon.to_numpy())
    xyz = EARTH_RADIUS_M * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    limits = _Limits(
        float(settings.min_interval_s),
        float(settings.min_distance_m),
        settings.max_speed_mph * MPS_PER_MPH,
        settings.min_fixes,
    )
    # Only a status button can be pressed late. Without one, the log's own end is the journey's end.
    has_status = np.array(fixes.status.notna() if "status" in fixes else np.zeros(len(fixes)), dtype=np.int64)
    fate = np.zeros(len(fixes), dtype=np.int64)
    _judge(
        firsts(np.bincount(fixes.journey.to_numpy(np.int64))), epoch_seconds(fixes.time), xyz, has_status, limits, fate
    )
    kept = fixes[fate == Fate.KEPT].reset_index(drop=True)
    counts = np.bincount(fate, minlength=len(Fate))
    removed = {reason.name.lower().replace("_", " "): int(counts[reason]) for reason in Fate if reason != Fate.KEPT}
    return kept.assign(journey=np.unique(kept.journey, return_inverse=True)[1]), removed


@inner_kernel
def _apart_m(xyz: Floats, a: int, b: int) -> float:
    return ((xyz[a, 0] - xyz[b, 0]) ** 2 + (xyz[a, 1] - xyz[b, 1]) ** 2 + (xyz[a, 2] - xyz[b, 2]) ** 2) ** 0.5


@lean_kernel
def _judge(first: Ints, time_s: Floats, xyz: Floats, has_status: Ints, limits: _Limits, fate: Ints) -> None:
    for journey in range(len(first) - 1):
        start, stop = first[journey], first[journey + 1]
        while (
            has_status[start]
            and stop - start > 1
            and _apart_m(xyz, stop - 2, first[journey + 1] - 1) < limits.min_distance_m
        ):
            stop -= 1
            fate[stop] = Fate.STATIONARY_TAIL.value
        last, moved_to, moves, verdict = start, start, 1, Fate.KEPT.value
        for fix in range(start + 1, stop):
            apart_m, elapsed_s, final = _apart_m(xyz, last, fix), time_s[fix] - time_s[last], fix == stop - 1
            too_fast = apart_m > limits.max_speed_mps * elapsed_s
            if elapsed_s <= 0 or (elapsed_s < limits.min_interval_s and (too_fast or not final)):
                fate[fix] = Fate.TOO_CLOSE_IN_TIME.value
            elif too_fast:
                # A wild fix goes out and comes back. After lost fixes or a wrong clock, the track stays out.
                if final or _apart_m(xyz, last, fix + 1) >= _apart_m(xyz, fix, fix + 1):
                    verdict = Fate.JOURNEY_TOO_FAST.value
                    break
                fate[fix] = Fate.WILD_FIX.value
            elif _apart_m(xyz, moved_to, fix) >= limits.min_distance_m:
                last, moved_to, moves = fix, fix, moves + 1
            elif final or (
                elapsed_s > limits.min_interval_s and _apart_m(xyz, moved_to, fix + 1) >= limits.min_distance_m
            ):
                last = fix  # the end of a stop, which pins the stop's seconds to its own link
            else:
                fate[fix] = Fate.NOT_MOVING.value
        if verdict == Fate.KEPT.value and moves < limits.min_fixes:
            verdict = Fate.JOURNEY_TOO_SHORT.value
        if verdict != Fate.KEPT.value:
            for fix in range(start, first[journey + 1]):
                fate[fix] = verdict
