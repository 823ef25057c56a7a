"""Join segments into chains, each of which runs from one junction or change of road to the next.

Segment `s` has two ends: `2s` is its start and `2s + 1` its finish. So `end // 2` is an end's segment, and `end ^ 1`
is that segment's other end.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints, group_by
from bluelight.kernels import kernel


class Chains(NamedTuple):
    """A ragged array of segments, in the order in which they are driven."""

    first: Ints
    segment: Ints
    from_point: Ints
    to_point: Ints


def find_chains(segments: pd.DataFrame) -> Chains:
    """`segments` has the columns `start`, `end`, `one_way` and `road_type`."""
    point_of_end = segments[["start", "end"]].to_numpy(np.int64).ravel()
    one_way = segments.one_way.to_numpy(bool, copy=True)
    continuation = _continuations(point_of_end, one_way, segments.road_type.to_numpy())
    first, entry = _walk_chains(continuation, one_way)
    return Chains(first, segment=entry // 2, from_point=point_of_end[entry], to_point=point_of_end[entry ^ 1])


def _continuations(point_of_end: Ints, one_way: Bools, road_type: Ints) -> Ints:
    """For each segment end, the end that continues the same road there; -1 at a junction or a change of road."""
    end, other_end = _ends_that_meet_in_pairs(point_of_end)
    segment, other_segment = end // 2, other_end // 2
    nose_to_tail = end % 2 != other_end % 2
    both_two_way = ~one_way[segment] & ~one_way[other_segment]
    both_one_way = one_way[segment] & one_way[other_segment]
    same_flow = both_two_way | (both_one_way & nose_to_tail)
    same_road = same_flow & (road_type[segment] == road_type[other_segment])

    continuation = np.full(len(point_of_end), -1)
    continuation[end[same_road]] = other_end[same_road]
    continuation[other_end[same_road]] = end[same_road]
    return continuation


def _ends_that_meet_in_pairs(point_of_end: Ints) -> tuple[Ints, Ints]:
    """The two ends at each point that has exactly two."""
    first, ends = group_by(point_of_end, groups=0)
    pairs = first[:-1][np.diff(first) == 2]
    return ends[pairs], ends[pairs + 1]


@kernel
def _walk_chains(continuation: Ints, one_way: Bools) -> tuple[Ints, Ints]:
    """A ragged array of chains: its `first`, and the end by which each segment is entered."""
    segment_count = len(one_way)
    first = np.zeros(segment_count + 1, np.int64)
    entry = np.empty(segment_count, np.int64)
    walked = np.zeros(segment_count, np.bool_)
    walked_count = 0
    chain_count = 0
    for only_rings_are_left in (False, True):  # a ring has no loose end, so it may start anywhere
        for start in range(2 * segment_count):
            may_start = continuation[start] < 0 or only_rings_are_left
            wrong_way = one_way[start // 2] and start % 2 == 1
            if walked[start // 2] or wrong_way or not may_start:
                continue
            end = start
            while end >= 0 and not walked[end // 2]:
                walked[end // 2] = True
                entry[walked_count] = end
                walked_count += 1
                end = continuation[end ^ 1]
            chain_count += 1
            first[chain_count] = walked_count
    return first[: chain_count + 1], entry
