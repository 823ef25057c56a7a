"""To and from networkx, in the conventions of OSMnx."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from bluelight.arrays import owners
from bluelight.errors import InputError
from bluelight.files.archives import members
from bluelight.files.places import parse_crs
from bluelight.files.xml import elements
from bluelight.network.builder import build_network
from bluelight.network.formats import osm_rules
from bluelight.network.formats.links import join_links
from bluelight.network.formats.tag_fields import one_value
from bluelight.network.formats.terms import road_type_of
from bluelight.network.lines import ALONG, BOTH_WAYS, RoadLines
from bluelight.network.projection import to_degrees
from bluelight.network.road_types import ROAD_TYPE_NAMES, RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.network.settings import NetworkSettings

_HIGHWAY_TAGS = {
    RoadType.MOTORWAY: "motorway",
    RoadType.A_ROAD: "primary",
    RoadType.B_ROAD: "secondary",
    RoadType.MINOR_ROAD: "tertiary",
    RoadType.LOCAL_STREET: "residential",
    RoadType.ALLEY: "service",
    RoadType.PEDESTRIANISED: "pedestrian",
    RoadType.PRIVATE_PUBLIC: "service",
    RoadType.PRIVATE_RESTRICTED: "service",
}


def from_networkx(graph: Any, *, settings: NetworkSettings | None = None) -> RoadNetwork:
    """Nodes need `x` and `y`, in the graph's `crs` (else degrees).

    Edges may have `geometry`, and OSM tags or a `road_type`. A directed edge is one direction of travel,
    and an undirected one is both.
    """
    settings = settings or NetworkSettings()
    return build_network(_graph_lines(graph, settings, source="the graph"), crs=settings.crs)


def read_graphml(files: Sequence[Path], settings: NetworkSettings) -> RoadLines:
    """As OSMnx saves it."""
    import networkx

    for stream in members(files[0]):
        for _ in elements(stream, (), source=files[0]):  # networkx's own parser has no limits
            pass
    streams = members(files[0])
    try:
        graph = networkx.read_graphml(next(streams), force_multigraph=True)
    except (networkx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(f"{files[0]}: cannot be read as GraphML ({error}). Save it again.") from None
    return _graph_lines(graph, settings, source=str(files[0]))


def _graph_lines(graph: Any, settings: NetworkSettings, *, source: str) -> RoadLines:
    links = _drivable_links(graph, settings)
    if links.empty:
        raise InputError(f"{source} holds no drivable road.")
    crs = parse_crs(settings.source_crs or graph.graph.get("crs", "EPSG:4326"))
    return join_links(links, crs, source=source, join_within_m=0)


def _drivable_links(graph: Any, settings: NetworkSettings) -> pd.DataFrame:
    links = []
    for tail, head, attributes in graph.edges(data=True):
        tags = _tags(attributes)
        road_type = _road_type(tags, settings)
        if road_type is None:
            raise InputError(
                f"edge {tail} to {head} has the unknown road_type {tags['road_type']!r}. Map it in `road_types`."
            )
        if not isinstance(road_type, RoadType):
            continue
        # OSMnx's undirected graphs remember which way each one-way street runs.
        is_one_way = graph.is_directed() or (tags.get("oneway") == "True" and "from" in tags)
        if not graph.is_directed() and tags.get("from") == str(head):
            tail, head = head, tail
        link = {
            "geometry": _line_from_tail_to_head(graph, tail, head, attributes.get("geometry")),
            "from_node": tail,
            "to_node": head,
            "road_type": road_type,
            "direction": ALONG if is_one_way else BOTH_WAYS,
            "name": tags.get("name"),
            "speed_limit_kmh": osm_rules.speed_limit_kmh(tags),
            "roundabout": osm_rules.is_roundabout(tags),
            "kind": osm_rules.road_kind(tags),
            "signal": graph.nodes[head].get("highway") == "traffic_signals",
        }
        links.append(link)
    return pd.DataFrame(links)


def _tags(attributes: dict[str, Any]) -> osm_rules.Tags:
    tags = {"highway": "road"}
    for key, value in attributes.items():
        if key == "geometry":
            continue
        tags[key] = one_value(str(value))
    return tags


def _road_type(tags: osm_rules.Tags, settings: NetworkSettings) -> RoadType | str | None:
    if "road_type" in tags:
        return road_type_of(tags["road_type"], settings.road_types, busways=settings.busways)
    return osm_rules.classify(tags, busways=settings.busways)


def _line_from_tail_to_head(
    graph: Any, tail: Any, head: Any, drawn: shapely.LineString | str | None
) -> shapely.LineString:
    try:
        tail_point, head_point = shapely.points([_position(graph, tail), _position(graph, head)])
    except (KeyError, ValueError):
        raise InputError(f"node {tail} or {head} has no position. Give every node `x` and `y`.") from None
    if isinstance(drawn, str):  # in a graph from GraphML, every value is text
        drawn = shapely.from_wkt(drawn, on_invalid="ignore")
        if drawn is None:
            raise InputError(f"the geometry of edge {tail} to {head} is not WKT. Write it as LINESTRING (x y, x y).")
    line = drawn or shapely.LineString([tail_point, head_point])
    start = shapely.get_point(line, 0)
    return line if start.distance(tail_point) <= start.distance(head_point) else shapely.reverse(line)


def _position(graph: Any, node: Any) -> tuple[float, float]:
    return float(graph.nodes[node]["x"]), float(graph.nodes[node]["y"])


def to_networkx(network: RoadNetwork) -> Any:
    """A MultiDiGraph in degrees. Nodes are junction numbers; each edge's `link` is its number in the network."""
    import networkx

    lat, lon = to_degrees(network.crs, network.node_x, network.node_y)
    nodes = pd.DataFrame({"x": lon, "y": lat})

    edges = describe_links(network).drop(columns=["from_node", "to_node"])
    edges = edges.rename(columns={"length_m": "length", "one_way": "oneway"})
    edges["highway"] = pd.Series(network.road_type).map(_HIGHWAY_TAGS)
    edges["osmid"] = edges.link

    graph = networkx.MultiDiGraph(crs="epsg:4326", simplified=True)
    graph.add_nodes_from(enumerate(nodes.to_dict("records")))
    tails, heads = network.link_from.tolist(), network.link_to.tolist()
    graph.add_edges_from(zip(tails, heads, edges.to_dict("records"), strict=True))
    return graph


def describe_links(network: RoadNetwork) -> pd.DataFrame:
    """One row per directed link, with its shape in degrees."""
    lat, lon = network.continuous_degrees
    return pd.DataFrame(
        {
            "link": np.arange(network.link_count),
            "from_node": network.point_id[network.first_point[:-1]],
            "to_node": network.point_id[network.first_point[1:] - 1],
            "road_type": np.array(ROAD_TYPE_NAMES)[network.road_type],
            "one_way": network.reverse < 0,
            "length_m": network.length_m,
            "geometry": shapely.linestrings(lon, lat, indices=owners(network.first_point)),
        }
    )
