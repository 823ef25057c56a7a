"""Find the roads near a point: a hashed grid of road segments, so that empty land costs no memory."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints, run_starts, spans
from bluelight.kernels import ZERO, inner_kernel

CELL_M = 48.0
_COLUMN_STRIDE = 7919  # a prime, so that neighbouring columns of cells fall in different buckets
_MIN_BUCKET_BITS = 12
_BUCKETS_PER_PIECE = 4
_SEGMENT_BITS = 31
_MIN_LENGTH_M = 1e-9
_MAX_COORDINATE_M = 1e9
_FIRST_REACH_M = 10.0  # most points lie this close to a road

# Two approaches to one link count separately only if the link doubles back between them. They are then further
# apart along it than this ratio times the way through the point, plus this margin.
_DOUBLING_BACK_RATIO = 1.6
_DOUBLING_BACK_MARGIN_M = 1.0

# Columns of `SegmentIndex.segment`: its start, its unit direction, its length, and its offset along its link.
_START_X, _START_Y, _UNIT_EAST, _UNIT_NORTH, _LENGTH, _START_OFFSET = range(6)
# Columns of the table that `find_nearby` fills. EAST and NORTH are the road's unit direction.
FOUND_COLUMNS = 4
DISTANCE, OFFSET, EAST, NORTH = range(FOUND_COLUMNS)


class Segments(NamedTuple):
    """Straight stretches of links."""

    link: Ints
    offset_m: Floats  # of the start, along the link
    x: Floats  # of the start
    y: Floats
    dx: Floats  # from the start to the end
    dy: Floats
    kind: Ints


class SegmentIndex(NamedTuple):
    """A ragged array of the segments in each bucket. The number of buckets is a power of two."""

    first: Ints
    link: Ints
    kind: Ints
    segment: Floats  # a row for each entry, so that a scan reads memory in order


class Wanted(NamedTuple):
    """The roads that a search may find."""

    links: Bools
    kinds: int


class Nearby(NamedTuple):
    """Room for the closest approaches of roads to a point, nearest first."""

    links: Ints
    found: Floats


class _Approach(NamedTuple):
    """Where one segment comes closest to a point."""

    link: int
    distance_m: float
    offset_m: float
    east: float
    north: float


def build_index(segments: Segments) -> SegmentIndex:
    length_m = np.hypot(segments.dx, segments.dy)
    first, entries = _sort_into_buckets(segments, length_m)
    unit_east = segments.dx / np.maximum(length_m, _MIN_LENGTH_M)
    unit_north = segments.dy / np.maximum(length_m, _MIN_LENGTH_M)
    table = np.column_stack([segments.x, segments.y, unit_east, unit_north, length_m, segments.offset_m])
    link = segments.link.astype(np.int32)[entries]
    return SegmentIndex(first, link, segments.kind[entries], table.take(entries, axis=0))


def _sort_into_buckets(segments: Segments, length_m: Floats) -> tuple[Ints, Ints]:
    """A ragged array of the segments that may cross each bucket's cells."""
    piece_count = np.maximum(np.ceil(length_m / CELL_M), 1).astype(np.int64)
    bucket_count = 2 ** max(_MIN_BUCKET_BITS, (_BUCKETS_PER_PIECE * int(piece_count.sum())).bit_length())
    # One number stands for a bucket and a segment, so that one sort groups them and shows the repeats.
    pairs = np.concatenate(
        [(cell & (bucket_count - 1)) << _SEGMENT_BITS | segment for cell, segment in _crossed(segments, piece_count)]
    )
    pairs.sort()
    pairs = pairs[run_starts(pairs)]
    # The sums are made in place, since the buckets far outnumber the segments.
    first = np.zeros(bucket_count + 1, np.int32)
    np.add.at(first, (pairs >> _SEGMENT_BITS) + 1, np.int32(1))
    return np.cumsum(first, out=first, dtype=np.int32), pairs & (2**_SEGMENT_BITS - 1)


