"""Read roads from OpenStreetMap files."""

from array import array
from collections import Counter
from pathlib import Path

import numpy as np
import osmium
import pandas as pd

from bluelight.errors import InputError
from bluelight.files import limits
from bluelight.files.archives import members
from bluelight.network import osm_rules
from bluelight.network.builder import RoadLines
from bluelight.progress import progress

_LINE_COLUMNS = ["road_type", "one_way", "name_id", "speed_limit_kmh", "roundabout"]


def read_osm(path: Path, *, busways: bool) -> tuple[RoadLines, Counter[str]]:
    """The drivable lines, and a count of what was left out by reason."""
    if path.name.endswith(".gz"):
        for stream in members(path):
            stream.read(4 * limits.EXPANSION_FREE_BYTES)  # enough to show up a bomb; osmium does its own unpacking
    try:
        return _read(path, busways)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: cannot be read as OpenStreetMap data ({error}). Download it again.") from None


def _read(path: Path, busways: bool) -> tuple[RoadLines, Counter[str]]:
    # Nodes are read in a pass of their own, since some exports put them after the ways.
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    signals, blocked = [], []
    marked = osmium.filter.KeyFilter("barrier", "highway")
    for node in osmium.FileProcessor(path, osmium.osm.NODE).with_filter(locations).with_filter(marked):
        if node.tags.get("highway") == "traffic_signals":
            signals.append(node.id)
        if "barrier" in node.tags and osm_rules.blocks(dict(node.tags)):
            blocked.append(node.id)

    dropped: Counter[str] = Counter()
    names: dict[str, int] = {}
    lines: list[tuple[int, bool, int, float, bool]] = []
    refs, line_of, lat, lon = array("q"), array("q"), array("d"), array("d")
    ways = osmium.FileProcessor(path, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway"))
    for way in progress("Reading roads", ways.with_filter(locations), unit=" ways"):
        tags = dict(way.tags)
        road_type = osm_rules.classify(tags, busways=busways)
        if isinstance(road_type, str):
            dropped[f"ways: {road_type}"] += 1
            continue
        direction = osm_rules.direction(tags)
        for member in list(way.nodes)[:: direction or 1]:
            known = member.location.valid()
            refs.append(member.ref)
            line_of.append(len(lines))
            lat.append(member.lat if known else np.nan)
            lon.append(member.lon if known else np.nan)
        name = tags.get("name") or tags.get("ref")
        name_id = names.setdefault(name, len(names)) if name else -1
        limit_kmh = osm_rules.speed_limit_kmh(tags)
        lines.append((int(road_type), direction != 0, name_id, limit_kmh, osm_rules.is_roundabout(tags)))

    ids, example, point = np.unique(np.array(refs), return_index=True, return_inverse=True)
    points = pd.DataFrame({"id": ids, "lat": np.array(lat)[example], "lon": np.array(lon)[example]})
    if (ids < 0).any():
        points = _locate_unsaved_nodes(path, points)
    points = points.assign(signal=np.isin(ids, signals), blocked=np.isin(ids, blocked))
    line, located = np.array(line_of), points.lat.notna().to_numpy()
    starts = np.flatnonzero(line[:-1] == line[1:])
    whole = located[point[starts]] & located[point[starts + 1]]
    dropped["segments: a node is missing from the file"] = int((~whole).sum())
    starts, row = starts[whole], np.cumsum(located) - 1
    segments = pd.DataFrame({"start": row[point[starts]], "end": row[point[starts + 1]], "line": line[starts]})
    return RoadLines(points[located], pd.DataFrame(lines, columns=_LINE_COLUMNS), segments), +dropped


def _locate_unsaved_nodes(path: Path, points: pd.DataFrame) -> pd.DataFrame:
    """Editors give new nodes negative ids, which osmium's index cannot hold."""
    found = {
        node.id: (node.lat, node.lon)
        for node in osmium.FileProcessor(path, osmium.osm.NODE)
        if isinstance(node, osmium.osm.Node) and node.id < 0 and node.location.valid()
    }
    unsaved = pd.DataFrame(list(found.values()), index=list(found), columns=["lat", "lon"], dtype=float)
    return points.set_index("id").fillna(unsaved).reset_index()
