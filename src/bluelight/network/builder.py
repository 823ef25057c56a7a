"""From a road file's lines to links: split where roads meet, merge where one road merely continues."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints, firsts, group_by, owners, totals
from bluelight.kernels import kernel
from bluelight.network.projection import local_crs, require_metric_crs, to_metres
from bluelight.network.roads import RoadNetwork

MIN_LINK_M = 0.01


@dataclass(frozen=True)
class RoadLines:
    """What a road reader hands over. Lines meet only where they share a point, so flyovers stay apart."""

    points: pd.DataFrame  # id, lat, lon, signal, blocked
    lines: pd.DataFrame  # road_type, one_way, name_id, speed_limit_kmh, roundabout
    segments: pd.DataFrame  # start, end (rows of points, in the direction of travel) and line (a row of lines)


def build_network(roads: RoadLines, *, crs: str | None = None) -> RoadNetwork:
    points, segments = _cut_at_barriers(roads.points, _distinct(roads.segments.join(roads.lines, on="line")))
    lat, lon = points.lat.to_numpy(), points.lon.to_numpy()
    crs = require_metric_crs(crs) if crs else local_crs(lat, lon)
    x, y = to_metres(crs, lat, lon)
    # Segment s has the ends 2s and 2s + 1.
    end_point = segments[["start", "end"]].to_numpy(np.int64).ravel().copy()
    one_way = segments.one_way.to_numpy(bool, copy=True)
    entered, first = _walk_chains(_continuations(end_point, one_way, segments.road_type.to_numpy()), one_way)
    chain, segment = owners(first), entered // 2
    chains = len(first) - 1
    shape = np.insert(end_point[entered ^ 1], first[:-1], end_point[entered[first[:-1]]])
    first_point = firsts(np.diff(first) + 1)
    junctions, ends = np.unique(shape[np.stack([first_point[:-1], first_point[1:] - 1])], return_inverse=True)
    tail, head = end_point[entered], end_point[entered ^ 1]
    segment_m = np.hypot(x[head] - x[tail], y[head] - y[tail])
    longest = segments.iloc[segment[np.lexsort((segment_m, chain))[first[1:] - 1]]]
    one_direction = RoadNetwork(
        crs=crs,
        node_x=x[junctions],
        node_y=y[junctions],
        link_from=ends[0],
        link_to=ends[1],
        reverse=np.full(chains, -1),
        length_m=np.maximum(totals(chain, segment_m, chains), MIN_LINK_M),
        road_type=longest.road_type.to_numpy(np.int64),
        name_id=longest.name_id.to_numpy(np.int64),
        speed_limit_kmh=longest.speed_limit_kmh.to_numpy(float),
        signals=np.zeros(chains, dtype=np.int64),
        roundabout=longest.roundabout.to_numpy(bool),
        first_point=first_point,
        point_x=x[shape],
        point_y=y[shape],
        point_id=points.id.to_numpy(np.int64)[shape],
    )
    network = one_direction.with_reverses(np.flatnonzero(~longest.one_way.to_numpy(bool)))
    met: Floats = np.isin(network.point_id, points.id[points.signal]).astype(float)
    met[network.first_point[:-1]] = 0
    return replace(network, signals=np.add.reduceat(met, network.first_point[:-1]).astype(np.int64))


def _distinct(segments: pd.DataFrame) -> pd.DataFrame:
    """One segment for each pair of points: overlapping lines are the same road, of the higher type."""
    segments = segments[segments.start != segments.end].sort_values("road_type", kind="stable")
    pair = np.minimum(segments.start, segments.end) * (1 << 32) + np.maximum(segments.start, segments.end)
    alike = segments.groupby(pair)
    one_way = alike.one_way.transform("all") & (alike.start.transform("min") == alike.start.transform("max"))
    return segments.assign(one_way=one_way)[~pair.duplicated()].sort_index()


def _cut_at_barriers(points: pd.DataFrame, segments: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give each segment that touches a blocked point its own copy of it, so that nothing passes through."""
    ends = segments[["start", "end"]].to_numpy(copy=True)
    blocked = points.blocked.to_numpy()[ends]
    copies = points.iloc[ends[blocked]]
    ends[blocked] = len(points) + np.arange(len(copies))
    return pd.concat([points, copies], ignore_index=True), segments.assign(start=ends[:, 0], end=ends[:, 1])


def _continuations(end_point: Ints, one_way: Bools, road_type: Ints) -> Ints:
    """For each segment end, the end that continues the same road there; -1 at a junction or a change of road."""
    first, order = group_by(end_point, 0)
    paired = first[:-1][np.diff(first) == 2]
    a, b = order[paired], order[paired + 1]
    same_flow = (one_way[a // 2] == one_way[b // 2]) & (~one_way[a // 2] | (a % 2 != b % 2))
    joined = same_flow & (road_type[a // 2] == road_type[b // 2])
    partner = np.full(len(end_point), -1)
    partner[a[joined]], partner[b[joined]] = b[joined], a[joined]
    return partner


@kernel
def _walk_chains(partner: Ints, one_way: Bools) -> tuple[Ints, Ints]:
    """A ragged array of chains, as the end by which each segment is entered."""
    count = len(one_way)
    entered, first, walked = np.empty(count, np.int64), np.zeros(count + 1, np.int64), np.zeros(count, np.bool_)
    length = chains = 0
    for rings in range(2):  # rings have no end to start from, so they come last
        for start in range(2 * count):
            if walked[start // 2] or (partner[start] >= 0 and not rings) or (one_way[start // 2] and start % 2):
                continue
            end = start
            while end >= 0 and not walked[end // 2]:
                walked[end // 2], entered[length] = True, end
                length += 1
                end = partner[end ^ 1]
            chains += 1
            first[chains] = length
    return entered, first[: chains + 1]
