"""Drop the fixes that cannot be right or add nothing, after Algorithm 1 of Poulton 2019, and keep the journey."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from bluelight.arrays import Bools, Floats, Ints, owners, run_starts, totals
from bluelight.avls.fates import Fate, Limits, judge_fixes
from bluelight.avls.intervals import count_intervals, median_interval_s
from bluelight.avls.journeys import count_reasons
from bluelight.avls.measures import measure_journeys, measure_sizes, silent_seconds
from bluelight.avls.trails import Trails, to_trails
from bluelight.avls.vehicle_groups import Groups, add_counts, each_group
from bluelight.files.times import epoch_seconds
from bluelight.settings import Settings
from bluelight.units import MPS_PER_MPH

TOO_FEW_FIXES = "too few fixes to show a route"
TOO_FAST = "a step is too fast"
_ONE_FIX = "only one usable fix"
_NEVER_MOVED = "never moved"
_JUMP_RATIO = 1.5  # how much faster a jump is than the steps beside it


class CleaningSettings(Settings):
    min_interval_s: NonNegativeFloat = 10
    min_distance_m: NonNegativeFloat = 25
    max_speed_mph: PositiveFloat = 80
    too_fast: Literal["drop-fix", "drop-journey"] = "drop-fix"
    min_fixes: int = Field(default=4, ge=2)
    skip_fixes: NonNegativeInt = 2


@dataclass(frozen=True, eq=False)
class CleanedJourneys:
    """The journeys that have a usable start and end, numbered from 0."""

    fix_count: int  # kept
    journeys: pd.DataFrame  # as `measure_journeys` gives them. One that is `set_aside` teaches no route or speed
    as_cut: pd.DataFrame  # every journey before cleaning: `depart`, `minutes`, `km`, and any `left_out_as`
    removed: dict[str, int]  # fixes, by reason

    @property
    def left_out(self) -> dict[str, int]:
        """Journeys, by reason."""
        return {reason: int((self.as_cut.left_out_as == reason).sum()) for reason in (_ONE_FIX, _NEVER_MOVED)}

    @property
    def notes(self) -> list[str]:
        if self.left_out[_ONE_FIX] <= len(self.journeys):
            return []
        return [
            "most journeys have only one usable fix, so those that are left may be fragments. Check that every row "
            "carries its status, and that no two vehicles share a callsign"
        ]


@dataclass(frozen=True, eq=False)
class Cleaned(CleanedJourneys):
    fixes: pd.DataFrame  # the step into a `doubtful` fix teaches no speed
    ends_in_doubt: bool  # a fix that was dropped after the last of `fixes` casts doubt on any that may follow


def clean_journeys(fixes: pd.DataFrame, settings: CleaningSettings) -> Cleaned:
    """`fixes` is in order of `journey` and `time`."""
    return _clean(fixes, settings, median_interval_s(_count_intervals(fixes)))


def clean_groups(
    groups: Groups, settings: CleaningSettings, write_fixes: Callable[[pd.DataFrame], None]
) -> CleanedJourneys:
    """As `clean_journeys` on all the groups' fixes end to end, but each group's are written and let go."""
    intervals = add_counts(each_group("Timing fixes", lambda number: _count_intervals(groups[number]), groups))
    usual_s = median_interval_s(intervals)
    parts = []
    journeys_before = 0
    in_doubt = False
    for part in each_group("Cleaning", lambda number: _clean(groups[number], settings, usual_s), groups):
        fixes = part.fixes.assign(journey=part.fixes.journey + journeys_before)
        if in_doubt and len(fixes):
            fixes.loc[0, "doubtful"] = True
        write_fixes(fixes)
        in_doubt = part.ends_in_doubt or (in_doubt and fixes.empty)
        journeys_before += len(part.journeys)
        parts.append(CleanedJourneys(part.fix_count, part.journeys, part.as_cut, part.removed))
    return CleanedJourneys(
        fix_count=sum(part.fix_count for part in parts),
        journeys=pd.concat([part.journeys for part in parts], ignore_index=True),
        as_cut=pd.concat([part.as_cut for part in parts], ignore_index=True),
        removed=dict(add_counts(part.removed for part in parts)),
    )


def _count_intervals(fixes: pd.DataFrame) -> Counter[float]:
    return count_intervals(epoch_seconds(fixes.time), run_starts(fixes.journey.to_numpy()))


def _clean(fixes: pd.DataFrame, settings: CleaningSettings, usual_s: float) -> Cleaned:
    """`usual_s` is the whole log's usual time between two fixes."""
    trails = to_trails(fixes)
    journey = owners(trails.first)
    limits = _limits(settings)
    fate, moves = judge_fixes(trails, _has_status(fixes), limits)

    too_fast = fate == Fate.TOO_FAST_TO_REACH
    reachable_fixes = totals(journey, ~too_fast, len(moves))
    too_fast_share = 1 - reachable_fixes / np.diff(trails.first)
    usable = moves > 0
    fate[~usable[journey]] = Fate.IN_A_JOURNEY_THAT_IS_LEFT_OUT

    keep = fate == Fate.KEPT
    new_number = np.cumsum(usable) - 1
    kept = fixes[keep].drop(columns="under_way", errors="ignore").reset_index(drop=True)
    kept["journey"] = new_number[journey[keep]]
    doubted = _since_last_kept(too_fast | _flag(fixes, "doubtful"), keep)
    kept["doubtful"] = doubted[:-1]

    under_way = _flag(fixes, "under_way")[trails.first[:-1]]
    silent_s = silent_seconds(trails, keep, usual_s)
    journeys = measure_journeys(kept, under_way=under_way[usable], silent_s=silent_s[usable])
    journeys["too_fast_share"] = too_fast_share[usable]
    journeys["lost_time"] = _lost_time(trails, limits)[usable]
    journeys["set_aside"] = _set_aside(moves[usable], too_fast_share[usable], settings)

    return Cleaned(
        fix_count=len(kept),
        journeys=journeys,
        as_cut=_as_cut(fixes, trails, usable, reachable_fixes),
        removed=count_reasons(fate, Fate),
        fixes=kept,
        ends_in_doubt=bool(doubted[-1]),
    )


