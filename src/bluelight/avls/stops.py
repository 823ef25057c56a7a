"""Find where vehicles stood still, whether their units kept reporting or fell silent."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.avls.trails import Trails, apart_m
from bluelight.kernels import inner_kernel, kernel

STANDING_M = 25.0  # a standing vehicle's fixes mostly lie this close to it
WANDER_M = 60.0  # and nearly all lie this close
_WALKING_MPS = 1.5


class Stops(NamedTuple):
    """In order. No two share a fix."""

    arrives: Ints  # the first fix at the stop
    leaves: Ints  # the last


def find_stops(trails: Trails, *, longer_than_s: float, any_at_ends: bool = False) -> Stops:
    """With `any_at_ends`, a halt of any length counts where a trail begins or ends, since it may go on unseen."""
    standing = _standing_steps(trails, float(longer_than_s), any_at_ends)
    edges = np.diff(standing.astype(np.int8), prepend=0, append=0)
    return Stops(arrives=np.flatnonzero(edges == 1), leaves=np.flatnonzero(edges == -1))


@kernel
def _standing_steps(trails: Trails, longer_than_s: float, any_at_ends: bool) -> Bools:
    """By fix, whether the step from it to the next is part of a stop."""
    time_s = trails.time_s
    standing = np.zeros(len(time_s), np.bool_)
    centre = np.zeros(3)  # scratch space, since inner kernels cannot allocate
    for journey in range(len(trails.first) - 1):
        first = trails.first[journey]
        last = trails.first[journey + 1] - 1
        fix = first
        while fix < last:
            silent_s = time_s[fix + 1] - time_s[fix]
            if silent_s > longer_than_s and apart_m(trails, fix, fix + 1) < _WALKING_MPS * silent_s:
                standing[fix] = True
            arrives, leaves = _fixes_in_one_spot(trails, fix, last, centre)
            at_an_end = arrives == first or leaves == last
            stood_s = time_s[leaves] - time_s[arrives]
            halted = apart_m(trails, arrives, leaves) < _WALKING_MPS * stood_s
            if stood_s > longer_than_s or (any_at_ends and at_an_end and halted):
                standing[arrives:leaves] = True
                fix = leaves
            else:
                fix += 1
    return standing


@inner_kernel
def _fixes_in_one_spot(trails: Trails, start: int, last: int, centre: Floats) -> tuple[int, int]:
    """The first and last of the fixes from `start` on that stay together."""
    arrives = start
    leaves = _last_fix_nearby(trails, start, last + 1, centre)
    # The fixes at either edge may be of the vehicle rolling up, or pulling away.
    while arrives < leaves and _from_centre_m(trails, arrives, centre) > STANDING_M:
        arrives += 1
    while arrives < leaves and _from_centre_m(trails, leaves, centre) > STANDING_M:
        leaves -= 1
    return arrives, leaves


@inner_kernel
def _last_fix_nearby(trails: Trails, start: int, stop: int, centre: Floats) -> int:
    """How far the fixes from `start` stay together. One stray fix is passed over. Leaves their mean in `centre`."""
    for axis in range(3):
        centre[axis] = trails.xyz[start, axis]
    last = start
    count = 1
    for fix in range(start + 1, stop):
        if _from_centre_m(trails, fix, centre) <= WANDER_M:
            last = fix
            count += 1
            for axis in range(3):
                centre[axis] += (trails.xyz[fix, axis] - centre[axis]) / count
        elif fix > last + 1:
            break
    return last


@inner_kernel
def _from_centre_m(trails: Trails, fix: int, centre: Floats) -> float:
    xyz = trails.xyz
    return ((xyz[fix, 0] - centre[0]) ** 2 + (xyz[fix, 1] - centre[1]) ** 2 + (xyz[fix, 2] - centre[2]) ** 2) ** 0.5
