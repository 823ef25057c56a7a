"""Kernels: what each free vehicle adds to the coverage, and the standby move that would add most."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.held import Held
from bluelight.kernels import brief_kernel

_LEAST_MOVE_S = 60.0  # what any change of plan is taken to cost


class Cover(NamedTuple):
    """The first three are a `Reach`'s. The arrays by vehicle are the desk's."""

    first: Ints
    zone: Ints
    worth: Floats  # by zone: what covering it adds to the score
    zone_of: Ints
    move_s: Floats
    cost_per_s: float  # of a move
    points: Ints  # the junctions at which a vehicle may stand by
    junction: Ints
    bound_for: Ints
    is_free: Bools
    loss: Floats  # by vehicle: the worth that it alone covers, which `best_move` fills in


@brief_kernel
def best_move(held: Held, only: int) -> tuple[float, int, int]:
    """The most by which a move would improve the score, its vehicle and its junction. `only` is a vehicle, or -1."""
    first, zones, worth, zone_of, move_s, cost_per_s, points, junction, bound_for, is_free, loss = held.value
    free = np.flatnonzero(is_free)
    covering = np.zeros(len(worth), np.int32)
    for vehicle in free:
        base = zone_of[bound_for[vehicle]]
        for position in range(first[base], first[base + 1]):
            covering[zones[position]] += 1
    for vehicle in free:
        base = zone_of[bound_for[vehicle]]
        alone = 0.0
        for position in range(first[base], first[base + 1]):
            alone += worth[zones[position]] if covering[zones[position]] == 1 else 0.0
        loss[vehicle] = alone

    best = (0.0, -1, -1)
    reached_from = np.full(len(worth), -1, np.int32)
    for point in points:
        there = zone_of[point]
        gain = 0.0
        for position in range(first[there], first[there + 1]):
            gain += worth[zones[position]] if covering[zones[position]] == 0 else 0.0
            reached_from[zones[position]] = there
        if gain - cost_per_s * _LEAST_MOVE_S <= best[0]:
            continue
        for vehicle in free:
            here, base = zone_of[junction[vehicle]], zone_of[bound_for[vehicle]]
            if move_s[here, there] == np.inf or only not in (-1, vehicle):
                continue
            saved_s = move_s[here, base] if move_s[here, base] < np.inf else move_s[here, there]
            net = gain - cost_per_s * max(move_s[here, there] - saved_s, _LEAST_MOVE_S)
            for position in range(first[base], first[base + 1] if net > best[0] and loss[vehicle] else 0):
                zone = zones[position]
                net -= worth[zone] if covering[zone] == 1 and reached_from[zone] != there else 0.0
            if net > best[0] + 1e-9:
                best = (net, int(vehicle), int(point))
    return best