def _crossed(segments: Segments, piece_count: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Cells, each with a segment that may cross it."""
    # A piece no longer than a cell lies within the two columns and two rows of cells that its ends are in.
    segment = np.repeat(np.arange(len(piece_count)), piece_count)
    piece = spans(np.zeros_like(piece_count), piece_count)
    end_shares = (piece / piece_count[segment], (piece + 1) / piece_count[segment])
    column, last_column = (_cells(segments.x[segment] + share * segments.dx[segment]) for share in end_shares)
    row, last_row = (_cells(segments.y[segment] + share * segments.dy[segment]) for share in end_shares)
    two_columns, two_rows = column != last_column, row != last_row
    yield column * _COLUMN_STRIDE + row, segment
    yield (last_column * _COLUMN_STRIDE + row)[two_columns], segment[two_columns]
    yield (column * _COLUMN_STRIDE + last_row)[two_rows], segment[two_rows]
    yield (last_column * _COLUMN_STRIDE + last_row)[two_columns & two_rows], segment[two_columns & two_rows]


def _cells(coordinate_m: Floats) -> Ints:
    return np.floor(coordinate_m / CELL_M).astype(np.int64)


@inner_kernel
def find_nearby(
    index: SegmentIndex, wanted: Wanted, x: float, y: float, radius_m: float, slack_m: float, links: Ints, found: Floats
) -> int:
    """Fill `links` and `found` with the closest approaches of wanted roads, nearest first; returns how many.

    Only approaches within `radius_m`, and within `slack_m` of the nearest, count. Two-way roads appear once.
    """
    is_on_the_map = abs(x) < _MAX_COORDINATE_M and abs(y) < _MAX_COORDINATE_M  # NaN is not
    if not is_on_the_map:
        return 0
    reach_m = min(radius_m, slack_m + _FIRST_REACH_M)
    while True:
        count = _scan(index, wanted, x, y, reach_m, Nearby(links, found))
        needed_m = found[0, DISTANCE] + slack_m if count else 2.0 * reach_m
        needed_m = min(radius_m, needed_m)
        if needed_m <= reach_m:
            break
        reach_m = needed_m
    while count and found[count - 1, DISTANCE] > needed_m:
        count -= 1
    return count


@inner_kernel
def _scan(index: SegmentIndex, wanted: Wanted, x: float, y: float, reach_m: float, nearby: Nearby) -> int:
    """Fill `nearby` from the cells within `reach_m` of the point; returns how many approaches it holds."""
    table = index.segment
    bucket_count = len(index.first) - 1
    count = ZERO
    for column in range(math.floor((x - reach_m) / CELL_M), math.floor((x + reach_m) / CELL_M) + 1):
        for row in range(math.floor((y - reach_m) / CELL_M), math.floor((y + reach_m) / CELL_M) + 1):
            bucket = (column * _COLUMN_STRIDE + row) & (bucket_count - 1)
            for entry in range(index.first[bucket], index.first[bucket + 1]):
                if not wanted.kinds & index.kind[entry]:
                    continue
                dx, dy = x - table[entry, _START_X], y - table[entry, _START_Y]
                east, north = table[entry, _UNIT_EAST], table[entry, _UNIT_NORTH]
                along_m = min(max(dx * east + dy * north, 0.0), table[entry, _LENGTH])
                squared_m2 = (dx - along_m * east) ** 2 + (dy - along_m * north) ** 2
                if squared_m2 > reach_m * reach_m or not wanted.links[index.link[entry]]:
                    continue
                offset_m = table[entry, _START_OFFSET] + along_m
                approach = _Approach(index.link[entry], math.sqrt(squared_m2), offset_m, east, north)
                count = _offer(nearby, count, approach)
    return count


@inner_kernel
def _offer(nearby: Nearby, count: int, approach: _Approach) -> int:
    """Keep an approach if there is room, or if it is nearer than the one that it would replace. Returns the count."""
    row = _row_of_same_stretch(nearby, count, approach)
    if row == count and count < len(nearby.links):
        count += 1
    else:
        row = min(row, count - 1)  # a new stretch in a full table would replace the furthest
        if nearby.found[row, DISTANCE] <= approach.distance_m:
            return count
    _insert_in_order(nearby, row, approach)
    return count


@inner_kernel
def _row_of_same_stretch(nearby: Nearby, count: int, approach: _Approach) -> int:
    """The row that already holds an approach to this stretch of the link; `count` if none does."""
    for row in range(count):
        if nearby.links[row] != approach.link:
            continue
        along_link_m = abs(nearby.found[row, OFFSET] - approach.offset_m)
        through_point_m = approach.distance_m + nearby.found[row, DISTANCE]
        if along_link_m <= _DOUBLING_BACK_RATIO * through_point_m + _DOUBLING_BACK_MARGIN_M:
            return row
    return count


@inner_kernel
def _insert_in_order(nearby: Nearby, free_row: int, approach: _Approach) -> None:
    links, found = nearby
    row = free_row
    while row > 0 and found[row - 1, DISTANCE] > approach.distance_m:
        links[row] = links[row - 1]
        for column in range(FOUND_COLUMNS):
            found[row, column] = found[row - 1, column]
        row -= 1
    links[row] = approach.link
    found[row, DISTANCE] = approach.distance_m
    found[row, OFFSET] = approach.offset_m
    found[row, EAST] = approach.east
    found[row, NORTH] = approach.north
