"""Measure journeys from their fixes alone: the turnout, and the traits that tell a drive from something else."""

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, owners, run_starts, totals
from bluelight.avls.journeys import describe_journeys
from bluelight.avls.stops import STANDING_M
from bluelight.avls.trails import Trails, apart_m, to_trails
from bluelight.kernels import inner_kernel, kernel

TRAITS = ("minutes", "km", "turnout_s", "standing_share", "silent_share", "detour_ratio", "too_fast_share")
_AWAY_M = 100.0  # a vehicle this far from its first fix has surely set off
_STANDING_MPS = 0.5
# A step is a silence if it lasts both this long and this many of the usual intervals.
_SILENT_S = 120
_SILENT_INTERVALS = 3


def measure_journeys(fixes: pd.DataFrame, *, under_way: Bools, silent_s: Floats) -> pd.DataFrame:
    """One row per journey: the query that it answers, its `actual_s`, the `turnout_s` within that, and its traits.

    A journey is `under_way` if its clock did not begin with the vehicle at rest. Its turnout is zero.
    """
    trails = to_trails(fixes)
    journeys = describe_journeys(fixes)
    step_m = _steps_m(trails)
    turnout_s = np.where(under_way, 0.0, _turnouts_s(trails, np.cumsum(step_m))).round(1)
    actual_s = journeys.actual_s.to_numpy()
    driving_s = np.maximum(actual_s - turnout_s, 1)
    held_up_s = _standing_seconds(trails, step_m) - turnout_s
    sizes = measure_sizes(trails)
    straight_m = trails.metres_between(trails.first[:-1], trails.first[1:] - 1)
    return journeys.assign(
        under_way=under_way,
        turnout_s=turnout_s,
        minutes=sizes.minutes,
        km=sizes.km,
        standing_share=(held_up_s / driving_s).clip(0, 1),
        silent_share=silent_s / actual_s,
        detour_ratio=1000 * sizes.km / np.maximum(straight_m, STANDING_M),
    )


def measure_sizes(trails: Trails) -> pd.DataFrame:
    """Each journey's `minutes`, and its `km` in straight lines from fix to fix."""
    seconds = trails.time_s[trails.first[1:] - 1] - trails.time_s[trails.first[:-1]]
    metres = totals(owners(trails.first), _steps_m(trails), len(seconds))
    return pd.DataFrame({"minutes": seconds / 60, "km": metres / 1000})


def _steps_m(trails: Trails) -> Floats:
    """By fix, the distance from the one before it in its journey."""
    step_m = np.linalg.norm(np.diff(trails.xyz, axis=0, prepend=trails.xyz[:1]), axis=1)
    step_m[trails.first[:-1]] = 0
    return step_m


def _standing_seconds(trails: Trails, step_m: Floats) -> Floats:
    """By journey."""
    journey = owners(trails.first)
    step_s = np.diff(trails.time_s, prepend=trails.time_s[:1])
    standing = ~run_starts(journey) & (step_m < _STANDING_MPS * step_s)
    return totals(journey[standing], step_s[standing], len(trails.first) - 1)


def silent_seconds(trails: Trails, keep: Bools, usual_s: float) -> Floats:
    """By journey, the time in which several fixes were missed, between the first and last fix that are kept."""
    journey = owners(trails.first)
    starts = run_starts(journey)
    step_s = np.diff(trails.time_s, prepend=trails.time_s[:1])
    silence_s = max(_SILENT_S, _SILENT_INTERVALS * usual_s)
    silent = ~starts & (step_s > silence_s)
    silent_so_far_s = np.cumsum(np.where(silent, step_s, 0))
    since_last_kept_s = np.diff(silent_so_far_s[keep], prepend=0)
    kept_journey = journey[keep]
    within_journey = ~run_starts(kept_journey)
    return totals(kept_journey[within_journey], since_last_kept_s[within_journey], len(trails.first) - 1)


@kernel
def _turnouts_s(trails: Trails, along_m: Floats) -> Floats:
    """By journey, the seconds from its first fix until the vehicle set off."""
    time_s = trails.time_s
    turnouts_s = np.zeros(len(trails.first) - 1)
    for journey in range(len(turnouts_s)):
        first = trails.first[journey]
        last = trails.first[journey + 1] - 1
        stood = _last_fix_at_start(trails, first, last)
        left_s = time_s[stood]
        gone = stood + 1
        if along_m[last] > along_m[gone]:
            # It set off between two fixes. Work back from the later one, at the pace of the rest of the journey.
            pace_s_per_m = (time_s[last] - time_s[gone]) / (along_m[last] - along_m[gone])
            left_s = max(left_s, time_s[gone] - pace_s_per_m * apart_m(trails, first, gone))
        turnouts_s[journey] = left_s - time_s[first]
    return turnouts_s


@inner_kernel
def _last_fix_at_start(trails: Trails, first: int, last: int) -> int:
    stood = first
    for fix in range(first + 1, last):
        from_start_m = apart_m(trails, first, fix)
        if from_start_m > _AWAY_M:
            break
        if from_start_m < STANDING_M:
            stood = fix
    return stood
