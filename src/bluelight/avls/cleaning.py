"""Drop the fixes that cannot be right or add nothing, after Algorithm 1 of Poulton 2019, and keep the journey."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from bluelight.arrays import Bools, Floats, Ints, owners, totals
from bluelight.avls.journeys import count_reasons
from bluelight.avls.measures import measure_journeys, measure_sizes, silent_seconds
from bluelight.avls.trails import Trails, apart_m, to_trails
from bluelight.kernels import inner_kernel, kernel
from bluelight.settings import Settings
from bluelight.units import MPS_PER_MPH

TOO_FEW_FIXES = "too few fixes to show a route"
TOO_FAST = "a step is too fast"
_JUMP_RATIO = 1.5
_ONE_FIX = "only one usable fix"
_NEVER_MOVED = "never moved"


class CleaningSettings(Settings):
    min_interval_s: NonNegativeFloat = 10
    min_distance_m: NonNegativeFloat = 25
    max_speed_mph: PositiveFloat = 80
    too_fast: Literal["drop-fix", "drop-journey"] = "drop-fix"
    min_fixes: int = Field(default=4, ge=2)
    skip_fixes: NonNegativeInt = 2


class Fate(IntEnum):
    KEPT = 0
    TOO_CLOSE_IN_TIME = 1
    NOT_MOVING = 2
    TOO_FAST_TO_REACH = 3
    STATIONARY_TAIL = 4
    IN_A_JOURNEY_THAT_IS_LEFT_OUT = 5


class _Limits(NamedTuple):
    min_interval_s: float
    min_distance_m: float
    max_speed_mps: float


@dataclass(frozen=True, eq=False)
class Cleaned:
    """The journeys that have a usable start and end, numbered from 0."""

    fixes: pd.DataFrame  # the step into a `doubtful` fix teaches no speed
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


def clean_journeys(fixes: pd.DataFrame, settings: CleaningSettings) -> Cleaned:
    """`fixes` is in order of `journey` and `time`."""
    trails = to_trails(fixes)
    journey = owners(trails.first)
    first_fixes = fixes.iloc[trails.first[:-1]].reset_index(drop=True)
    limits = _Limits(
        float(settings.min_interval_s), float(settings.min_distance_m), settings.max_speed_mph * MPS_PER_MPH
    )
    # Only a status button can be pressed late. Without one, the log's own end is the journey's end.
    has_status = np.array(fixes.status.notna()) if "status" in fixes else np.zeros(len(fixes), dtype=bool)
    fate, moves = _judge(trails, has_status, limits)

    usable = moves > 0
    reachable = totals(journey, fate != Fate.TOO_FAST_TO_REACH, len(moves))
    as_cut = measure_sizes(trails).assign(
        depart=first_fixes.time,
        left_out_as=pd.Series(np.where(reachable < 2, _ONE_FIX, _NEVER_MOVED), dtype="str").mask(usable),
    )
    too_fast_share = 1 - reachable / np.diff(trails.first)
    doubtful = fate == Fate.TOO_FAST_TO_REACH
    if "doubtful" in fixes:
        doubtful |= fixes.doubtful.to_numpy()
    fate[~usable[journey]] = Fate.IN_A_JOURNEY_THAT_IS_LEFT_OUT

    keep = fate == Fate.KEPT
    kept = fixes[keep].drop(columns="under_way", errors="ignore").reset_index(drop=True)
    kept["journey"] = (np.cumsum(usable) - 1)[journey[keep]]
    kept["doubtful"] = _since_last_kept(doubtful, keep)

    under_way = np.array(first_fixes.get("under_way", np.zeros(len(moves))), dtype=bool)
    journeys = measure_journeys(kept, under_way=under_way[usable], silent_s=silent_seconds(trails, keep)[usable])
    journeys["too_fast_share"] = too_fast_share[usable]
    journeys["lost_time"] = _lost_time(trails, limits)[usable]
    journeys["set_aside"] = _set_aside(moves[usable], too_fast_share[usable], settings)
    return Cleaned(kept, journeys, as_cut, count_reasons(fate, Fate))


def _set_aside(moves: Ints, too_fast_share: Floats, settings: CleaningSettings) -> pd.Series:
    """Why a journey teaches no route or speed, if so."""
    reason = pd.Series(index=range(len(moves)), dtype="str")
    reason[moves + 1 < settings.min_fixes] = TOO_FEW_FIXES
    if settings.too_fast == "drop-journey":
        reason[too_fast_share > 0] = TOO_FAST
    return reason


def _lost_time(trails: Trails, limits: _Limits) -> Bools:
    """By journey, whether its stamps miss some time, as when a unit numbers its fixes and loses a few.

    One step is then far faster than both beside it. A wild fix makes two fast steps, and a motorway makes many.
    """
    journey = owners(trails.first)
    step_m = np.linalg.norm(np.diff(trails.xyz, axis=0), axis=1)
    speed_mps = step_m / np.maximum(np.diff(trails.time_s), max(limits.min_interval_s, 1))
    inner = journey[:-3] == journey[3:]
    beside_mps = np.maximum(speed_mps[:-2], speed_mps[2:])
    jumps = inner & (speed_mps[1:-1] > np.maximum(limits.max_speed_mps, _JUMP_RATIO * beside_mps))
    return np.bincount(journey[:-3][jumps], minlength=len(trails.first) - 1) > 0


def _since_last_kept(marked: Bools, keep: Bools) -> Bools:
    """For each fix that is kept, whether it, or any fix dropped just before it, is marked."""
    return np.diff(np.cumsum(marked)[keep], prepend=0) > 0


@kernel
def _judge(trails: Trails, has_status: Bools, limits: _Limits) -> tuple[Ints, Ints]:
    """Each fix's fate, and the number of steps in which each journey moved."""
    fixes = len(trails.time_s)
    fate = np.zeros(fixes, np.int64)
    moves = np.zeros(len(trails.first) - 1, np.int64)
    chains = _Chains(np.empty(fixes, np.int64), np.empty(fixes), np.empty(fixes, np.int64))
    for journey in range(len(moves)):
        start = trails.first[journey]
        first, last = _drop_unreachable(trails, start, trails.first[journey + 1], limits, chains, fate)
        if has_status[start]:
            last = _trim_tail(trails, first, last, limits, fate)
        moves[journey] = _thin(trails, first, last, limits, fate)
    return fate, moves


