"""From a road file's lines to links: split where roads meet, merge where one road merely continues."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bluelight.arrays import Ints, firsts, owners, totals
from bluelight.network.chains import Chains, find_chains
from bluelight.network.lines import RoadLines
from bluelight.network.projection import to_metres, working_crs
from bluelight.network.road_kinds import MOTORWAY, STREET, TUNNEL
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork

MIN_LINK_M = 0.01
_MAX_POINTS = 1 << 32  # lets one integer stand for a pair of points


def build_network(roads: RoadLines, *, crs: str | None = None) -> RoadNetwork:
    segments = _merge_overlaps(roads.segments.join(roads.lines, on="line"))
    points, segments = _cut_at_barriers(roads.points, segments)
    lat, lon = points.lat.to_numpy(), points.lon.to_numpy()
    crs = working_crs(crs, lat, lon)
    points["x"], points["y"] = to_metres(crs, lat, lon)

    chains = find_chains(segments)
    network = _link_for_each_chain(chains, points, segments, crs)
    one_way = segments.one_way.to_numpy(bool)[chains.segment[chains.first[:-1]]]
    network = network.with_reverses(np.flatnonzero(~one_way))
    signals = _count_signals(network, points.id[points.signal])
    return replace(network, signals=signals, names=np.array(roads.names, dtype=str), has_osm_ids=roads.has_osm_ids)


def _merge_overlaps(segments: pd.DataFrame) -> pd.DataFrame:
    """One segment for each pair of points: overlapping lines are the same road, of the higher type."""
    segments = segments[segments.start != segments.end].sort_values("road_type", kind="stable")
    pair = np.minimum(segments.start, segments.end) * _MAX_POINTS + np.maximum(segments.start, segments.end)
    overlapping = segments.groupby(pair)
    same_direction = overlapping.start.transform("min") == overlapping.start.transform("max")
    one_way = overlapping.one_way.transform("all") & same_direction
    return segments.assign(one_way=one_way)[~pair.duplicated()].sort_index()


def _cut_at_barriers(points: pd.DataFrame, segments: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give each segment that touches a blocked point its own copy of it, so that nothing passes through."""
    ends = segments[["start", "end"]].to_numpy(copy=True)
    blocked = points.blocked.to_numpy()[ends]
    copies = points.iloc[ends[blocked]]
    ends[blocked] = len(points) + np.arange(len(copies))
    return pd.concat([points, copies], ignore_index=True), segments.assign(start=ends[:, 0], end=ends[:, 1])


def _link_for_each_chain(chains: Chains, points: pd.DataFrame, segments: pd.DataFrame, crs: str) -> RoadNetwork:
    """A network with no reverse links or signals yet. A link has the details of its longest segment."""
    x, y = points.x.to_numpy(), points.y.to_numpy()
    link_count = len(chains.first) - 1
    link_of_segment = owners(chains.first)
    segment_m = np.hypot(x[chains.to_point] - x[chains.from_point], y[chains.to_point] - y[chains.from_point])
    shortest_first = chains.segment[np.lexsort((segment_m, link_of_segment))]
    longest = segments.iloc[shortest_first[chains.first[1:] - 1]]

    first_point, shape = _shapes(chains)
    end_points = np.stack([shape[first_point[:-1]], shape[first_point[1:] - 1]])
    junction_point, (link_from, link_to) = np.unique(end_points, return_inverse=True)
    return RoadNetwork(
        crs=crs,
        node_x=x[junction_point],
        node_y=y[junction_point],
        link_from=link_from,
        link_to=link_to,
        reverse=np.full(link_count, -1),
        length_m=np.maximum(totals(link_of_segment, segment_m, link_count), MIN_LINK_M),
        road_type=longest.road_type.to_numpy(np.int64),
        name_id=longest.name_id.to_numpy(np.int64),
        speed_limit_kmh=longest.speed_limit_kmh.to_numpy(float),
        signals=np.zeros(link_count, dtype=np.int64),
        roundabout=longest.roundabout.to_numpy(bool),
        first_point=first_point,
        point_x=x[shape],
        point_y=y[shape],
        point_id=points.id.to_numpy(np.int64)[shape],
        point_kind=np.insert(_kinds(segments)[chains.segment], chains.first[1:], STREET),  # none leaves a last point
    )


def _kinds(segments: pd.DataFrame) -> Ints:
    kind = segments.kind.to_numpy() if "kind" in segments else STREET
    is_motorway = (segments.road_type.to_numpy() == RoadType.MOTORWAY) & (kind != TUNNEL)
    return np.where(is_motorway, MOTORWAY, kind).astype(np.int8)


def _shapes(chains: Chains) -> tuple[Ints, Ints]:
    """A ragged array of each chain's points: where it starts, and then where each of its segments ends."""
    first_segment = chains.first[:-1]
    shape = np.insert(chains.to_point, first_segment, chains.from_point[first_segment])
    return firsts(np.diff(chains.first) + 1), shape


def _count_signals(network: RoadNetwork, signal_ids: pd.Series) -> Ints:
    is_signal = np.isin(network.point_id, signal_ids)
    is_signal[network.first_point[:-1]] = False  # a signal at a junction belongs to the links that arrive there
    return np.bincount(owners(network.first_point)[is_signal], minlength=network.link_count)