def _limits(settings: CleaningSettings) -> Limits:
    # A default may be an int, for which numba would compile the kernel a second time.
    return Limits(
        min_interval_s=float(settings.min_interval_s),
        min_distance_m=float(settings.min_distance_m),
        max_speed_mps=settings.max_speed_mph * MPS_PER_MPH,
    )


def _has_status(fixes: pd.DataFrame) -> Bools:
    return np.array(fixes.status.notna()) if "status" in fixes else np.zeros(len(fixes), dtype=bool)


def _flag(fixes: pd.DataFrame, column: str) -> Bools:
    """False throughout if there is no such column."""
    return fixes[column].to_numpy(bool) if column in fixes else np.zeros(len(fixes), dtype=bool)


def _as_cut(fixes: pd.DataFrame, trails: Trails, usable: Bools, reachable_fixes: Floats) -> pd.DataFrame:
    depart = fixes.time.iloc[trails.first[:-1]].reset_index(drop=True)
    reason = pd.Series(np.where(reachable_fixes < 2, _ONE_FIX, _NEVER_MOVED), dtype="str")
    return measure_sizes(trails).assign(depart=depart, left_out_as=reason.mask(usable))


def _set_aside(moves: Ints, too_fast_share: Floats, settings: CleaningSettings) -> pd.Series:
    """Why a journey teaches no route or speed, if so."""
    reason = pd.Series(index=range(len(moves)), dtype="str")
    reason[moves + 1 < settings.min_fixes] = TOO_FEW_FIXES
    if settings.too_fast == "drop-journey":
        reason[too_fast_share > 0] = TOO_FAST
    return reason


def _lost_time(trails: Trails, limits: Limits) -> Bools:
    """By journey, whether its stamps miss some time, as when a unit numbers its fixes and loses a few.

    One step is then far faster than both beside it. A wild fix makes two fast steps, and a motorway makes many.
    """
    journey = owners(trails.first)
    step_m = np.linalg.norm(np.diff(trails.xyz, axis=0), axis=1)
    speed_mps = step_m / np.maximum(np.diff(trails.time_s), max(limits.min_interval_s, 1))
    before_mps = speed_mps[:-2]
    middle_mps = speed_mps[1:-1]
    after_mps = speed_mps[2:]
    in_one_journey = journey[:-3] == journey[3:]  # the four fixes of those three steps
    stands_out = middle_mps > _JUMP_RATIO * np.maximum(before_mps, after_mps)
    jumps = in_one_journey & stands_out & (middle_mps > limits.max_speed_mps)
    return np.bincount(journey[:-3][jumps], minlength=len(trails.first) - 1) > 0


def _since_last_kept(marked: Bools, keep: Bools) -> Bools:
    """For each fix that is kept, and then for the end, whether it or any fix dropped just before it is marked."""
    marks_so_far = np.cumsum(marked)[keep]
    return np.diff(marks_so_far, prepend=0, append=marked.sum()) > 0