class _Chains(NamedTuple):
    """By fix, the best chain of fixes that ends there and has no step that is too fast."""

    fixes: Ints
    metres: Floats
    previous: Ints


@inner_kernel
def _drop_unreachable(
    trails: Trails, start: int, stop: int, limits: _Limits, chains: _Chains, fate: Ints
) -> tuple[int, int]:
    """Drop as few fixes as leave no step too fast; of equal choices, leave the shortest track. Returns its ends."""
    last = start
    for fix in range(start, stop):
        fate[fix] = Fate.TOO_FAST_TO_REACH.value
        chains.fixes[fix] = 1
        chains.metres[fix] = 0.0
        chains.previous[fix] = -1
        for earlier in range(fix - 1, start - 1, -1):
            if earlier - start + 2 < chains.fixes[fix]:
                break  # no chain from so far back can be as long
            # Over a few seconds, a speed is mostly GPS error. Such fixes are thinned out later.
            elapsed_s = max(trails.time_s[fix] - trails.time_s[earlier], limits.min_interval_s)
            step_m = apart_m(trails, earlier, fix)
            fixes = chains.fixes[earlier] + 1
            metres = chains.metres[earlier] + step_m
            if step_m <= limits.max_speed_mps * elapsed_s and _beats(fixes, metres, chains, fix):
                chains.fixes[fix] = fixes
                chains.metres[fix] = metres
                chains.previous[fix] = earlier
        if _beats(chains.fixes[fix], chains.metres[fix], chains, last):
            last = fix
    first = last
    fate[last] = Fate.KEPT.value
    while chains.previous[first] >= 0:
        first = chains.previous[first]
        fate[first] = Fate.KEPT.value
    return first, last


@inner_kernel
def _beats(fixes: int, metres: float, chains: _Chains, rival: int) -> bool:
    return fixes > chains.fixes[rival] or (fixes == chains.fixes[rival] and metres < chains.metres[rival])


@inner_kernel
def _trim_tail(trails: Trails, first: int, last: int, limits: _Limits, fate: Ints) -> int:
    """End at the first of the fixes that stand where the last one does. Returns that fix."""
    arrival = last
    for fix in range(last - 1, first - 1, -1):
        if fate[fix] != Fate.KEPT.value:
            continue
        if apart_m(trails, fix, last) >= limits.min_distance_m:
            break
        fate[arrival] = Fate.STATIONARY_TAIL.value
        arrival = fix
    return arrival


@inner_kernel
def _thin(trails: Trails, first: int, last: int, limits: _Limits, fate: Ints) -> int:
    """Drop fixes that follow too soon or do not move, but keep both ends. Returns the number of steps that move."""
    kept = first
    moved_to = first
    moves = 0
    for fix in range(first + 1, last + 1):
        if fate[fix] != Fate.KEPT.value:
            continue
        elapsed_s = trails.time_s[fix] - trails.time_s[kept]
        too_soon = elapsed_s <= 0 or elapsed_s < limits.min_interval_s
        if elapsed_s <= 0 or apart_m(trails, kept, fix) > limits.max_speed_mps * elapsed_s:
            fate[fix] = Fate.TOO_CLOSE_IN_TIME.value if too_soon else Fate.TOO_FAST_TO_REACH.value
        elif too_soon and fix != last:
            fate[fix] = Fate.TOO_CLOSE_IN_TIME.value
        elif apart_m(trails, moved_to, fix) >= limits.min_distance_m:
            kept = fix
            moved_to = fix
            moves += 1
        elif fix == last or (
            elapsed_s > limits.min_interval_s and apart_m(trails, moved_to, fix + 1) >= limits.min_distance_m
        ):
            kept = fix  # the end of a stop, which pins the stop's seconds to its own link
        else:
            fate[fix] = Fate.NOT_MOVING.value
    return moves
