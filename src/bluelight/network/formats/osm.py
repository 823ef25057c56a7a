"""Read roads from OpenStreetMap files."""

from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osmium
import pandas as pd

from bluelight.errors import InputError
from bluelight.network.formats import osm_rules
from bluelight.network.formats.osm_files import osm_file
from bluelight.network.lines import AGAINST, BOTH_WAYS, RoadLines
from bluelight.network.road_types import RoadType
from bluelight.network.settings import NetworkSettings
from bluelight.progress import progress

ENDINGS = (".pbf", ".osm", ".osm.gz", ".osm.bz2")


class _Nodes(NamedTuple):
    locations: osmium.NodeLocationsForWays  # a filter that gives each way's nodes their positions
    signal_ids: list[int]
    blocked_ids: list[int]


class _Line(NamedTuple):
    road_type: int
    one_way: bool
    name_id: int
    speed_limit_kmh: float
    roundabout: bool
    kind: int


class _Ways:
    """The drivable ways of a file, gathered one at a time."""

    def __init__(self) -> None:
        self.lines: list[_Line] = []
        self.left_out: Counter[str] = Counter()
        self.name_ids: dict[str, int] = {}
        # One entry for each node of each way, in the direction of travel. Lists would take several times the memory.
        self.node_id = array("q")
        self.line = array("q")
        self.lat = array("d")
        self.lon = array("d")

    def add(self, way: Any, tags: osm_rules.Tags, road_type: RoadType) -> None:
        direction = osm_rules.direction(tags)
        nodes = list(way.nodes)
        if direction == AGAINST:
            nodes.reverse()
        for node in nodes:
            located = node.location.valid()
            self.node_id.append(node.ref)
            self.line.append(len(self.lines))
            self.lat.append(node.lat if located else np.nan)
            self.lon.append(node.lon if located else np.nan)
        line = _Line(
            road_type=int(road_type),
            one_way=direction != BOTH_WAYS,
            name_id=self._name_id(tags.get("name") or tags.get("ref")),
            speed_limit_kmh=osm_rules.speed_limit_kmh(tags),
            roundabout=osm_rules.is_roundabout(tags),
            kind=osm_rules.road_kind(tags),
        )
        self.lines.append(line)

    def _name_id(self, name: str | None) -> int:
        return self.name_ids.setdefault(name, len(self.name_ids)) if name else -1


def read_osm(files: Sequence[Path], settings: NetworkSettings) -> RoadLines:
    path = files[0]
    try:
        with osm_file(path) as file:
            # Nodes are read in a pass of their own, since some exports put them after the ways.
            nodes = _read_nodes(file)
            ways = _read_ways(file, nodes, busways=settings.busways)
            return _to_lines(file, nodes, ways)
    except InputError:
        raise
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: cannot be read as OpenStreetMap data ({error}). Download it again.") from None


def _read_nodes(path: Path) -> _Nodes:
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    nodes = _Nodes(locations, signal_ids=[], blocked_ids=[])
    marked = osmium.filter.KeyFilter("barrier", "highway")
    for node in osmium.FileProcessor(path, osmium.osm.NODE).with_filter(locations).with_filter(marked):
        if not isinstance(node, osmium.osm.Node) or node.deleted:
            continue
        if node.tags.get("highway") == "traffic_signals":
            nodes.signal_ids.append(node.id)
        if "barrier" in node.tags and osm_rules.blocks(dict(node.tags)):
            nodes.blocked_ids.append(node.id)
    return nodes


def _read_ways(path: Path, nodes: _Nodes, *, busways: bool) -> _Ways:
    ways = _Ways()
    highways = osmium.FileProcessor(path, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway", "route"))
    for way in progress("Reading roads", highways.with_filter(nodes.locations), unit=" ways"):
        tags = dict(way.tags)
        if "highway" not in tags and tags["route"] != "ferry":
            continue
        type_or_reason = "deleted" if way.deleted else osm_rules.classify(tags, busways=busways)
        if isinstance(type_or_reason, RoadType):
            ways.add(way, tags, type_or_reason)
        else:
            ways.left_out[f"ways: {type_or_reason}"] += 1
    return ways


def _to_lines(path: Path, nodes: _Nodes, ways: _Ways) -> RoadLines:
    ids, example, point = np.unique(np.array(ways.node_id), return_index=True, return_inverse=True)
    points = pd.DataFrame({"id": ids, "lat": np.array(ways.lat)[example], "lon": np.array(ways.lon)[example]})
    if (ids < 0).any():
        points = _locate_unsaved_nodes(path, points)
    points = points.assign(signal=np.isin(ids, nodes.signal_ids), blocked=np.isin(ids, nodes.blocked_ids))

    line = np.array(ways.line)
    starts = np.flatnonzero(line[:-1] == line[1:])
    segments = pd.DataFrame({"start": point[starts], "end": point[starts + 1], "line": line[starts]})
    lines = pd.DataFrame(ways.lines, columns=_Line._fields)
    roads = RoadLines(points, lines, segments, ways.left_out, names=list(ways.name_ids), has_osm_ids=True)
    return _without_missing_nodes(roads)


def _locate_unsaved_nodes(path: Path, points: pd.DataFrame) -> pd.DataFrame:
    """Editors give new nodes negative ids, which osmium's index cannot hold."""
    found = {
        node.id: (node.lat, node.lon)
        for node in osmium.FileProcessor(path, osmium.osm.NODE)
        if isinstance(node, osmium.osm.Node) and node.id < 0 and node.location.valid()
    }
    unsaved = pd.DataFrame(list(found.values()), index=list(found), columns=["lat", "lon"], dtype=float)
    return points.set_index("id").fillna(unsaved).reset_index()


def _without_missing_nodes(roads: RoadLines) -> RoadLines:
    """A way that crosses the edge of an extract may name nodes that the file lacks."""
    located = roads.points.lat.notna().to_numpy()
    is_whole = located[roads.segments.start] & located[roads.segments.end]
    whole = roads.segments[is_whole].reset_index(drop=True)
    new_row = np.cumsum(located) - 1
    segments = whole.assign(start=new_row[whole.start], end=new_row[whole.end])
    broken = Counter({"segments: a node is missing from the file": int((~is_whole).sum())})
    return replace(roads, points=roads.points[located], segments=segments, left_out=roads.left_out + broken)
