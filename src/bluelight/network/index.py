"""Find the roads near a point: a hashed grid of road segments, so that empty land costs no memory."""

import math
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints, group_by, spans
from bluelight.kernels import inner_kernel

CELL_M = 48.0
_COLUMN_STRIDE = 7919
# Columns of the table that `find_nearby` fills.
DISTANCE, OFFSET, EAST, NORTH = range(4)


class SegmentIndex(NamedTuple):
    first: Ints  # by bucket; the number of buckets is a power of two
    link: Ints
    segment: Floats  # rows of x, y, unit east, unit north, length, offset along the link


def build_index(x: Floats, y: Floats, starts: Ints, link: Ints, offset_m: Floats) -> SegmentIndex:
    """Index the segments from point `starts[i]` to the next."""
    x0, y0, dx, dy = x[starts], y[starts], x[starts + 1] - x[starts], y[starts + 1] - y[starts]
    length = np.hypot(dx, dy)
    # Cut into pieces no longer than a cell, each of which then lies within the four cells of its corners.
    pieces = np.maximum(np.ceil(length / CELL_M), 1).astype(np.int64)
    segment = np.repeat(np.arange(len(starts)), pieces)
    piece = spans(np.zeros_like(pieces), pieces)
    ends = [(piece + end) / pieces[segment] for end in (0, 1)]
    columns = [np.floor((x0[segment] + end * dx[segment]) / CELL_M).astype(np.int64) for end in ends]
    rows = [np.floor((y0[segment] + end * dy[segment]) / CELL_M).astype(np.int64) for end in ends]
    buckets = 1 << max(12, int(4 * len(segment)).bit_length())
    keys = [segment * buckets + ((column * _COLUMN_STRIDE + row) & (buckets - 1)) for column in columns for row in rows]
    segment, bucket = np.divmod(np.unique(np.concatenate(keys)), buckets)
    first, order = group_by(bucket, buckets)
    safe_length = np.maximum(length, 1e-9)
    table = np.column_stack([x0, y0, dx / safe_length, dy / safe_length, length, offset_m])
    return SegmentIndex(first.astype(np.int32), link[segment[order]].astype(np.int32), table[segment[order]])


@inner_kernel
def find_nearby(
    index: SegmentIndex, allowed: Bools, x: float, y: float, radius_m: float, slack_m: float, links: Ints, found: Floats
) -> int:
    """Fill `links` and `found` with the closest approaches of allowed roads, nearest first; returns how many.

    Only approaches within `radius_m`, and within `slack_m` of the nearest, count. Two-way roads appear once.
    """
    if not (abs(x) < 1e9 and abs(y) < 1e9):
        return 0
    reach_m = min(radius_m, slack_m + 10.0)
    while True:
        count = _scan(index, allowed, x, y, reach_m, links, found)
        needed_m = min(radius_m, found[0, DISTANCE] + slack_m if count else 2.0 * reach_m)
        if needed_m <= reach_m:
            while count and found[count - 1, DISTANCE] > needed_m:
                count -= 1
            return count
        reach_m = needed_m


@inner_kernel
def _scan(index: SegmentIndex, allowed: Bools, x: float, y: float, reach_m: float, links: Ints, found: Floats) -> int:
    count, mask, table = 0, len(index.first) - 2, index.segment
    for column in range(math.floor((x - reach_m) / CELL_M), math.floor((x + reach_m) / CELL_M) + 1):
        for row in range(math.floor((y - reach_m) / CELL_M), math.floor((y + reach_m) / CELL_M) + 1):
            bucket = (column * _COLUMN_STRIDE + row) & mask
            for entry in range(index.first[bucket], index.first[bucket + 1]):
                dx, dy, east, north = x - table[entry, 0], y - table[entry, 1], table[entry, 2], table[entry, 3]
                along = min(max(dx * east + dy * north, 0.0), table[entry, 4])
                squared = (dx - along * east) ** 2 + (dy - along * north) ** 2
                if squared > reach_m * reach_m or not allowed[index.link[entry]]:
                    continue
                link, distance, offset = index.link[entry], math.sqrt(squared), table[entry, 5] + along
                slot = count
                for other in range(count):
                    # Far apart along one link means that it doubles back, and both approaches count.
                    apart_m = abs(found[other, OFFSET] - offset)
                    if links[other] == link and apart_m <= 1.6 * (distance + found[other, DISTANCE]) + 1.0:
                        slot = other
                        break
                if slot == count and count < len(links):
                    count += 1
                else:
                    slot = min(slot, count - 1)
                    if found[slot, DISTANCE] <= distance:
                        continue
                while slot > 0 and found[slot - 1, DISTANCE] > distance:
                    links[slot] = links[slot - 1]
                    for field in range(4):
                        found[slot, field] = found[slot - 1, field]
                    slot -= 1
                links[slot] = link
                found[slot, DISTANCE], found[slot, OFFSET] = distance, offset
                found[slot, EAST], found[slot, NORTH] = east, north
    return count
