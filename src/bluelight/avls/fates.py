"""Decide which of a journey's fixes to keep: the kernels behind cleaning."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.avls.trails import Trails, apart_m
from bluelight.kernels import inner_kernel, kernel

_NO_FIX = -1


class Fate(IntEnum):
    """The names are shown to the user, as the reasons for which fixes were dropped."""

    KEPT = 0
    TOO_CLOSE_IN_TIME = 1
    NOT_MOVING = 2
    TOO_FAST_TO_REACH = 3
    STATIONARY_TAIL = 4
    IN_A_JOURNEY_THAT_IS_LEFT_OUT = 5


class Limits(NamedTuple):
    min_interval_s: float
    min_distance_m: float
    max_speed_mps: float


class _Chains(NamedTuple):
    """By fix, the best chain of fixes that ends there and has no step that is too fast."""

    fix_count: Ints
    length_m: Floats
    previous: Ints


@kernel
def judge_fixes(trails: Trails, has_status: Bools, limits: Limits) -> tuple[Ints, Ints]:
    """Each fix's fate, and the number of steps in which each journey moved."""
    fix_count = len(trails.time_s)
    fate = np.full(fix_count, Fate.TOO_FAST_TO_REACH.value, np.int64)
    moves = np.zeros(len(trails.first) - 1, np.int64)
    chains = _Chains(
        fix_count=np.ones(fix_count, np.int64),
        length_m=np.zeros(fix_count),
        previous=np.full(fix_count, _NO_FIX, np.int64),
    )
    for journey in range(len(moves)):
        start = trails.first[journey]
        last = _find_best_chain(trails, start, trails.first[journey + 1], limits, chains)
        first = _keep_chain(chains, last, fate)
        # Only a status button can be pressed late. Without one, the log's own end is the journey's end.
        if has_status[start]:
            last = _trim_tail(trails, first, last, limits, fate)
        moves[journey] = _thin(trails, first, last, limits, fate)
    return fate, moves


@inner_kernel
def _find_best_chain(trails: Trails, start: int, stop: int, limits: Limits, chains: _Chains) -> int:
    """Fill in `chains` for one journey. Returns the fix at which the best of them ends."""
    best_end = start
    for fix in range(start, stop):
        for earlier in range(fix - 1, start - 1, -1):
            most_fixes_possible = earlier - start + 2  # every fix up to `earlier`, and this one
            if most_fixes_possible < chains.fix_count[fix]:
                break
            # Over a few seconds, a speed is mostly GPS error. Such fixes are thinned out later.
            elapsed_s = max(trails.time_s[fix] - trails.time_s[earlier], limits.min_interval_s)
            step_m = apart_m(trails, earlier, fix)
            fix_count = chains.fix_count[earlier] + 1
            length_m = chains.length_m[earlier] + step_m
            if step_m <= limits.max_speed_mps * elapsed_s and _beats(fix_count, length_m, chains, fix):
                chains.fix_count[fix] = fix_count
                chains.length_m[fix] = length_m
                chains.previous[fix] = earlier
        if _beats(chains.fix_count[fix], chains.length_m[fix], chains, best_end):
            best_end = fix
    return best_end


@inner_kernel
def _beats(fix_count: int, length_m: float, chains: _Chains, rival: int) -> bool:
    """The better chain keeps more fixes or, of two that keep as many, is shorter."""
    if fix_count != chains.fix_count[rival]:
        return fix_count > chains.fix_count[rival]
    return length_m < chains.length_m[rival]


@inner_kernel
def _keep_chain(chains: _Chains, last: int, fate: Ints) -> int:
    """Keep the chain that ends at `last`. Returns its first fix."""
    fix = last
    fate[fix] = Fate.KEPT.value
    while chains.previous[fix] != _NO_FIX:
        fix = chains.previous[fix]
        fate[fix] = Fate.KEPT.value
    return fix


@inner_kernel
def _trim_tail(trails: Trails, first: int, last: int, limits: Limits, fate: Ints) -> int:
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
def _thin(trails: Trails, first: int, last: int, limits: Limits, fate: Ints) -> int:
    """Drop fixes that follow too soon or do not move, but keep both ends. Returns the number of steps that move."""
    kept = first
    moved_to = first
    moves = 0
    for fix in range(first + 1, last + 1):
        if fate[fix] != Fate.KEPT.value:
            continue
        elapsed_s = trails.time_s[fix] - trails.time_s[kept]
        too_soon = elapsed_s <= 0 or elapsed_s < limits.min_interval_s
        impossible = elapsed_s <= 0 or apart_m(trails, kept, fix) > limits.max_speed_mps * elapsed_s
        if too_soon and (impossible or fix != last):
            fate[fix] = Fate.TOO_CLOSE_IN_TIME.value
        elif impossible:
            fate[fix] = Fate.TOO_FAST_TO_REACH.value
        elif _has_moved(trails, moved_to, fix, limits):
            kept = fix
            moved_to = fix
            moves += 1
        elif fix == last:
            kept = fix
        elif elapsed_s > limits.min_interval_s and _has_moved(trails, moved_to, fix + 1, limits):
            kept = fix  # the last fix of a stop, so that the stop's seconds go to the link on which it stood
        else:
            fate[fix] = Fate.NOT_MOVING.value
    return moves


@inner_kernel
def _has_moved(trails: Trails, since: int, fix: int, limits: Limits) -> bool:
    return apart_m(trails, since, fix) >= limits.min_distance_m
