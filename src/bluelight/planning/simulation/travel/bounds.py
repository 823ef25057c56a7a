"""Kernels: the least that a drive could cost, which spares most vehicles and hospitals a search."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import inner_kernel, lean_kernel
from bluelight.network.snapping import Candidates

_ROUNDING = 0.01  # potentials are kept in single precision


class Bounder(NamedTuple):
    potential: Floats  # see `Landmarks`
    link_from: Ints  # as columns of the potentials
    link_to: Ints
    cost_per_m: Floats  # by link, the least in any slot
    length_m: Floats
    leaving: Candidates  # by place
    arriving: Candidates


@lean_kernel
def least_cost(bounder: Bounder, origin: int, destination: int, near_sites: Ints) -> float:
    """`near_sites` are the landmarks to use if neither end is a site."""
    if _share_a_link(bounder, origin, destination):
        return 0.0
    site_count = len(bounder.potential) // 2
    if origin < site_count:
        return _bound_by(bounder, 2 * origin + 1, origin, destination)
    if destination < site_count:
        return _bound_by(bounder, 2 * destination, origin, destination)
    least = 0.0
    for site in near_sites:
        for row in range(2 * site, 2 * site + 2):
            least = max(least, _bound_by(bounder, row, origin, destination))
    return least


@inner_kernel
def _share_a_link(bounder: Bounder, origin: int, destination: int) -> bool:
    """Such a drive may pass no junction, and potentials are known only at junctions."""
    for start in range(bounder.leaving.link.shape[1]):
        link = bounder.leaving.link[origin, start]
        for end in range(bounder.arriving.link.shape[1] if link >= 0 else 0):
            if bounder.arriving.link[destination, end] == link:
                return True
    return False


@inner_kernel
def _bound_by(bounder: Bounder, row: int, origin: int, destination: int) -> float:
    leaving, arriving = np.inf, np.inf
    for column in range(bounder.leaving.link.shape[1]):
        link = bounder.leaving.link[origin, column]
        if link >= 0:
            ahead_m = bounder.length_m[link] - bounder.leaving.offset_m[origin, column]
            leaving = min(leaving, bounder.cost_per_m[link] * ahead_m + bounder.potential[row, bounder.link_to[link]])
        link = bounder.arriving.link[destination, column]
        if link >= 0:
            behind = bounder.cost_per_m[link] * bounder.arriving.offset_m[destination, column]
            arriving = min(arriving, behind - bounder.potential[row, bounder.link_from[link]])
    return max(leaving + arriving - _ROUNDING, 0.0)
